"""Each species as a Gaussian of its own temperature, with its stress to first order.

This is the two-temperature first Sonine approximation, and under shear it is Grad's solution.
`spread` is each species' T/m, in the units of the present temperature of the whole gas.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from theory.inputs import Array
from theory.integration import settled, through_stages
from theory.species import Bath, Gas, sums
from theory.thermostats import Thermostat


def _friction(gas: Gas, spread: Array) -> Array:
    return gas.rate * gas.share * np.sqrt(2 / math.pi * abs(sums(spread))) / gas.dim


def collisions(gas: Gas, spread: Array) -> tuple[Array, Array]:
    """The rate of each spread, and the matrix that gives those of the traceless parts."""
    friction, joint = _friction(gas, spread), sums(spread)
    coupling = friction * (3 * gas.share - 2 * spread[:, None] / joint) / (gas.dim + 2)
    rates = (friction * (gas.share * joint - 2 * spread[:, None])).sum(1)
    return rates, coupling + np.diag((coupling - 2 * friction).sum(1))


def steady_shear(
    gas: Gas, bath: Thermostat, shear: float = 0.0, stokes: float = 0.0, start: float = 1.0
) -> dict[str, Any]:
    """Where the moments settle from an isotropic `start`, which is a temperature.

    The shear rate is `stokes` times the drag, or else `shear` in the gas's own ν0. A free gas finds
    its own, if any is given.
    """
    fixed, d, count = gas.bath(drag=bath.friction), gas.dim, len(gas.mass)
    dissipative = abs(gas.weight @ collisions(gas, 1 / gas.mass)[0]) > 1e-14
    self_heated = bool(stokes or (bath.cools and shear))
    reference = stokes * bath.friction or (shear * dissipative if bath.cools else shear)

    def rates(state: Array) -> Array:
        spread, xx, yy, xy = state[:-1].reshape(4, count)
        speed = math.exp(state[-1] / 2)
        rate = reference / speed if self_heated else reference
        change, matrix = collisions(gas, spread)
        change += -(gas.weight @ change) * bath.noise * (not bath.viscous) / gas.weight.sum()
        change += fixed.noise / speed**3 - 2 * fixed.friction / speed * spread
        heat = -2 / d * rate * xy
        net = gas.weight @ (change + heat) / (gas.weight @ spread)  # which a drag takes out
        matrix -= np.diag(2 * fixed.friction / speed + net)
        warming = net if self_heated else bath.viscous * (gas.weight @ change)
        traceless = (
            matrix @ xx + (d - 1) * heat,
            matrix @ yy - heat,
            matrix @ xy - rate * (spread + yy),
        )
        net += gas.weight @ spread - 1  # or rounding would pile up in the unit temperature
        return np.concatenate([change + heat - net * spread, *traceless, [warming]])

    first = np.concatenate([1 / gas.mass, np.zeros(3 * count), [math.log(start)]])
    state = settled(rates, first, 10 / (1 + fixed.friction.max()))
    parts, temperature = state[:-1].reshape(4, count), math.exp(state[-1])
    xx, yy, xy = parts[1:] @ gas.weight
    rate = reference / math.sqrt(temperature) if self_heated else reference
    return {
        "p_xx": 1 + xx,
        "p_yy": 1 + yy,
        "p_zz": 1 - xx - yy if d == 3 else math.nan,
        "p_xy": xy,
        "shear_rate": rate,
        "eta": -xy / rate if rate else math.nan,
        "temperature": temperature if bath.viscous else math.nan,
        "temperature_ratio": gas.mass[-1] * parts[0, -1] / parts[0, 0],
        "spread": parts[0],
    }


def transport(gas: Gas, bath: Thermostat) -> dict[str, Any]:
    """The reference state, η* and a tracer's D*."""
    state = steady_shear(gas, bath)
    spread, fixed = state["spread"], gas.bath(drag=bath.friction)
    change, matrix = collisions(gas, spread)
    zeta = -gas.weight @ change
    friction = fixed.friction / math.sqrt(state["temperature"] if bath.viscous else 1)
    stress = np.linalg.solve(matrix + np.diag(bath.b_eta * zeta - 2 * friction), spread)
    slowing = _friction(gas, spread)[-1, 0] + friction[-1] - bath.drag * zeta / 2
    tracer = not gas.fraction[1:].any()
    found = {
        "zeta": zeta,
        "eta": -gas.weight @ stress,
        "diffusion": gas.per_d0() * spread[-1] / slowing if tracer else math.nan,
    }
    return state | found


def history(
    gas: Gas, stages: Sequence[tuple[float, Bath]], held: bool, temperature: float, times: Array
) -> dict[str, Array]:
    """From equal temperatures. `held` is the Gaussian thermostat."""

    def rates(bath: Bath, state: Array) -> Array:
        spread = np.exp(state)  # here in the reference temperature
        change = collisions(gas, spread)[0] + bath.noise - 2 * bath.friction * spread
        return change / spread - held * (gas.weight @ change) / (gas.weight @ spread)

    spread = np.exp(through_stages(rates, np.log(temperature / gas.mass), stages, times))
    return {
        "temperature": gas.weight @ spread,
        "temperature_ratio": gas.mass[-1] * spread[-1] / spread[0],
    }
