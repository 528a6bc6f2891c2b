"""Long statistical validation: `python -m tests.validate [CHECK ...] [--backend NAME]`.

Each check prints a table. The exit status is 1 if any row fails. docs/validation.md has
the results.
"""

import argparse
import itertools
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest import mock

import numpy as np

import theory
from gpu_dsmc import Case, simulate
from gpu_dsmc.experiments import timeline
from gpu_dsmc.quantities import MEASURABLE, QUANTITIES
from tests.gpu_dsmc.helpers import calibrated, scatter_over_error
from tests.references import (
    COOLING,
    COOLING_ERROR,
    STEADY_SHEAR,
    STEADY_SHEAR_ERROR,
    elastic_enskog_viscosity,
)
from tests.validate_sweeps import growth, soak

THERMOSTATS = ("gaussian", "stochastic", "none")


def _simulate(case, seed, backend, step=None):
    if step is None:
        return simulate(case, seed=seed, backend=backend)
    with mock.patch.object(timeline, "STEP", step):
        return simulate(case, seed=seed, backend=backend)


def name_of(case):
    return f"d={case.dim} {case.thermostat:<10} α={case.alpha:<4g}"


def deviation(case, result, name):
    """Measured minus converged, and its error. Both are relative where the precision is."""
    exact = getattr(theory.solve_boltzmann(case.alpha, case.thermostat, case.dim), name)
    scale = abs(exact) if QUANTITIES[name].relative and abs(exact) > 1e-9 else 1
    return (result.values[name] - exact) / scale, result.errors[name] / scale


def z_score(case, result, name):
    difference, error = deviation(case, result, name)
    return difference / error if error else 0.0 if abs(difference) < 1e-9 else math.inf


def grid(alphas, **settings):
    points = itertools.product((3, 2), THERMOSTATS, alphas)
    return [Case(dim=d, thermostat=bath, alpha=alpha, **settings) for d, bath, alpha in points]


def dilute(run):
    """Every dilute quantity against the converged solver, in error bars (limit 4)."""
    alphas = (0.1, 0.3, 0.5, 0.7, 0.9, 1)
    cases = grid(alphas, measure="all", precision=3e-3, max_collisions=4e8)
    scores = []
    for case, result in zip(cases, run(cases), strict=True):
        z = {name: z_score(case, result, name) for name in MEASURABLE}
        scores += [z[name] for name in MEASURABLE if result.errors[name]]
        row = "  ".join(f"{name} {z[name]:+.1f}" for name in z)
        yield f"{name_of(case)} {row}", max(map(abs, z.values())) < 4
    yield calibrated("all", scores)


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
        exact = theory.solve_boltzmann(case.alpha, case.thermostat, case.dim)
        results = list(run([case] * 150))
        for name in case.measure:
            scores = [(r.values[name] - getattr(exact, name)) / r.errors[name] for r in results]
            yield calibrated(f"{name_of(case)} {name:<5}", scores)


def series(run):
    """Time series over 100 seeds: their scatter over their own error bars, from 0.8 to 1.25."""
    relaxing = {"experiment": "relaxation", "duration": 10, "particles": 20_000}
    heating = {"experiment": "heating", "duration": 40, "particles": 20_000}
    for case in (
        Case(alpha=0.6, thermostat="none", **relaxing),
        Case(alpha=0.5, thermostat="stochastic", dim=2, noise=0.6, initial_a2=-0.3, **relaxing),
        Case(alpha=0.6, **heating),
        Case(alpha=0.8, thermostat="stochastic", shear_rate=0.5, **heating),
    ):
        results = list(run([case] * 100))
        for name in results[0].values:
            ratio = scatter_over_error(results, name)
            yield f"{name_of(case)} {case.experiment} {name} {ratio:.2f}", 0.8 < ratio < 1.25


def cooling(run):
    """Free cooling from one speed against DSMC with no time step, within three joint errors."""
    start = {"experiment": "relaxation", "initial_a2": -0.4, "particles": 10**7}
    results = list(run([Case(alpha=0.42, thermostat="none", duration=6, **start)] * 4))
    for name, reference in COOLING.items():
        off = abs(np.mean([r.values[name][::10] for r in results], 0) - reference)
        error = np.linalg.norm([r.errors[name][::10] for r in results], axis=0) / len(results)
        text = f"{name}: off by {off.max():.1e} at most, with errors up to {error.max():.1e}"
        yield text, (off < 3 * np.hypot(COOLING_ERROR, error)).all()


