"""The contact's exact means, and grains whose restitution depends on the approach speed."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import theory
from gpu_dsmc import Case, simulate
from gpu_dsmc.collisions import speed_table
from gpu_dsmc.collisions.contact import TYPICAL_APPROACH, Contact, contact_of
from gpu_dsmc.collisions.restitution import law_of
from gpu_dsmc.experiments import check_contact
from tests.gpu_dsmc.helpers import assert_agrees, row_of
from tests.references import (
    CONVERGED,
    DENSE,
    LAW_SHEAR,
    LAWS,
    ROUGH,
    VISCOELASTIC_CONTACT,
    VISCOELASTIC_COOLING,
    rough_tolerance,
    split,
)

VISCOELASTIC = {"restitution": "viscoelastic", "alpha": 0.8}
COOLING = {"experiment": "relaxation", "thermostat": "none"}


def flat(alpha):
    """A table that is α at every speed but the one that a run is planned for.

    So the known part of its contact is far off, and the sampled remainder has to make up for that.
    """
    at = float(np.float32(TYPICAL_APPROACH))
    edges = (np.floor(at * 256) + np.array([-1e-6, 0, 1, 1 + 1e-6])) / 256
    return np.column_stack([edges, [alpha, alpha - 0.15, alpha - 0.15, alpha]])


def test_the_means_are_those_of_the_laws_own_outcomes():
    @dataclass(frozen=True)
    class Uniform:  # a subclass of Law would join the kernels of all later tests
        slowing: float = 0.0
        depends_on_speed = False

        def restitution(self, approach, luck):
            return luck / (1 + self.slowing * approach)

    grains = Contact(3, Uniform())
    assert grains.inelasticity == pytest.approx(2 / 3, abs=1e-5)
    # The mean of (1 + α)(3 − α)/4, and not its value of 15/16 at the mean α.
    assert grains.scattering.shrink == pytest.approx(11 / 12, abs=1e-5)
    with pytest.raises(TypeError, match="does depend on the speed"):
        Contact(3, Uniform(slowing=0.1)).mean(float)


@pytest.mark.parametrize("damping", VISCOELASTIC_CONTACT)
def test_the_viscoelastic_table_follows_the_contact(damping):
    expected = VISCOELASTIC_CONTACT[damping]
    assert speed_table.viscoelastic_restitution(damping) == pytest.approx(expected, abs=6e-6)
    # The damping is 0.3 at the speed 7, and grows as the fifth root of the speed.
    law = law_of(Case(restitution="viscoelastic", alpha=VISCOELASTIC_CONTACT[0.3], impact_speed=7))
    assert law.restitution(7 * (damping / 0.3) ** 5, 0) == pytest.approx(expected, abs=2e-4)


@given(st.floats(0, 1e30), st.floats(1e-3, 1e3))
def test_a_table_is_joined_by_straight_lines_and_is_flat_beyond_its_ends(speed, impact_speed):
    rows = np.array([[0.5, 0.1], [1, 0.6], [4, 0.9]])
    law = law_of(Case(restitution=rows, impact_speed=impact_speed))
    expected = np.interp(speed / impact_speed, *rows.T)
    assert law.restitution(np.float32(speed), 0) == pytest.approx(expected, abs=1.5e-3)


@pytest.mark.parametrize("row", [0, 3, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 6))])
def test_heated_gases_are_the_converged_ones(fast_backend, row):
    gas, expected = split(LAWS[row])
    case = Case(**gas, measure=tuple(expected), particles=20_000, precision=2e-3)
    assert_agrees(simulate(case, seed=1, backend=fast_backend), expected, 3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("row", [0, 1])
def test_steady_shear_of_a_dense_gas(fast_backend, row):
    gas, expected = split(LAW_SHEAR[row])
    expected["shear_rate"] = gas.pop("shear_rate")
    case = Case(**gas, experiment="shear", thermostat="none", particles=30_000, precision=3e-3)
    result = simulate(case, seed=1, backend=fast_backend)
    for name, value in expected.items():
        limit = 1.5e-3 * abs(value) + 4 * result.errors[name]
        assert result.values[name] == pytest.approx(value, abs=limit), name


@pytest.mark.slow
def test_viscoelastic_grains_cool_as_they_should_and_in_the_end_as_the_time_to_minus_5_3(
    fast_backend,
):
    case = Case(**VISCOELASTIC, **COOLING, duration=200, times=11)
    result = simulate(case, seed=1, backend=fast_backend)
    for time, (value, error) in VISCOELASTIC_COOLING.items():
        own, own_error = (
            part["temperature"][time // 20] for part in (result.values, result.errors)
        )
        assert abs(own - value) < 4 * math.hypot(error, own_error) < 0.01 * value
    # Here 1 − α has fallen to a few percent. The exponent is then within as much of its limit.
    case = Case(**VISCOELASTIC, **COOLING, impact_speed=1e5, duration=1e6, times=3, particles=2000)
    _, half_way, end = simulate(case, seed=1, backend=fast_backend).values["temperature"]
    assert math.log2(end / half_way) == pytest.approx(-5 / 3, abs=0.02)


def test_a_law_gets_the_speed_in_the_experiments_unit(backend):
    """Collisions faster than s lose the share (1 + x) exp(−x) of the energy, with x = s²/4T."""
    law = {"restitution": lambda speed: 1 if speed < 2 else 0.6, "impact_speed": 2}
    case = Case(**law, **COOLING, initial_temperature=4, duration=0.01, times=2, particles=200_000)
    before, after = simulate(case, seed=1, backend=backend).values["temperature"]
    zeta = 5 / 12 * (1 - 0.6**2) * math.sqrt(4) * 2 / math.e
    assert math.log(before / after) / 0.01 == pytest.approx(zeta, rel=0.02)


def test_a_flat_table_is_the_constant_gas(fast_backend):
    names = ("eta", "zeta", "a2")
    case = Case(restitution=flat(0.5), measure=names, particles=20_000, precision=2e-3)
    assert contact_of(case).typical_alpha == pytest.approx(0.35)
    exact = {name: CONVERGED[3, "gaussian", 0.5][name] for name in names}
    assert_agrees(simulate(case, seed=1, backend=fast_backend), exact, 3.2e-3)


@pytest.mark.slow
def test_a_flat_table_is_the_constant_dense_gas_and_diffuses_like_it(fast_backend):
    gas = {"dim": 3, "thermostat": "stochastic", "packing_fraction": 0.4}
    exact = row_of(DENSE, **gas, alpha=0.3)
    exact = {name: exact[name] for name in ("eta", "eta_kinetic")}
    exact["diffusion"] = theory.predict(0.3, **gas, approximation="converged").diffusion
    case = Case(
        restitution=flat(0.3), **gas, measure=("eta", "diffusion"), particles=20_000, precision=4e-3
    )
    assert_agrees(simulate(case, seed=1, backend=fast_backend), exact, 0.03)


@pytest.mark.slow
def test_a_flat_table_is_the_constant_rough_gas(fast_backend):
    gas, expected = split(ROUGH[0])
    gas["restitution"], names = flat(gas.pop("alpha")), ("eta", "zeta", "spin_temperature")
    case = Case(**gas, measure=names, particles=20_000, precision=2e-3)
    result = simulate(case, seed=1, backend=fast_backend)
    for name in names:
        limit = rough_tolerance(case, name, expected[name]) + 4 * result.errors[name]
        assert result.values[name] == pytest.approx(expected[name], abs=limit), name


@pytest.mark.slow
def test_a_slab_takes_a_law_in_the_unit_of_its_walls(fast_backend):
    """With its step far below or far above the grains' speeds, it is one constant or the other."""
    gas = {"experiment": "slab", "knudsen": 0.3, "wall_speed": 1, "particles": 4000, "layers": 1}
    step = np.array([[1, 1], [1.001, 0.6]])
    for alpha, impact_speed in [(0.6, 0.03), (1, 20)]:
        constant, result = (
            simulate(Case(**own, **gas, precision=5e-3), seed=1, backend=fast_backend)
            for own in ({"alpha": alpha}, {"restitution": step, "impact_speed": impact_speed})
        )
        for name in ("wall_stress", "floor_heat", "mean_temperature"):
            limit = 4 * math.hypot(constant.errors[name], result.errors[name])
            assert result.values[name] == pytest.approx(constant.values[name], abs=limit)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"measure": "kappa"}, "kappa, whose estimator.*needs a restitution that does not depend"),
        ({"measure": "bulk_viscosity", "beta": 0}, "bulk_viscosity, whose estimator"),
        ({"thermostat": "none"}, "under the thermostat none"),
        ({"experiment": "heating"}, "heating, whose temperature rises"),
        ({"mass_ratio": 2, "measure": "diffusion"}, "a guest species"),
        ({"mass_ratio": 2, "experiment": "relaxation"}, "a guest species"),
        ({"mass_ratio": 2, "experiment": "shear"}, "a guest species"),
    ],
)
def test_what_needs_exact_means_is_refused_before_any_work(settings, cause):
    with pytest.raises(ValueError, match=cause):
        check_contact(Case(**VISCOELASTIC, **settings))
