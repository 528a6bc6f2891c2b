"""Job scripts, and sweeps through a real one-node Slurm on loopback."""

import getpass
import itertools
import os
import re
import shlex
import shutil
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest
from distributed import Client, Security

import sweeps
from sweeps.store.work_folder import WorkFolder
from tests.conftest import need
from tests.sweeps.helpers import (
    assert_same_numbers,
    is_worker,
    kill_marked,
    listening_addresses,
    processes_marked,
    run_cli,
    wait_until,
)

GRID = "alpha = [0.5, 0.8]\nparticles = 2e4\nprecision = 0.1\nseed = 3\ncheckpoint_seconds = 0.1\n"
HEADERS = {
    "slurm": ["#SBATCH -p gpu", "-A p1", "-t 26:00:00", "--mem=8192M", "--gres=gpu:2", "task=4"],
    "pbs": ["#PBS -q gpu", "-A p1", "walltime=26:00:00", "ncpus=4:mem=8192mb:ngpus=2"],
    "lsf": ["#BSUB -q gpu", '-P "p1"', "-W 26:00\n", "-n 4", '-gpu "num=2"'],
    "sge": ["#$ -q gpu", "-P p1", "h_rt=26:00:00", "mem_free=2048M,gpu=2", "-pe smp 4"],
}


@pytest.mark.parametrize("system", HEADERS)
def test_job_scripts(cli, tmp_path, monkeypatch, system):
    folder = tmp_path / "it's $(touch pwned) here"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("s.toml").write_text(
        f"[cluster]\nsystem = '{system}'\nqueue = 'gpu'\naccount = 'p1'\nwalltime = '1-02:00:00'\n"
        "jobs = 2\ncores = 4\ngpus = 2\nmemory = '8 GB'\nsetup = ['module load cuda']\n"
        "interface = 'ib0'"
    )
    status, output, _ = cli("submit", "s.toml", "--out", "s.zarr", "--dry-run")
    assert status == 0 and output.count("#!/usr/bin/env bash") == 2
    for text in [*HEADERS[system], "\nmodule load cuda\n"]:
        assert text in output
    words = shlex.split(output.strip().splitlines()[-1])
    options = dict(itertools.pairwise(words))
    assert options["--tls-key"] == str(folder / "s.zarr.work" / "keys" / "key.pem")
    assert (options["--nworkers"], options["--nthreads"], options["--interface"]) == (
        "2",
        "1",
        "ib0",
    )
    assert options["--lifetime"] == f"{26 * 3600 - 600}s"
    assert f"\ncd {shlex.quote(str(folder))}\n" in output
    assert [path.name for path in folder.iterdir()] == ["s.toml"]


def test_a_job_asks_for_the_memory_of_its_batch(tmp_path, caplog):
    def megabytes(text):
        (tmp_path / "s.toml").write_text(text)
        (script,) = sweeps.job_scripts(tmp_path / "s.toml", out=tmp_path / "s.zarr")
        return int(re.search(r"--mem=(\d+)M", script)[1])

    assert megabytes("[cluster]\ncores = 2") == 2048
    assert megabytes("particles = 1e8\n[cluster]") > 2 * 1200e6 / 2**20
    assert megabytes("replicas = 50\n[cluster]\ngpus = 1") > megabytes("[cluster]\ngpus = 1") > 1024
    caplog.set_level("WARNING")
    assert megabytes("particles = 1e8\n[cluster]\nmemory = '1GB'") == 1024
    assert "may need" in caplog.text


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    tools = all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged"]))
    need("slurm", tools and os.geteuid() == 0, "Slurm and munge are not installed, or need root")
    with (
        tempfile.TemporaryDirectory(prefix="slurm-") as name,
        pytest.MonkeyPatch.context() as patch,
    ):
        home, host = Path(name), socket.gethostname().split(".")[0]
        home.chmod(0o755)
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        settings = f"""
            ClusterName=test
            SlurmctldHost={host}(127.0.0.1)
            SlurmctldPort={free_port()}
            SlurmdPort={free_port()}
            CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
            SlurmUser={getpass.getuser()}
            AuthInfo=socket={home}/munge.socket
            StateSaveLocation={home}/state
            SlurmdSpoolDir={home}/spool
            SlurmctldPidFile={home}/slurmctld.pid
            SlurmdPidFile={home}/slurmd.pid
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            MpiDefault=none
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SchedulerParameters=batch_sched_delay=0,sched_interval=1
            SlurmdParameters=config_overrides
            NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
            PartitionName=main Nodes=ALL Default=YES State=UP
        """
        (home / "slurm.conf").write_text(re.sub(r"(?m)^ +", "", settings))
        patch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemons = []
        try:
            with (home / "log").open("w") as log:
                for command in (
                    ["munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files],
                    ["slurmctld", "-D", "-i"],
                    ["slurmd", "-D"],
                ):
                    daemons.append(subprocess.Popen(command, stdout=log, stderr=log))
                    wait_until((home / "munge.socket").exists, 20)
            wait_until(lambda: "idle" in subprocess.getoutput("sinfo -h"), 60)
            yield
            subprocess.run(["scancel", "--me"], check=True)
            wait_until(lambda: not jobs())
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)


