"""The vibrated bed: its exact balances, its walls, its doubts, and the reference beds."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gpu_dsmc import Case, simulate
from gpu_dsmc.backends import ENGINES
from gpu_dsmc.backends.engine import Task
from gpu_dsmc.cells.bed import estimators, grid
from gpu_dsmc.cells.state import State
from gpu_dsmc.collisions.contact import wall_contact_of
from gpu_dsmc.experiments import initial_ensemble
from gpu_dsmc.running.replica import Job
from tests.conftest import seldom_on_numpy
from tests.gpu_dsmc.helpers import run_jobs
from tests.gpu_dsmc.test_slab import assert_zero_mean
from tests.gpu_dsmc.test_slab_backends import assert_same
from tests.references import BEDS, at_its_heights, bed_of

BEADS = {"experiment": "bed", "diameter": 2e-3, "frequency": 30, "amplitude": 2e-3}
BEADS |= {"monolayers": 1, "alpha": 0.8, "particles": 600, "precision": 0.02, "layers": 40}


def run(backend, **settings):
    return simulate(Case(**BEADS | settings), seed=1, backend=backend)


def flown(backend, case, height, motion, steps, period_steps=40):
    """One grain's rows after so many steps with no collisions, in the kernels' units."""
    drive, engine = grid.first_drive(case), ENGINES[backend]()
    drive = replace(drive, step=drive.period / period_steps, knudsen=1e30, passes=1)
    gas = engine.get(initial_ensemble(engine, drive.variant, case, 1, [0]))
    gas.velocities[0, : len(motion)] = np.reshape(motion, (-1, 1, 1))
    gas.velocities[0, -1] = height
    engine.launch([Task(gas := engine.put(gas), drive, 1, steps)])()
    return engine.get(gas).velocities[0, :, 0, 0], drive


@pytest.mark.parametrize(
    ("friction", "impulse"),
    [(0.05, 0.05 * 1.5 * 4), (10, 1.4 * 2 / 7 * 2)],
    ids=["slides", "sticks"],
)
def test_a_wall_is_a_partner_of_infinite_mass(backend, friction, impulse):
    """A sphere meets the lid at (2, 4). Its sticking impulse is (1 + β) 2/7 of its slip."""
    walls = {"alpha_wall": 0.5, "friction_wall": friction, "height": 0.02, "gravity": 0}
    case = Case(**BEADS, **walls, friction=0.3, beta=0.4)
    (vx, vy, _, *spin, _, _), _ = flown(backend, case, 9.9, [2, 4, 0, 0, 0, 0], 1)
    assert (vx, vy) == pytest.approx((2 - impulse, -2), rel=1e-5)
    assert spin == pytest.approx([0, 0, impulse / math.sqrt(0.4)], rel=1e-5)


def test_a_grain_meets_the_floor_where_and_as_fast_as_the_sine_says(backend):
    """At rest half an amplitude up, it is hit at ωt = π/6."""
    case = Case(**BEADS, alpha_wall=0.6, gravity=0, height=0.1)
    (_, vy, *_, height), drive = flown(backend, case, 1.5, [0, 0, 0], 20, period_steps=80)
    speed = 1.6 * math.cos(math.pi / 6)
    assert vy == pytest.approx(speed, rel=1e-3)
    assert height == pytest.approx(1.5 + speed * drive.period / 6, rel=1e-3)


def test_a_grain_that_chatters_rides_the_floor_and_does_not_stall(backend):
    case = Case(**BEADS | {"frequency": 5}, alpha_wall=0)
    (_, vy, *_, height), drive = flown(backend, case, 1, [0, 0, 0], 90)
    assert height == pytest.approx(2, abs=1e-3) and abs(vy) < drive.gravity * drive.step


@pytest.mark.parametrize("finer", [4, 100])
def test_the_square_of_a_pass_follows_the_precision(finer):
    """Its error is of second order, also where no collision would be lost."""
    case = Case(**BEADS | {"precision": 1e-3})
    drive = grid.first_drive(case)
    drive = replace(drive, step=drive.period / 100, passes=4)
    state = State(1e-6, 5.0, lost_share=0.0, relaxation=1.0, colliding_share=0.06)
    for precision, shorter in ((1e-3, 2), (1e-3 / finer, 2 * finer**0.5)):
        suited = grid.resized(drive, replace(case, precision=precision), state)
        assert suited.passes == 4
        assert suited.step == pytest.approx(drive.step / shorter, rel=0.01)


def test_a_wall_has_the_grains_law_with_its_own_alpha():
    def restitution(**settings):
        law = wall_contact_of(Case(**BEADS | settings, impact_speed=0.5)).law
        return law.restitution(np.array([0.5, 2.0]), 0.5)

    table = {"restitution": [[0, 1], [4, 0.2]], "alpha": None}
    assert restitution(**table) == pytest.approx([0.8, 0.2], abs=2e-3)
    assert restitution(**table, alpha_wall=0.4) == pytest.approx([0.4, 0.1], abs=2e-3)
    slow, fast = restitution(restitution="viscoelastic", alpha_wall=0.6)
    assert slow == pytest.approx(0.6, abs=1e-3) and 0.5 < fast < 0.56


@pytest.mark.parametrize(
    "bed",
    [
        {"friction": 0.2, "monolayers": 2},
        {"dim": 2, "height": 0.012, "alpha_wall": 0.7, "friction_wall": 0.3},
        {"gravity": 0, "height": 0.012, "restitution": "viscoelastic"},
    ],
    ids=["open", "disks", "weightless"],
)
def test_the_balances(fast_backend, monkeypatch, bed):
    seen, estimates = [], estimators.estimates
    monkeypatch.setattr(estimators, "estimates", lambda *own: seen.append(own) or estimates(*own))
    values, case = run(fast_backend, **bed).values, Case(**BEADS | bed)
    blocks, drive, *_ = seen[-1]
    rate = {name: blocks.means[name].mean(0) / drive.step for name in blocks.means.names}
    # The floor carries the weight, and its work is all lost.
    assert_zero_mean(rate["floor_y"] + rate["lid_y"] - drive.gravity, rate["floor_y"].mean())
    power = rate["floor_work"]
    assert_zero_mean(power - rate["loss"] - rate["wall_loss"], power.mean())
    # The reported one has control variates, so it is that mean only within its noise.
    assert_zero_mean(power - values["power"] * 2e-3 / (60 * math.pi * 2e-3) ** 3, power.mean())

    # Beyond the floor's and the lid's reach, P_yy falls by the weight, and the flux by the loss.
    layer, phi = case.profile_height / case.layers, values["local_packing_fraction"]
    free = slice(math.ceil(3e-3 / layer), -4)
    weight = case.gravity * layer * (phi[1:] + phi[:-1]) / 2
    pressure = values["p_yy"][free]
    assert pressure[0] - pressure[-1] == pytest.approx(
        weight[free][:-1].sum() if case.gravity else 0, abs=0.02 * pressure[0]
    )
    assert phi.sum() * layer / 2e-3 == pytest.approx(
        case.monolayers * math.pi / (2 * case.dim), rel=0.1
    )
    loss = blocks.means["loss"][1:-1].mean(-1)[free] / drive.strips / drive.step
    lost = (loss.sum() - (loss[0] + loss[-1]) / 2) * drive.packing_fraction * drive.speed_unit**3
    flux = values["heat_flux"][free]
    assert flux[0] - flux[-1] == pytest.approx(lost, rel=0.05)


@seldom_on_numpy
@pytest.mark.parametrize("row", BEDS["enskog"][1:2])
def test_a_reference_bed_on_every_back_end(backend, row):
    result = simulate(Case(**bed_of(row), precision=0.01), seed=1, backend=backend)
    assert_meets(result, row)


@pytest.mark.slow
@pytest.mark.parametrize("row", BEDS["enskog"][::3])
def test_the_rough_reference_beds(fast_backend, row):
    result = simulate(Case(**bed_of(row), precision=3e-3), seed=1, backend=fast_backend)
    assert_meets(result, row)


def assert_meets(result, row):
    """Within what the table is good to, and three of our errors."""
    assert result.doubt is None and not result.unsettled
    for name in estimators.NUMBERS:
        assert abs(result.values[name] - row[name]) < 5e-3 * row[name] + 3 * result.errors[name]
        assert result.errors[name] < 4e-3 * row[name]
    profiles = (at_its_heights(row, own, 0.5) for own in (result.values, result.errors))
    for (key, ours, theirs), (_, error, _) in zip(*profiles, strict=True):
        assert abs(ours - theirs) < 0.01 * theirs + 3 * error < 0.04 * theirs, key


def test_its_results_scale_as_their_units(fast_backend):
    """Four times the lengths at half the frequency are the same bed."""
    small = run(fast_backend, restitution="viscoelastic", impact_speed=0.1)
    larger = {"diameter": 8e-3, "frequency": 15, "amplitude": None, "impact_speed": 0.2}
    acceleration = 8e-3 * (30 * math.pi) ** 2 / 9.81
    large = run(fast_backend, restitution="viscoelastic", **larger, acceleration=acceleration)
    for name, factor in {"mean_height": 4, "mean_temperature": 4, "power": 2}.items():
        assert abs(large.values[name] - factor * small.values[name]) < 6 * large.errors[name]
        assert large.errors[name] < 0.01 * large.values[name]


@pytest.mark.parametrize(
    ("bed", "doubt", "has_values"),
    [
        ({"amplitude": None, "acceleration": 1}, "not lifted", False),
        ({"alpha": 1}, "heats without end", False),
        ({"alpha": 1, "beta": 1, "height": 0.02}, "heats without end", False),
        ({"alpha": None, "restitution": [[0, 0.5], [1, 1]]}, "heats without end", False),
        ({"alpha": 0.5, "monolayers": 6, "frequency": 18}, "jammed", False),
        (
            {
                "alpha": 0.9,
                "friction": 0.1,
                "monolayers": 5,
                "frequency": 45,
                "amplitude": 1e-3,
                "particles": 300,
            },
            "too dense",
            True,
        ),
        ({"profile_height": 0.01}, "above the profile", True),
        ({"alpha": 1, "alpha_wall": 0.5, "height": 0.01}, None, True),
    ],
)
def test_a_bed_that_cannot_be_trusted_says_why(fast_backend, bed, doubt, has_values):
    result = run(fast_backend, **bed)
    assert result.doubt == doubt
    assert np.isfinite(result.values["mean_height"]) == has_values != result.unsettled


@pytest.mark.slow
def test_a_bed_that_lands_on_every_second_stroke_says_so(fast_backend):
    """A layer that keeps together is an inelastic ball, whose period doubles near Γ = 3.7."""
    layer = {"monolayers": 2, "friction": 0.3, "alpha_wall": 0.3, "particles": 2000}
    result = run(fast_backend, **layer, frequency=15, amplitude=None, acceleration=4.3)
    assert (result.doubt, result.unsettled) == ("longer period", True)
    assert np.isfinite(result.values["power"])


def test_breaks_change_no_bit(fast_backend):
    job = Job(Case(**BEADS | {"particles": 100, "max_collisions": 2000}), 3, 1)
    (whole,), breaks = run_jobs([job], fast_backend), 0
    while isinstance(outcome := run_jobs([job], fast_backend, breaks=True)[0], dict):
        job, breaks = job._replace(checkpoint=outcome), breaks + 1
    assert breaks > 2
    assert_same(whole, outcome)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"diameter": None, "amplitude": None}, r"needs diameter \(in m\), amplitude or acc"),
        ({"acceleration": 3}, "not both"),
        ({"gravity": 0}, "needs a lid"),
        ({"height": 4e-3}, "no grain fits under the lid"),
        ({"amplitude": 50}, "times the diameter, 0.002 m. All lengths are in m"),
        ({"packing_fraction": 0.1}, "given by monolayers"),
        ({"thermostat": "stochastic"}, "by its floor alone"),
        ({"mass_ratio": 2}, "one species"),
        ({"knudsen": 1}, "knudsen is a setting of slab"),
        ({"restitution": "viscoelastic", "alpha_wall": 0}, "above 0"),
    ],
)
def test_what_a_bed_cannot_be_is_refused_with_the_reason(settings, reason):
    with pytest.raises(ValueError, match=reason):
        Case(**BEADS | settings)
