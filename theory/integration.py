"""Ordinary differential equations, which may be stiff."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from theory.coverage import NoTheoryError
from theory.gas import Bath
from theory.inputs import Array

#: From the bath and the state.
Rates = Callable[[Bath, Array], Array]


def integrated(
    rates: Callable[[Array], Array],
    first: Array,
    times: Array,
    jacobian: Any = None,
    tolerance: float = 1e-8,
) -> Array:
    """The state at each time, on a last axis. It is `first` at times[0]."""
    from scipy.integrate import ODEintWarning, odeint

    with warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            slopes = jacobian and (lambda state, _: jacobian(state))
            states = odeint(
                lambda state, _: rates(state),
                first,
                times,
                Dfun=slopes,
                rtol=tolerance,
                atol=1e-3 * tolerance,
                mxstep=20_000,
            )
        except (ODEintWarning, OverflowError) as error:
            raise NoTheoryError(f"the equations could not be integrated ({error})") from error
    return states.T


def settled(rates: Callable[[Array], Array], state: Array, span: float) -> Array:
    """Where the state comes to rest. The integrator would crawl there, so it goes span by span."""

    def jacobian(state: Array) -> Array:
        steps, now = 1e-7 * (1e-2 + abs(state)), rates(state)
        return np.transpose([rates(state + nudge) - now for nudge in np.diag(steps)]) / steps

    while span < 1e9 and abs(rates(state) / (1 + abs(state))).max() > 1e-11:
        state = integrated(rates, state, np.array([0, span]), jacobian, 1e-5)[:, -1]
        span *= 10
    return state


def through_stages(
    rates: Rates,
    first: Array,
    stages: Sequence[tuple[float, Bath]],
    times: Array,
    jacobian: Rates | None = None,
) -> Array:
    """As `integrated` from time 0, with each stage's bath for its duration."""
    history, begun = np.empty((len(first), len(times))), 0.0
    for duration, bath in stages:
        later = times >= begun  # those beyond this stage are filled in again
        stage_times = np.concatenate([[0], np.minimum(times[later] - begun, duration), [duration]])
        slopes = jacobian and functools.partial(jacobian, bath)
        states = integrated(functools.partial(rates, bath), first, stage_times, slopes)
        history[:, later], first, begun = states[:, 1:-1], states[:, -1], begun + duration
    return history
