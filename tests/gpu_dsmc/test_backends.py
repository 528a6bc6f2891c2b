"""The back ends follow the same random streams, so their trajectories can be compared."""

import ctypes
import functools
import os
import platform
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gpu_dsmc import BackendUnavailableError, Case, simulate
from gpu_dsmc.backends import compiler
from gpu_dsmc.backends import cpu as cpu_backend
from gpu_dsmc.diagnostics.agreement import BUSY_PROBES, BUSY_RULES, EACH_PIECE, run_variant
from gpu_dsmc.diagnostics.doctor import known_answer_failure
from gpu_dsmc.running.choice import select_backend
from gpu_dsmc.running.replica import Job
from gpu_dsmc.sampling import steady
from gpu_dsmc.uniform.rounds.drive import UniformVariant
from gpu_dsmc.uniform.variants import VARIANTS
from tests.conftest import exhaustive, need_backend, plant
from tests.gpu_dsmc.helpers import run_jobs
from tests.gpu_dsmc.kernels import each_of

EXPERIMENTS = {
    "transport": {"thermostat": "none", "measure": "all", "precision": 100},
    "transport, noisy disks": {
        "thermostat": "stochastic",
        "dim": 2,
        "measure": "all",
        "precision": 9,
    },
    "transport, dense": {"packing_fraction": 0.2, "measure": ("eta", "zeta_u"), "precision": 1},
    "shear": {"experiment": "shear", "thermostat": "none", "precision": 1},
    "sheared suspension": {
        "experiment": "shear",
        "thermostat": "langevin",
        "drag": 1,
        "stokes": 2,
        "precision": 1,
    },
    "tracer": {"mass_ratio": 2, "measure": "diffusion", "precision": 1},
    "relaxing mixture": {
        "experiment": "relaxation",
        "mass_ratio": 2,
        "mole_fraction": 0.3,
        "duration": 0.5,
        "times": 3,
    },
    "heating": {"experiment": "heating", "thermostat": "stochastic", "duration": 2},
    "relaxation": {
        "experiment": "relaxation",
        "thermostat": "none",
        "duration": 1,
        "initial_a2": 1,
    },
}


@pytest.fixture(params=["stand-in", "device"])
def cuda(request):
    need_backend("cpu")
    if request.param == "stand-in":
        request.getfixturevalue("stand_in")
    else:
        need_backend("cuda")


EVERY_VARIANT = each_of(VARIANTS)


@pytest.mark.parametrize("variant", EVERY_VARIANT, ids=str)
@pytest.mark.parametrize("particles", [104, 35_000])
def test_cpu_and_numpy_agree_to_rounding(variant, particles):
    need_backend("cpu")
    (v_cpu, cpu), (v_numpy, numpy) = (
        run_variant(b, variant, particles, 1) for b in ("cpu", "numpy")
    )
    # Rounding may tip one of the 2×10^5 pairs between colliding and not, which moves the mean.
    assert np.isclose(v_cpu, v_numpy, atol=1e-3 if particles > 104 else 2e-5).mean() > 0.999
    first = [0, 2, 5]  # each gas's first block
    assert cpu.records[first] == pytest.approx(numpy.records[first], rel=1e-4, abs=1e-4 * particles)


@pytest.mark.parametrize("variant", VARIANTS[:7:6], ids=str)
def test_cpu_and_numpy_count_the_same_speeds(variant):
    need_backend("cpu")
    cpu, numpy = (run_variant(b, variant, 1100, 6, histogram=True)[1] for b in ("cpu", "numpy"))
    assert cpu.histogram.sum(1).tolist() == [1104, 2 * 1104]
    assert abs(cpu.histogram.astype(int) - numpy.histogram.astype(int)).sum() <= 1100 / 200


