import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sweeps
from gpu_dsmc.diagnostics.agreement import EACH_PIECE, EACH_SLAB
from tests.conftest import ROOT, need_backend
from tests.references import DATA
from tests.sweeps.helpers import COMMAND, SMALL, flags, run_cli, without_progress

STORE = DATA / "format-1.zarr"


def test_a_sweep_prints_its_table_and_logs_plain_lines(tmp_path):
    result = run_cli("sweep", *flags(**SMALL, out=tmp_path / "s.zarr"))
    assert result.returncode == 0
    header, *rows = result.stdout.splitlines()
    assert header.split()[3:9] == [
        "measured",
        "error",
        "sonine",
        "modified",
        "converged",
        "difference",
    ]
    assert len(rows) == 4 and "1.40441" in rows[0]
    assert "back end" in result.stderr
    assert all(line[:2] == "20" and line.isprintable() for line in result.stderr.splitlines())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--alpha 1.2", "alpha must lie in [0, 1]"),
        ("--alpha -0.1,0.5", "alpha must lie in [0, 1]"),
        ("--alpha 0:1:1e-12", "limit"),
        ("--alpha 0:1:0.3", "misses its end"),
        ("--alpha 0:1:1e-4 --replicas 1e5", "limit"),
        ("--thermostat andersen", "unknown thermostat"),
        ("--thermostat gaussian,langevin", "langevin needs drag"),
        ("--drag 1", "langevin bath, which is not used"),
        ("--experiment relaxation --stages duration=1,drag=2", "stage 2 needs a duration"),
        ("--mole-fraction 0.1,0.5 --measure diffusion", "mutual diffusion"),
        ("--particles 1", "particles"),
        ("--particles 1e30", "particles"),
        ("--particles 1e9 --workers 1000", "this machine has"),
        ("--replicas 0", "replicas"),
        ("--precision nan", "precision"),
        ("--seed -1", "seed"),
        ("--dim 2.5", "dim"),
        ("--workers 0", "workers"),
        ("--backend opencl", "back end"),
        ("--measure eta,bulk_viscosity", "zero in a dilute gas"),
        ("--dim 2,3 --packing-fraction 0.8", "packing_fraction must lie in [0, 0.7404]"),
        ("--task 3/2 --seed 1", "task must be"),
        ("--allocation --task 0/2 --seed 1", "only one of"),
        ("--allocation", "inside a Slurm job"),
        ("--allocation --ports 80:90", "ports must be"),
        ("--replica 3", "unrecognized"),
        ("missing.toml", "cannot read"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_before_any_work(cli, tmp_path, arguments, cause):
    status, output, messages = cli("sweep", *arguments.split(), "--out", tmp_path / "s.zarr")
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert cause in messages
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments",
    [
        ["theory", "--dim", "4", "--packing-fraction", "0.1"],
        ["theory", "--diameter", "1e-3"],
        ["show", STORE, "--packing-fraction", "0.1"],
        ["theory", "--packing-fraction", "0.9"],
        ["theory", "--format", "xml"],
        ["show", DATA],
        ["status", "missing.zarr"],
        ["extend", "missing.zarr"],
        ["stop", "missing.zarr"],
        ["merge", STORE, "missing.zarr", "--out", "m.zarr"],
        ["plot", STORE, "--out", "figure.doc"],
        ["plot", STORE, "--out", "f.png", "--panels", "kappa"],
        ["plot", "--out", "f.png", "--thermostat", "x"],
        ["plot", STORE, "--out", "f.png", "--alpha", "0.123"],
        ["plot", STORE, "--out", "f.png", "--x", "time"],
        ["plot", STORE, "--out", "f.png", "--yscale", "big"],
        ["theory", "--drag", "1"],
        ["theory", "--mass-ratio", "2", "--packing-fraction", "0.1"],
        ["submit", ROOT / "examples" / "dense_gas.toml", "--out", "s.zarr"],
        ["sweep"],
        ["sweep", "--out", DATA / "converged.csv" / "s.zarr"],
        [],
    ],
)
def test_the_other_commands_refuse_bad_input_too(cli, arguments):
    status, output, messages = cli(*arguments)
    assert (status, output, messages.count("\n")) == (2, "", 1)