def step(run):
    """Step bias over a series' largest value, from steps of 0.2 and 0.05: 5e-4 plus four errors."""
    relaxing = {"experiment": "relaxation", "initial_a2": -0.4, "particles": 8 * 10**6}
    sheared = {"experiment": "heating", "shear_rate": 0.2, "duration": 20, "particles": 8 * 10**6}
    for case in (
        Case(alpha=0.42, thermostat="none", **relaxing),
        Case(alpha=0.42, thermostat="stochastic", **relaxing),
        Case(alpha=0.6, **sheared),
        Case(alpha=0.6, thermostat="stochastic", **sheared),
    ):
        coarse, fine = run([case] * 2, steps=[0.2, 0.05])
        for name, value in fine.values.items():
            scale = timeline.STEP**2 / (0.2**2 - 0.05**2) / abs(np.ravel(value)).max()
            bias = scale * abs(np.ravel(coarse.values[name] - value))
            error = scale * np.ravel(np.hypot(coarse.errors[name], fine.errors[name]))
            text = f"{case.experiment} {name} {bias.max():.1e} ± {error[bias.argmax()]:.0e}"
            yield f"{name_of(case)} {text}", (bias < 5e-4 + 4 * error).all()


def bias(run):
    """η* to 0.02%, and κ* and μ* to 0.001, within three error bars."""
    gases = [(3, "gaussian", 0.6), (3, "stochastic", 0.6), (3, "none", 0.3), (2, "gaussian", 0.9)]
    cases = [Case(dim=d, thermostat=bath, alpha=a, precision=2e-4) for d, bath, a in gases]
    gases = [(3, "gaussian", 0.5), (2, "stochastic", 0.5), (3, "none", 0.6), (3, "none", 1)]
    cases += [
        Case(dim=d, thermostat=bath, alpha=a, measure=("kappa", "mu")) for d, bath, a in gases
    ]
    yield from _within_three_errors(cases, run(cases))


def numpy(run):
    """η* on the numpy back end, within three error bars."""
    cases = grid([0.6], precision=8e-4)
    yield from _within_three_errors(cases, run(cases, backend="numpy"))


def _within_three_errors(cases, results):
    for case, result in zip(cases, results, strict=True):
        for name in case.measure:
            difference, error = deviation(case, result, name)
            text = f"{name_of(case)} {name:<5} {result.values[name]:.5f}"
            yield f"{text}, off by {difference:+.5f} ± {error:.5f}", abs(difference) < 3 * error


def finite_n(run):
    """N times the bias at N = 200, against the bound that sweeps warn by, plus three errors."""
    cases = grid((0.3, 0.9), measure="all", particles=200, precision=3e-3, max_collisions=1.5e8)
    for case, result in zip(cases, run(cases), strict=True):
        scaled = {name: 200 * np.array(deviation(case, result, name)) for name in MEASURABLE}
        row = "  ".join(f"{name} {b:+.1f}±{e:.1f}" for name, (b, e) in scaled.items())
        held = all(abs(b) < QUANTITIES[n].finite_n_bias + 3 * e for n, (b, e) in scaled.items())
        yield f"{name_of(case)} {row}", held


def dense(run):
    """Enskog η*: within 0.3% of the exact value if elastic, and 3% of Appendix B if not."""
    gases = [(1, "gaussian"), *itertools.product((0.8, 0.6), THERMOSTATS)]
    cases = [
        Case(alpha=alpha, thermostat=bath, packing_fraction=phi, precision=7e-4)
        for phi in (0.1, 0.2, 0.4)
        for alpha, bath in gases
    ]
    for case, result in zip(cases, run(cases), strict=True):
        phi, eta = case.packing_fraction, result.values["eta"]
        expected = theory.predict(case.alpha, case.thermostat, packing_fraction=phi).eta
        off = eta / (elastic_enskog_viscosity(phi) if case.alpha == 1 else expected) - 1
        text = f"{name_of(case)} φ={phi} {eta:.4f}, off by {off:+.2%}"
        yield text, abs(off) < (0.003 if case.alpha == 1 else 0.03)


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


CHECKS = {
    check.__name__.replace("_", "-"): check
    for check in (
        dilute,
        calibration,
        series,
        cooling,
        step,
        bias,
        numpy,
        finite_n,
        dense,
        shear,
        growth,
        soak,
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=", ".join(CHECKS))
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    if unknown := set(options.checks) - set(CHECKS):
        parser.error(f"unknown check {unknown.pop()!r}")
    outcomes = []
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:

        def run(cases, backend=options.backend, steps=None):
            """Each case takes its position as its seed."""
            return pool.map(
                _simulate,
                cases,
                range(len(cases)),
                [backend] * len(cases),
                steps or [None] * len(cases),
            )

        run.pool = pool
        for name in options.checks or CHECKS:
            print(f"\n{name}: {CHECKS[name].__doc__}")
            for text, passed in CHECKS[name](run):
                print(f"  {'ok  ' if passed else 'FAIL'} {text}", flush=True)
                outcomes.append(passed)
    print(f"\n{sum(outcomes)} passed, {len(outcomes) - sum(outcomes)} failed")
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
