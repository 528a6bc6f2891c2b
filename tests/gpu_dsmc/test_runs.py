"""Precision, the cap, checkpoints, error bars and the checks on a case."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from gpu_dsmc import Case, simulate
from gpu_dsmc.experiments import steps_of
from gpu_dsmc.running.cost import Appraiser
from gpu_dsmc.running.replica import Job, Result
from gpu_dsmc.sampling.statistics import Blocks, Columns, estimate
from gpu_dsmc.uniform.ensemble import UniformGases
from tests.conftest import need_backend, slow_on_numpy
from tests.gpu_dsmc.helpers import run_jobs, scatter_over_error


@pytest.mark.parametrize(
    "settings",
    [
        {"thermostat": "stochastic", "measure": ("eta", "a2"), "precision": 0.02},
        {"experiment": "relaxation", "thermostat": "none", "duration": 2},
        {"mass_ratio": 2, "measure": "diffusion", "precision": 0.1},
    ],
)
@slow_on_numpy
def test_a_run_broken_at_every_chance_equals_an_unbroken_one(backend, monkeypatch, settings):
    monkeypatch.setattr("gpu_dsmc.sampling.steady.FIRST_SAMPLES", 0)  # numpy is slow
    monkeypatch.setattr("gpu_dsmc.running.pilots.PILOTS", 2)
    job = Job(Case(alpha=0.7, particles=1000, **settings), seed=8, replica=2)
    (whole,) = run_jobs([job], backend)
    monkeypatch.setattr("gpu_dsmc.running.replica.SLICE", 8000)
    breaks, outcome = 0, None
    while not isinstance(outcome, Result):
        (outcome,) = run_jobs([job._replace(checkpoint=outcome)], backend, breaks=True)
        breaks += 1
    assert breaks > 30  # of a transient, 20 are in its pilots
    np.testing.assert_equal(
        (outcome.values, outcome.errors, outcome.collisions),
        (whole.values, whole.errors, whole.collisions),
    )


def test_runs_to_the_precision_or_names_what_the_cap_cut_short():
    settings = {"alpha": 0.6, "particles": 5000, "measure": ("eta", "zeta"), "precision": 2e-3}
    full = simulate(Case(**settings), seed=1)
    assert full.limited_by is None
    assert 1e-3 < full.errors["eta"] / full.values["eta"] <= 2e-3
    cap = 0.7 * full.collisions
    capped = simulate(Case(**settings, max_collisions=cap), seed=1)
    assert capped.limited_by == "eta"
    assert capped.collisions == pytest.approx(cap, rel=0.1)


@pytest.mark.parametrize("correlation", [0, 0.25, 0.5])
def test_error_bars_of_a_ratio_of_correlated_series_are_calibrated(correlation):
    generator, scores = np.random.default_rng(1), []
    for _ in range(600):
        common, own = lfilter([1], [1, -correlation], generator.normal(size=(2, 60)))[:, 20:]
        columns = np.array([20 + 2 * common + 0.01 * own, 10 + common, np.ones(40)])
        series = Blocks(Columns({"a": 0, "b": 1, "constant": 2}, columns[:, None]), np.ones(40))
        ratio = estimate(lambda means: {"q": means[0]["a"] / means[0]["b"]}, [series])["q"]
        scores.append((ratio.value - 2) / ratio.error)
    assert 0.85 < np.std(scores) < 1.15


def test_blocks_of_unequal_length_count_by_their_length():
    generator, lengths, scores = np.random.default_rng(1), np.repeat([1.0, 16.0], 40), []
    for _ in range(600):
        series = Blocks(
            Columns({"a": 0}, generator.normal(size=(1, 1, 80)) / lengths**0.5), lengths
        )
        mean = estimate(lambda means: {"a": means[0]["a"]}, [series])["a"]
        scores.append((mean.value / mean.error, mean.error * lengths.sum() ** 0.5))
    assert 0.85 < np.std(scores, 0)[0] < 1.15
    assert 0.9 < np.mean(scores, 0)[1] < 1.15


@given(st.lists(st.integers(1, 9), min_size=1, max_size=60), st.integers(1, 20))
def test_joined_blocks_are_few_and_keep_their_mean(lengths, most):
    data = np.random.default_rng(1).normal(size=(1, 2, len(lengths)))
    blocks = Blocks(Columns({"a": 0}, data), np.array(lengths, float))
    joined = blocks.joined(most)
    assert len(joined.lengths) <= most and joined.lengths.sum() == sum(lengths)
    assert joined.about_their_mean()[0] == pytest.approx(blocks.about_their_mean()[0])


def test_the_records_of_a_long_run_stay_few():
    need_backend("cpu")
    job, sizes = Job(Case(alpha=0.8, particles=1000, precision=3e-4), 1, 0), []
    while not isinstance(outcome := run_jobs([job], "cpu", breaks=True)[0], Result):
        job = job._replace(checkpoint=outcome)
        sizes.append(outcome["records"].nbytes)
    assert outcome.collisions > 1e7 and max(sizes) < 150_000  # else ten times that


@pytest.mark.parametrize("experiment", ["relaxation", "heating"])
def test_one_replica_of_a_time_series_has_calibrated_error_bars(experiment):
    need_backend("cpu")
    case = Case(
        alpha=0.6, thermostat="stochastic", experiment=experiment, duration=4, particles=8000
    )
    results = [simulate(case, seed=seed, backend="cpu") for seed in range(30)]
    for name in results[0].values:
        assert 0.6 < scatter_over_error(results, name) < 1.4, name  # 30 seeds give it to 13%


def test_the_probes_weaken_with_the_error_of_the_mean_however_many_replicas_share_it():
    def first_shear(**settings):
        return next(steps_of(Case(alpha=1, **settings))).drive.probe.shear

    assert first_shear(precision=1e-3 / 16, replicas=1000) == first_shear(precision=1e-3) / 2


def test_the_speed_histogram_has_unit_mass_and_temperature():
    result = simulate(Case(alpha=0.3, dim=2, measure="a2", particles=5000, precision=1), seed=1)
    edges = np.arange(121) / 10
    mass = result.values["speed_distribution"] * np.pi * np.diff(edges**2)
    assert mass[-1] == 0 < result.errors["speed_distribution"].min()  # even in an empty bin
    assert mass.sum() == pytest.approx(1)
    assert mass @ (edges[1:] - 0.05) ** 2 == pytest.approx(1, abs=0.003)


def test_the_users_velocities_may_have_any_unit_and_drift():
    rows = np.random.default_rng(2).uniform(size=(1000, 3))
    results = [
        simulate(
            Case(
                alpha=1, experiment="relaxation", duration=0.1, particles=4000, initial_velocities=v
            ),
            seed=1,
        ).values["a2"][0]
        for v in (rows, 1e-30 * (rows + 1e4))
    ]
    v2 = ((rows - rows.mean(0)) ** 2).sum(1)
    assert results == pytest.approx([0.6 * np.mean(v2**2) / v2.mean() ** 2 - 1] * 2, abs=1e-5)


RELAXING = {"experiment": "relaxation"}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"alpha": 1.01}, "alpha"),
        ({"alpha": float("nan")}, "alpha"),
        ({"alpha": "0.5"}, "alpha"),
        ({"thermostat": "andersen"}, "thermostat"),
        ({"thermostat": "langevin"}, "needs drag"),
        ({"thermostat": "langevin", "drag": 1, "experiment": "shear"}, "needs stokes"),
        ({"thermostat": "langevin", "drag": 1, "measure": "kappa"}, "follow the gradients"),
        ({"measure": "temperature"}, "suspension"),
        ({"measure": "temperature_ratio"}, "needs a guest"),
        ({"mole_fraction": 0.5, "measure": "diffusion"}, "mutual diffusion"),
        ({"mole_fraction": 0.5, "measure": "kappa"}, "heat flux"),
        ({"mass_ratio": 2, "packing_fraction": 0.1}, "dense mixtures"),
        (RELAXING | {"start": "1/0.2", "initial_a2": 0.1}, "not both"),
        (RELAXING | {"start": "1"}, "a temperature and an a2"),
        (RELAXING | {"stages": [{"noise": 1}]}, "stage 1 needs a duration"),
        (RELAXING | {"stages": "duration=1", "duration": 2}, "the stages last 1"),
        (RELAXING | {"initial_velocities": np.eye(10**6, 3), "particles": 100}, "only equal"),
        ({"dim": 4}, "dim"),
        ({"replicas": 0}, "replicas"),
        ({"particles": 1}, "particles"),
        ({"particles": 1000.5}, "whole number"),
        ({"packing_fraction": 0.8}, "packing_fraction"),
        ({"packing_fraction": 0.91, "dim": 2}, "packing_fraction"),
        ({"measure": "zeta_u"}, "zero in a dilute gas"),
        ({"measure": "viscosity"}, "quantity"),
        ({"experiment": "heating", "thermostat": "none"}, "needs a thermostat"),
        ({"experiment": "shear", "measure": "mu"}, "setting of transport"),
        ({"duration": 5}, "heating and relaxation"),
        (RELAXING | {"initial_a2": -0.5}, "initial_a2"),
        (RELAXING | {"initial_velocities": np.ones((9, 3))}, "no temperature"),
        (RELAXING | {"initial_velocities": np.eye(2)}, "3 columns"),
    ],
)
def test_a_bad_case_names_its_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Case(**{"alpha": 0.5} | settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 0, "thermostat": "none", "measure": "kappa", "precision": 0.03},
        {"experiment": "shear", "shear_rate": 10, "precision": 0.02},
        {"precision": 1e-5, "max_collisions": 3e7},
        {"experiment": "relaxation", "thermostat": "none", "duration": 1e4},
        {"experiment": "heating", "shear_rate": 5, "duration": 20},
        {"mass_ratio": 4, "alpha": 0.8, "measure": "diffusion", "precision": 3e-3},
        {"experiment": "shear", "thermostat": "langevin", "drag": 1, "stokes": 3},
    ],
)
@pytest.mark.slow
def test_the_forecast_of_the_work_is_within_a_factor_of_two(monkeypatch, settings):
    need_backend("cpu")
    case, done, advance = (
        Case(**{"alpha": 0.5, "particles": 40_000} | settings),
        [],
        UniformGases.advance,
    )
    # Count particles × rounds in the place of seconds.
    monkeypatch.setattr(Appraiser, "_price", lambda _, own, drive, copies: own.particles * copies)
    expected = Appraiser("cpu", 1, 10).cost(case).seconds

    def counted(gases, task, library):
        done.append(task.ensemble.particles * task.blocks * task.rounds)
        return advance(gases, task, library)

    monkeypatch.setattr(UniformGases, "advance", counted)
    simulate(case, seed=1, backend="cpu")
    assert 0.5 < expected / sum(done) < 2
