"""The data that Python and the kernels share. The C++ declarations are generated from it.

Units inside the simulation: m = 1, velocities in √(T/m) at the current temperature, and time in
1/(χν0). docs/methods.md describes the algorithm.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

#: The ensemble is stored as ROWS equal rows. A group takes one particle from each, and a round is
#: PASSES passes over the group in which no two particles meet twice.
ROWS = 8
PASSES = 3

#: Threefry2x32 passes BigCrush from 13 rounds on (Salmon et al., 2011).
THREEFRY_ROUNDS = 13

#: A three-point stand-in for the unit exponential distribution of waiting times, picked by a
#: random byte. Its first three moments are exact, and the next two are within 0.4%.
WAITS = (0.4036331870886843, 2.2335603499525214, 6.155397871546317)
WAIT_THRESHOLDS = (179, 253)

#: The step adapts until this share of the pairs exceeds the majorant.
VIOLATION_TARGET = 1e-7
#: Largest strain in one step.
MAX_STRAIN = 0.25
#: Gain, per round, of the control that balances viscous heating against cooling.
BALANCE_GAIN = 0.3
#: The heat probes use the bounded variable t = 1/(1 + v²/SOFT_V2).
SOFT_V2 = 3.0

#: Threads in a CUDA block that runs a round, and in one that adds up its sums.
ROUND_THREADS, FINISH_THREADS = 128, 256

#: The speed histogram, in v/√(2T/m).
SPEED_BINS = 120
SPEED_BIN_WIDTH = 0.1


class Purpose(IntEnum):
    """What a random stream is for. No two purposes share numbers."""

    START = 0
    PAIRING = 1
    ROUND = 2


class Probe(IntEnum):
    """Which perturbation a kernel applies and which sums it takes."""

    SHEAR = 0
    DENSE_SHEAR = 1
    HEAT = 2


class ShearMode(IntEnum):
    HELD = 0  # a* is constant
    DECAYING = 1  # a is constant, so a* falls as the gas heats
    BALANCED = 2  # a* adjusts until viscous heating balances cooling


#: What persists between rounds, beside the velocities.
GAS = np.dtype(
    [
        ("key", "u4", 2),
        ("round", "u8"),
        ("mean", "f8", 3),  # mean and scale normalise the velocities at the next load
        ("scale", "f8"),
        ("temperature", "f8"),  # over its initial value
        ("step", "f8"),  # the longest step that the majorant allows
        ("balanced_shear", "f8"),
        ("cooling", "f8"),  # these three rates were measured in the last round
        ("heating", "f8"),
        ("momentum_loss", "f8"),
    ]
)

#: One round's coefficients. Arrays of three have an entry for each of the WAITS.
PLAN = np.dtype(
    [
        ("step", "f8"),
        ("shear", "f8"),
        ("key", "u4", 2),
        ("row", "u4", ROWS),
        ("shift", "u4", ROWS),
        ("mean", "f4", 3),
        ("scale", "f4"),
        ("collision_chance", "f4"),  # per unit relative speed
        ("half_restitution", "f4"),  # (1 + α)/2
        ("slip", "f4"),  # flow velocity across one diameter
        ("flip_chance", "f4"),
        ("selection", "f4", 5),  # times the step
        ("growth", "f4", 3),
        ("strain", "f4", 3),
        ("kick", "f4", 3),
        ("kick_xx", "f4", 3),
        ("kick_xy", "f4", 3),
        ("bend", "f4", 3),
        ("drift", "f4", 3),
    ]
)


class Drive(NamedTuple):
    """What acts on the gas. A `_share` is a multiple of the measured cooling rate ζ."""

    alpha: float
    diameter: float = 0.0  # σ; zero in the dilute limit
    drag_share: float = 0.0  # anti-drag, as a heating rate
    noise_share: float = 0.0  # white noise, as a heating rate
    noise: float = 0.0  # white noise of fixed strength, as dT/dt at the initial temperature
    flip_share: float = 0.0  # rate of reversing v_x
    isothermal: bool = True  # a drag removes the viscous heat
    shear: float = 0.0
    shear_mode: int = ShearMode.HELD
    force: float = 0.0  # strength of the acceleration (x̂ − v v_x)/2
    selection_0: float = 0.0  # particles are selected against at the rate v_x Σ selection_k t^k
    selection_1: float = 0.0
    selection_2: float = 0.0
    selection_3: float = 0.0
    selection_4: float = 0.0
    max_step: float = math.inf
    fixed_clock: bool = False  # max_step is in the time unit of the initial temperature

    @property
    def selection(self) -> list[float]:
        return [getattr(self, f"selection_{k}") for k in range(5)]


DRIVE = np.dtype([(name, "f8") for name in Drive._fields])

_PARTICLE_SUMS = ("end_x", "end_y", "end_z", "end_v2", "v4")
_PAIR_SUMS = ("collisions", "violations", "g3")
_STRESS = (("xx", "yy", "xy", "v6"), ("gxy", "g_gxy"))
_EXCESS = tuple(f"excess_{name}" for name in ("loss", "stress", "xx", "yy", "zz", "xy"))
_HEAT = (
    ("selected", "x_v2", "x_t1", "x_t2", "x_t3", *(f"t{k}" for k in range(1, 8))),
    ("carried", "exchanged", "g_carried", "g_exchanged"),
)
#: For each probe, its sums over particles (once a round) and over pairs (once a pass).
_PROBE_SUMS = {
    Probe.SHEAR: _STRESS,
    Probe.DENSE_SHEAR: (_STRESS[0], _STRESS[1] + _EXCESS),
    Probe.HEAT: _HEAT,
}
#: A record holds the sums, then these values, each added up over the rounds of a block.
ROUND_VALUES = ("elapsed", "temperature", "shear")


class Variant(NamedTuple):
    """What a kernel is compiled for."""

    dim: int
    noisy: bool
    probe: Probe

    @property
    def particle_sums(self) -> tuple[str, ...]:
        return _PARTICLE_SUMS + _PROBE_SUMS[self.probe][0]

    @property
    def sums(self) -> tuple[str, ...]:
        return self.particle_sums + _PAIR_SUMS + _PROBE_SUMS[self.probe][1]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.sums + ROUND_VALUES


VARIANTS = [
    Variant(dim, noisy, probe)
    for dim in (2, 3)
    for noisy in (False, True)
    for probe in Probe
    if dim == 3 or probe != Probe.DENSE_SHEAR
]


def rate_constant(dim: int) -> float:
    """K: a particle collides at the rate K⟨g⟩."""
    return (dim + 2) / 8 * math.gamma(dim / 2) / math.gamma((dim + 1) / 2)
