"""One core: spheres at α = 0.8 and a* = 0.05, with thermostat, shear and sampling included."""

import functools
import itertools
import os
import time
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np

import theory
from benchmarks import baseline
from benchmarks.targets import at_least, at_most, times_as_fast
from gpu_dsmc import Case, simulate
from gpu_dsmc.backends import compiler
from gpu_dsmc.cases.restitution_laws import LAWS
from gpu_dsmc.running.cost import loaded
from gpu_dsmc.sampling.statistics import variances_of_means
from gpu_dsmc.uniform.drives import drive_for, mixed_drive
from gpu_dsmc.uniform.probes.mixed_steady import MixedSteady
from gpu_dsmc.uniform.probes.shear import Shear

ALPHA, SHEAR, THERMOSTATS = 0.8, 0.05, ("gaussian", "stochastic")
#: Contenders take turns this often, so that a machine's changing speed affects them alike.
TURNS = 15


def _timer(
    backend: str, thermostat: str, particles: int = 10**5, path: str = "", **gas: Any
) -> Callable[[], float]:
    """A function that runs a little, and returns the ns per accepted collision."""
    case = Case(alpha=ALPHA, thermostat=thermostat, particles=particles, **gas)
    rounds = max(1, (10**6 if backend == "numpy" else 2 * 10**7) // particles)
    drive = (
        mixed_drive(case, MixedSteady(SHEAR)) if case.has_guest else drive_for(case, Shear(SHEAR))
    )
    engine, tasks = loaded(backend, case, drive, 1, rounds)

    def timed() -> float:
        os.environ["GPU_DSMC_VECTOR"] = path or compiler.supported_paths()[0]
        engine.prepare(drive.variant)
        started = time.process_time()
        records = engine.launch(tasks)()[0].records
        elapsed = time.process_time() - started
        del os.environ["GPU_DSMC_VECTOR"]
        return 1e9 * elapsed / records[0, 0, drive.variant.columns["collisions"]]

    return timed


def _baseline_timer(thermostat: str) -> float:
    run = baseline.run(ALPHA, SHEAR, thermostat, steps=600)
    return 1e9 * run.seconds / run.collisions


def _race(timers: dict[str, Callable[[], float]]) -> dict[str, float]:
    turns = [{name: timer() for name, timer in timers.items()} for _ in range(TURNS)]
    return {name: median(turn[name] for turn in turns) for name in timers}


def _times(ratio: float, target: float) -> str:
    return at_most(target, ratio, "{:.2f} times")


def _five_replicas(case: Case, target: float) -> str:
    seconds = sum(simulate(case, seed=1, replica=n, backend="cpu").seconds for n in range(5))
    return at_most(target, seconds, "in five replicas takes {:.1f} s")


def collisions() -> Iterator[str]:
    """ns per accepted collision. Targets: vectors 10 times the baseline's speed, numpy 0.5."""
    targets = {"cpu avx512": 10, "cpu avx2": 10, "numpy": 0.5}
    for thermostat in THERMOSTATS:
        timers: dict[str, Callable[[], float]] = {
            "baseline": functools.partial(_baseline_timer, thermostat),
            **{f"cpu {p}": _timer("cpu", thermostat, path=p) for p in compiler.supported_paths()},
            "numpy": _timer("numpy", thermostat),
        }
        costs = _race(timers)
        for name, cost in costs.items():
            speed = times_as_fast(costs["baseline"] / cost, targets.get(name, 0))
            yield f"{thermostat:<10} {name:<12} {cost:6.1f} ns  {speed}"


def mixture() -> Iterator[str]:
    """A collision in an equimolar mixture with a mass ratio of 2. Target: twice one species'."""
    for thermostat in THERMOSTATS:
        guest = _timer("cpu", thermostat, mass_ratio=2, mole_fraction=0.5)
        one, two = _race({"one": _timer("cpu", thermostat), "two": guest}).values()
        yield f"{thermostat:<10} {two:.1f} ns against {one:.1f}: {_times(two / one, 2)}"


def rough() -> Iterator[str]:
    """Rough grains. Targets: a collision at most 2.5 smooth ones; CPU seconds of 5 for η* to 0.1%,
    and 30 for κ* to 0.5%."""
    for thermostat, contact in (("gaussian", {"beta": 0.5}), ("stochastic", {"friction": 0.3})):
        gas: Any = {"thermostat": thermostat, **contact}
        for phi in (0, 0.3):
            timers = {
                "smooth": _timer("cpu", thermostat, packing_fraction=phi),
                "rough": _timer("cpu", **gas, packing_fraction=phi),
            }
            smooth, own = _race(timers).values()
            ratio = _times(own / smooth, 2.5)
            yield f"{gas}, φ = {phi}: {own:.1f} ns against {smooth:.1f}, {ratio}"
        for name, precision, target in (("eta", 1e-3, 5), ("kappa", 5e-3, 30)):
            case = Case(alpha=ALPHA, **gas, measure=(name,), precision=precision, replicas=5)
            yield f"{gas}: {name} to {precision:.1%} {_five_replicas(case, target)}"


def laws() -> Iterator[str]:
    """Viscoelastic grains. Targets: 1.5 times a constant collision, and 10 s for η* to 0.1%."""
    gases: list[dict[str, Any]] = [{}, {"packing_fraction": 0.3}, {"beta": 0.5}]
    for thermostat, gas in itertools.product(THERMOSTATS, gases):
        timers = {law: _timer("cpu", thermostat, restitution=law, **gas) for law in LAWS}
        constant, own = _race(timers).values()
        ratio = _times(own / constant, 1.5)
        yield f"{thermostat} {gas}: {own:.1f} ns against {constant:.1f}, {ratio}"
    for thermostat in THERMOSTATS:
        case = Case(alpha=ALPHA, thermostat=thermostat, restitution="viscoelastic", replicas=5)
        yield f"{thermostat}: eta to 0.1% {_five_replicas(case, 10)}"


def time_to_error() -> Iterator[str]:
    """CPU time for η* to 0.1%, from time × variance. Target: a hundredth of the baseline."""
    for thermostat in THERMOSTATS:
        run = baseline.run(ALPHA, SHEAR, thermostat, steps=120_000)
        blocks = run.stress[2000:].reshape(-1, 1000).mean(1)  # each lasts 9/ν0
        variance = variances_of_means([(blocks - blocks.mean())[None]])[0][0]
        theirs = run.seconds * variance / (1e-3 * blocks.mean()) ** 2
        case = Case(alpha=ALPHA, thermostat=thermostat)
        results = [simulate(case, seed=seed, backend="cpu") for seed in range(8)]
        ours = np.mean(
            [r.seconds * (r.errors["eta"] / r.values["eta"] / 1e-3) ** 2 for r in results]
        )
        saving = at_least(100, theirs / ours, "{:.0f} times less")
        yield (
            f"{thermostat:<10} baseline {theirs:.0f} s (η* = {-blocks.mean() / SHEAR:.3f}), "
            f"cpu {ours:.2f} s with its warm-up: {saving}"
        )


def size() -> Iterator[str]:
    """Cost against 10^5 particles. Targets: 1.5 times at 10^6, and 3 times at 10^7."""
    costs = _race({f"10^{n}": _timer("cpu", "gaussian", 10**n) for n in (5, 6, 7)})
    for (name, cost), target in zip(costs.items(), (1, 1.5, 3), strict=True):
        yield f"{name} particles: {cost:.1f} ns, {_times(cost / costs['10^5'], target)}"


def theory_time() -> Iterator[str]:
    """Seconds for one point of the converged solver. Target: under 1."""
    seconds = []
    for dim, alpha in ((2, 0.0), (2, 0.5), (3, 0.0), (3, 0.5), (3, 1.0)):
        started = time.process_time()
        theory.solve_boltzmann(alpha, "none", dim)
        seconds.append(time.process_time() - started)
    yield f"{min(seconds):.2f} to {at_most(1, max(seconds), '{:.2f} s')}"
    for mole_fraction in (0, 0.5):
        started = time.process_time()
        for mass_ratio in (0.1, 0.5, 2, 10):
            guest: Any = {"mass_ratio": mass_ratio, "mole_fraction": mole_fraction}
            theory.predict(0.7, "none", **guest, approximation="converged")
        yield f"with a guest at x = {mole_fraction}: {(time.process_time() - started) / 4:.2f} s"
    started = time.process_time()
    for thermostat in ("gaussian", "stochastic", "none"):
        theory.predict(np.linspace(0, 1, 1001), thermostat, approximation="converged")
    yield f"1,001 values of α under three thermostats: {time.process_time() - started:.1f} s"
