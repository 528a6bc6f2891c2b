"""The loops of the `numpy` back end, as in kernels/group.h and kernels/host_loops.cpp."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.backends.engine import Ensemble, HostEngine, Work
from gpu_dsmc.backends.numpy import physics
from gpu_dsmc.backends.numpy.control import Record, finish_round, plan_round
from gpu_dsmc.backends.numpy.random import Reals, Words, normals, threefry, uniform
from gpu_dsmc.layout import PASSES, ROWS, SPEED_BIN_WIDTH, SPEED_BINS, Drive, Probe, Variant

PAIRS = ROWS // 2
#: Groups handled at once: few enough that the arrays stay in the cache.
CHUNK = 4200


class Sums(defaultdict[str, float]):
    def __init__(self) -> None:
        super().__init__(float)

    def add(self, terms: physics.Terms) -> None:
        for name, term in terms.items():
            # Like the kernels, add a group's few terms in float32 and the groups in float64.
            self[name] += float(term.reshape(PAIRS, -1).sum(0).sum(dtype=np.float64))


class NumpyEngine(HostEngine):
    @staticmethod
    def describe() -> str:
        return f"NumPy {np.__version__}"

    @staticmethod
    def prepare(variant: Variant) -> None:
        pass

    def _advance_one(
        self,
        work: Work,
        ensemble: Ensemble,
        drive: Drive,
        records: NDArray[np.float64],
        histogram: NDArray[np.uint64] | None,
    ) -> None:
        velocities, gas = ensemble
        for record in records:
            for _ in range(work.rounds):
                plan = plan_round(gas, drive, self.dim, self.groups)
                sums = _run_round(work.variant, plan, velocities)
                values = [PASSES * plan["step"], gas["temperature"], plan["shear"]]
                record += [*(sums[name] for name in work.variant.sums), *values]
                finish_round(gas, drive, plan, self.dim, self.groups, sums)
            if histogram is not None:
                histogram += _count_speeds(velocities, gas)


def _run_round(variant: Variant, plan: Record, velocities: Reals) -> Sums:
    dim, _, groups = velocities.shape
    sums = Sums()
    for first in range(0, groups, CHUNK):
        count = min(CHUNK, groups - first)
        # A row's shifted window is one slice, or two where it wraps around.
        windows: list[tuple[tuple, tuple]] = []
        for r, (row, shift) in enumerate(zip(plan["row"], plan["shift"].tolist(), strict=True)):
            start = (first + shift) % groups
            head = min(count, groups - start)
            windows.append((np.s_[:, r, :head], np.s_[:, row, start : start + head]))
            windows.append((np.s_[:, r, head:], np.s_[:, row, : count - head]))
        v = np.empty((dim, ROWS, count), np.float32)
        for local, stored in windows:
            v[local] = velocities[stored]
        v = _advance_groups(variant, plan, np.arange(first, first + count), v, sums)
        for local, stored in windows:
            velocities[stored] = v[local]
    return sums


def _advance_groups(
    variant: Variant, plan: Record, groups: NDArray[np.intp], v: Reals, sums: Sums
) -> Reals:
    """One round for `v`, which is (dim, ROWS, groups)."""
    dim = variant.dim
    v -= plan["mean"][:dim, None, None]
    v *= plan["scale"]
    sums.add(physics.particle_terms(plan, variant.probe, v))
    # A pass takes a block of two random words for each pair, then a word for every two normals.
    blocks = PAIRS + variant.noisy * PAIRS * dim // 4
    for counters in np.arange(PASSES * blocks).reshape(PASSES, blocks, 1):
        bits = threefry(plan["key"], groups, counters[:PAIRS]).reshape(2, -1)
        noise = None
        if variant.noisy:
            words = threefry(plan["key"], groups, counters[PAIRS:]).swapaxes(0, 1)
            by_pair = np.stack(normals(words), 2).reshape(PAIRS, dim, -1)
            noise = by_pair.swapaxes(0, 1).reshape(dim, -1)
        a, b = v[:, :PAIRS].reshape(dim, -1), v[:, PAIRS:].reshape(dim, -1)
        _advance_pairs(variant, plan, bits, noise, a, b, sums)
        # A perfect shuffle: three of them visit the edges of a cube and restore the order.
        v = np.stack([a.reshape(dim, PAIRS, -1), b.reshape(dim, PAIRS, -1)], 2).reshape(v.shape)
    sums.add({f"end_{axis}": v[i] for i, axis in enumerate("xyz"[:dim])})
    sums.add({"end_v2": physics.dot(v, v)})
    return v


def _advance_pairs(
    variant: Variant, plan: Record, bits: Words, noise: Reals | None, a: Reals, b: Reals, sums: Sums
) -> None:
    u, g = uniform(bits[0] >> 16), a - b
    g2 = physics.dot(g, g)
    speed = np.sqrt(g2)
    sums.add(physics.pair_terms(variant.probe, a, b, g, g2, speed))

    jumps = physics.jump_chance(plan, variant.probe, a, b)
    if variant.probe == Probe.DENSE_SHEAR:
        chance, excess = physics.collide_dense(plan, u, bits[1], g, a, b)
        sums.add(excess)
    else:
        chance = physics.collide_dilute(plan, u, bits[1], g, speed, a, b)
    hit = u < chance
    physics.jump(variant.probe, np.flatnonzero((1 - u < abs(jumps)) & ~hit), jumps, a, b)
    sums["collisions"] += int(np.count_nonzero(hit))
    sums["violations"] += int(np.count_nonzero(chance + abs(jumps) > 1))

    # Partners take opposite noise, which halves its cost. They do not meet again in this round.
    physics.stream(plan, variant.probe, bits[0] >> 8 & 0xFF, noise, a)
    physics.stream(plan, variant.probe, bits[0] & 0xFF, None if noise is None else -noise, b)


def _count_speeds(velocities: Reals, gas: Record) -> NDArray[np.uint64]:
    mean = gas["mean"][: len(velocities), None, None].astype(np.float32)
    v = (velocities - mean) * np.float32(gas["scale"])
    bins = (np.sqrt(0.5 * physics.dot(v, v)) * (1 / SPEED_BIN_WIDTH)).astype(np.intp)
    return np.bincount(bins.ravel(), minlength=SPEED_BINS)[:SPEED_BINS].astype(np.uint64)
