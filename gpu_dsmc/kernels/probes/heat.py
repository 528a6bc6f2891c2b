"""The sources of a heat flux, as in heat.h."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels import steady_round
from gpu_dsmc.kernels.particle import Pair, Record, Sums, Tables, dot, exp_moment
from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.random import Reals
from gpu_dsmc.layout import TABLE

#: The selection and the sums use the bounded variable t = 1/(1 + v²/SOFT_V2).
SOFT_V2 = 3.0


@dataclass(frozen=True)
class Heat(steady_round.SteadyProbe):
    force: float = 0.0  # strength of the acceleration (x̂ − v v_x)/2
    #: Particles are selected against at the rate W = v_x Σ selection_k t^k.
    selection: tuple[float, ...] = (0.0,) * 5

    headers = ("probes/heat.h", "steady_round.h")
    coefficients: ClassVar = {
        **dict.fromkeys(["growth", "kick", "bend", "drift"], TABLE),
        "selection": (5,),  # times the step
    }
    particle_sums = (
        *("v4", "selected", "x_v2", "x_t1", "x_t2", "x_t3"),
        *(f"t{k}" for k in range(1, 8)),
    )
    pair_sums = ("carried", "exchanged", "g_carried", "g_exchanged")

    @staticmethod
    def constants(dim: int) -> dict[str, float]:
        return {**steady_round.CONSTANTS, "SOFT_V2": SOFT_V2}

    def sample_particles(self, plan: Record, v: Reals, sums: Sums) -> None:
        x, v2 = v[0], dot(v, v)
        sums.add(v4=v2 * v2, selected=x * _handicap(plan, v), x_v2=x * v2)
        power = t = _softened(v2)
        for k in range(1, 8):
            sums.add(**{f"t{k}": power}, **({f"x_t{k}": x * power} if k < 4 else {}))
            power = power * t

    def sample_pairs(self, plan: Record, a: Reals, b: Reals, pair: Pair, sums: Sums) -> None:
        centre = 0.5 * (a + b)
        carried, exchanged = pair.g2 * centre[0], dot(pair.g, centre) * pair.g[0]
        sums.add(carried=carried, g_carried=pair.speed * carried)
        sums.add(exchanged=exchanged, g_exchanged=pair.speed * exchanged)

    def jump_chance(self, plan: Record, a: Reals, b: Reals) -> Reals:
        return _handicap(plan, a) - _handicap(plan, b)

    def jump(self, jumpers: NDArray[np.intp], chance: Reals, a: Reals, b: Reals) -> None:
        survivors = np.where(chance[jumpers] > 0, b[:, jumpers], a[:, jumpers])
        a[:, jumpers] = b[:, jumpers] = survivors

    def stream(self, table: Tables, noise: Reals | None, v: Reals) -> None:
        v *= table("growth")
        if noise is None:
            path = v * v[0]
        else:
            kick = table("kick") * noise
            middle = v + 0.5 * kick
            path = middle * middle[0] + kick * kick[0] / 12
            v += kick
        v -= table("bend") * path
        v[0] += table("drift")

    def plan_probe(self, gas: Record, plan: Record) -> None:
        plan["selection"] = np.multiply(plan["step"], self.selection)

    def plan_waits(
        self, gas: Record, waits: NDArray[np.float64], drag: float, diffusion: float, plan: Record
    ) -> None:
        x = drag * waits
        grown = waits * exp_moment(x, 0)
        plan["growth"][:3] = np.exp(x)
        plan["kick"][:3] = np.sqrt(diffusion * waits * exp_moment(2 * x, 0))
        plan["bend"][:3] = self.force / 2 * waits * exp_moment(-x, 0)
        plan["drift"][:3] = (
            self.force / 2 * (grown - diffusion * waits**2 / 6) + gas["momentum_loss"] * grown
        )

    def finish_probe(self, gas: Record, drive: Drive, plan: Record, sums: Sums) -> None:
        gas["heating"] = 0
        gas["momentum_loss"] = sums["selected"] / sums.particles / plan["step"]


def _softened(v2: Reals) -> Reals:
    return SOFT_V2 / (SOFT_V2 + v2)


def _handicap(plan: Record, v: Reals) -> Reals:
    """The step times W(v)."""
    t, c = _softened(dot(v, v)), plan["selection"]
    return v[0] * (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4]))))
