"""A replica's initial state."""

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.backends.engine import Ensemble
from gpu_dsmc.case import Case
from gpu_dsmc.layout import GAS, ROWS, Purpose, rate_constant

#: The first majorant, in √(T/m). A Maxwellian's relative speed exceeds it once in 10^8 pairs.
FIRST_MAJORANT = 9.0


def initial_ensemble(case: Case, seed: int, replica: int) -> Ensemble:
    key = case.random_key(seed, replica)
    generator = np.random.Generator(np.random.Philox(key=[int(key.view("<u8")[0]), Purpose.START]))
    velocities = _velocities(case, generator)

    gas = np.zeros((), GAS)
    gas["key"], gas["temperature"] = key, 1
    gas["mean"][: case.dim] = velocities.mean(1, dtype=np.float64)
    mean_square = (
        np.einsum("in,in->", velocities, velocities, dtype=np.float64) / velocities.shape[1]
    )
    gas["scale"] = np.sqrt(case.dim / (mean_square - gas["mean"] @ gas["mean"]))
    # An Enskog collision's chance is twice the normal speed, whose tail is a little shorter.
    majorant = FIRST_MAJORANT * (1.7 if case.packing_fraction else 1)
    gas["step"] = 1 / (rate_constant(case.dim) * majorant)
    # The thermostat of the first round needs a cooling rate.
    sample = velocities[:, :100_000].astype(np.float64) * gas["scale"]
    g3 = np.mean(np.linalg.norm(sample[:, ::2] - sample[:, 1::2], axis=0) ** 3)
    loss = (1 - case.alpha**2) / (2 * case.dim * (case.dim + 1))
    # Rounded to float32, so that the last bits of NumPy's sums cannot depend on the processor.
    gas["cooling"] = np.float32(rate_constant(case.dim) * loss * g3)
    return Ensemble(velocities.reshape(case.dim, ROWS, case.groups), gas)


def _velocities(case: Case, generator: np.random.Generator) -> NDArray[np.float32]:
    count = ROWS * case.groups
    if case.initial_velocities is not None:
        given = case.initial_velocities - case.initial_velocities.mean(0)
        given /= np.abs(given).max()  # into float32's range, whatever the user's units
        rows = generator.permutation(np.resize(generator.permutation(len(given)), count))
        return np.ascontiguousarray(given.astype(np.float32)[rows].T)
    velocities = generator.standard_normal((case.dim, count), dtype=np.float32)
    if case.initial_a2 is not None:
        # v² follows the gamma distribution whose relative variance gives this a2.
        spread = max((1 + case.initial_a2) * (case.dim + 2) / case.dim - 1, 1e-12)
        speeds = np.sqrt(generator.gamma(1 / spread, spread, count))
        velocities *= speeds / np.maximum(np.linalg.norm(velocities, axis=0), 1e-30)
    return velocities
