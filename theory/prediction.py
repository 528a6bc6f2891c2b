"""One entry point for every approximation of a steady gas at rest."""

import warnings
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.contact import contact_value
from theory.cost import side_by_side, slow_solves
from theory.coverage import (
    APPROXIMATIONS,
    AT_REST,
    GUEST,
    LENGTHS,
    ROUGH,
    NoTheoryError,
    check_covered,
)
from theory.formulas import enskog, sonine, stability, two_temperature
from theory.galerkin.interpolation import converged_solution
from theory.galerkin.law_solver import law_solution
from theory.galerkin.solver import QUANTITIES
from theory.gas import Gas
from theory.inputs import (
    Array,
    check_dim,
    checked_alpha,
    checked_packing_fraction,
    like_an_angle,
    numbers,
)
from theory.progress import counted, working
from theory.restitution import Law, is_constant, law_of, table_of
from theory.rough.grains import Grains, Problem
from theory.thermostats import Thermostat, thermostat_named

#: Quantities by name, and `q_err` for the converged solver's error in `q`.
Values = dict[str, Any]

_IN_PARTS = ("eta", "kappa", "mu")
#: What the converged solvers give an error for.
_WITH_ERRORS = (
    *(*QUANTITIES, "bulk_viscosity", "zeta_u", "diffusion", "temperature", "temperature_ratio"),
    *(f"{name}_{part}" for name in _IN_PARTS for part in ("kinetic", "collisional")),
    *("a2_guest", "spin_temperature", "a2_spin", "a2_cross", *LENGTHS),
)
#: These depend on how a suspension's bath is taken to follow the gradients.
_NOT_IN_A_SUSPENSION = ("kappa", "mu", "zeta_u", "kappa_kinetic", "mu_kinetic", "nu_kappa")
_ABSENT: Any = np.nan


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """What `predict` returns: dimensionless arrays, which are NaN where it has no value.

    It describes a steady gas at rest, so it has no stresses of shear, no series in time and no
    profiles.

    Attributes:
        eta: The shear viscosity, over η0. Its parts are `eta_kinetic` and `eta_collisional`.
        kappa: The thermal conductivity, over κ0. Likewise `kappa_kinetic` and so on.
        mu: The heat flux's coefficient of the density gradient, as nμ/Tκ0. Likewise `mu_kinetic`
            and so on.
        bulk_viscosity: Over η0.
        diffusion: A tracer's diffusion coefficient, or else that of self-diffusion, over D0.
        pressure: Over nT.
        zeta: The cooling rate, over ν0.
        zeta_u: What a unit rate of expansion adds to the cooling rate.
        nu_eta: The rate at which collisions damp the stress, over ν0, in the Sonine approximations.
        nu_kappa: Likewise for the heat flux.
        a2: The fourth cumulant of the velocities. `c` is the paper's, which is twice as large.
        a3: The sixth cumulant.
        temperature: A suspension's, over its bath's.
        temperature_ratio: The guest's temperature over the host's.
        a2_guest: The guest's fourth cumulant.
        spin_temperature: The rotational over the translational temperature.
        a2_spin: The fourth cumulant of the spins.
        a2_cross: How speeds and spins go together.
        vortex_length: In diameters, the side of a periodic box beyond which vortices grow. It is
            for a smooth gas with a packing fraction under none, and is infinite at α = 1.
        cluster_length: Likewise for clusters.
        errors: The converged solver's estimate of each quantity's absolute error, by name.
        error: Its estimate of the largest error.
    """

    a2: Array
    a3: Array
    zeta: Array
    eta: Array
    kappa: Array
    mu: Array
    nu_eta: Array
    nu_kappa: Array
    eta_kinetic: Array
    kappa_kinetic: Array
    mu_kinetic: Array
    bulk_viscosity: Array
    pressure: Array
    zeta_u: Array
    error: Array
    diffusion: Array = _ABSENT
    temperature: Array = _ABSENT
    temperature_ratio: Array = _ABSENT
    a2_guest: Array = _ABSENT
    spin_temperature: Array = _ABSENT
    a2_spin: Array = _ABSENT
    a2_cross: Array = _ABSENT
    vortex_length: Array = _ABSENT
    cluster_length: Array = _ABSENT
    errors: dict[str, Array] = field(default_factory=dict)

    @property
    def c(self) -> Array:
        """The paper's cumulant (its equation 32)."""
        return 2 * self.a2

    @property
    def eta_collisional(self) -> Array:
        return self.eta - self.eta_kinetic

    @property
    def kappa_collisional(self) -> Array:
        return self.kappa - self.kappa_kinetic

    @property
    def mu_collisional(self) -> Array:
        return self.mu - self.mu_kinetic


