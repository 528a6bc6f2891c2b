"""What can be known about the CUDA path without a GPU."""

import importlib.util
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gpu_dsmc import Case
from gpu_dsmc.backends import cuda, select_backend
from gpu_dsmc.kernels import device_source
from gpu_dsmc.layout import VARIANTS, Probe, Variant
from gpu_dsmc.selftest import loaded
from tests.conftest import ROOT, STAND_IN, need, need_stand_in
from tests.gpu_dsmc.helpers import run_variant
from tests.gpu_dsmc.test_backends import name_of

#: What cupy.cuda.compiler adds to a RawModule's options, include folders apart.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
PLAIN = Variant(3, False, Probe.SHEAR)


@pytest.mark.parametrize("variant", VARIANTS, ids=name_of)
def test_compiles_under_nvrtc_for_every_architecture_without_spills(variant):
    need("nvrtc", importlib.util.find_spec("cupy"), "CuPy is not installed (the nvrtc extra)")
    from cupy_backends.cuda.libs import nvrtc  # CuPy's public calls need a driver

    def compile_for(architecture):
        program = nvrtc.createProgram(device_source(variant), "kernels.cu", (), ())
        options = [*cuda.OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        try:
            nvrtc.compileProgram(program, options)
            assert nvrtc.getCUBIN(program)
        except nvrtc.NVRTCError:
            pytest.fail(nvrtc.getProgramLog(program))
        log = nvrtc.getProgramLog(program)
        nvrtc.destroyProgram(program)
        return log

    architectures = [arch for arch in nvrtc.getSupportedArchs() if arch >= 75]
    assert {75, 80, 90} <= set(architectures)
    with ThreadPoolExecutor(2) as pool:
        for log in pool.map(compile_for, architectures):
            usage = re.findall(r"(\d+) bytes stack frame, (\d+) bytes spill stores", log)
            assert usage == [("0", "0")] * len(cuda.KERNELS), log
            assert "warning" not in log


def run_checked(check, code):
    """Run Python code with the stand-in in place of CuPy, under the sanitizer or the race check."""
    need_stand_in()
    environment = os.environ | {"STAND_IN_CHECK": check, "PYTHONPATH": f"{STAND_IN}:{ROOT}"}
    if check == "address":
        runtime = subprocess.check_output(["g++", "-print-file-name=libasan.so"], text=True).strip()
        environment |= {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0"}
    prelude = (
        "from gpu_dsmc.backends import cuda; from gpu_dsmc.layout import VARIANTS\n"
        "from tests.gpu_dsmc.helpers import run_variant\n"
    )
    return subprocess.run(
        [sys.executable, "-c", prelude + code], env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("check", ["address", "race"])
def test_kernels_are_clean(check):
    result = run_checked(
        check, "for v in VARIANTS: print(run_variant('cuda', v, rounds=1)[0].shape)"
    )
    assert result.returncode == 0, result.stderr
    assert len(result.stdout.splitlines()) == len(VARIANTS)


@pytest.mark.parametrize(
    ("check", "right", "wrong", "report"),
    [
        ("race", "__syncthreads();  // thread sums are complete", "", "race within a block"),
        ("race", "gridDim.x + blockIdx.x;", "gridDim.x;", "race between blocks"),
        ("address", "if (group < groups) {", "if (group < groups + 200) {", "AddressSanitizer"),
        ("", "counts[thread] = 0;", "if (group >= groups) return;", "only some threads"),
        ("", "counts[ROUND_THREADS]", "counts[13000]", "48 KiB"),
        ("", "u32 block, u32 groups", "u64 block, u32 groups", "'u64 block' got uint32"),
    ],
)
def test_a_planted_fault_is_caught(check, right, wrong, report):
    assert device_source(VARIANTS[0]).count(right) == 1
    code = (
        f"source = cuda.device_source(VARIANTS[0]).replace({right!r}, {wrong!r})\n"
        "cuda.device_source = lambda variant: source\n"
        "run_variant('cuda', VARIANTS[0])"
    )
    assert report in run_checked(check, code).stderr


def test_the_stand_in_is_strict_where_cupy_is_silent(stand_in):
    code = 'extern "C" __global__ void fill(float* out, int n) { out[threadIdx.x] = n; }'
    fill = stand_in.RawModule(code=code, options=()).get_function("fill")
    out, three = stand_in.zeros((4,), np.float32), np.int32(3)
    fill((1,), (4,), (out, three))
    assert out.get().tolist() == [3, 3, 3, 3]
    for arguments, cause in [
        ((out, 3), "got int"),
        ((out,), "1 arguments for 2"),
        ((out[::2], three), "not contiguous"),
        ((np.zeros(4, np.float32), three), "device array"),
        ((stand_in.zeros((4,), np.float64), three), "of float32"),
    ]:
        with pytest.raises(TypeError, match=cause):
            fill((1,), (4,), arguments)
    with pytest.raises(stand_in.LaunchError, match="grid"):
        fill((0,), (4,), (out, three))
    with pytest.raises(TypeError, match="host array"):
        np.sum(out)


def test_the_host_waits_for_the_device_only_to_fetch_the_records(stand_in):
    engine, work = loaded("cuda", Case(alpha=0.5, particles=200), 2, shear=0.1, rounds=5)
    before = stand_in.ndarray.transfers_to_host
    engine.advance(work._replace(blocks=4))
    assert stand_in.ndarray.transfers_to_host - before == 2


def test_batches_fit_the_free_memory(stand_in):
    for particles in (1000, 10**5, 10**7):
        size = cuda.CudaEngine.capacity(3, particles)
        assert 12 * particles * size < stand_in.FREE_MEMORY
    assert cuda.CudaEngine.capacity(3, 10**5) >= 90  # the paper's sweep, in 256 MiB


def test_an_unusable_cache_or_missing_headers_are_explained(stand_in, monkeypatch):
    for error, advice in [
        (OSError("read-only"), "CUPY_CACHE_DIR"),
        (RuntimeError("x.h"), "headers"),
    ]:

        def fail(error=error, **_):
            raise error

        monkeypatch.setattr(stand_in, "RawModule", fail)
        assert advice in select_backend("auto").summary


def test_idle_replicas_in_a_batch_are_left_alone(stand_in):
    moved, unmoved = (run_variant("cuda", PLAIN, rounds=rounds)[0] for rounds in (1, 0))
    assert [np.array_equal(a, b) for a, b in zip(moved, unmoved, strict=True)] == [
        False,
        True,
        False,
    ]
