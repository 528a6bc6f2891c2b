"""The `transport` experiment: the reference state and the Navier–Stokes coefficients."""

import dataclasses
import functools
from collections.abc import Sequence
from functools import partial

from gpu_dsmc.cases.case import Case
from gpu_dsmc.cases.quantities import NEEDING_EXACT_MEANS, PARTS, QUANTITIES
from gpu_dsmc.cases.thermostats import THERMOSTATS
from gpu_dsmc.collisions.contact import contact_of
from gpu_dsmc.collisions.restitution import Constant, law_of
from gpu_dsmc.kernels.parts import SPEED_BIN_WIDTH
from gpu_dsmc.sampling.segments import Outputs, Segment, Steps, Work
from gpu_dsmc.sampling.settling import LONGEST_MEMORY, settled_state
from gpu_dsmc.sampling.statistics import Estimator
from gpu_dsmc.sampling.steady import MAIN_BLOCKS, Phase, sample_to_precision
from gpu_dsmc.uniform.drives import dilute_drive
from gpu_dsmc.uniform.estimators import (
    dense_sources,
    expansion,
    guest,
    heat_flux,
    observables,
    self_diffusion,
    spin_heat_flux,
    spin_lag,
    viscosity,
)
from gpu_dsmc.uniform.methods import Method, gauge_for, plan
from gpu_dsmc.uniform.probes.shear import Shear
from gpu_dsmc.uniform.probes.trail import Trail
from gpu_dsmc.uniform.species import MixtureState
from gpu_dsmc.uniform.spins import SpinState, maxwellian_memory

#: These bring the speed histogram.
SHAPE = ("a2", "a3", "zeta")
REFERENCE_STATE = (*SHAPE, "temperature", "temperature_ratio", "spin_temperature")
#: The weight of a method that has one strength.
_ONCE = {1.0: 1.0}
_BY_TRAILS = Method(
    ("diffusion",), self_diffusion.phases, self_diffusion.estimate, self_diffusion.EXTRAPOLATION
)


def outputs(case: Case, only: Sequence[str] = ()) -> Outputs:
    measure = only or case.measure
    names = [*measure, *(name for name in PARTS if QUANTITIES[name].part_of in measure)]
    names += [
        name for name in ("a2_guest", "a2_spin", "a2_cross") if "a2" in names and case.has(name)
    ]
    quantities: dict[str, str | None] = dict.fromkeys(names)
    if not set(SHAPE) & set(names):
        return Outputs(quantities, {})
    quantities |= {name: "speed" for name in observables.HISTOGRAMS if case.has(name)}
    bin_centres = (observables.SPEED_EDGES[1:] - SPEED_BIN_WIDTH / 2).round(12)
    return Outputs(quantities, {"speed": bin_centres})


def steps(case: Case) -> Steps:
    """What the host has without its guest is measured first, with all the particles."""
    _check_contact(case)
    with_guest = _needing_the_guest(case)
    host_alone = tuple(name for name in case.measure if name not in with_guest)
    if not (host_alone and with_guest):
        return (yield from _measured(case, case.measure))
    half = dataclasses.replace(case, max_collisions=max(case.max_collisions / 2, 1))
    first = yield from _measured(half, host_alone)
    return first.followed_by((yield from _measured(half, with_guest)))


def will_hardly_settle(case: Case) -> bool:
    """About what a warm-up will find, without a simulation."""
    if case.is_rough:
        return maxwellian_memory(case) / dilute_drive(case, Shear()).longest_round > LONGEST_MEMORY
    names = _needing_the_guest(case)
    return bool(names) and guest.rounds_remembered(case, _has_probes(names)) > LONGEST_MEMORY


def _measured(case: Case, measure: tuple[str, ...]) -> Steps:
    """A guest or spins set the times and the probes' strengths, so their warm-up comes first."""
    work, targets = Work(case), list(measure)
    # The first kernel says how many numbers a particle stores, and a trail is one more.
    first = dilute_drive(case, Trail() if "diffusion" in measure else Shear())
    if measure == _needing_the_guest(case):
        state = yield from guest.warm_up(work, _has_probes(measure))
        planned = state and plan(case, measure, _guest_methods(state))
        targets += ["a2_guest"] * ("a2" in measure)
    elif case.is_rough:
        spins = yield from settled_state(work, first, partial(SpinState.after, case), 1.0)
        planned = spins and _rough_plan(case, spins)
        targets += ["a2_cross"] * ("a2" in measure)
    else:
        if "diffusion" in measure:
            yield from work.run(Segment(first, 1, 1))
        planned = _smooth_plan(case, measure)
    if not planned:
        return work.given_up(outputs(case, measure), measure[0])
    phases, estimator = planned
    return (yield from sample_to_precision(work, phases, gauge_for(case, estimator, targets)))