@pytest.mark.parametrize("variant", EVERY_VARIANT, ids=str)
def test_cuda_gives_the_bits_of_cpu(cuda, variant):
    (v_cpu, cpu), (v_cuda, gpu) = (run_variant(b, variant, 1100, 6, True) for b in ("cpu", "cuda"))
    assert np.array_equal(v_cpu, v_cuda)
    assert np.array_equal(cpu.histogram, gpu.histogram)
    assert cpu.records == pytest.approx(gpu.records, rel=1e-12, abs=1e-10)


@pytest.mark.parametrize("settings", EXPERIMENTS.values(), ids=EXPERIMENTS)
@pytest.mark.slow
def test_every_experiment_agrees_across_back_ends(cuda, monkeypatch, settings):
    monkeypatch.setattr(steady, "FIRST_SAMPLES", 0)  # the stand-in is slow
    monkeypatch.setattr("gpu_dsmc.running.pilots.PILOTS", 2)
    case = Case(alpha=0.7, particles=1051, **settings)
    cpu, gpu, numpy = (simulate(case, seed=3, backend=b) for b in ("cpu", "cuda", "numpy"))
    assert cpu.collisions == gpu.collisions
    for name, value in cpu.values.items():
        assert gpu.values[name] == pytest.approx(value, rel=1e-7, abs=1e-10), name
        assert gpu.errors[name] == pytest.approx(cpu.errors[name], rel=1e-3, abs=1e-10), name
        if case.duration:
            assert numpy.values[name] == pytest.approx(value, abs=1e-4), name
        elif np.ndim(value) == 0:  # over a long run, rounding parts the trajectories
            limit = 4 * np.hypot(cpu.errors[name], numpy.errors[name])
            assert numpy.values[name] == pytest.approx(value, abs=limit), name


def test_a_batch_on_the_device_gives_each_replica_its_own_result(cuda, monkeypatch):
    monkeypatch.setattr("gpu_dsmc.running.pilots.PILOTS", 2)
    monkeypatch.setattr(steady, "FIRST_SAMPLES", 0)
    gases = [(0.5, "gaussian"), (0.9, "stochastic"), (0.2, "gaussian")]
    cases = [Case(alpha=a, thermostat=t, particles=300, precision=0.1) for a, t in gases]
    cases.append(Case(alpha=0.5, dim=2, particles=1300, experiment="relaxation", duration=0.1))
    jobs = [Job(case, 4, 0) for case in cases]
    checkpoints = run_jobs(jobs, "cuda", breaks=True)
    resumed = [job._replace(checkpoint=saved) for job, saved in zip(jobs, checkpoints, strict=True)]
    for job, result in zip(jobs, run_jobs(resumed, "cuda"), strict=True):
        for name, value in run_jobs([job], "cpu")[0].values.items():
            assert result.values[name] == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    "variant",
    [pytest.param(VARIANTS[n], marks=[exhaustive] * (n < 30)) for n in (1, 15, 30)],
    ids=str,
)
@pytest.mark.slow
def test_every_vector_path_gives_the_same_bits(monkeypatch, variant):
    need_backend("cpu")
    velocities, tally = run_variant("cpu", variant, 1100, 100)
    for path in compiler.supported_paths():
        monkeypatch.setenv("GPU_DSMC_VECTOR", path)
        other_velocities, other = run_variant("cpu", variant, 1100, 100)
        assert np.array_equal(velocities, other_velocities)
        assert np.array_equal(tally.records, other.records)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="x86: the paths are those of x86")
def test_the_widest_paths_loops_give_the_same_bits_on_any_processor(monkeypatch):
    need_backend("cpu")
    variant = VARIANTS[2]
    # Sixteen lanes, but none of the instructions.
    source = variant.source("host").replace("#if defined(__AVX512F__)", "#if 1")
    source = re.sub(r"_mm512_(test_epi32|mask_storeu|insertf32x8).*", "{};", source)  # the slab's
    source = re.sub(
        r"_mm512_fmadd_ps\(.*?\)",
        "({ for (int n = 0; n < 16; ++n) c[n] = __builtin_fmaf(a[n], b[n], c[n]); c; })",
        source,
    )
    velocities, tally = run_variant("cpu", variant)
    monkeypatch.setattr(UniformVariant, "source", lambda *_: source)
    monkeypatch.setattr(cpu_backend, "_library", functools.cache(cpu_backend._library.__wrapped__))
    wide_velocities, wide = run_variant("cpu", variant)
    assert np.array_equal(velocities, wide_velocities) and np.array_equal(
        tally.records, wide.records
    )