def predict(
    alpha: ArrayLike | None = None,
    thermostat: str = "gaussian",
    dim: int = 3,
    *,
    packing_fraction: ArrayLike = 0.0,
    approximation: str = "sonine",
    chi: enskog.ContactValue | None = None,
    contact: str | None = None,
    packing_limit: float | None = None,
    restitution: Any = "constant",
    impact_speed: ArrayLike | None = None,
    **settings: ArrayLike | None,
) -> Prediction:
    """Predict a steady gas's state and its Navier–Stokes coefficients.

    The numbers may be arrays, which broadcast against each other.

    Args:
        alpha: The coefficient of restitution, from 0 to 1. A table or a function has its own.
        thermostat: gaussian, stochastic, none or langevin.
        dim: 2 for disks, 3 for spheres. The Sonine approximations take higher ones too.
        packing_fraction: φ, the share of the volume that grains fill. 0 is the dilute limit.
        approximation: sonine, modified or converged.
        chi: Your own function from φ to χ, the pair correlation at contact. The default is
            Henderson's for disks, and Carnahan and Starling's for spheres.
        contact: The form of χ for spheres: carnahan-starling (the default), torquato,
            sinclair-jackson or lun-savage.
        packing_limit: The packing fraction at which the last three forms diverge, by default 0.64.
        restitution: How α depends on the approach speed: constant, viscoelastic, rows of a speed
            and a restitution, or a function of one speed. A law has only the converged solution of
            a dilute, smooth and heated gas, without κ* and μ*.
        impact_speed: The law's unit of speed, at which `alpha` holds, by default 1. It is in
            √(T/m), at the bath's temperature under langevin.
        **settings: The `drag` of langevin, in χν0. Any of `mass_ratio`, `size_ratio`,
            `mole_fraction`, `alpha_cross` and `alpha_guest` gives the gas a second species. `beta`,
            `friction` and `inertia` describe rough grains.

    Returns:
        A `Prediction`, whose values are dimensionless.

    Raises:
        NoTheoryError: The approximation does not cover this gas.

    Example:
        ```python
        gas = theory.predict([0.6, 0.8], "none", packing_fraction=0.2, approximation="converged")
        print(gas.eta, gas.errors["eta"])
        ```
    """
    check_dim(dim)
    if not isinstance(approximation, str) or approximation not in APPROXIMATIONS:
        raise ValueError(
            f"unknown approximation {approximation!r}: choose from {', '.join(APPROXIMATIONS)}"
        )
    table, has_law = table_of(restitution, impact_speed), not is_constant(restitution)
    if alpha is None:
        if not table:
            raise ValueError("alpha is needed, unless restitution is a table or a function")
        alpha = float(table(1.0))
    settings["impact_speed"] = impact_speed
    others = {name: numbers(name, value) for name, value in settings.items() if value is not None}
    check_covered(others, AT_REST)
    if notice := like_an_angle(others.get("friction")):
        warnings.warn(notice, stacklevel=2)
    alphas, phi = checked_alpha(alpha), checked_packing_fraction(packing_fraction, dim)
    if chi is not None and (contact, packing_limit) != (None, None):
        raise ValueError("give chi, or contact and packing_limit, not both")
    chi = contact_value(contact, packing_limit, phi, dim) or chi
    pair_correlation, has_guest = _contact_value(chi, phi, dim), not others.keys().isdisjoint(GUEST)
    is_rough = not others.keys().isdisjoint(ROUGH)
    if has_guest and (np.any(phi > 0) or chi):
        raise NoTheoryError("a guest species needs a dilute gas: dense mixtures are not supported")

    def values_at(alpha: Any, phi: Any, *other_values: Any) -> Values:
        point = dict(zip(others, other_values, strict=True))
        bath = thermostat_named(thermostat, point.get("drag"))
        grains = Grains.described(point | {"alpha": alpha, "dim": dim}) if is_rough else None
        if has_law and (law := law_of(table or restitution, alpha, point.get("impact_speed"))):
            if grains or has_guest or phi:
                raise NoTheoryError(
                    "a restitution law has a theory only for a dilute gas of one smooth species"
                )
            return _with_a_law(law, bath, dim, approximation)
        if grains:
            if has_guest:
                raise NoTheoryError("rough grains are for one species: mixtures are not supported")
            return _rough(grains, np.asarray(phi), bath, approximation, pair_correlation)
        host = _one_species(
            np.asarray(alpha), np.asarray(phi), bath, dim, approximation, pair_correlation
        )
        if not has_guest:
            return host
        gas = Gas.described(point | {"alpha": alpha, "thermostat": thermostat, "dim": dim})
        return _with_guest(gas, approximation, host)

    names = [item.name for item in fields(Prediction) if item.name != "errors"]
    names += [f"{name}_err" for name in _WITH_ERRORS] * (approximation == "converged")
    if (
        has_guest
        or has_law
        or (is_rough and alphas.ndim)
        or any(value.ndim for value in others.values())
    ):  # point by point
        grid = np.broadcast(alphas, phi, *others.values())
        each, shared = (
            list(grid),
            {"dim": dim, "thermostat": thermostat, "restitution": restitution},
        )
        varying = ["alpha", "packing_fraction", *others]
        gases = (shared | dict(zip(varying, point, strict=True)) for point in each)
        solves = slow_solves(gases if is_rough and approximation == "converged" else ())
        with working("solving"), side_by_side(solves):
            points = [values_at(*point) for point in counted(each, "points")]
        arrays = {
            name: np.reshape([point.get(name, np.nan) for point in points], grid.shape) + 0.0
            for name in names
        }
    else:
        values = values_at(alphas, phi, *others.values())
        zero = 0 * alphas * phi  # adding it gives the whole shape, and turns −0.0 into 0.0
        arrays = {name: values.get(name, np.nan) + zero for name in names}
    errors = {name[:-4]: arrays.pop(name) for name in names if name.endswith("_err")}
    return Prediction(**arrays, errors=errors)


