"""The theory takes the cores that are free, and the forecast tells of fewer particles."""

import threading

import pytest

import sweeps
from gpu_dsmc.running.cost import Appraiser
from sweeps.execution import theory_process, trials
from sweeps.execution.reading import read_request
from sweeps.store.planning import jobs_of, work_left
from sweeps.store.resume import reconcile
from tests.conftest import need_backend
from theory.rough import solutions

GRID = {"alpha": "0.6:1:0.001", "thermostat": "gaussian", "backend": "cpu"}


@pytest.fixture
def fixed_prices(monkeypatch):
    """Timed ones would vary with the machine's load."""
    monkeypatch.setattr(Appraiser, "_price", lambda _, case, drive, copies: 8e-9 * case.particles)


def planned(**settings):
    description, dataset, _ = reconcile(None, read_request(None, settings))
    return description, jobs_of(dataset, description), *work_left(dataset, None)


@pytest.mark.parametrize(
    "work",
    [
        lambda **gas: sweeps.theory_table("0.7,0.8", beta="-1,0,1", **gas),
        lambda **gas: sweeps.plot(x="beta", beta="-1,1", **gas),
    ],
)
def test_a_command_asks_for_all_its_solves_at_once(monkeypatch, work):
    def note(problems):
        raise InterruptedError(len(set(problems)))

    monkeypatch.setattr(solutions, "solving_ahead", note)
    with pytest.raises(InterruptedError, match=r"^8$"):
        work(thermostat="gaussian,none,stochastic", approximation="converged")


def test_a_sweeps_theory_takes_the_cores_that_the_workers_leave(monkeypatch):
    started = []

    class OnePoint:
        """Predicts one, and then waits to be closed."""

        def __init__(self, _, description, points, **environment):
            started.append((int(environment["OMP_NUM_THREADS"]), len(points)))
            self._first, self._closed = points[0], threading.Event()
            self.close = self._closed.set

        def __iter__(self):
            yield self._first, {}
            self._closed.wait()

    monkeypatch.setattr(theory_process, "Child", OnePoint)
    monkeypatch.setattr(theory_process, "allotted_cores", lambda: 8)
    description, _, _, points = planned(alpha="0.7,0.9", beta="0:0.9:0.1", thermostat="none")
    process = theory_process.TheoryProcess(description, points)
    for workers in (8, 7, 5, 0):
        process.leave_cores_to(workers)
    process.close()
    assert started == [(1, 20), (3, 19), (8, 18)]
    assert [point for point, _ in process.take()] == points[:3]


@pytest.mark.parametrize(
    ("settings", "particles"),
    [
        ({"precision": 1e-3}, 10_000),  # the bound on η*'s bias is 4/N
        ({"precision": 4e-4}, None),  # which is what the usual particles give
        ({"precision": 1e-3, "max_collisions": 1e4}, None),
        ({"precision": 1e-3, "alpha": 0.8}, None),  # a short sweep
    ],
)
@pytest.mark.usefixtures("fixed_prices")
def test_fewer_particles_are_advised_where_they_do_as_well(monkeypatch, settings, particles):
    need_backend("cpu")
    monkeypatch.setattr(trials, "MOST_TRIALS", 2)
    description, jobs, runs, _ = planned(**GRID | settings)
    fewer = trials.Trials.of(description, jobs, runs, "cpu", 1).run().fewer
    assert (fewer and fewer.particles) == particles
    assert not trials.Trials.of(description, jobs, runs[1:], "cpu", 1).fewer  # a store has its own


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({"precision": 1e-3, "measure": "eta,kappa"}, [50_000, 20_000]),  # that on κ*'s is 10/N
        ({"precision": 1e-4}, []),
        ({"precision": 0.1, "particles": 5000}, [2000, 1000]),
        ({"experiment": "relaxation"}, []),
    ],
)
def test_no_advice_is_beyond_the_bound_on_the_bias(settings, sizes):
    description, jobs, runs, _ = planned(alpha=0.8, **settings)
    assert trials.Trials.of(description, jobs, runs, "cpu", 1).fewer == sizes


@pytest.mark.slow
@pytest.mark.usefixtures("fixed_prices")
def test_the_advice_is_printed_and_meets_the_precision(run, monkeypatch):
    need_backend("cpu")
    monkeypatch.setattr("sweeps.forecasting.in_child_process", lambda f, *given, **_: f(*given))
    expected = sweeps.forecast(**GRID, precision=1e-3, workers=1)
    assert expected.seconds_with_fewer < expected.seconds / 2
    assert f"advice  --particles {expected.fewer_particles} would" in str(expected)
    gas = {"alpha": "0.6,0.8", "thermostat": "gaussian", "precision": 1e-3, "replicas": 5}
    result = run(**gas, particles=expected.fewer_particles)
    assert (result.eta_err < 1.1e-3 * result.eta).all()
    assert (abs(result.eta / result.eta_converged - 1) < 3e-3).all()