def jobs(*selection):
    return subprocess.check_output(["squeue", "-h", "-o", "%i", *selection], text=True).split()


@pytest.fixture
def submit(slurm, tmp_path):
    """Submits a sweep file, whose driver and jobs all carry a mark."""
    folder, mark = WorkFolder(tmp_path / "a b" / "s.zarr"), uuid.uuid4().hex

    def submit(text, *arguments):
        (tmp_path / "s.toml").write_text(f"{text}\ninterface = 'lo'")
        command = ("submit", tmp_path / "s.toml", "--out", folder.store, *arguments)
        return run_cli(*command, env={"TEST_MARK": mark})

    submit.folder, submit.processes = folder, lambda: processes_marked(mark)
    yield submit
    kill_marked(mark)


def test_a_sweep_survives_a_cancelled_job_and_admits_no_stranger(submit):
    result = submit(f"{GRID}replicas = 15\n[cluster]\njobs = 2\nwalltime = '00:10:00'")
    assert result.returncode == 0, result.stderr
    folder = submit.folder
    wait_until(lambda: list(folder.checkpoints.glob("*.npz")))
    # Freeze the workers and hold new jobs back, so that the sweep outlasts the checks below.
    for worker in filter(is_worker, submit.processes()):
        worker.suspend()
    subprocess.run(["scontrol", "update", "partition=main", "state=down"], check=True)
    assert sweeps.status(folder.store).writer

    running = jobs("--states=RUNNING")
    script = subprocess.check_output(
        ["scontrol", "write", "batch_script", running[0], "-"], text=True
    )
    address = re.search(r"tls://127\.0\.0\.1:\d+", script)[0]
    assert {path.stat().st_mode & 0o077 for path in [folder.keys, *folder.keys.iterdir()]} == {0}
    assert {place.ip for place in listening_addresses(submit.processes())} == {"127.0.0.1"}
    subprocess.run(["scancel", "--me"], check=True)
    assert sweeps.status(folder.store).pending

    certificate, key = (str(folder.keys / name) for name in ("certificate.pem", "key.pem"))
    stranger = Security.temporary()
    for target, own in [
        (address.replace("tls", "tcp"), None),
        (address, (stranger.tls_client_cert, stranger.tls_client_key)),
    ]:
        security = own and Security(
            tls_ca_file=certificate, tls_client_cert=own[0], tls_client_key=own[1]
        )
        with pytest.raises((OSError, TimeoutError)):
            Client(target, security=security, timeout=1, set_as_default=False)
    owner = Security(tls_ca_file=certificate, tls_client_cert=certificate, tls_client_key=key)
    Client(address, security=owner, timeout=20, set_as_default=False).close()

    subprocess.run(["scontrol", "update", "partition=main", "state=up"], check=True)
    wait_until(lambda: not submit.processes(), 240)
    assert folder.driver_log.read_text().count("submitted job") > 2
    assert not jobs("--states=PENDING,RUNNING") and not folder.keys.exists()
    unbroken = sweeps.sweep(folder.store.parent.parent / "s.toml", checkpoint_seconds=60)
    assert_same_numbers(sweeps.open_store(folder.store), unbroken)


def test_workers_retire_before_the_walltime_and_are_replaced(submit):
    assert (
        submit(f"{GRID}replicas = 2000\n[cluster]\ncores = 2\nwalltime = '00:01:00'").returncode
        == 0
    )
    (first,) = jobs()
    wait_until(lambda: jobs("--states=RUNNING") not in ([], [first]))
    assert jobs("--states=COMPLETED", "-j", first) == [first]  # as opposed to TIMEOUT
    done = sweeps.status(submit.folder.store).done
    wait_until(lambda: sweeps.status(submit.folder.store).done > done + 5)

    driver = int(re.search(r"process (\d+)", submit.folder.writer())[1])
    next(process for process in submit.processes() if process.pid == driver).kill()
    wait_until(lambda: not submit.processes() and not jobs())


def test_if_no_worker_connects_the_message_shows_the_jobs_log(submit):
    text = f"{GRID}[cluster]\njobs = 3\nsetup = ['echo no such module >&2', 'exit 1']"
    result = submit(text, "--wait")
    assert result.returncode == 1
    assert result.stderr.rstrip().endswith("ends:\nno such module")
    assert submit(text).returncode == 0
    wait_until(lambda: not submit.processes())
    assert "no such module" in run_cli("status", submit.folder.store).stdout


def test_a_job_that_the_queue_refuses_is_bad_input(submit):
    result = submit(f"{GRID}[cluster]\nqueue = 'nowhere'")
    assert result.returncode == 2
    assert "invalid partition" in result.stderr.lower()
    assert not submit.folder.store.exists()
