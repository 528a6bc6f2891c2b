"""Sweeps through a real Slurm with two nodes, on loopback."""

import getpass
import os
import re
import resource
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, Security

import sweeps
from sweeps.store.work_folder import WorkFolder
from tests.conftest import STAND_IN, need
from tests.sweeps.helpers import (
    COMMAND,
    assert_admits_only,
    assert_same_numbers,
    is_worker,
    kill_marked,
    listening_addresses,
    processes_marked,
    run_cli,
    wait_until,
)

GRID = (
    "alpha = [0.5, 0.8]\nparticles = 2e4\nprecision = 0.1\nseed = 3\ncheckpoint_seconds = 0.005\n"
)
pytestmark = pytest.mark.slow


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
            CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
            SlurmUser={getpass.getuser()}
            StateSaveLocation={home}/state
            SlurmdSpoolDir={home}/spool-%n
            SlurmctldPidFile={home}/slurmctld.pid
            SlurmdPidFile={home}/slurmd-%n.pid
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            MpiDefault=none
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SchedulerParameters=batch_sched_delay=0,sched_interval=1
            SlurmdParameters=config_overrides
            GresTypes=gpu
            AuthInfo=socket={home}/munge.socket,cred_expire=5
            NodeName=DEFAULT RealMemory=8000 CPUs=2
            NodeName=n1 Port={free_port()} NodeHostname={host} NodeAddr=127.0.0.1 Gres=gpu:2
            NodeName=n2 Port={free_port()} NodeHostname={host} NodeAddr=127.0.0.1 Gres=gpu:1
            PartitionName=main Nodes=ALL Default=YES State=UP MaxTime=2:00:00
        """
        (home / "slurm.conf").write_text(re.sub(r"(?m)^ +", "", settings))
        # Any device file will do for a GPU, since the stand-in for CuPy needs only its number.
        (home / "gres.conf").write_text(
            "NodeName=n1 Name=gpu File=/dev/zero,/dev/full\nNodeName=n2 Name=gpu File=/dev/zero\n"
        )
        patch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemons = []
        try:
            with (home / "log").open("w") as log:
                for command in (
                    ["munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files],
                    ["slurmctld", "-D", "-i"],
                    ["slurmd", "-D", "-N", "n1"],
                    ["slurmd", "-D", "-N", "n2"],
                ):
                    daemons.append(subprocess.Popen(command, stdout=log, stderr=log))
                    wait_until((home / "munge.socket").exists, 20)
            wait_until(lambda: subprocess.getoutput("sinfo -h -o %D,%t") == "2,idle", 60)
            yield
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)


def jobs(*selection):
    return subprocess.check_output(["squeue", "-h", "-o", "%i", *selection], text=True).split()


def partition(state):
    subprocess.run(["scontrol", "update", "partition=main", f"state={state}"], check=True)


def queued():
    return jobs("--states=PENDING,RUNNING")


@pytest.fixture
def submit(slurm, tmp_path):
    """Submits a sweep file, whose driver and jobs all carry a mark."""
    folder, mark = WorkFolder(tmp_path / "a b" / "s.zarr"), uuid.uuid4().hex

    def command(text, *arguments):
        (tmp_path / "s.toml").write_text(f"{text}\ninterface = 'lo'")
        return ["submit", tmp_path / "s.toml", "--out", folder.store, *arguments]

    def submit(text, *arguments, env=None, **options):
        return run_cli(*command(text, *arguments), env={"TEST_MARK": mark} | (env or {}), **options)

    def wrap(name, script):
        """An environment with a script in the command's place. $REAL is the command."""
        (tmp_path / name).write_text(f"#!/bin/bash\nREAL={shutil.which(name)}\n{script}")
        (tmp_path / name).chmod(0o700)
        return {"PATH": f"{tmp_path}:{os.environ['PATH']}"}

    submit.folder, submit.processes = folder, lambda: processes_marked(mark)
    submit.command, submit.wrap, submit.environment = (
        command,
        wrap,
        os.environ | {"TEST_MARK": mark},
    )
    yield submit
    kill_marked(mark)
    subprocess.run(["scancel", "--me"], check=True)
    partition("up")
    wait_until(lambda: not jobs())


def test_a_sweep_survives_a_cancelled_job_and_admits_no_stranger(submit):
    result = submit(f"{GRID}replicas = 40\n[cluster]\njobs = 2\nports = '23100:23140'")
    assert result.returncode == 0, result.stderr
    folder = submit.folder
    wait_until(lambda: list(folder.checkpoints.glob("*.npz")))
    # Freeze the workers and hold new jobs back, so that the sweep outlasts the checks below.
    for worker in filter(is_worker, submit.processes()):
        worker.suspend()
    partition("down")
    assert sweeps.status(folder.store).writer

    assert {place.port for place in listening_addresses(submit.processes())} & set(
        range(23101, 23141)
    )
    running = jobs("--states=RUNNING")
    script = subprocess.check_output(
        ["scontrol", "write", "batch_script", running[0], "-"], text=True
    )
    address = re.search(r"tls://127\.0\.0\.1:\d+", script)[0]
    assert address.endswith(":23100")
    assert {path.stat().st_mode & 0o077 for path in [folder.keys, *folder.keys.iterdir()]} == {0}
    assert {place.ip for place in listening_addresses(submit.processes())} == {"127.0.0.1"}
    subprocess.run(["scancel", "--me"], check=True)
    assert sweeps.status(folder.store).pending

    certificate, key = (str(folder.keys / name) for name in ("certificate.pem", "key.pem"))
    assert_admits_only(
        address, Security(tls_ca_file=certificate, tls_client_cert=certificate, tls_client_key=key)
    )

    partition("up")
    wait_until(lambda: not submit.processes(), 240)
    assert folder.driver_log.read_text().count("submitted job") > 2
    assert not queued() and not folder.keys.exists()
    unbroken = sweeps.sweep(folder.store.parent.parent / "s.toml", checkpoint_seconds=60)
    assert_same_numbers(sweeps.open_store(folder.store), unbroken)