def test_theory_in_every_format(cli):
    arguments = ["theory", "--alpha", "0.8", "--thermostat", "None", "--packing-fraction", "0,0.2"]
    rows = list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv")[1])))
    required = "dim,packing_fraction,thermostat,alpha,a2,zeta,eta,kappa,mu"
    assert set(required.split(",")) <= set(rows[0])
    assert float(rows[1]["eta"]) == pytest.approx(1.88686, abs=1e-5)
    records = json.loads(cli(*arguments, "--format", "json")[1])
    assert (records[1]["eta"], records[1]["a3"]) == (float(rows[1]["eta"]), None)
    assert "1.88686" in cli(*arguments)[1]
    assert "warning: packing fraction 0.6" in cli("theory", "--packing-fraction", "0.6")[2]


@pytest.mark.skipif(sys.platform != "linux", reason="linux: needs /dev/full")
def test_a_full_disk_behind_the_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run([*COMMAND, "show", STORE], stdout=full, stderr=subprocess.PIPE)
    messages = without_progress(result.stderr.decode())
    assert result.returncode == 1 and messages.count("\n") == 1 and "No space left" in messages


def test_show_as_json(cli):
    (record, _) = json.loads(cli("show", STORE, "--format", "json")[1])
    assert (record["alpha"], record["dim"], record["replicas"]) == (0.6, 3, 2)
    assert record["eta_converged"] == pytest.approx(1.40441, abs=1e-5)


def test_dry_run_counts_and_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sweeps.forecasting.WORTH_SAVING", 1)  # or a slow machine gets advice
    status, output, _ = cli("sweep", "--dry-run", "--out", tmp_path / "s.zarr")
    assert status == 0
    assert [line.split()[0] for line in output.splitlines()] == ["cases", "time", "memory", "disk"]
    assert "18, with 90 replicas" in output
    assert not list(tmp_path.iterdir())


def test_doctor(cli):
    status, output, _ = cli("doctor")
    assert status == 0
    assert output.startswith("cuda")
    assert output.splitlines()[-1].split()[:2] == ["numpy", "ok"]


@pytest.mark.slow
def test_doctors_report(cli, tmp_path):
    need_backend("cpu")
    status, _, messages = cli("doctor", "--report", tmp_path / "none" / "report.txt")
    assert status == 2 and "cannot write the report" in messages
    assert cli("doctor", "--report", tmp_path / "report.txt")[0] == 0
    report = (tmp_path / "report.txt").read_text()
    assert report.count("against numpy: agrees") == len(EACH_PIECE) + len(EACH_SLAB) + 1
    timed = re.findall(r"(\w[\w ]+), replicas of 10,000,000 particles: \S+ collisions per", report)
    assert timed[-5:] == ["smooth gas", "rough gas", "slab", "bed", "smooth gas"]


def test_help_and_version_import_nothing_heavy():
    for flag, expected in (("--help", "examples:"), ("--version", "gpu-dsmc 0.")):
        command = [sys.executable, "-X", "importtime", "-m", "sweeps", flag]
        result = subprocess.run(command, capture_output=True, text=True, check=True)
        assert expected in result.stdout
        assert "numpy" not in result.stderr


@pytest.mark.slow
def test_dry_run_counts_what_the_store_holds(cli, run, tmp_path):
    store = tmp_path / "s.zarr"
    before = run(out=store)
    more = flags(**SMALL | {"alpha": 0.7}, out=store)
    assert "6, with 12 replicas in all, of which 4 are still" in cli("sweep", "--dry-run", *more)[1]
    assert "2, with 4 replicas in all\n" in cli("sweep", "--dry-run", "--overwrite", *more)[1]
    assert sweeps.forecast(out=store, **SMALL).seconds == 0
    assert sweeps.open_store(store).identical(before)