@functools.lru_cache(maxsize=16)  # a case's replicas come one after another
def _smooth_plan(case: Case, measure: tuple[str, ...]) -> tuple[list[Phase], Estimator]:
    methods = [
        Method(REFERENCE_STATE, partial(_at_rest, measure), observables.reference_state, _ONCE),
        Method(("eta",), partial(viscosity.phases, None), viscosity.estimate),
        Method(("kappa", "mu"), heat_flux.phases, heat_flux.estimate),
        Method(("bulk_viscosity",), dense_sources.phases, dense_sources.estimate, _ONCE),
        Method(("zeta_u",), expansion.phases, expansion.estimate, _ONCE),
        _BY_TRAILS,
    ]
    phases, estimator = plan(case, measure, methods)
    haste = 1 + (case.drag or 0)  # a bath's drag is at least its nominal one
    phases = [
        own._replace(warm_up=own.warm_up / haste, settling=own.settling / haste) for own in phases
    ]
    return phases, estimator


def _rough_plan(case: Case, state: SpinState) -> tuple[list[Phase], Estimator]:
    methods = [
        Method(
            REFERENCE_STATE, partial(_at_rest, case.measure), observables.reference_state, _ONCE
        ),
        Method(("eta",), partial(viscosity.phases, state), viscosity.estimate),
        Method(("kappa", "mu"), partial(spin_heat_flux.phases, state), spin_heat_flux.estimate),
        Method(("bulk_viscosity", "zeta_u"), partial(spin_lag.phases, state), spin_lag.estimate),
        _BY_TRAILS,
    ]
    phases, estimator = plan(case, case.measure, methods)
    return [state.lengthened(case, phase) for phase in phases], estimator


def _guest_methods(state: MixtureState) -> list[Method]:
    at_rest = partial(guest.at_rest, state), partial(guest.reference_state, state)
    return [
        Method(REFERENCE_STATE, *at_rest, _ONCE),
        Method(("eta",), partial(guest.sheared, state), partial(guest.viscosity, state)),
        Method(("diffusion",), partial(guest.drifting, state), partial(guest.diffusion, state)),
    ]


def _at_rest(measure: Sequence[str], case: Case, *_: object) -> list[Phase]:
    histogram = bool(set(SHAPE) & set(measure))
    return [Phase(dilute_drive(case, Shear()), 2 * MAIN_BLOCKS, histogram=histogram)]


def _needing_the_guest(case: Case) -> tuple[str, ...]:
    """Smooth grains of a constant α diffuse as a tracer that is just like them."""
    has_tracer = case.has_guest or (not case.is_rough and isinstance(law_of(case), Constant))
    with_guest = [*["diffusion"] * has_tracer, *REFERENCE_STATE * case.has_guest]
    with_guest += ["eta"] if case.mole_fraction else []
    return tuple(name for name in case.measure if name in with_guest)


def _has_probes(measure: Sequence[str]) -> bool:
    return not set(measure) <= set(REFERENCE_STATE)


def _check_contact(case: Case) -> None:
    """Refuse what cannot be had from plain means, if the contact lacks the exact ones for it."""
    contact, is_dense = contact_of(case), bool(case.packing_fraction)
    if THERMOSTATS[case.thermostat].cools:
        contact.require_exact_means("transport under the thermostat none, which rescales the gas,")
    for name in case.measure:
        if name in NEEDING_EXACT_MEANS:
            contact.require_exact_means(
                f"{name}, whose estimator assumes that the gas has no fixed scale of speed,"
            )
        if name in ("kappa", "mu", "zeta_u") and is_dense and not case.is_rough:
            contact.constant_alpha(f"{name} of a dense gas")  # its virtual collisions have no dice
    if case.has_guest:
        contact.constant_alpha("a guest species")
