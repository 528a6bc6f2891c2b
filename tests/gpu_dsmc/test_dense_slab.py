"""Dense and rough grains between walls: equilibrium, the dilute limit, and the reference slabs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_dsmc.cells.dense.contacts import line_of_centres, pairs_of
from gpu_dsmc.cells.layout import LARGEST_RISE
from tests.gpu_dsmc.helpers import assert_agrees
from tests.gpu_dsmc.test_slab import assert_profile, run
from tests.references import DENSE_SLABS, at_its_heights, split

#: p/nT by Henderson's and by Carnahan and Starling's equation of state.
PRESSURE = {
    2: lambda phi: 1 + 2 * phi * (1 - 7 * phi / 16) / (1 - phi) ** 2,
    3: lambda phi: (1 + phi + phi**2 - phi**3) / (1 - phi) ** 3,
}


@pytest.mark.parametrize(("dim", "phi"), [pytest.param(2, 0.35, marks=pytest.mark.slow), (3, 0.2)])
def test_equilibrium_has_one_temperature_and_the_pressure_of_its_middle(fast_backend, dim, phi):
    gas = {"alpha": 1, "beta": 1, "dim": dim, "packing_fraction": phi, "width": 14 - 3 * dim}
    result = run(fast_backend, **gas, particles=3000, layers=100, precision=0.02)
    pressure, density = result.values["p_yy"].mean(), result.values["number_density"]
    for name, exact in {"temperature": 1, "spin_temperature": 1, "p_yy": pressure}.items():
        values, errors = result.values[name][::11], result.errors[name][::11]
        assert (abs(values - exact) < 4.5 * errors).all() and errors.max() < 0.025 * exact, name
    middle = density[30:70].mean()
    assert pressure == pytest.approx(middle * PRESSURE[dim](phi * middle), rel=0.01)
    # At a wall nothing touches from the other side, so nT is the whole pressure there.
    at_a_wall = np.mean([own[0] * (own[0] / own[1]) ** 0.5 for own in (density, density[::-1])])
    assert at_a_wall == pytest.approx(pressure, rel=0.02)
    assert result.values["local_packing_fraction"] == pytest.approx(phi * density)


@pytest.mark.parametrize("dim", [pytest.param(2, marks=pytest.mark.slow), 3])
def test_dilute_rough_grains_share_the_walls_temperature(fast_backend, dim):
    result = run(fast_backend, alpha=1, beta=1, dim=dim, knudsen=0.5, particles=3000)
    for name in ("temperature", "spin_temperature"):
        assert_profile(result, name, 1)


@pytest.mark.parametrize(
    "gas",
    [
        {"alpha": 0.7},
        pytest.param({"alpha": 0.8, "dim": 2, "friction": 0.3}, marks=pytest.mark.slow),
    ],
)
def test_small_grains_are_the_dilute_slab(fast_backend, gas):
    gas = gas | {"knudsen": 0.5, "wall_speed": 3, "gravity": 1, "particles": 4000, "layers": 4}
    dilute, dense = (run(fast_backend, **gas, packing_fraction=phi) for phi in (0, 1e-6))
    for name, value in dilute.values.items():
        error = np.hypot(dilute.errors[name], dense.errors[name])
        assert np.all(abs(dense.values[name] - value) < 4 * error), name
    assert dense.errors["mean_temperature"] < 3e-3


def test_a_width_is_a_knudsen_number(fast_backend):
    gas = {"alpha": 0.8, "packing_fraction": 0.1, "particles": 2000, "precision": 0.02}
    by_width = run(fast_backend, **gas, width=3)
    by_knudsen = run(fast_backend, **gas, knudsen=1 / (3 * 6 * math.sqrt(2) * 0.1))
    assert_agrees(by_width, {"mean_temperature": by_knudsen.values["mean_temperature"]}, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("row", DENSE_SLABS["enskog"][:2])
def test_the_reference_slabs(fast_backend, row):
    gas, table = split(row)
    result = run(fast_backend, **gas, particles=4000, layers=50, precision=8e-3)
    assert_agrees(result, {name: table[name] for name in ("mean_temperature", "wall_stress")}, 3e-3)
    for key, ours, theirs in at_its_heights(row, result.values, 1 / 50):
        assert ours == pytest.approx(theirs, rel=0.02), key


def test_a_slab_that_jams_says_so(fast_backend):
    result = run(
        fast_backend, alpha=0.5, packing_fraction=0.5, width=10, gravity=50, particles=1000
    )
    assert (result.doubt, result.collapsed) == ("jammed", True)
    assert np.isnan(result.values["mean_temperature"])


@given(st.integers(0, 300), st.integers(100, 900), st.integers(0, 2**32 - 1))
def test_no_grain_is_in_two_pairs(within_reach, particles, key):
    pairs = pairs_of([key, 1], 0, within_reach, particles)
    taken = np.concatenate([pairs.lower, pairs.upper])
    assert len(set(taken)) == len(taken)
    # Away from the ends, only the grains at a centre and halfway to the next may lack a partner.
    alone = set(range(pairs.window, particles - pairs.window)) - set(taken)
    assert len(alone) <= 2 * len(range(0, particles, pairs.window))


def test_any_two_grains_within_reach_pair_once_in_two_windows_of_passes():
    met, passes = np.zeros((300, 300)), 6400
    for number in range(passes):
        pairs = pairs_of([1, 2], number, 127, 300)
        met[pairs.lower, pairs.upper] += 2 * pairs.window / passes
    by_distance = [np.diagonal(met, distance) for distance in range(1, 127)]
    assert [own.mean() for own in by_distance] == pytest.approx([1] * 126, abs=0.07)
    assert min(own.min() for own in by_distance) > 0.25


@pytest.mark.parametrize(("dim", "per_weight"), [(2, 1 / math.pi), (3, 1 / 2)])
def test_the_lines_of_centres_are_isotropic_and_carry_the_right_pressure(dim, per_weight):
    generator, count = np.random.default_rng(1), 200_000
    rise = np.linspace(-1, 1, count, dtype=np.float32) * LARGEST_RISE
    bits = generator.integers(2**32, size=count, dtype=np.uint32)
    n, weight = line_of_centres({"agreement": 1}, rise, bits, dim)
    chance = weight * per_weight * 2 * LARGEST_RISE / count
    assert chance.sum() == pytest.approx(1, rel=1e-4)
    for moment, exact in [
        (n[1] ** 2, 1 / dim),
        (n[1] * rise, 1 / dim),
        (n[1] ** 4, 3 / dim / (dim + 2)),
    ]:
        assert chance @ moment == pytest.approx(exact, rel=1e-4)