def test_workers_retire_before_the_walltime_and_are_replaced(submit):
    assert (
        submit(f"{GRID}replicas = 20000\n[cluster]\ncores = 2\nwalltime = '00:01:00'").returncode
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


LONG = f"{GRID}replicas = 9\n[cluster]\njobs = 2"


def test_waiting_jobs_are_followed_through_filters_banners_and_clusters(submit, tmp_path):
    partition("down")
    submit.wrap("sbatch", 'echo "3 days to maintenance"; echo "$($REAL) on cluster far"')
    # The other cluster is this one, but nothing is found there without its name.
    for name in ("squeue", "scancel"):
        wrapped = submit.wrap(
            name,
            f"echo >> {tmp_path}/calls\n"
            '[[ "$*" = *--clusters=far* ]] || exit 0; $REAL "${@/--clusters=far/--me}"',
        )
    filters = {"SQUEUE_STATES": "RUNNING", "SQUEUE_PARTITION": "other", "SCANCEL_STATE": "RUNNING"}
    assert submit(LONG, env=wrapped | filters).returncode == 0
    first = queued()
    wait_until(lambda: (tmp_path / "calls").exists() and len((tmp_path / "calls").read_text()) > 3)
    assert len(first) == 2 and queued() == first
    assert sweeps.status(submit.folder.store).jobs == ["2 pending (PartitionDown)"]
    assert run_cli("stop", submit.folder.store).returncode == 0
    assert not queued()


@pytest.mark.parametrize("death", ["hang-up", "kill", "crash"])
def test_no_job_outlives_its_driver(submit, death):
    partition("down")
    command = [*COMMAND, *submit.command(LONG, "--wait")]
    hang_up = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, env=submit.environment, stderr=subprocess.DEVNULL, preexec_fn=hang_up
    ) as driver:
        wait_until(lambda: len(queued()) == 2 and submit.folder.store.exists())
        first = queued()
        if death == "crash":  # of the whole login node, so that nothing is left to tidy up
            for process in submit.processes():
                process.suspend()
            kill_marked(submit.environment["TEST_MARK"])
        else:
            driver.send_signal(signal.SIGHUP if death == "hang-up" else signal.SIGKILL)
    if death == "crash":
        assert queued() == first and submit(LONG).returncode == 0
        assert len(queued()) == 2 and not set(first) & set(queued())
        for process in submit.processes():
            process.suspend()
        kill_marked(submit.environment["TEST_MARK"])
        wait_until(lambda: not submit.processes())
        assert "cancelled 2 job(s)" in run_cli("stop", submit.folder.store).stderr
    wait_until(lambda: not queued())


def test_status_tells_why_a_sweep_is_stuck(submit, tmp_path):
    refusing = f'mkdir {tmp_path}/once || {{ echo "over your quota" >&2; exit 1; }}; $REAL'
    assert (
        submit(f"{LONG}\nwalltime = '03:00:00'", env=submit.wrap("sbatch", refusing)).returncode
        == 0
    )
    wait_until(lambda: "PartitionTimeLimit" in sweeps.status(submit.folder.store).warning)
    shown = run_cli("status", submit.folder.store).stdout
    assert "jobs: 1 pending (PartitionTimeLimit)" in shown and "time left: unknown" in shown
    subprocess.run(["scancel", "--me"], check=True)
    wait_until(lambda: sweeps.status(submit.folder.store).jobs == ["none in the queue"])
    assert "over your quota" in sweeps.status(submit.folder.store).warning


def test_no_more_jobs_are_kept_than_the_driver_has_files_for(submit):
    partition("down")
    limit = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 100))  # noqa: E731
    assert (
        submit(f"{GRID}replicas = 9\n[cluster]\njobs = 30\ncores = 2", preexec_fn=limit).returncode
        == 0
    )
    assert len(queued()) == 3 and "ulimit" in submit.folder.driver_log.read_text()


def test_a_gpu_job_that_cannot_use_its_gpu_stops(submit, tmp_path):
    (tmp_path / "cupy.py").write_text("raise ImportError('no libcuda here')")
    result = submit(f"{GRID}[cluster]\ngpus = 1\nsetup = 'export PYTHONPATH={tmp_path}'", "--wait")
    assert result.returncode == 2 and "no libcuda here" in result.stderr
    assert not queued() and sweeps.status(submit.folder.store).done == 0