def test_a_multiply_add_is_rounded_once_on_every_vector_path():
    need_backend("cpu")
    entry = (
        """extern "C" float fuse(float a, float b, float c) { return fused(splat(a), b, c)[0]; }"""
    )
    # The exact sum lies just below the middle of two floats, and in double precision on it.
    a, b, c = 2**-12 * (1 + 2**-23), 2**-12 * (1 - 2**-23), 1 + 2**-23
    assert np.float32(a * b + c) != np.float32(c)
    for path in compiler.supported_paths():
        fuse = compiler.load(VARIANTS[0].source("host") + entry, path).fuse
        fuse.argtypes, fuse.restype = [ctypes.c_float] * 3, ctypes.c_float
        assert fuse(a, b, c) == c


def test_the_quick_variants_have_every_piece():
    assert {type(own.rule) for own in EACH_PIECE} == set(BUSY_RULES)
    assert {own.probe for own in EACH_PIECE} == set(BUSY_PROBES)


def test_known_answers(backend):
    assert known_answer_failure(backend) is None


def test_the_known_answer_check_notices_a_wrong_kernel(stand_in, monkeypatch):
    plant(monkeypatch, "splat(plan.typical_rebound);", "splat(1.0f);")
    assert "differ" in known_answer_failure("cuda")


def test_a_vector_path_that_the_processor_lacks_is_refused(monkeypatch):
    monkeypatch.setattr(compiler, "supported_paths", lambda: ["portable"])
    monkeypatch.setenv("GPU_DSMC_VECTOR", "avx512")
    with pytest.raises(BackendUnavailableError, match="runs only portable"):
        select_backend("cpu")


def selected(name, **environment):
    code = "from gpu_dsmc.running.choice import select_backend\n"
    code += f"print(select_backend({name!r}).summary)"
    code = f"import sys; sys.modules['ziglang'] = None; {code}"
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": ""} | environment
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )


def test_without_a_compiler_auto_says_how_to_get_one_and_cpu_does_not_fall_back(tmp_path):
    bare = {"PATH": "", "CXX": "", "GPU_DSMC_CACHE": str(tmp_path)}
    summary = selected("auto", **bare).stdout
    assert summary.startswith("back end numpy")
    assert "needs g++" in summary and "extra `compiler`" in summary
    assert summary.count("\n") == 1
    assert "BackendUnavailableError" in selected("cpu", **bare).stderr


@pytest.mark.slow
def test_workers_that_start_at_once_share_a_cache_that_needs_no_compiler_later(tmp_path):
    need_backend("cpu")
    cache = {"GPU_DSMC_CACHE": str(tmp_path / "cache")}
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: selected("cpu", **cache), range(3)))
    assert [result.returncode for result in results] == [0, 0, 0]
    (library,) = (tmp_path / "cache").iterdir()
    assert library.name.startswith(compiler.vector_path())
    assert selected("cpu", PATH="", CXX="", **cache).returncode == 0

    library.write_bytes(b"damaged")
    assert selected("cpu", **cache).returncode == 0
    assert selected("cpu", GPU_DSMC_CACHE=str(library / "not a folder")).returncode == 0


def test_a_processor_without_avx_gets_the_portable_path():
    need_backend("cpu")
    from numpy._core._multiarray_umath import __cpu_features__

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(__cpu_features__, "AVX512VL", False)
        assert "avx512" not in compiler.supported_paths()
        patch.setitem(__cpu_features__, "AVX2", False)
        assert select_backend("cpu").summary.endswith("portable)")
