import csv
import math

import numpy as np
import pytest

import theory
from tests.references import DATA
from theory import restitution
from theory.experiments import Question, answer

WET = np.loadtxt(DATA / "wet_grains.csv", delimiter=",", skiprows=1)
#: From an independent Galerkin solver, good to 1e-4.
LAWS = list(csv.DictReader((DATA / "laws.csv").read_text().splitlines()))
VALUES = ("a2", "a3", "zeta", "eta", "diffusion")


def converged(**gas):
    return theory.predict(**gas, approximation="converged")


def values_of(gas):
    return [float(getattr(gas, name)) for name in VALUES]


@pytest.mark.parametrize("row", LAWS)
def test_matches_the_independent_solver(row):
    law = {"restitution": WET}
    if row["restitution"] == "viscoelastic":
        law = {"restitution": "viscoelastic", "alpha": float(row["alpha"])}
    speed, dim = float(row["impact_speed"]), int(row["dim"])
    gas = converged(**law, thermostat=row["thermostat"], dim=dim, impact_speed=speed)
    for name in ("a2", "a3", "zeta", "eta"):
        assert getattr(gas, name) == pytest.approx(float(row[name]), abs=1e-5), name
    assert 0 < gas.error < 1e-5
    assert np.isnan([gas.kappa, gas.mu, gas.kappa_kinetic, gas.zeta_u, gas.nu_eta]).all()


def test_the_viscoelastic_contact_at_known_dampings():
    law = restitution.Viscoelastic(0.39393)  # D = 1
    speeds = np.array([0.05, 0.3, 1, 3]) ** 5
    assert law(speeds) == pytest.approx([0.944397, 0.72209, 0.39393, 0.13372], abs=6e-6)


@pytest.mark.parametrize("bath", [{"dim": 2}, {"thermostat": "langevin", "drag": 0.1}])
def test_a_flat_table_is_the_constant_gas(bath):
    gas = {"dim": 3, "thermostat": "gaussian", "alpha": 0.6, **bath}
    names = [*VALUES, "temperature", "speed_distribution"]
    flat, constant = (
        answer(Question("transport", own, names, {"speed": np.arange(0.1, 3, 0.2)}), "converged")
        for own in (gas | {"restitution": np.array([[0, 0.6], [1, 0.6]])}, gas)
    )
    for name in names:
        assert flat[name] == pytest.approx(constant[name], abs=3e-6, nan_ok=True), name


def test_a_function_with_a_step_is_its_table():
    table = [[0, 1], [0.7, 1], [0.7 + 1e-9, 0.5]]
    by_function, by_table = (
        converged(restitution=law, impact_speed=2)
        for law in (lambda w: 1 if w <= 0.7 else 0.5, table)
    )
    assert values_of(by_function) == pytest.approx(values_of(by_table), abs=1e-6)


def test_noise_between_the_solvers_nodes_still_costs_energy():
    """An α that zigzags over [0, 1] is one drawn anew for each collision, whose gas is known."""
    zigzag = np.column_stack([np.arange(2000) / 100, np.arange(2000) % 2])
    gas = converged(restitution=zigzag)
    assert (gas.eta, gas.zeta, gas.a2) == pytest.approx((1.5222, 0.28063, 0.0552), abs=1e-4)


def test_a_suspension_meets_the_law_at_its_own_temperature():
    """With a weak drag it is the stochastic gas, but for the share of noise that the drag takes."""
    cold = converged(restitution=WET, thermostat="langevin", drag=1e-9, impact_speed=1e-3)
    speed = 1e-3 / math.sqrt(cold.temperature)
    same = converged(restitution=WET, thermostat="stochastic", impact_speed=speed)
    assert values_of(cold) == pytest.approx(values_of(same), abs=2e-5)
    assert cold.zeta * cold.temperature**1.5 == pytest.approx(2e-9, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"approximation": "sonine"}, "constant α"),
        ({"approximation": "modified"}, "constant α"),
        ({"thermostat": "none"}, "not self-similar"),
        ({"packing_fraction": 0.2}, "dilute"),
        ({"beta": 0.5}, "smooth"),
        ({"mass_ratio": 2}, "one smooth species"),
        ({"restitution": [[4, 0], [4.001, 1]], "dim": 2}, "tail"),
    ],
)
def test_the_rest_has_no_prediction(change, reason):
    with pytest.raises(theory.NoTheoryError, match=reason):
        theory.predict(**{"restitution": WET, "approximation": "converged"} | change)


@pytest.mark.parametrize("experiment", ["heating", "shear", "relaxation", "slab"])
def test_nor_have_the_other_experiments(experiment):
    with pytest.raises(theory.NoTheoryError, match="does not cover restitution"):
        answer(Question(experiment, {"restitution": "viscoelastic"}, ["eta"], {}), "sonine")


@pytest.mark.parametrize(
    ("gas", "fault"),
    [
        ({"restitution": "viscoelastic"}, "alpha is needed"),
        ({"restitution": "viscoelastic", "alpha": 0}, "above 0"),
        ({"restitution": "hertz", "alpha": 0.8}, "unknown restitution"),
        ({"restitution": WET, "alpha": 0.8}, "gives 0.55"),
        ({"restitution": WET, "impact_speed": 0}, "positive"),
        ({"alpha": 0.8, "impact_speed": 2}, "give restitution"),
        ({"restitution": [[1, 0.5], [1, 0.6]]}, "all different"),
        ({"restitution": [0.5, 0.6]}, "rows of a speed"),
        ({"restitution": lambda w: math.nan}, "got nan at the speed"),
        ({"restitution": lambda w: math.sqrt(1 - w)}, "fails at the speed"),
    ],
)
def test_a_bad_law_is_refused(gas, fault):
    with pytest.raises(ValueError, match=fault):
        converged(**gas)
