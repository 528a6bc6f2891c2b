"""One step of every dilute cell at once, as in cell.h."""

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.cells import layout
from gpu_dsmc.cells.drives import SlabDrive
from gpu_dsmc.cells.layout import Stream
from gpu_dsmc.cells.steps import flight, grain
from gpu_dsmc.cells.steps.grain import VERTICAL, Grains, Step
from gpu_dsmc.collisions.pair import Pair, dot
from gpu_dsmc.kernels.parts import Indices, Reals, Record, Sums
from gpu_dsmc.kernels.random import threefry, uniform


def run_step(slab: SlabDrive, gas: Record, stored: Reals, totals: NDArray[np.float64]) -> None:
    """`stored` is (components, particles), height last. `totals` has a row for each cell."""
    step, ordered, grains = grain.begin_step(slab, gas, stored, totals)
    _sample(step, grains)
    first, partner, moved_to, leader = _pairing(step.key, step.counts)
    paired = first != partner
    loss, cells = _collide(step, grains, first[paired], partner[paired]), np.arange(slab.cells)
    step.add("loss", cells, loss)
    step.add("loss_height", cells, loss * (cells + 0.5) / slab.cells)

    time = np.empty_like(grains.y)
    bits = threefry(step.key, leader, Stream.FLIGHT)
    time[partner], time[first] = step.drive["step"] * grain.unit_exponential(bits[::-1])
    if slab.noisy:
        step.owed[:] += (loss / layout.QUANTUM).astype(np.int64)
        flight.fly_with_noise(step, time, grains)
    else:
        flight.fly(step, 0, time, grains, np.arange(len(time)))
    source = np.arange(len(time))
    source[moved_to[paired]] = partner[paired]
    ordered.take(source, axis=1, out=stored, mode="clip")


def _sample(step: Step, grains: Grains) -> None:
    occupied = np.flatnonzero(step.counts)
    counts = step.counts[occupied]
    for name, term in grain.sampled(grains.v, step.slab.dim).items():
        step.add(name, occupied, np.add.reduceat(term, counts.cumsum() - counts, dtype=float))
    step.add("count", occupied, counts)
    step.add("triples", occupied, counts * (counts - 1.0) * (counts - 2.0))


def _pairing(key: list[int], counts: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """Each cell is cut into two runs, which pair off from both ends.

    For each pair: the places of its two grains, where the second is stored afterwards, and the
    place that draws the flight times of its track. A grain in the very middle is its own partner.
    """
    bits = threefry(key, np.arange(len(counts)), Stream.PAIRING)[0]
    cuts = (bits.astype(np.uint64) * counts.astype(np.uint64) >> 32).astype(np.intp)
    lengths = np.column_stack([cuts, counts - cuts]).ravel()
    ends, slots = lengths.cumsum(), (lengths + 1) // 2
    slot = np.arange(slots.sum()) - np.repeat(slots.cumsum() - slots, slots)
    first = np.repeat(ends - lengths, slots) + slot
    leader = first - slot % layout.PIECE + slot % layout.TRACKS
    return first, np.repeat(ends, slots) - 1 - slot, first + np.repeat(slots, slots), leader


def _collide(step: Step, grains: Grains, first: Indices, partner: Indices) -> NDArray[np.float64]:
    """Returns each cell's loss of energy."""
    drive, dim, cell = step.drive, step.slab.dim, grains.row[first]
    a, b = grains.v.take(first, axis=1), grains.v.take(partner, axis=1)
    chance_bits, impact_bits = threefry(step.key, first, Stream.COLLISION)
    g, spin_before = a[:dim] - b[:dim], dot(a[dim:], a[dim:]) + dot(b[dim:], b[dim:])
    g2 = dot(g, g)
    before = Pair(g, g2, np.sqrt(g2), uniform(chance_bits >> 9, 23), impact_bits, chance_bits << 7)
    plan = grain.plan_of(drive["plan"])
    plan["collision_chance"] = plan["collision_chance"] * step.counts[cell].astype(np.float32)
    chance = step.slab.rule.collide(plan, before, a, b, Sums(0))
    hit = before.roll < chance
    grains.v[:, first[hit]], grains.v[:, partner[hit]] = a[:, hit], b[:, hit]

    # A pair's energy and stress are those of its centre, which stay, plus g²/4 and g_x g_y/2.
    after, spin_after = a[:dim] - b[:dim], dot(a[dim:], a[dim:]) + dot(b[dim:], b[dim:])
    kept = 1 + np.minimum(chance, 1) * drive["stress_change"]
    step.add("stress_noise", cell, (after[0] * after[VERTICAL] - kept * g[0] * g[VERTICAL]) / 2)
    step.add("collisions", cell, hit)
    step.add("violations", cell, chance > 1)
    step.add("g3", cell, g2 * before.speed)
    step.add("chance_16", cell, grain.sixteenth_power(chance, 32))
    loss = (g2 - dot(after, after)) / 4 + (spin_before - spin_after) / 2
    return np.bincount(cell, loss, len(step.counts)).astype(float)
