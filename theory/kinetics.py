"""The isotropic Boltzmann equation of one species or two, by collocation.

Velocities are in the units of the present temperature. A state is every species' weights, and last
the logarithm of that temperature.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigh_tridiagonal

from theory.collocation import Encounters, Resolution, Speeds
from theory.inputs import Array, NoTheoryError
from theory.species import Bath, Gas

#: In 1/ν0. A longer step would magnify rounding in what collisions conserve.
LONGEST_STEP = 3e3


class Range(NamedTuple):
    core: float
    top: float
    refinement: float = 1.0


def ranges_for(gas: Gas, spreads: Array, top: float, anti_drag: bool) -> list[Range]:
    """For a gas that passes through these T/m, on a last axis. `top` is in thermal speeds."""
    slowest, fastest = np.sqrt(spreads.min(1)), np.sqrt(spreads.max(1))
    # A particle that has just met a fast partner is about as fast as it was pushed.
    tops = top * np.maximum(fastest, (gas.share * fastest * (gas.rate > 0)).max(1) / 2)
    # Anti-drag drives a rare heavy species to one speed, where friction balances it.
    sharpness = gas.mass / gas.weight.sum() * spreads.max(1) / spreads.max(1).sum()
    finer = np.sqrt(anti_drag * sharpness).clip(1, 4)
    return [Range(*own) for own in zip(1.5 * slowest, tops / finer**0.7, finer, strict=True)]


class Kinetics:
    def __init__(
        self,
        gas: Gas,
        ranges: Sequence[Range],
        resolution: Resolution,
        noisy: bool = False,
    ) -> None:
        """With a range for each species. If `noisy`, it is noise that makes up for the cooling."""
        self.gas, self.speeds = (
            gas,
            [Speeds(core, top, resolution.spacing / finer) for core, top, finer in ranges],
        )
        sizes = [own.size for own in self.speeds]
        self.parts = [slice(*own) for own in itertools.pairwise(np.cumsum([0, *sizes]))]
        self.species = np.repeat(np.arange(len(sizes)), sizes)  # of each node
        self.v2 = np.concatenate([own.v2 for own in self.speeds])
        self.encounters = {
            (a, b): Encounters(
                self.speeds[a],
                self.speeds[b],
                gas.dim,
                gas.share[a, b],
                gas.rate[a, b],
                resolution.angles,
            )
            for a, b in np.argwhere(gas.rate).tolist()
        }
        self._tensors = {pair: own.isotropic() for pair, own in self.encounters.items()}
        self._stretch, self._diffusion = self.baths(0)
        self._energy = gas.weight[self.species] * self.v2 / gas.dim
        self._thermostat = self._diffusion if noisy else self._stretch

    def baths(self, order: int) -> tuple[Array, Array]:
        stretch, diffusion = zip(
            *(own.baths(self.gas.dim, order) for own in self.speeds), strict=True
        )
        return block_diag(*stretch), block_diag(*diffusion)

    def moment(self, weights: Array, power: int) -> Array:
        """Each species' ⟨v^(2 power)⟩."""
        return np.array([self.v2[own] ** power @ weights[own] for own in self.parts])

    def cooling(self, weights: Array) -> float:
        return float(-self._energy @ self._collisions(weights) @ weights)

    def rates(self, bath: Bath, state: Array) -> Array:
        """Per 1/ν0 at the present temperature. The last is the heating that the units take out."""
        weights = state[:-1]
        free, forced = (
            (self._collisions(weights) + self._bath(bath, state[-1])) @ weights,
            self._thermostat @ weights,
        )
        net = self._energy @ free
        return np.append(free - net / (self._energy @ forced) * forced, net)

    def jacobian(self, bath: Bath, state: Array) -> Array:
        weights, size = state[:-1], len(state) - 1
        free = self._collisions(weights) + self._bath(bath, state[-1])
        net, forced = self._energy @ free @ weights, self._thermostat @ weights
        for (a, b), tensor in self._tensors.items():
            free[self.parts[a], self.parts[b]] += np.tensordot(weights[self.parts[a]], tensor, 1).T
        held = free - net / (self._energy @ forced) * self._thermostat
        found = np.empty((size + 1, size + 1))
        found[:-1, :-1] = held - np.outer(forced, self._energy @ held) / (self._energy @ forced)
        found[-1, :-1] = self._energy @ free
        warmer = np.append(weights, state[-1] + 1e-6)
        found[:, -1] = (self.rates(bath, warmer) - self.rates(bath, state)) / 1e-6
        return found

    def steady(self, bath: Bath, state: Array) -> Array:
        """By implicit steps that grow until they are Newton's. Only friction sets a temperature."""
        used, step = slice(len(state) - (not bath.friction.any())), 1.0
        state, before = state.copy(), np.zeros(1)
        for _ in range(60):
            matrix = np.eye(len(state)) / step - self.jacobian(bath, state)
            state[used] += np.linalg.solve(matrix[used, used], self.rates(bath, state)[used])
            now = np.concatenate([self.moment(state, 1), self.moment(state, 2), np.exp(state[-1:])])
            change, before = abs(1 - before / now).max(), now
            if change < 1e-7 and step >= LONGEST_STEP:
                return state
            step = min(step * (10 if change < 0.3 else 2), LONGEST_STEP)
        raise NoTheoryError("the solver finds no steady state")

    def _collisions(self, weights: Array) -> Array:
        """The matrix that acts on each species' own weights, among these partners."""
        matrix = np.zeros((len(weights),) * 2)
        for (a, b), tensor in self._tensors.items():
            matrix[self.parts[a], self.parts[a]] += (weights[self.parts[b]] @ tensor).T
        return matrix

    def _bath(self, bath: Bath, log_temperature: float) -> Array:
        speed = math.exp(log_temperature / 2)
        noise, friction = bath.noise[self.species] / speed**3, bath.friction[self.species] / speed
        return noise * self._diffusion - friction * self._stretch


def gamma_start(speeds: Speeds, dim: int, spread: float, a2: float) -> Array:
    """The weights of a gas whose v² has a gamma distribution, by Gauss's rule for it."""
    shape, n = 1 / max((1 + a2) * (dim + 2) / dim - 1, 1e-12), np.arange(200)
    coupling = np.sqrt(n[1:] * (n[1:] + shape - 1))
    nodes, vectors = eigh_tridiagonal((2 * n + shape) / shape, coupling / shape)
    inside = dim * spread * nodes < speeds.v2[-1]
    return speeds.weights(dim * spread * nodes[inside], vectors[0, inside] ** 2)
