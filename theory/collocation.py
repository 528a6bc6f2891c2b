"""The weak Boltzmann equation on a grid of speeds, for starts and tails that ln f0 cannot follow.

A test function is known by its values on the nodes, and is interpolated between them. A
distribution is the weights that turn those values into its mean. So only the test functions need be
smooth: the distribution may be singular. Mass and energy are represented exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from theory.inputs import Array

#: Nodes in an interpolation, and in a derivative.
STENCIL, DERIVATIVE_STENCIL = 8, 9
#: Test functions are even in the speed, so the first nodes have mirror images below zero.
MIRRORED = 4


class Resolution(NamedTuple):
    spacing: float  # of the nodes, in asinh of the speed over the core's
    angles: int  # in a quarter turn


class Speeds:
    """Nodes that are even in the thermal core and geometric beyond it, up to `top`."""

    def __init__(self, core: float, top: float, spacing: float) -> None:
        self._core, self._spacing = core, spacing
        self.size = math.ceil(math.asinh(top / core) / spacing)
        mapped = spacing * (np.arange(-MIRRORED, self.size) + 0.5)
        self._padded_v2, mapped = (core * np.sinh(mapped)) ** 2, mapped[MIRRORED:]
        self.speed, self.width = core * np.sinh(mapped), core * np.cosh(mapped) * spacing
        self.v2 = self.speed**2

    def cardinals(self, v2: Array) -> tuple[NDArray[np.intp], Array]:
        """For each value: its stencil's first node among the padded ones, and each node's share."""
        place = np.arcsinh(np.sqrt(v2) / self._core) / self._spacing + (MIRRORED - 0.5)
        first = (place.astype(np.intp) - (STENCIL // 2 - 1)).clip(0, len(self._padded_v2) - STENCIL)
        place -= first
        shares, running = np.empty((STENCIL, *v2.shape)), np.ones_like(place)
        for n in range(STENCIL):
            np.multiply(running, (-1) ** (n + 1) * math.comb(STENCIL - 1, n), out=shares[n])
            running *= place - n
        running[...], missing = 1 / math.factorial(STENCIL - 1), v2.copy()
        for n in reversed(range(STENCIL)):
            shares[n] *= running
            running *= place - n
            missing -= shares[n] * self._padded_v2[n:].take(first)
        # What the interpolation misses of v² is made up between two nodes that are never images.
        missing /= np.diff(self._padded_v2)[STENCIL // 2 :].take(first)
        shares[STENCIL // 2] -= missing
        shares[STENCIL // 2 + 1] += missing
        return first, shares

    def weights(self, v2: Array, chances: Array) -> Array:
        """Of the distribution that has these values with these chances."""
        first, shares = self.cardinals(v2)
        nodes = first + np.arange(STENCIL)[:, None]
        return folded(np.bincount(nodes.ravel(), (shares * chances).ravel(), len(self._padded_v2)))

    def derivatives(self) -> tuple[Array, Array]:
        """Matrices for the first and second derivatives with respect to the speed."""
        found, padded = np.zeros((2, self.size, len(self._padded_v2))), len(self._padded_v2)
        for node in range(self.size):
            first = min(node + MIRRORED - DERIVATIVE_STENCIL // 2, padded - DERIVATIVE_STENCIL)
            own = first + np.arange(DERIVATIVE_STENCIL)
            taylor = np.linalg.inv(np.vander(own - float(node + MIRRORED), increasing=True))
            found[:, node, own] = taylor[1], 2 * taylor[2]
        width, bending = self.width[:, None], self._spacing**2 * self.speed[:, None]
        slope = folded(found[0]) / width
        return slope, (folded(found[1]) - bending * slope) / width**2

    def baths(self, dim: int, order: int) -> tuple[Array, Array]:
        """The weights' rates under dv/dt = v, and under a noise with d(T/m)/dt = 1.

        The test functions carry a harmonic polynomial of degree `order`.
        """
        (slope, curvature), speed = self.derivatives(), self.speed[:, None]
        stretch = order * np.eye(self.size) + speed * slope
        return stretch.T, ((dim - 1 + 2 * order) * slope / speed + curvature).T / 2


def folded(padded: np.ndarray) -> Array:
    """Along the last axis, each image is added to its node."""
    own = padded[..., MIRRORED:].astype(float)
    own[..., :MIRRORED] += padded[..., MIRRORED - 1 :: -1]
    return own


class Encounters:
    """Collisions of one species with another. Array axes: (own node, partner's node, angles).

    Given the line of centres, each velocity's angle to it is independent of the other's.
    """

    def __init__(
        self, own: Speeds, partner: Speeds, dim: int, share: float, rate: float, angles: int
    ) -> None:
        nodes, weights = leggauss(angles)
        cosines = (nodes + 1) / 2 if dim == 3 else np.cos(np.pi / 4 * (nodes + 1))
        # Turning the line of centres round changes nothing, so one cosine is kept positive.
        other, weight = (
            np.append(cosines, -cosines),
            np.outer(weights, np.tile(weights, 2)).ravel() / 8,
        )
        self._dim, self._v2, self._partner_v2 = dim, own.v2[:, None, None], partner.v2[:, None]
        self._u = own.speed[:, None, None] * np.repeat(cosines, 2 * angles)
        self._partner_u = partner.speed[:, None] * np.tile(other, angles)
        self._kick = share * (self._u - self._partner_u)
        self._rate = rate / (2 * share) * abs(self._kick) * weight
        self._v2_after = np.maximum(self._v2 + self._kick * (self._kick - 2 * self._u), 0)
        first, self._shares = own.cardinals(self._v2_after)
        pairs = np.arange(own.size * partner.size).reshape(own.size, -1, 1)
        self._shape = own.size, partner.size, MIRRORED + own.size
        self._places = (pairs * self._shape[-1] + first).ravel()

    def isotropic(self) -> Array:
        """The rate of each weight, per pair of weights: (own node, partner's node, weight)."""
        return self._change(1.0, 1.0)

    def own(self, order: int) -> Array:
        """Likewise for the test functions of a harmonic, if it is the own gas that has one."""
        dot = 1 - self._kick * self._u / self._v2
        return self._change(self._zonal(order, dot, self._v2_after / self._v2), 1.0)

    def partner(self, order: int) -> Array:
        """And if it is the partner's."""
        source = self._zonal(order, self._partner_u, self._partner_v2) / self._partner_v2**order
        after = self._zonal(order, self._u - self._kick, self._v2_after)
        return self._change(source * after, source * self._zonal(order, self._u, self._v2))

    def _zonal(self, order: int, dot: Array, norms: Array) -> Array:
        return dot if order == 1 else (self._dim * dot**2 - norms) / (self._dim - 1)

    def _change(self, then: Array | float, now: Array | float) -> Array:
        rate, size = self._rate * then, math.prod(self._shape)
        gain = sum(
            np.bincount(self._places + n, (rate * own).ravel(), size)
            for n, own in enumerate(self._shares)
        )
        change, nodes = folded(np.reshape(gain, self._shape)), np.arange(self._shape[0])
        change[nodes, :, nodes] -= (self._rate * now).sum(-1)
        return change
