import numpy as np

from gpu_dsmc import Case
from gpu_dsmc.backends import ENGINES
from gpu_dsmc.backends.engine import Work
from gpu_dsmc.layout import Drive, Probe
from gpu_dsmc.start import initial_ensemble


def busy_drive(variant, alpha=0.6):
    """Switches on everything that the variant can do, and strongly."""
    bath = {"noise_share": 1.0} if variant.noisy else {"drag_share": 1.0}
    if variant.probe == Probe.HEAT:
        selection = {f"selection_{k}": c for k, c in enumerate([0.1, -0.2, 0.3, 0.1, -0.2])}
        return Drive(alpha, force=0.05, **selection, **bath)
    diameter = 4.0 * (variant.probe == Probe.DENSE_SHEAR)
    return Drive(alpha, diameter, shear=0.3, flip_share=0.25, **bath)


def run_variant(backend, variant, particles=1100, rounds=2):
    """Two of three replicas, out of order and with different drives, through two blocks."""
    case = Case(alpha=0.6, dim=variant.dim, particles=particles)
    engine = ENGINES[backend](3, case.dim, case.groups)
    for slot in range(3):
        engine.put(slot, initial_ensemble(case, 5, slot))
    drives = [busy_drive(variant), busy_drive(variant, alpha=0.9)]
    tally = engine.advance(Work(variant, [2, 0], drives, 2, rounds, True))
    return np.array([engine.get(slot).velocities for slot in range(3)]), tally


def scatter_over_error(results, name):
    """One for calibrated error bars. A series is pooled over its times."""
    scatter = np.var([result.values[name] for result in results], axis=0, ddof=1)
    claimed = np.mean([result.errors[name] ** 2 for result in results], axis=0)
    return np.sqrt(np.mean(scatter[claimed > 0] / claimed[claimed > 0]))
