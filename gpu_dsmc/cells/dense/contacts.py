"""A pass of Enskog's collisions between grains with heights, as in contacts.h."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.cells import layout
from gpu_dsmc.cells.layout import CLASSES, LARGEST_RISE, STEEP_RISE, STEEP_SINE, Stream
from gpu_dsmc.cells.steps import grain
from gpu_dsmc.cells.steps.grain import VERTICAL, Grains, Step
from gpu_dsmc.collisions import walton
from gpu_dsmc.collisions.pair import Pair, dot
from gpu_dsmc.kernels.parts import Indices, Reals, Record, Sums, Words
from gpu_dsmc.kernels.random import direction, threefry, uniform


class Pairs(NamedTuple):
    stream: int
    window: int
    #: The places of the pairs whose grains both exist.
    lower: Indices
    upper: Indices


def strips_below(drive: Record, y: Reals) -> Reals:
    return np.maximum(y * drive["per_strip"] + drive["strips_below_zero"], 0)


def pairs_of(key: list[int], number: int, within_reach: int, particles: int) -> Pairs:
    """The sorted grains are cut into windows, and pair off about their centres (step N3)."""
    centre_bits, parity_bits = threefry(key, 2**32 - 1, Stream.PASS + number).ravel().tolist()
    window, parity = (within_reach // (2 * CLASSES) + 1) * 2 * CLASSES, parity_bits & 1
    offset, firsts = np.arange(window // 2), np.arange(0, particles, window)[:, None]
    own_class = np.minimum(offset % CLASSES, (-parity - offset) % CLASSES)
    shift = own_class * (window // (CLASSES // 2)) // CLASSES * CLASSES
    centre = firsts + ((centre_bits * window >> 32) + shift) % window
    lower, upper = (centre - offset).ravel(), (centre + offset + parity).ravel()
    near = (lower >= 0) & (lower < upper) & (upper < particles)
    return Pairs(Stream.PASS + number, window, lower[near], upper[near])


def line_of_centres(drive: Record, rise: Reals, bits: Words, dim: int) -> tuple[Reals, Reals]:
    """For a `rise` in diameters: n, and how likely that rise is, over a sphere's (step N4)."""
    size = abs(rise)
    if dim == 3:
        sideways = np.sqrt(np.maximum(1 - rise * rise, 0)) * direction(bits, 2)
        upward, weight = size, (size < 1).astype(np.float32)
    else:
        is_steep, spread = size > STEEP_RISE, np.float32(STEEP_SINE / (LARGEST_RISE - STEEP_RISE))
        known = np.where(is_steep, spread * np.maximum(LARGEST_RISE - size, 0), size)
        other = np.sqrt(1 - known * known)
        upward, sideways = np.where(is_steep, other, size), np.where(is_steep, known, other)[None]
        weight = (size < LARGEST_RISE) * np.where(is_steep, spread, 1) / other
    sign = np.where(uniform(bits >> 16, 16) < drive["agreement"], rise, -rise)
    return np.insert(sideways, VERTICAL, np.where(sign < 0, -upward, upward), 0), weight


def collide_across(
    step: Step, grains: Grains, pairs: Pairs, chi: Reals, eagerness: Reals | None
) -> None:
    drive, dim, (stream, window, lower, upper) = step.drive, step.slab.dim, pairs
    roll_bits, geometry_bits = threefry(step.key, lower, stream)
    roll, low, high = uniform(roll_bits >> 9, 23), grains.y[lower], grains.y[upper]
    n, weight = line_of_centres(drive, (high - low) * drive["per_reach"], geometry_bits, dim)
    g = grains.v[:dim].take(lower, axis=1) - grains.v[:dim].take(upper, axis=1)
    along_n = dot(n, g)
    ahead, mirrored = np.maximum([along_n, 2 * n[VERTICAL] * g[VERTICAL] - along_n], 0)
    per_speed = weight * chi[grain.cell_of((low + high) / 2, drive)]
    per_speed *= drive["plan"]["collision_chance"] * window
    if eagerness is not None:
        per_speed *= np.maximum(1 + eagerness[lower] + eagerness[upper], 0)
    chance = per_speed * (ahead + mirrored)
    is_hit = roll < chance
    if eagerness is not None:  # step B2
        taken = np.minimum(chance, 1)
        latest = (is_hit - taken) / np.maximum(2 * (1 - taken), taken)
        eagerness *= layout.KEPT_EAGERNESS
        eagerness[[lower, upper]] += (1 - layout.KEPT_EAGERNESS) * latest

    hit = np.flatnonzero(is_hit)
    is_ahead, n, g = (roll < per_speed * ahead)[hit], n[:, hit], g[:, hit]
    approach = np.where(is_ahead, ahead[hit], mirrored[hit])
    n[::2] = np.where(is_ahead, n[::2], -n[::2])
    places, plan = (lower[hit], upper[hit]), grain.plan_of(drive["plan"])
    a, b = (grains.v[:, own] for own in places)
    energy = (dot(a, a) + dot(b, b)) / 2
    rub = step.slab.rule.contact.rub(plan, with_luck(g, roll_bits[hit] << 7), n, approach, g, a, b)
    walton.exchange_with_rub(np.arange(len(hit)), plan, rub, a, b, Sums(0))
    loss = energy - (dot(a, a) + dot(b, b)) / 2
    for own, after in zip(places, (a, b), strict=True):
        _tally_collisions(step, grains, own, after, loss, chance[hit])
        grains.v[:, own] = after


def with_luck(g: Reals, spare: Words) -> Pair:
    """Of a pair whose line of centres is known, a contact reads only the luck."""
    return Pair(g, g[:0], g[:0], g[:0], spare[:0], spare)


def _tally_collisions(
    step: Step, grains: Grains, places: Indices, after: Reals, loss: Reals, chance: Reals
) -> None:
    """Each grain has half of what belongs to the pair (step N5)."""
    strip, y, before = grains.row[places], grains.y[places], grains.v[:, places]
    change, share_below = after - before, np.minimum(strips_below(step.drive, y) - strip, 1)
    gained = change[0], change[VERTICAL], (dot(after, after) - dot(before, before) + loss) / 2
    sums: dict[str, NDArray] = {
        "collisions": np.full(len(places), 0.5),
        "violations": (chance > 1) / 2,
        "chance_16": grain.sixteenth_power(chance, 2) / np.minimum(chance, 1) / 2,
        "loss": loss / 2,
        "loss_height": loss / 2 * y,
        "turning": dot(change[step.slab.dim :], change[step.slab.dim :]),
    }
    for name, own in zip(layout.PASSED, gained, strict=True):
        sums |= {f"gained_{name}": own, f"carried_{name}": share_below * own}
    for name, terms in sums.items():
        step.add(name, strip, terms)
    if step.slab.noisy:
        quanta = (loss / (2 * layout.QUANTUM)).astype(np.int64)
        np.add.at(step.owed, grain.cell_of(y, step.drive), quanta)
