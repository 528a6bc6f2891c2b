"""The checks that run whole sweeps."""

import random
import tempfile
import time
from pathlib import Path

import numpy as np

import sweeps
from tests.gpu_dsmc.helpers import calibrated
from tests.sweeps.helpers import assert_same_numbers, wait_until
from tests.sweeps.test_recovery import SETTINGS, Sweep, checked_done

SEEDS, KILLS = 100, 200


def grown_scores(seed):
    """(measured − converged)/error of a refined store, and of that merged with another seed's."""
    own = {"task": "0/1", "workers": 1, "progress": False}
    gas = {"alpha": 0.7, "thermostat": "gaussian", "particles": 10_000, "replicas": 2, **own}
    with tempfile.TemporaryDirectory() as folder:
        sweeps.sweep(out=f"{folder}/s.zarr", precision=1e-2, seed=seed, **gas)
        refined = sweeps.extend(f"{folder}/s.zarr", precision=1e-3, **own)
    other = sweeps.sweep(precision=2e-3, seed=SEEDS + seed, **gas)
    stores = refined, sweeps.merge(refined, other, refined)
    scores = [((ds.eta - ds.eta_converged) / ds.eta_err).item() for ds in stores]
    return *scores, (refined.eta_err / refined.eta).item()


def growth(run):
    """Stores refined from 1e-2 to 1e-3, then merged, over 100 seeds: as in calibration."""
    refined, merged, errors = np.transpose(list(run.pool.map(grown_scores, range(SEEDS))))
    yield calibrated("refined", refined)
    yield calibrated("merged", merged)
    yield f"the largest refined error is {errors.max():.2e}", errors.max() < 1.01e-3


def soak(_):
    """200 kills of drivers and workers at random moments: nothing lost, and the same bits."""
    generator, killed, before = random.Random(1), {"drivers": 0, "workers": 0}, None
    settings = {"particles": 50_000, "replicas": 200}
    unbroken = sweeps.sweep(**SETTINGS | settings, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "s.zarr")
        while sum(killed.values()) < KILLS:
            with Sweep(store, **settings) as sweep:
                if generator.random() < 0.2 and store.exists():
                    sweep.wait_for_rebuild()
                else:
                    sweep.wait_for_work()
                    for _ in range(generator.randrange(8)):
                        time.sleep(generator.uniform(0, 0.7))
                        generator.choice(wait_until(sweep.workers)).kill()
                        killed["workers"] += 1
                time.sleep(generator.uniform(0, 0.7))
                assert sweep.process.poll() is None, "the sweep ended before the kills did"
                sweep.process.kill()
                killed["drivers"] += 1
                sweep.finish()
            seconds = checked_done(store, unbroken)
            if before is not None:  # the time taken would differ if a replica had been run again
                assert seconds.where(before.notnull()).equals(before)
            before = seconds
        assert_same_numbers(
            sweeps.sweep(out=store, **SETTINGS | settings, progress=False), unbroken
        )
    done = before.count().item()
    yield (
        f"killed {killed} while {done} replicas finished",
        done > 0,
    )


CHECKS = (growth, soak)