def test_jobs_with_nothing_to_do_are_cancelled(submit):
    # ζ* is exactly zero at α = 1, so that case ends at once, and the other one never.
    text = "alpha = [0.5, 1]\nthermostat = 'none'\nmeasure = 'zeta'\n"
    text += "precision = 1e-7\nreplicas = 1\nparticles = 1e4"
    assert submit(f"{text}\n[cluster]\njobs = 4").returncode == 0
    assert submit.folder.driver_log.read_text().count("submitted job") == 2
    wait_until(lambda: "too little work" in submit.folder.driver_log.read_text())
    wait_until(lambda: len(queued()) == 1 and sweeps.status(submit.folder.store).done == 1)
    wait_until(lambda: sweeps.status(submit.folder.store).seconds_left)
    sweeps.stop(submit.folder.store)
    assert not queued()


def batch(submit, tmp_path, options, line):
    """Submits the user's own script, with `sweep` standing for the command."""
    (tmp_path / "s.toml").write_text(f"{GRID}replicas = 3")
    script = f'#!/bin/bash\nsweep() {{ {shlex.join(COMMAND)} sweep s.toml "$@"; }}\n{line}\n'
    command = ["sbatch", "--parsable", "--output=out", "--open-mode=append", *options.split()]
    return subprocess.check_output(
        command, input=script, cwd=tmp_path, env=submit.environment, text=True
    ).strip()


def test_an_array_merges_to_the_bits_of_the_whole(submit, tmp_path):
    batch(
        submit,
        tmp_path,
        "--array=1-3",
        "sweep --task $SLURM_ARRAY_TASK_ID/3 --out part-$SLURM_ARRAY_TASK_ID.zarr",
    )
    wait_until(lambda: not jobs(), 240)
    assert_same_numbers(
        sweeps.merge(*tmp_path.glob("part-*.zarr")), sweeps.sweep(tmp_path / "s.toml")
    )


def test_one_allocation_uses_every_gpu_of_every_node(submit, tmp_path):
    line = f"export PYTHONPATH={STAND_IN} STAND_IN_LOG=devices\n"
    line += "sweep --allocation --interface lo --particles 400 --out s.zarr"
    batch(submit, tmp_path, "--nodes=2 --gpus=3 --ntasks=3 --gpus-per-task=1", line)
    wait_until(lambda: not jobs(), 240)
    ds = sweeps.open_store(tmp_path / "s.zarr")
    assert (ds.backend == "cuda").all(), (tmp_path / "out").read_text()
    devices = dict(line.split() for line in (tmp_path / "devices").read_text().splitlines())
    assert sorted(devices.values()) == ["0", "0", "1"]


def test_one_allocation_stops_before_its_walltime_and_resumes_when_requeued(submit, tmp_path):
    line = "sweep --allocation --interface lo --ports 23200:23240 "
    line += "--checkpoint-seconds 1e5 --out s.zarr --precision 1e-5; echo exit $?"
    job, folder = (
        batch(submit, tmp_path, "--nodes=2 --ntasks=3 --time=1", line),
        WorkFolder(tmp_path / "s.zarr"),
    )
    wait_until(folder.store.exists)
    workers = list(filter(is_worker, submit.processes()))
    assert {worker.environ()["SLURMD_NODENAME"] for worker in workers} == {"n1", "n2"}
    assert len(workers) == 3 and jobs() == [job] and not folder.keys.exists()
    for plain, security in ((True, None), (False, Security.temporary())):
        with pytest.raises((OSError, TimeoutError)):
            Client(
                f"{'tcp' if plain else 'tls'}://127.0.0.1:23200",
                security=security,
                timeout=1,
                set_as_default=False,
            )
    wait_until(lambda: not jobs())
    assert (tmp_path / "out").read_text().endswith("exit 75\n")
    assert jobs("--states=COMPLETED", "-j", job) == [job] and not submit.processes()
    saved = sorted(folder.checkpoints.glob("*.npz"))
    assert len(saved) == 3

    for path in saved:  # mark each by its running time, which only a resumed replica inherits
        np.savez(path, **{**np.load(path), "seconds": 1e6})
    marked = [path.stat().st_mtime_ns for path in saved]
    subprocess.run(["scontrol", "requeue", job], check=True)
    wait_until(lambda: jobs("--states=PENDING"))
    subprocess.run(["scontrol", "update", f"jobid={job}", "starttime=now"], check=True)
    wait_until(lambda: (tmp_path / "out").read_text().count("back end") == 2, 240)
    workers = {own: own.cpu_times().user for own in filter(is_worker, submit.processes())}
    wait_until(lambda: all(own.cpu_times().user > before + 0.5 for own, before in workers.items()))
    sweeps.stop(folder.store)
    assert sorted(folder.checkpoints.glob("*.npz")) == saved
    for path, then in zip(saved, marked, strict=True):
        assert path.stat().st_mtime_ns > then and np.load(path)["seconds"] > 1e6
    wait_until(lambda: not jobs() and not submit.processes())
