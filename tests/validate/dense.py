"""The dense gas."""

from gpu_dsmc import Case
from tests.validate.scores import (
    THERMOSTATS,
    agreement,
    error_bars,
    finite_n_bias,
    within_three_errors,
)
from theory.inputs import FREEZING

FIVE = ("eta", "kappa", "mu", "bulk_viscosity", "zeta_u")


def gases(points, **settings):
    """`points` are α, and φ as a share of freezing."""
    return [
        Case(
            dim=d,
            thermostat=bath,
            alpha=alpha,
            packing_fraction=round(share * FREEZING[d], 3),
            **settings,
        )
        for d in (3, 2)
        for bath in THERMOSTATS
        for alpha, share in points
    ]


def dense(run):
    """The five coefficients against the converged solver, in error bars (limit 4)."""
    points = [(0.3, 1), (0.45, 0.2), (0.65, 0.6), (0.85, 1), (1, 0.8)]
    yield from agreement(run, gases(points, measure=FIVE, precision=3e-3, max_collisions=2.5e8))


def dense_calibration(run):
    """Error bars of single replicas over 100 seeds: mean within 0.3, spread from 0.8 to 1.25."""
    small = {"measure": FIVE, "particles": 20_000}
    for case in (
        Case(alpha=0.7, thermostat="stochastic", packing_fraction=0.3, precision=0.1, **small),
        Case(alpha=0.5, thermostat="none", dim=2, packing_fraction=0.5, precision=0.03, **small),
    ):
        yield from error_bars(run, case, 100)


def dense_bias(run):
    """Long runs where the probes' bias is largest, and of the disputed μ*, within three errors."""
    heat, cooling = {"measure": ("kappa", "mu"), "precision": 3e-3}, {"measure": "zeta_u"}
    cases = [
        Case(alpha=0.8, thermostat="none", packing_fraction=0.3, **heat),
        Case(alpha=0.4, packing_fraction=0.45, **heat),
        Case(alpha=0.3, dim=2, packing_fraction=0.3, precision=4e-4, **cooling),
    ]
    yield from within_three_errors(cases, run(cases))


def dense_finite_n(run):
    """N times the bias at N = 200, against the bound that sweeps warn by, plus three errors."""
    settings = {"measure": FIVE, "particles": 200, "precision": 3e-3, "max_collisions": 1e8}
    yield from finite_n_bias(run, gases([(0.3, 1), (0.9, 0.5)], **settings))


CHECKS = (dense, dense_calibration, dense_bias, dense_finite_n)
