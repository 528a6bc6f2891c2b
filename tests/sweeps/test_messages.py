"""What a user is told before, during and after the work."""

import itertools
import logging
import math

import numpy as np
import pytest

import sweeps
import theory
from gpu_dsmc import Case, simulate
from gpu_dsmc.experiments.transport import will_hardly_settle
from gpu_dsmc.running.replica import Job
from gpu_dsmc.running.runner import Runner
from sweeps.errors import StoppedError
from sweeps.execution import steps
from sweeps.execution.progress import Progress
from tests.sweeps.helpers import SMALL, flags

HEAVY = {"alpha": 0.8, "mass_ratio": 100, "thermostat": "gaussian", "measure": "diffusion"}


@pytest.mark.slow
def test_a_long_sweep_begins_with_a_forecast_and_moves_before_a_replica_ends(
    run, caplog, monkeypatch
):
    def stop_once_it_moves(progress):
        if progress.seconds_left():
            raise StoppedError(progress._summary())

    caplog.set_level(logging.INFO, "sweeps")
    monkeypatch.setattr(Progress, "report", stop_once_it_moves)
    with pytest.raises(StoppedError, match=r"^0 of 2 replicas after .*, about .* left"):
        run(alpha=0.8, thermostat="gaussian", precision=1e-6)
    assert "forecast: about " in caplog.text


def test_a_short_sweep_is_spared_the_trials(run, monkeypatch):
    monkeypatch.setattr(steps.Trials, "of", lambda *_: pytest.fail("it ran trials"))
    assert run().eta.notnull().all()


@pytest.mark.parametrize(
    "settings", [{"precision": 3e-4}, {"experiment": "relaxation", "duration": 100}]
)
def test_a_replicas_share_follows_its_work(fast_backend, monkeypatch, settings):
    monkeypatch.setattr("gpu_dsmc.running.replica.SLICE", 10**6)
    runner, shares = Runner(fast_backend, 1), []
    jobs = iter([(0, Job(Case(alpha=0.8, particles=20_000, **settings), 1, 0))])
    while not runner.turn(jobs).ended:
        shares.append(runner.shares_done()[0])
    assert len(shares) > 20 and shares[0] < 0.1 and shares[-1] > 0.8
    assert 0.3 < shares[len(shares) // 2] < 0.7


def test_the_time_left_counts_only_this_runs_work(monkeypatch):
    clock = itertools.count(step=10)
    monkeypatch.setattr("sweeps.execution.progress.time.monotonic", lambda: next(clock))
    progress = Progress(done=2, total=4, shown=False)
    progress.resume("saved")
    progress.move({"saved": 0.5})
    assert progress.seconds_left() is None
    progress.move({"saved": 0.75, "new": 0.25})
    assert progress.seconds_left() == pytest.approx(10 / 0.5 * 1.0)


def test_the_time_left_leaves_out_the_wait_for_the_work_to_start(monkeypatch):
    now = 0
    monkeypatch.setattr("sweeps.execution.progress.time.monotonic", lambda: now)
    progress = Progress(done=0, total=2, shown=False)
    now = 3600
    progress.move({"first": 0})
    now += 10
    progress.move({"first": 0.5})
    assert progress.seconds_left() == pytest.approx(10 / 0.5 * 1.5)


@pytest.mark.slow
def test_a_gas_that_will_not_settle_is_named_before_and_after(cli, address, tmp_path):
    heavy = flags(**SMALL | HEAVY, out=tmp_path / "s.zarr")
    assert "will probably not settle" in cli("sweep", "--dry-run", *heavy)[2]
    status, table, messages = cli("sweep", *heavy, "--scheduler", address)
    assert status == 1 and "will probably not settle" in messages
    assert table.rstrip().endswith("not settled")
    assert "has not settled" in cli("show", tmp_path / "s.zarr", "--format", "csv")[2]
    figure = sweeps.plot(tmp_path / "s.zarr")
    assert len(figure.axes) == 1 and "has not settled" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("gas", "settles"),
    [
        ({"mass_ratio": 20}, True),
        ({"mass_ratio": 60}, False),
        ({"mass_ratio": 100, "thermostat": "stochastic"}, True),
        ({"mass_ratio": 1000, "size_ratio": 0.1, "alpha": 0.9999}, False),
    ],
)
def test_the_warning_is_for_the_gases_that_do_not_settle(fast_backend, gas, settles):
    case = Case(**HEAVY | gas, particles=400, precision=10)
    assert will_hardly_settle(case) != settles
    assert simulate(case, seed=1, backend=fast_backend).unsettled != settles


@pytest.mark.parametrize("name", ["run::2.zarr", "zip::file:x [1]*?#%41.zarr"])
def test_a_stores_name_is_never_read_as_a_url(run, extend, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    velocities = np.random.default_rng(1).normal(size=(100, 3))
    run(out=name, experiment="relaxation", duration=1, alpha=1, initial_velocities=velocities)
    assert extend(name, replicas=3).temperature.notnull().all()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_precision_that_is_met_already_is_said_to_be(small_store, extend, caplog):
    caplog.set_level(logging.INFO, "sweeps")
    extend(small_store, precision=0.04)
    assert "meets the precision 0.04 already" in caplog.text


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (theory.predict, {"chi": 22.6}),
        (theory.predict, {"dim": "3"}),
        (theory.predict, {"dim": [2, 3]}),
        (theory.predict, {"thermostat": ["none"]}),
        (theory.predict, {"drag": "strong"}),
        (theory.predict, {"mass_ratio": {}}),
        (theory.predict, {"packing_fraction": "dense"}),
        (theory.solve_boltzmann, {"alpha": [0.5, 0.6]}),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(function, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        function(**{"alpha": 0.8} | arguments)


def test_chi_may_be_written_for_one_number():
    gas = {"alpha": 0.8, "packing_fraction": [0.1, 0.3]}
    own = theory.predict(**gas, chi=lambda phi: (1 - phi / 2) / math.pow(1 - phi, 3))
    assert own.mu == pytest.approx(theory.predict(**gas).mu)