def _contact_value(chi: Any, phi: Array, dim: int) -> enskog.ContactValue:
    if chi is not None and not callable(chi):
        raise ValueError(
            f"chi must be a function of the packing fraction, since μ* needs its slope, got {chi!r}"
        )
    if np.any(phi > 0) and not (chi or dim in enskog.CONTACT_VALUES):
        raise NoTheoryError("beyond three dimensions, a dense gas needs your own chi")
    return chi or enskog.CONTACT_VALUES.get(dim, np.ones_like)


def _one_species(
    alphas: Array,
    phi: Array,
    bath: Thermostat,
    dim: int,
    approximation: str,
    contact: enskog.ContactValue,
) -> Values:
    def at_its_density(dilute: dict[str, Array]) -> Values:
        dense = enskog.dense(dilute, alphas, dim, phi, contact)
        if bath.cools:
            density = enskog.density_at(phi, dim, contact)
            dense |= stability.critical_lengths(dense, alphas, dim, density)
        return dense | {"temperature": bath.temperature(dilute["zeta"])}

    left_out = _NOT_IN_A_SUSPENSION * bath.viscous
    if approximation == "converged":
        dilute, errors = _converged(alphas, bath, dim)
        values = at_its_density(dilute)
        shifted = at_its_density({name: dilute[name] + errors[name] for name in dilute})
        with np.errstate(invalid="ignore"):  # an infinite length has no error
            change = {name: shifted[name] - values[name] for name in values}
        for name in _IN_PARTS:
            change[f"{name}_collisional"] = change[name] - change[f"{name}_kinetic"]
        values |= {f"{name}_err": abs(change[name]) for name in _WITH_ERRORS if name in change}
        counted = {*QUANTITIES, "bulk_viscosity", "zeta_u", "diffusion"}.difference(left_out)
        values["error"] = np.max(np.broadcast_arrays(*(abs(change[name]) for name in counted)), 0)
    else:
        values = at_its_density(sonine.dilute(alphas, bath, dim, approximation == "modified"))
    return {name: values[name] for name in values if name.removesuffix("_err") not in left_out}


