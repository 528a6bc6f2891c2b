"""The geometry of a dilute collision, as in impact.h."""

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels.particle import Pair
from gpu_dsmc.kernels.random import Reals, centred, direction


def normal_velocity(pair: Pair, hit: NDArray[np.intp]) -> Reals:
    """For the pairs `hit`, the relative velocity along the line of centres."""
    g, bits = pair.g.take(hit, axis=1), pair.bits.take(hit)
    if len(g) == 3:  # spheres scatter isotropically
        return 0.5 * (g - pair.speed.take(hit) * direction(bits, 3))
    sine = centred(bits >> 16, 16)
    along = 1 - sine * sine
    return along * g + sine * np.sqrt(along) * np.stack([-g[1], g[0]])
