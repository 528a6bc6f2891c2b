"""From reduced to dimensional values, in any consistent units, with temperature as an energy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from theory.inputs import Array, check_dim


class ElasticScales(NamedTuple):
    eta0: Array
    kappa0: Array
    nu0: Array


def elastic_scales(
    *,
    mass: ArrayLike,
    diameter: ArrayLike,
    number_density: ArrayLike,
    temperature: ArrayLike,
    dim: int = 3,
) -> ElasticScales:
    """η0 and κ0 of the dilute elastic gas (3.17.a), and ν0 = nT/η0."""
    check_dim(dim)
    m, sigma = _positive("mass", mass), _positive("diameter", diameter)
    n, energy = _positive("number_density", number_density), _positive("temperature", temperature)
    geometry = (dim + 2) / 8 * math.pi ** ((1 - dim) / 2) * math.gamma(dim / 2)
    eta0 = geometry * np.sqrt(m * energy) / sigma ** (dim - 1)
    return ElasticScales(eta0, dim * (dim + 2) / (2 * (dim - 1)) * eta0 / m, n * energy / eta0)


def to_dimensional(
    quantity: str,
    reduced: ArrayLike,
    *,
    mass: ArrayLike,
    diameter: ArrayLike,
    number_density: ArrayLike,
    temperature: ArrayLike,
    dim: int = 3,
) -> Array:
    """The dimensional value of a predicted or measured quantity, such as "eta", or of its error."""
    eta0, kappa0, nu0 = elastic_scales(
        mass=mass,
        diameter=diameter,
        number_density=number_density,
        temperature=temperature,
        dim=dim,
    )
    pressure = eta0 * nu0
    mu0 = kappa0 * np.asarray(temperature, float) / np.asarray(number_density, float)
    scales = {
        **dict.fromkeys(["eta", "eta_kinetic", "eta_collisional", "bulk_viscosity"], eta0),
        **dict.fromkeys(["kappa", "kappa_kinetic"], kappa0),
        **dict.fromkeys(["mu", "mu_kinetic"], mu0),
        **dict.fromkeys(["zeta", "nu_eta", "nu_kappa", "shear_rate"], nu0),
        **dict.fromkeys(["pressure", "p_xx", "p_yy", "p_zz", "p_xy"], pressure),
    }
    if quantity not in scales:
        raise ValueError(f"no unit for {quantity!r}: choose from {', '.join(scales)}")
    return np.asarray(reduced, dtype=float) * scales[quantity]


def _positive(name: str, value: ArrayLike) -> Array:
    values = np.asarray(value, dtype=float)
    if not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError(f"{name} must be positive and finite, got {value!r}")
    return values
