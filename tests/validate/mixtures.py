"""Tracers and binary mixtures."""

import itertools

from gpu_dsmc import Case
from tests.validate.scores import agreement, error_bars, finite_n_bias, within_three_errors

STATE = ("a2", "zeta", "temperature_ratio")
BATHS = [{"thermostat": name} for name in ("none", "stochastic", "gaussian")]
BATHS += [{"thermostat": "langevin", "drag": 0.2}]


def gas(mass_ratio, size_ratio, mole_fraction, alpha, **settings):
    measure = (*STATE, "eta" if mole_fraction else "diffusion")
    guest = {"mass_ratio": mass_ratio, "size_ratio": size_ratio, "mole_fraction": mole_fraction}
    return Case(alpha=alpha, **guest, **{"measure": measure} | settings)


def mixtures(run):
    """Every quantity against the converged solver, in error bars (limit 4)."""
    points = itertools.product((0.1, 0.4, 3, 10), (0.5, 2), (0, 0.03, 0.5, 0.9, 1))
    unequal = [{}, {"alpha_cross": 0.55, "alpha_guest": 0.95}, {}, {"alpha_cross": 1}]
    small = {"particles": 40_000, "precision": 4e-3, "max_collisions": 2e8}
    cases = [
        gas(
            *point,
            (0.5, 0.75, 1)[n % 3],
            dim=3 - n // 4 % 2,
            **BATHS[n % 4],
            **unequal[n // 3 % 4],
            **small,
        )
        for n, point in enumerate(points)
    ]
    yield from agreement(run, cases)


def mixture_calibration(run):
    """Error bars of single replicas over 100 seeds: mean within 0.3, spread from 0.8 to 1.25."""
    small = {"particles": 20_000, "precision": 0.1}
    for case in (
        gas(4, 1, 0, 0.5, **small),
        gas(0.25, 0.5, 0, 0.8, thermostat="stochastic", dim=2, **small),
        gas(4, 2, 0.3, 0.6, thermostat="none", alpha_cross=0.9, **small),
    ):
        yield from error_bars(run, case, 100)


def mixture_bias(run):
    """D* and η* to 0.05%, within three error bars."""
    fine = {"precision": 5e-4, "particles": 200_000}
    cases = [
        gas(4, 1, 0, 0.5, measure="diffusion", **fine),
        gas(0.5, 1, 0, 0.7, measure="diffusion", thermostat="stochastic", **fine),
        gas(1, 1, 0, 1, measure="diffusion", **fine),
        gas(4, 1, 0.5, 0.8, measure="eta", thermostat="none", **fine),
    ]
    yield from within_three_errors(cases, run(cases))


def mixture_finite_n(run):
    """N times the bias at N = 400, against the bound that sweeps warn by, plus three errors."""
    small = {"particles": 400, "precision": 3e-3, "max_collisions": 5e7}
    points = [
        (1, 1, 0, 0.5),
        (4, 1, 0, 0.6),
        (0.1, 1, 0, 0.5),
        (10, 2, 0.5, 0.5),
        (0.1, 1, 0.1, 0.5),
    ]
    yield from finite_n_bias(
        run, [gas(*own, **bath, **small) for own in points for bath in BATHS[:2]]
    )


CHECKS = (mixtures, mixture_calibration, mixture_bias, mixture_finite_n)
