"""Steady states of the dilute gas."""

from gpu_dsmc import Case
from tests.references import STEADY_SHEAR, STEADY_SHEAR_ERROR
from tests.validate.scores import (
    agreement,
    error_bars,
    finite_n_bias,
    grid,
    name_of,
    within_three_errors,
)


def dilute(run):
    """Every dilute quantity against the converged solver, in error bars (limit 4)."""
    alphas = (0.1, 0.3, 0.5, 0.7, 0.9, 1)
    yield from agreement(run, grid(alphas, measure="all", precision=3e-3, max_collisions=4e8))


def calibration(run):
    """Error bars of single replicas over 150 seeds: mean within 0.3, spread from 0.8 to 1.25."""
    names = ("eta", "kappa", "mu", "a2")
    # The first stops at the shortest run, and the others on their precision.
    for case in (
        Case(alpha=0.8, particles=50_000, precision=0.1, measure=names),
        Case(alpha=0.3, thermostat="stochastic", particles=10_000, precision=6e-3, measure=names),
        Case(alpha=0.5, thermostat="none", dim=2, particles=20_000, precision=0.015, measure=names),
        # η* alone has the shortest warm-up. The first is a replica of the paper's sweep.
        Case(alpha=0.6, replicas=5),
        Case(alpha=0.1, dim=2, precision=0.1),
        Case(alpha=0.2, thermostat="stochastic", precision=0.1),
    ):
        yield from error_bars(run, case, 150)


def bias(run):
    """η* to 0.02%, and κ* and μ* to 0.001, within three error bars."""
    gases = [(3, "gaussian", 0.6), (3, "stochastic", 0.6), (3, "none", 0.3), (2, "gaussian", 0.9)]
    cases = [Case(dim=d, thermostat=bath, alpha=a, precision=2e-4) for d, bath, a in gases]
    gases = [(3, "gaussian", 0.5), (2, "stochastic", 0.5), (3, "none", 0.6), (3, "none", 1)]
    cases += [
        Case(dim=d, thermostat=bath, alpha=a, measure=("kappa", "mu")) for d, bath, a in gases
    ]
    yield from within_three_errors(cases, run(cases))


def numpy(run):
    """η* on the numpy back end, within three error bars."""
    cases = grid([0.6], precision=8e-4)
    yield from within_three_errors(cases, run(cases, backend="numpy"))


def finite_n(run):
    """N times the bias at N = 200, against the bound that sweeps warn by, plus three errors."""
    cases = grid((0.3, 0.9), measure="all", particles=200, precision=3e-3, max_collisions=1.5e8)
    yield from finite_n_bias(run, cases)


def shear(run):
    """Steady shear against the published table, within its 0.004 plus three errors."""
    cases = [
        Case(alpha=alpha, thermostat="none", experiment="shear", precision=3e-4)
        for alpha in STEADY_SHEAR
    ]
    for case, result in zip(cases, run(cases), strict=True):
        for name, published in STEADY_SHEAR[case.alpha].items():
            value, error = result.values[name], result.errors[name]
            text = f"{name_of(case)} {name} {value:+.4f} ± {error:.4f}, published {published:+.3f}"
            yield text, abs(value - published) < STEADY_SHEAR_ERROR + 3 * error


CHECKS = (dilute, calibration, bias, numpy, finite_n, shear)
