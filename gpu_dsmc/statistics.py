"""Error bars for any smooth function of the means of several correlated series."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
#: Each column's value in each block of one phase, and each column's mean.
Series = Mapping[str, Array]
Means = Mapping[str, float]
Estimator = Callable[[Sequence[Means]], Mapping[str, float]]

#: Fraction of the block-to-block scatter by which the means are moved to find a derivative.
_NUDGE = 1e-3


class Estimate(NamedTuple):
    value: float
    #: The variance that each phase contributes. Phases are independent.
    variances: Array

    @property
    def error(self) -> float:
        return float(np.sqrt(self.variances.sum()))


def estimate(estimator: Estimator, phases: Sequence[Series]) -> dict[str, Estimate]:
    """Evaluate `estimator` on the means, and carry the blocks' scatter through it linearly."""
    means = [{name: float(column.mean()) for name, column in phase.items()} for phase in phases]
    values = estimator(means)
    # influence[quantity][phase][block]: how far that block alone would move the quantity.
    influence = {name: [np.zeros(_length(phase)) for phase in phases] for name in values}
    for index, phase in enumerate(phases):
        for weights, direction in _principal_directions(phase):
            moved = np.array(list(means[index].values())) + _NUDGE * direction
            nudged = [*means[:index], dict(zip(phase, moved, strict=True)), *means[index + 1 :]]
            for name, value in estimator(nudged).items():
                influence[name][index] += (value - values[name]) / _NUDGE * weights
    return {name: Estimate(values[name], variances_of_means(influence[name])) for name in values}


def _principal_directions(phase: Series) -> Iterator[tuple[Array, Array]]:
    """Each block's weight on a direction in which the columns scatter, and that direction.

    Estimators cancel the noise of nearly equal columns. Moving one column alone would break the
    cancellation and leave the range in which they are linear.
    """
    blocks = np.column_stack(list(phase.values()))
    scatter = np.where(np.ptp(blocks, axis=0) > 0, blocks.std(0), 0)
    standard = (blocks - blocks.mean(0)) / np.where(scatter > 0, scatter, np.inf)
    weights, sizes, directions = np.linalg.svd(standard, full_matrices=False)
    root = np.sqrt(len(blocks))
    return zip(root * weights.T, sizes[:, None] * directions * scatter / root, strict=True)


def variances_of_means(series: Sequence[Array]) -> Array:
    """The variance of each series' mean, allowing for the correlation of neighbouring blocks.

    Blocks are longer than the correlation time, so an AR(1) model holds. The series share one
    estimate of its coefficient, since each alone may be short.
    """
    centred = [values - values.mean() for values in series]
    varying = [values for values in centred if values.any()]
    if not varying:
        return np.zeros(len(series))
    total = sum(len(values) for values in varying)
    lag_one = sum(len(x) * (x[1:] @ x[:-1]) / (x @ x) for x in varying) / total
    # In a series of length n, the sample correlation is too low by about (1 + 4ρ)/n.
    correlation = min(max(lag_one + (1 + 4 * lag_one) * len(varying) / total, 0.0), 0.9)
    inflation = (1 + correlation) / (1 - correlation)
    return np.array([inflation * (x @ x) / (len(x) * max(len(x) - inflation, 1)) for x in centred])


def _length(phase: Series) -> int:
    return len(next(iter(phase.values())))
