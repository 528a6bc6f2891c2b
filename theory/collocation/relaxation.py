"""A homogeneous gas on its way from a start. Times are in 1/ν0 at the reference temperature."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from theory.collocation.kinetics import Kinetics, gamma_start, ranges_for
from theory.collocation.speeds import Resolution
from theory.coverage import NoTheoryError
from theory.formulas import sonine, two_temperature
from theory.gas import Bath, Gas
from theory.inputs import Array
from theory.integration import through_stages

#: Each is tried until it agrees with the one before to TOLERANCE, relative to values above 1.
RESOLUTIONS = [
    Resolution(0.14, 6),
    Resolution(0.11, 9),
    Resolution(0.08, 12),
    Resolution(0.05, 14),
]
TOLERANCE = 1e-4
#: Fewer rows are too far from isotropic, and so are moments more standard errors off than this.
FEWEST_ROWS, ANISOTROPY = 1000, 5.0


class Run(NamedTuple):
    gas: Gas
    #: Each stage's duration and bath.
    stages: Sequence[tuple[float, Bath]]
    #: At the start, over the reference temperature.
    temperature: float
    times: Array


def coupled(run: Run, a2: float, modified: bool = False) -> dict[str, Array]:
    """T and a2 by the first Sonine equations (step S1), or a mixture's two temperatures."""
    gas, stages, temperature, times = run
    if gas.guest:
        return {} if modified else two_temperature.history(gas, stages, temperature, times)
    noisy = any(bath.noise.any() for _, bath in stages)
    source, decay = sonine.cumulant_rates(gas.alpha, gas.dim, modified and not noisy)

    def rates(bath: Bath, state: Array) -> Array:
        log_temperature, a2 = state
        thermal_speed = math.exp(log_temperature / 2)
        heating = bath.noise[0] * math.exp(-log_temperature)
        cooling = thermal_speed * sonine.cooling_rate(gas.alpha, gas.dim, a2) + 2 * bath.drag[0]
        warming = (not gas.thermostat.holds_temperature) * (heating - cooling)
        return np.array([warming, thermal_speed * (source - decay * a2) - 2 * heating * a2])

    states = through_stages(rates, np.array([math.log(temperature), a2]), stages, times)
    return {"temperature": np.exp(states[0]), "a2": states[1]}


def converged(run: Run, start: float | Array) -> dict[str, Array]:
    """The whole equation (step P6). `start` is velocities, or the a2 of a gamma law of v².

    Each `q_err` is the change of `q` on the last refinement.
    """
    gas, stages, temperature, times = run
    if isinstance(start, np.ndarray):
        start = _squared_speeds(start)
        top = math.sqrt(start.max())
    else:  # beyond this lies too little of ⟨v⁴⟩ to matter
        top = math.sqrt(25 * ((1 + start) * (gas.dim + 2) - gas.dim))
    spreads = np.ones((1, 1))
    if gas.guest:  # each grid must hold its species through all the changes of temperature
        rough = two_temperature.history(gas, stages, temperature, np.linspace(0, times[-1], 200))
        ratio = rough["temperature_ratio"]
        energies = np.array([np.ones_like(ratio), ratio])
        spreads = energies / (gas.fraction @ energies) / gas.mass[:, None]
    _, last_bath = stages[-1]
    ranges = ranges_for(gas, spreads, max(20, 1.5 * top), not last_bath.noise.any())

    coarse = _solve(Kinetics(gas, ranges, RESOLUTIONS[0]), run, start)
    for resolution in RESOLUTIONS[1:]:
        fine = _solve(Kinetics(gas, ranges, resolution), run, start)
        changes = {name: abs(fine[name] - coarse[name]) for name in fine}
        sizes = {n: fine[n] if "temperature" in n else np.maximum(abs(fine[n]), 1) for n in fine}
        if all((changes[name] < TOLERANCE * sizes[name]).all() for name in fine):
            return fine | {f"{name}_err": change for name, change in changes.items()}
        coarse = fine
    raise NoTheoryError("the solver cannot resolve this initial distribution")


def _solve(kinetics: Kinetics, run: Run, start: float | Array) -> dict[str, Array]:
    gas, d = run.gas, run.gas.dim
    if isinstance(start, np.ndarray):
        weights = [kinetics.speeds[0].weights(start, np.full(len(start), 1 / len(start)))]
    else:
        weights = [
            gamma_start(speeds, d, 1 / mass, start)
            for speeds, mass in zip(kinetics.speeds, gas.mass, strict=True)
        ]
    changing = np.append(np.ones(len(kinetics.v2)), not gas.thermostat.holds_temperature)

    # Collisions keep the time of the present temperature, and the run that of the reference one.
    def rates(bath: Bath, state: Array) -> Array:
        return changing * math.exp(state[-1] / 2) * kinetics.rates(bath, state)

    def jacobian(bath: Bath, state: Array) -> Array:
        matrix = changing[:, None] * math.exp(state[-1] / 2) * kinetics.jacobian(bath, state)
        matrix[:, -1] += rates(bath, state) / 2
        return matrix

    first = np.concatenate([*weights, [math.log(run.temperature)]])
    states = through_stages(rates, first, run.stages, run.times, jacobian)
    v2, v4 = (kinetics.moment(states[:-1], power) for power in (1, 2))
    a2 = d / (d + 2) * v4 / v2**2 - 1
    values = {"temperature": np.exp(states[-1]), "a2": a2[0]}
    if gas.guest:
        values |= {"a2_guest": a2[1], "temperature_ratio": gas.mass[1] * v2[1] / v2[0]}
    return values


def _squared_speeds(velocities: Array) -> Array:
    """At rest and at unit temperature. The solver has no room for a preferred direction."""
    v = velocities - velocities.mean(0)
    v /= abs(v).max()
    v /= v.std()
    (rows, d), v2 = v.shape, (v**2).sum(1)
    stride = math.ceil(rows / 100_000)
    sample, speeds = v[::stride], np.sqrt(v2[::stride])
    # Along a dozen axes, the first four moments of the direction must be those of isotropy.
    axes = np.random.default_rng(0).normal(size=(d, 12))
    cosines = sample @ (axes / np.linalg.norm(axes, axis=0)) / np.maximum(speeds, 1e-30)[:, None]
    for power, isotropic in ((1, 0), (2, 1 / d), (3, 0), (4, 3 / (d * (d + 2)))):
        excess = speeds[:, None] ** 2 * (cosines**power - isotropic)
        standard_error = np.linalg.norm(excess, axis=0)
        if rows < FEWEST_ROWS or (abs(excess.sum(0)) > ANISOTROPY * standard_error).any():
            raise NoTheoryError("the solver needs an isotropic initial distribution")
    return v2


def fourth_cumulant(velocities: Array) -> float:
    """a2 of a row per particle, in any unit (step C8)."""
    v = velocities - velocities.mean(0)
    d, v2 = v.shape[1], ((v / abs(v).max()) ** 2).sum(1)
    return float(d / (d + 2) * np.mean(v2**2) / v2.mean() ** 2 - 1)
