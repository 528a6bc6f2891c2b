"""The library in the real twoPhaseEulerFoam, beside the closure's own answers in Python."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

import sweeps
from tests.conftest import need
from tests.sweeps.callers import made_up_fit
from tests.sweeps.openfoam import (
    GRAINS,
    JOHNSON_JACKSON,
    MISSING,
    Bed,
    Column,
    FoamError,
    build,
    environment,
)

pytestmark = pytest.mark.slow

D, RHO = GRAINS["diameter"], GRAINS["density"]
MATERIALS = {
    "smooth": {"alpha": 0.8},
    "friction": {"alpha": 0.9, "friction": 0.3, "contact": "torquato", "fit_shear": True},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need("openfoam", environment(), MISSING)
    return tmp_path_factory.mktemp("openfoam") / "closure"


@pytest.fixture(scope="module", params=MATERIALS)
def closure(request, folder):
    """Its functions, with the library built. The model itself is compiled once for all."""
    material, is_first = MATERIALS[request.param] | GRAINS, not folder.exists()
    with made_up_fit():
        sweeps.closure(**material, format="openfoam", out=folder)
        exec(sweeps.closure(**material, format="python"), names := {})
    log = build(folder, optimised=False)
    assert ("-c granularClosure.C" in log) == is_first and "-c material.C" in log
    assert "warning" not in log
    own = {name.removeprefix("granular_"): value for name, value in names.items()}
    for name in ("shear_viscosity", "dissipation", "pressure"):
        sheared = f"sheared_{name.removeprefix('shear_')}"
        own.setdefault(sheared, lambda phi, theta, _, plain=own[name]: plain(phi, theta))
    return SimpleNamespace(**own, library=folder)


def contact_pressure(phi):
    """The tutorial's frictional pressure, Johnson and Jackson's."""
    return 0.05 * np.maximum(phi - 0.5, 0) ** 2 / (0.62 - phi) ** 5


def contact_viscosity(phi):
    return 0.5 * contact_pressure(phi) * math.sin(math.radians(28.5))


@pytest.mark.parametrize("phi", [0.005, 0.4])
def test_a_gas_at_rest_cools_by_haffs_law(tmp_path, closure, phi):
    theta, steps = 0.01, 400
    zeta = closure.dissipation(phi, theta) / (closure.heat_capacity(phi, theta) * theta)
    step = 3 / zeta / steps
    cooled, _ = Column(tmp_path / "case", closure.library, 0.01, [phi] * 2, theta).solve(
        steps, step
    )
    haff = theta / (1 + zeta * step * np.arange(1, steps + 1) / 2) ** 2
    print(f"Haff's law at {phi}: {abs(cooled / haff - 1).max():.3%}")
    assert cooled == pytest.approx(haff, rel=0.005)


@pytest.mark.parametrize("phi", [0.05, 0.45])
def test_steady_shear_has_the_closures_temperature_and_stress(tmp_path, closure, phi):
    height, rate = 0.01, 50.0

    def surplus(theta):
        heating = closure.sheared_viscosity(phi, theta, rate) * rate**2
        return heating - closure.sheared_dissipation(phi, theta, rate)

    theta = brentq(surplus, 1e-9, 10)
    loss_rate = closure.dissipation(phi, theta) / (closure.heat_capacity(phi, theta) * theta)
    moving = [f"type fixedValue; value uniform ({speed} 0 0);" for speed in (0, rate * height)]
    walls = {"U.particles": moving, "U.air": moving}
    u = rate * height * (np.arange(4) + 0.5) / 4
    case = Column(tmp_path / "case", closure.library, height, phi, theta / 3, u, walls=walls)
    # Over so many steps, the pressure's rounding errors would stir the column's thinner gas.
    case.set("constant/thermophysicalProperties.air", molWeight=0.1)
    case.solve(80, 0.25 / loss_rate)
    stress = RHO * case.field("nut") * np.gradient(case.field("U")[:, 0], height / 4)
    expected = closure.sheared_viscosity(phi, theta, rate) * rate
    errors = abs(case.field("Theta") / theta - 1).max(), abs(stress / expected - 1).max()
    print(f"steady shear at {phi}: {errors[0]:.4%} in theta, {errors[1]:.4%} in the stress")
    assert max(errors) < 0.005


@pytest.mark.parametrize(
    "waves",
    [
        pytest.param({"phi": 0.2, "phi_wave": 0.05}, id="dufour"),
        pytest.param({"phi": 0.2, "theta_wave": 0.3}, id="conduction"),
        pytest.param({"phi": 0.54, "phi_wave": 0.01}, id="packed"),
        pytest.param({"phi": 0.3, "phi_wave": 0.1, "theta_wave": 0.3, "speed": 0.1}, id="flowing"),
    ],
)
def test_one_step_of_a_wave_follows_the_heads_balances(tmp_path, closure, waves):
    """Each term has a wave in which it is large. The derivatives here are spectral."""
    cells, height, step = 256, 10 * D, 1e-11
    angle = 2 * np.pi * (np.arange(cells) + 0.5) / cells
    phi = waves["phi"] + waves.get("phi_wave", 0) * np.sin(angle)
    theta = 0.01 * (1 + waves.get("theta_wave", 0) * np.sin(angle + 1))
    u, v = waves.get("speed", 0) * np.sin([angle + 2, angle + 4])

    def d(values):
        wavenumbers = 2j * np.pi * np.arange(cells // 2 + 1) / height
        return np.fft.irfft(wavenumbers * np.fft.rfft(values))

    rate = np.sqrt(d(u) ** 2 + 4 / 3 * d(v) ** 2)
    eta = closure.sheared_viscosity(phi, theta, rate)
    p_xy = -eta * d(u)
    p_yy = closure.sheared_pressure(phi, theta, rate)
    p_yy -= (4 / 3 * eta + closure.bulk_viscosity(phi, theta)) * d(v)
    q = -closure.conductivity(phi, theta) * d(theta) - closure.dufour(phi, theta) * d(phi)
    gain = -d(q) - p_xy * d(u) - p_yy * d(v) - closure.sheared_dissipation(phi, theta, rate)
    gain -= closure.dissipation_dilatation(phi, theta) * d(v)

    case = Column(tmp_path / "case", closure.library, height, phi, theta, u, v)
    case.solve(1, step)
    changes = np.c_[case.field("Theta") - theta, case.field("U")[:, :2] - np.c_[u, v]].T / step
    expected = [
        gain / closure.heat_capacity(phi, theta) - v * d(theta),
        -d(p_xy) / (RHO * phi) - v * d(u),
        -d(p_yy + contact_pressure(phi)) / (RHO * phi) - v * d(v),
    ]
    for change, own in zip(changes, expected, strict=True):
        assert change == pytest.approx(own, abs=0.005 * np.ptp(own) + 1e-3)


def test_the_gas_damps_and_its_slip_heats(tmp_path, closure):
    phi, theta, slip, step, viscosity = 0.3, 1e-4, 1.0, 1e-8, 1.84e-5
    case = Column(tmp_path / "case", closure.library, 0.01, [phi] * 2, theta, slip=slip)
    case.set("constant/thermophysicalProperties.air", molWeight=28.9, mu=viscosity)
    gas_density = 1e5 * 28.9 / (8314.47 * 300)
    ergun = 150 * phi**2 * viscosity / ((1 - phi) * D**2) + 1.75 * phi * gas_density * slip / D
    heating = (ergun * slip) ** 2 * D / (4 * phi * RHO * math.sqrt(math.pi) * (theta**0.5 + 1e-3))
    gain = heating * theta / (theta + 1e-6) - 3 * ergun * theta - closure.dissipation(phi, theta)
    change = (case.solve(1, step)[0] - theta) / step
    assert change == pytest.approx(gain / closure.heat_capacity(phi, theta), rel=1e-3)
    still = Column(tmp_path / "still", closure.library, 0.01, [phi] * 2, theta)
    still.set("constant/thermophysicalProperties.air", molWeight=28.9, mu=viscosity)
    loss = 450 * phi**2 * viscosity / ((1 - phi) * D**2) * theta + closure.dissipation(phi, theta)
    change = (still.solve(1, step)[0] - theta) / step
    assert change == pytest.approx(-loss / closure.heat_capacity(phi, theta), rel=1e-3)


def test_a_source_from_fvoptions_heats(tmp_path, closure):
    phi, theta, power, step = 0.3, 1e-4, 50.0, 1e-8
    case = Column(tmp_path / "case", closure.library, 0.01, [phi] * 2, theta)
    source = "type scalarSemiImplicitSource; selectionMode all; volumeMode specific;"
    heater = f"heater {{ {source} sources {{ Theta.particles ({power} 0); }} }}"
    case.write("constant/fvOptions", "dictionary", heater)
    change = (case.solve(1, step)[0] - theta) / step
    gain = power - closure.dissipation(phi, theta)
    assert change == pytest.approx(gain / closure.heat_capacity(phi, theta), rel=1e-3)


def test_the_walls_and_the_frictional_stress_take_the_closures_values(tmp_path, closure):
    phi, theta, u, height = 0.55, 1e-4, 1e-5, 0.01  # too slow for finite shear to matter
    walls = {f"{name}.particles": [own] * 2 for name, own in JOHNSON_JACKSON.items()}
    case = Column(tmp_path / "case", closure.library, height, [phi] * 2, theta, u, walls=walls)
    case.solve(2, 1e-10)
    eta, per_distance = closure.shear_viscosity(phi, theta), 4 / height
    assert case.field("nut") * RHO == pytest.approx(eta + contact_viscosity(phi), rel=1e-3)
    assert case.field("nuFric") * RHO == pytest.approx(contact_viscosity(phi))
    hits = math.pi * phi * closure.contact(phi, theta) * math.sqrt(3 * theta) / 0.62
    grip = hits * 0.2 / (6 * eta / RHO)
    assert case.field("U", "top")[0, 0] / u == pytest.approx(1 / (1 + grip / per_distance), 0.01)
    cooling = hits * (1 - 0.5**2) / (4 * closure.conductivity(phi, theta))
    drop = 1 - case.field("Theta", "top") / theta
    assert drop == pytest.approx(cooling / (cooling + per_distance), rel=0.01)


def test_the_tutorials_bed_starts_with_a_positive_temperature(tmp_path, closure):
    """Its surface is a jump from φ = 0.55 to 0, where the Dufour term is strongest."""
    bed = Bed(tmp_path / "case", closure.library)
    bed.edit("system/blockMeshDict", r"\(30 200 1\)", "(6 200 1)")
    least, most = bed.solve(40)
    assert least.min() > 0 and most.max() < 1


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("phaseProperties", {"d": 3.1e-4}, "diameter 0.00031 m, but this closure is for 0.0003 m"),
        ("thermophysicalProperties.particles", {"rho": 2400}, "density 2400 kg/m3, but this"),
        ("turbulenceProperties.particles", {"equilibrium": "on"}, "set equilibrium off"),
    ],
)
def test_a_case_that_it_does_not_fit_stops(tmp_path, closure, name, entry, message):
    case = Column(tmp_path / "case", closure.library, 0.01, [0.3] * 2, 0.01)
    case.set(f"constant/{name}", **entry)
    with pytest.raises(FoamError, match=re.escape(message)):
        case.solve(1)
