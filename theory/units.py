"""From reduced to dimensional values, in any consistent units, with temperature as an energy."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from theory.coverage import LENGTHS
from theory.formulas.enskog import CONTACT_VALUES
from theory.inputs import Array, check_dim, numbers

#: Each quantity's unit, as the powers of η0, κ0, ν0, T/n and D0 in it.
_POWERS: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(["eta", "eta_kinetic", "eta_collisional", "bulk_viscosity"], (1, 0, 0, 0)),
    **dict.fromkeys(["kappa", "kappa_kinetic", "kappa_collisional"], (0, 1, 0, 0)),
    **dict.fromkeys(["mu", "mu_kinetic", "mu_collisional"], (0, 1, 0, 1)),
    **dict.fromkeys(["zeta", "nu_eta", "nu_kappa", "shear_rate"], (0, 0, 1, 0)),
    **dict.fromkeys(["pressure", "p_xx", "p_yy", "p_zz", "p_xy"], (1, 0, 1, 0)),
    "zeta_u": (),
    "diffusion": (0, 0, 0, 0, 1),
}
#: A gas is not dilute if collisions carry more than this share of its pressure.
DILUTE_SHARE = 0.05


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
    """The scales that make the coefficients dimensionless, in any consistent units.

    Args:
        mass: A grain's, such as in kg.
        diameter: A grain's, such as in m.
        number_density: Grains in a unit of volume, or of area for disks.
        temperature: As an energy, such as in J: the mass times the variance of one component of the
            velocity.
        dim: 2 for disks, 3 for spheres.

    Returns:
        The named tuple `eta0`, `kappa0`, `nu0`. They are the viscosity and the conductivity of the
        dilute elastic gas (the paper's equation 31), and the rate nT/η0.

    Example:
        ```python
        beads = {"mass": 1e-6, "diameter": 1e-3, "number_density": 2e7, "temperature": 1e-8}
        print(theory.elastic_scales(**beads).eta0)  # Pa s
        ```
    """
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
    number_density: ArrayLike | None = None,
    temperature: ArrayLike,
    dim: int | None = None,
    packing_fraction: ArrayLike | None = None,
    mass_ratio: ArrayLike | None = None,
    size_ratio: ArrayLike | None = None,
) -> Any:
    """Turn a dimensionless value, or its error, into any consistent units.

    Args:
        quantity: Its name, such as "eta".
        reduced: The value. An xarray keeps its labels, and its coordinates are the defaults of the
            last four arguments.
        mass: A grain's, such as in kg.
        diameter: A grain's, such as in m.
        number_density: Grains in a unit of volume, or of area for disks.
        temperature: As an energy, such as in J: the mass times the variance of one component of the
            velocity.
        dim: 2 for disks, or by default 3 for spheres.
        packing_fraction: Instead of `number_density`. Rates, pressures, μ and D need one of them.
        mass_ratio: For `diffusion`, the tracer's mass over the host's.
        size_ratio: Likewise for its diameter.

    Example:
        ```python
        eta = theory.predict(0.9, packing_fraction=0.2).eta
        print(theory.to_dimensional("eta", eta, mass=1e-6, diameter=1e-3, temperature=1e-8))  # Pa s
        ```
    """
    if quantity in LENGTHS:
        return _floats(reduced) * _positive("diameter", diameter)
    if quantity not in _POWERS:
        raise ValueError(f"no unit for {quantity!r}: choose from {', '.join([*_POWERS, *LENGTHS])}")
    labels, powers = getattr(reduced, "coords", {}), _POWERS[quantity]
    if dim is None:
        if np.size(labels.get("dim", 3)) > 1:
            raise ValueError("disks and spheres have different units: select one dim")
        dim = int(np.ravel(labels.get("dim", 3))[0])
    if number_density is not None and packing_fraction is not None:
        raise ValueError("give number_density or packing_fraction, not both")
    if not np.any(labels.get("packing_fraction", 1)):
        _warn_if_dense(packing_fraction, number_density, diameter, dim)
    swept = labels.get("packing_fraction") if packing_fraction is None else packing_fraction
    if not any(powers[2:]):  # the density does not enter
        number_density = 1.0 if number_density is None else number_density
    elif number_density is None:
        if swept is None or not np.any(swept):
            raise ValueError(f"{quantity} needs a number_density, or a packing_fraction above zero")
        phi = _floats(swept)
        phi = phi + np.where(phi > 0, 0, np.nan)  # the dilute limit has no density of its own
        number_density = phi / volume(_positive("diameter", diameter), dim)
    elif swept is not None and np.unique(swept).size > 1 and np.size(number_density) == 1:
        warnings.warn(
            "one number_density is applied across a sweep of the packing fraction: leave it out to "
            "give each point its own",
            stacklevel=2,
        )
    n, gas = (
        _floats(number_density),
        {"mass": mass, "diameter": diameter, "temperature": temperature},
    )
    _positive("number_density", np.nan_to_num(n, nan=np.nan if swept is None else 1, posinf=np.nan))
    eta0, kappa0, nu0_per_density = elastic_scales(**gas, number_density=1.0, dim=dim)
    guest = (
        _positive(name, labels.get(name, 1) if given is None else given)
        for name, given in {"mass_ratio": mass_ratio, "size_ratio": size_ratio}.items()
    )
    d0 = eta0 / (n * _floats(mass)) / per_d0(dim, *guest)
    scales = eta0, kappa0, nu0_per_density * n, _floats(temperature) / n, d0
    return _floats(reduced) * math.prod(
        scale**k for scale, k in zip(scales, powers, strict=False) if k
    )


def _warn_if_dense(phi: Any, number_density: Any, diameter: Any, dim: int) -> None:
    if number_density is not None:
        phi = _floats(number_density) * volume(_positive("diameter", diameter), dim)
    if phi is not None and (notice := not_dilute(float(np.max(_floats(phi))), dim)):
        warnings.warn(notice, stacklevel=3)


def not_dilute(packing_fraction: float, dim: int) -> str | None:
    """What is wrong with a dilute gas's results at that density, by p/nT = 1 + 2^(d−1) φχ."""
    if dim not in CONTACT_VALUES or not 0 < packing_fraction < 1:
        return None
    collisional = (
        2 ** (dim - 1) * packing_fraction * CONTACT_VALUES[dim](np.array(packing_fraction))
    )
    if (share := collisional / (1 + collisional)) <= DILUTE_SHARE:
        return None
    return (
        f"a dilute gas cannot stand for the packing_fraction {packing_fraction:g}: it lacks the "
        f"collisional transfer, which gives up to {share:.0%} of the pressure at that density"
    )


def per_d0(dim: int, mass_ratio: Any, size_ratio: Any) -> Any:
    """T/(mν0) over D0, the first Sonine diffusion coefficient of an elastic guest in the host."""
    cross_section = ((1 + size_ratio) / 2) ** (dim - 1)
    return (dim + 2) / (2 * dim) * cross_section * (2 * mass_ratio / (1 + mass_ratio)) ** 0.5


def volume(diameter: Any, dim: int) -> Any:
    return math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * (diameter / 2) ** dim


def _floats(value: Any) -> Any:
    return value.astype(float) if hasattr(value, "coords") else np.asarray(value, dtype=float)


def _positive(name: str, value: ArrayLike) -> Any:
    values = _floats(value if hasattr(value, "coords") else numbers(name, value))
    if not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError(f"{name} must be positive and finite, got {value!r}")
    return values
