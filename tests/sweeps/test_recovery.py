"""Real processes, killed in real ways. The resumed store must equal an unbroken one bit for bit."""

import os
import random
import signal
import subprocess
import time
import uuid

import numpy as np
import psutil
import pytest
import xarray as xr

import sweeps
from sweeps.store.work_folder import WorkFolder
from tests.conftest import need, need_backend
from tests.sweeps.helpers import (
    COMMAND,
    assert_same_numbers,
    flags,
    processes_marked,
    run_cli,
    wait_until,
)

SETTINGS = {"alpha": [0.5, 0.8], "replicas": 8, "particles": 20_000, "precision": 0.1, "seed": 3}
KILLS = 20


@pytest.fixture(scope="module")
def unbroken():
    need_backend("cpu")
    return sweeps.sweep(**SETTINGS)


class Sweep:
    """The command line in a session of its own, with every descendant marked."""

    def __init__(self, store, **settings):
        self.store, self.mark = store, uuid.uuid4().hex
        arguments = flags(**SETTINGS | settings, out=store, checkpoint_seconds=0.03, workers=2)
        self.process = subprocess.Popen(
            [*COMMAND, "sweep", *arguments],
            env=os.environ | {"TEST_MARK": self.mark},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in processes_marked(self.mark):
            process.kill()

    def wait_for_work(self):
        for line in self.process.stderr:
            if "back end" in line:
                return
        pytest.fail("the sweep ended before it started work")

    def finish(self):
        """The exit status and the remaining messages, once no process is left."""
        self.process.wait(120)
        wait_until(lambda: not processes_marked(self.mark), 30)
        with self.process.stderr as messages:
            return self.process.returncode, messages.read()


def checked_done(store, unbroken):
    """Where replicas are done, after checking with plain xarray that each of those is whole."""
    ds = xr.open_zarr(store).load()
    done, reference = ds.status == "done", unbroken.reindex_like(ds)
    for name in ("eta_replica", "eta_replica_err", "collisions"):
        xr.testing.assert_equal(ds[name].where(done), reference[name].where(done))
    assert (ds.eta_replica != 0).all()
    return ds.seconds.where(done)


def test_kill_9_of_the_driver_at_random_moments(tmp_path):
    need_backend("cpu")
    replicas = 30
    unbroken = sweeps.sweep(**SETTINGS | {"replicas": replicas})
    generator, store, before, progressed = random.Random(1), tmp_path / "s.zarr", None, 0
    for kill in range(KILLS):
        # The store grows as well, so that there is always work, and some kills hit a rebuild.
        with Sweep(store, replicas=replicas - KILLS + kill + 1) as sweep:
            if kill % 5 == 4:
                time.sleep(generator.uniform(0.5, 5))
            else:
                sweep.wait_for_work()
                time.sleep(generator.uniform(0, 1.5))
            sweep.process.kill()
            sweep.finish()
        seconds = checked_done(store, unbroken)
        if before is not None:  # the time taken would differ if a replica had been run again
            xr.testing.assert_equal(seconds.reindex_like(before).where(before.notnull()), before)
            progressed += int(seconds.count() > before.count())
        before = seconds
    assert progressed >= 3
    assert_same_numbers(sweeps.sweep(out=store, **SETTINGS | {"replicas": replicas}), unbroken)
    assert not WorkFolder(store).path.exists()


def test_kill_9_of_workers(tmp_path, unbroken):
    with Sweep(tmp_path / "s.zarr") as sweep:
        sweep.wait_for_work()
        wait_until(lambda: list(WorkFolder(sweep.store).checkpoints.glob("*.npz")))
        children = psutil.Process(sweep.process.pid).children()
        workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        assert len(workers) == 2 and sweeps.status(sweep.store).pending
        for worker in workers:
            worker.kill()
        assert sweep.finish()[0] == 0
    assert_same_numbers(sweeps.open_store(sweep.store), unbroken)


def test_ctrl_c_then_a_long_replica_goes_on_from_its_checkpoint(tmp_path):
    need_backend("cpu")
    settings = {"alpha": 0.8, "thermostat": "gaussian", "replicas": 1, "precision": 7e-4}
    folder = WorkFolder(tmp_path / "s.zarr")
    with Sweep(folder.store, **settings) as sweep:
        wait_until(lambda: list(folder.checkpoints.glob("*.npz")))
        os.killpg(sweep.process.pid, signal.SIGINT)
        status, messages = sweep.finish()
    assert status == 130
    assert "Traceback" not in messages
    assert str(sweeps.status(folder.store)).endswith("repeat the command to resume")

    # Mark the checkpoint by its running time, which only a resumed replica can inherit.
    (path,) = folder.checkpoints.glob("*.npz")
    np.savez(path, **{**np.load(path), "seconds": 1e6})
    resumed = sweeps.sweep(out=folder.store, **SETTINGS | settings)
    assert resumed.seconds.item() > 1e6
    assert_same_numbers(resumed, sweeps.sweep(**SETTINGS | settings))


def test_a_second_writer_is_refused_while_readers_are_welcome(tmp_path):
    with Sweep(tmp_path / "s.zarr", replicas=2000) as sweep:
        sweep.wait_for_work()
        wait_until(lambda: sweeps.status(sweep.store).done)
        second = run_cli("sweep", *flags(**SETTINGS, out=sweep.store))
        assert second.returncode == 2
        assert f"being written by process {sweep.process.pid}" in second.stderr
        assert f"running as process {sweep.process.pid}" in run_cli("status", sweep.store).stdout
        assert run_cli("plot", sweep.store, "--out", tmp_path / "f.png").returncode == 0
        sweep.process.terminate()
        assert sweep.finish()[0] == 130


def test_a_full_disk(tmp_path, unbroken):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]
    need(
        "mount", subprocess.run(mount, capture_output=True).returncode == 0, "cannot mount a tmpfs"
    )
    try:
        half = sweeps.sweep(out=disk / "s.zarr", **SETTINGS | {"alpha": 0.5}).status.size
        with Sweep(disk / "s.zarr") as sweep:
            sweep.wait_for_work()
            # Keep filling, since the sweep frees its finished checkpoints.
            with (disk / "ballast").open("wb", buffering=0) as ballast:
                while sweep.process.poll() is None:
                    try:
                        ballast.write(bytes(4096))
                    except OSError:
                        time.sleep(0.001)
            status, messages = sweep.finish()
        assert status == 1
        assert "No space left" in messages and "Traceback" not in messages
        assert half <= checked_done(sweep.store, unbroken).count() < unbroken.status.size
        (disk / "ballast").unlink()
        assert_same_numbers(sweeps.sweep(out=sweep.store, **SETTINGS), unbroken)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
