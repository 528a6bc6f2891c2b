"""Collisions, jumps, streaming and moments for many pairs, as in the kernels' headers.

Velocity arrays are (dim, count) and change in place. Each event takes its own slice of the
uniform number `u`: collisions from the bottom, the probes' jumps from the top.
"""

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.backends.numpy.control import Record
from gpu_dsmc.backends.numpy.random import Reals, Words, centred, direction
from gpu_dsmc.layout import SOFT_V2, WAIT_THRESHOLDS, Probe

Terms = dict[str, Reals]


def dot(a: Reals, b: Reals) -> Reals:
    return np.einsum("i...,i...->...", a, b)


def collide_dilute(
    plan: Record, u: Reals, bits: Words, g: Reals, speed: Reals, a: Reals, b: Reals
) -> Reals:
    """Boltzmann collisions, with a uniform impact parameter. Returns each pair's chance."""
    chance = plan["collision_chance"] * speed
    hit = np.flatnonzero(u < chance)
    g, bits = g.take(hit, axis=1), bits.take(hit)
    if len(g) == 3:  # spheres scatter isotropically
        transfer = 0.5 * (g - speed.take(hit) * direction(bits))
    else:
        sine = centred(bits >> 16)
        along = 1 - sine * sine
        transfer = along * g + sine * np.sqrt(along) * np.stack([-g[1], g[0]])
    _exchange(plan, hit, transfer, a, b)
    return chance


def collide_dense(
    plan: Record, u: Reals, bits: Words, g: Reals, a: Reals, b: Reals
) -> tuple[Reals, Terms]:
    """Enskog collisions, with the partner one diameter away along +n or −n.

    Returns each pair's chance, and what the flow's slip adds to averages over n.
    """
    n = direction(bits)
    nxy, normal = n[0] * n[1], dot(n, g)
    ahead = np.maximum(normal - plan["slip"] * nxy, 0)
    behind = np.maximum(-normal - plan["slip"] * nxy, 0)
    squares = ahead**2 + behind**2 - normal**2
    signed_squares = ahead**2 - behind**2 - normal * abs(normal)
    cubes = ahead**2 * ahead + behind**2 * behind - normal**2 * abs(normal)
    share, mixed = plan["half_restitution"], n[0] * g[1] + n[1] * g[0]
    excess = {
        "excess_loss": cubes,
        "excess_stress": share * (2 * share * cubes * nxy - signed_squares * mixed),
        **{f"excess_{axis}{axis}": squares * n[i] ** 2 for i, axis in enumerate("xyz")},
        "excess_xy": squares * nxy,
    }
    per_speed = 2 * plan["collision_chance"]
    chance = per_speed * (ahead + behind)
    hit = np.flatnonzero(u < chance)
    approach = np.where(u < per_speed * ahead, ahead, -behind)
    _exchange(plan, hit, approach.take(hit) * n.take(hit, axis=1), a, b)
    return chance, excess


def _exchange(plan: Record, hit: NDArray[np.intp], transfer: Reals, a: Reals, b: Reals) -> None:
    """Smooth inelastic collision: `transfer` is the normal relative velocity, as a vector."""
    for axis, change in enumerate(plan["half_restitution"] * transfer):
        np.subtract.at(a[axis], hit, change)
        np.add.at(b[axis], hit, change)


def jump_chance(plan: Record, probe: Probe, a: Reals, b: Reals) -> Reals:
    """For a selection, the sign says which particle is replaced."""
    return _handicap(plan, a) - _handicap(plan, b) if probe == Probe.HEAT else plan["flip_chance"]


def jump(probe: Probe, jumpers: NDArray[np.intp], chance: Reals, a: Reals, b: Reals) -> None:
    if probe == Probe.HEAT:
        # The particle with the larger W becomes a copy of its partner.
        survivors = np.where(chance[jumpers] > 0, b[:, jumpers], a[:, jumpers])
        a[:, jumpers] = b[:, jumpers] = survivors
    else:
        # Reversing v_x damps the shear stress and leaves an isotropic gas alone.
        a[0][jumpers] *= -1
        b[0][jumpers] *= -1


def stream(plan: Record, probe: Probe, byte: Words, noise: Reals | None, v: Reals) -> None:
    """Thermostat, shear and probe forces over the waiting time that `byte` picks."""
    longer = [(byte >= threshold).view(np.uint8) for threshold in WAIT_THRESHOLDS]
    wait = (longer[0] + longer[1]).astype(np.intp)

    def for_wait(name: str) -> Reals:
        return plan[name].take(wait, mode="clip")

    if probe != Probe.HEAT:
        v[0] -= for_wait("strain") * v[1]
    v *= for_wait("growth")
    if noise is not None:
        kick = for_wait("kick") * noise
        if probe != Probe.HEAT:  # the noise is sheared
            kick[0] = for_wait("kick_xx") * noise[0] + for_wait("kick_xy") * noise[1]
        v += kick
    if probe == Probe.HEAT:
        # The force, to first order, from the average of v v_x along the path just taken.
        if noise is None:
            path = v * v[0]
        else:
            middle = v - 0.5 * kick
            path = middle * middle[0] + kick * kick[0] / 12
        v -= for_wait("bend") * path
        v[0] += for_wait("drift")


def particle_terms(plan: Record, probe: Probe, v: Reals) -> Terms:
    x, v2 = v[0], dot(v, v)
    v4 = v2 * v2
    if probe != Probe.HEAT:
        return {"v4": v4, "v6": v4 * v2, "xx": x * x, "yy": v[1] * v[1], "xy": x * v[1]}
    terms = {"v4": v4, "selected": x * _handicap(plan, v), "x_v2": x * v2, "t1": _softened(v2)}
    for k in range(2, 8):
        terms[f"t{k}"] = terms[f"t{k - 1}"] * terms["t1"]
    return terms | {f"x_t{k}": x * terms[f"t{k}"] for k in (1, 2, 3)}


def pair_terms(probe: Probe, a: Reals, b: Reals, g: Reals, g2: Reals, speed: Reals) -> Terms:
    if probe == Probe.HEAT:
        centre = 0.5 * (a + b)
        terms = {"carried": g2 * centre[0], "exchanged": dot(g, centre) * g[0]}
    else:
        terms = {"gxy": g[0] * g[1]}
    return terms | {f"g_{name}": speed * term for name, term in terms.items()} | {"g3": g2 * speed}


def _softened(v2: Reals) -> Reals:
    return SOFT_V2 / (SOFT_V2 + v2)


def _handicap(plan: Record, v: Reals) -> Reals:
    """The step times W(v), the rate at which a particle is selected against."""
    t, c = _softened(dot(v, v)), plan["selection"]
    return v[0] * (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4]))))