def _with_a_law(law: Law, bath: Thermostat, dim: int, approximation: str) -> Values:
    if approximation != "converged":
        raise NoTheoryError(
            "the Sonine formulas are for a constant α: with a restitution law, use the "
            "approximation converged"
        )
    values, errors, *_ = law_solution(law, bath, dim).gas
    temperature, shifted = (bath.temperature(values["zeta"] + n * errors["zeta"]) for n in (0, 1))
    found: Values = values | {f"{name}_err": error for name, error in errors.items()}
    found |= {"temperature": temperature, "temperature_err": abs(shifted - temperature)}
    found |= {"eta_kinetic": values["eta"], "eta_kinetic_err": errors["eta"], "pressure": 1.0}
    found |= dict.fromkeys(("eta_collisional_err", "bulk_viscosity", "bulk_viscosity_err"), 0.0)
    return found | {"error": max(errors.values())}


def _rough(
    grains: Grains, phi: Array, bath: Thermostat, approximation: str, contact: enskog.ContactValue
) -> Values:
    from theory.rough import maxwellians, solutions  # with SciPy

    if approximation == "modified":
        raise NoTheoryError("the modified approximation is for smooth grains")
    density = enskog.density_at(phi, grains.dim, contact)
    if approximation == "converged":
        with working("solving"):
            values = solutions.solution(Problem.of(grains, bath, phi)).at(density, bath.cools)
    else:
        values = maxwellians.first_approximation(grains, bath, density)
    left_out = _NOT_IN_A_SUSPENSION * bath.viscous
    values = {name: values[name] for name in values if name.removesuffix("_err") not in left_out}
    if errors := [values[name] for name in values if name.endswith("_err")]:
        values["error"] = np.fmax.reduce(np.broadcast_arrays(*errors))
    return values


def _with_guest(gas: Gas, approximation: str, host: Values) -> Values:
    """A tracer leaves the `host` as it is."""
    both: Values = {}
    if approximation == "converged":
        from theory.collocation import steady  # with SciPy

        solution = steady.solved(gas)
        both = solution.values | {f"{name}_err": v for name, v in solution.errors.items()}
        error = max(solution.errors.values(), default=np.nan)
        both["error"] = error if gas.is_mixture else max(error, host["error"])
    elif approximation == "sonine":
        both = two_temperature.transport(gas)
    elif gas.is_mixture:
        raise NoTheoryError("the modified approximation is for one species")
    if not gas.is_mixture:
        tracers = ["diffusion", "temperature_ratio", "a2_guest"]
        tracers += ["error", *(f"{name}_err" for name in tracers)]
        return host | {name: both.get(name, np.nan) for name in tracers}
    all_kinetic = {f"eta_kinetic{end}": both.get(f"eta{end}", np.nan) for end in ("", "_err")}
    return both | all_kinetic | {"eta_collisional_err": 0.0, "diffusion": np.nan, "pressure": 1.0}


def _converged(
    alphas: Array, bath: Thermostat, dim: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The dilute gas's values and a dense gas's terms, and their errors."""
    with working("solving"):
        each = counted(alphas.ravel().tolist(), "points")
        solutions = [converged_solution(float(alpha), bath, dim) for alpha in each]

    def on_the_grid(points: list[dict[str, float]]) -> dict[str, Array]:
        names = (*QUANTITIES, "diffusion", *enskog.TERMS)
        return {name: np.reshape([point[name] for point in points], alphas.shape) for name in names}

    values, errors = [s.values for s in solutions], [s.errors for s in solutions]
    return on_the_grid(values), on_the_grid(errors)
