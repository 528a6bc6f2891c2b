"""Compiles C++ for the processor at hand, into a cache that many machines may share."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import platformdirs

from gpu_dsmc.backends.engine import BackendUnavailableError

#: Widest first: the processor features that a path needs, and the flags that select it.
#: `portable` is the platform's baseline: SSE2 on x86-64, NEON on ARM.
VECTOR_PATHS = {
    "avx512": (
        ("AVX512F", "AVX512DQ", "AVX512VL"),
        ("-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"),
    ),
    "avx2": (("AVX2", "FMA3"), ("-mavx2", "-mfma")),
    "portable": ((), ()),
}
# Only the source may fuse a multiply and an add, or results would depend on the compiler.
FLAGS = ("-std=c++17", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-exceptions", "-fPIC")


def supported_paths() -> list[str]:
    # NumPy asks both the processor and the operating system.
    from numpy._core._multiarray_umath import __cpu_features__

    return [
        name
        for name, (features, _) in VECTOR_PATHS.items()
        if all(__cpu_features__.get(feature) for feature in features)
    ]


def vector_path() -> str:
    supported = supported_paths()
    chosen = os.environ.get("GPU_DSMC_VECTOR", supported[0])
    if chosen not in supported:
        raise BackendUnavailableError(
            f"GPU_DSMC_VECTOR is {chosen!r}, but this processor runs only {', '.join(supported)}"
        )
    return chosen


def load(source: str, path: str) -> ctypes.CDLL:
    """The library built from `source` for a vector path, from the cache if it is there."""
    flags = [*FLAGS, *VECTOR_PATHS[path][1], "-shared"]
    identity = repr((source, flags, sys.platform, platform.machine(), platform.libc_ver()))
    name = f"{path}-{hashlib.sha256(identity.encode()).hexdigest()[:24]}.so"
    cache = Path(os.environ.get("GPU_DSMC_CACHE") or platformdirs.user_cache_dir("gpu-dsmc"))
    try:
        return ctypes.CDLL(str(cache.absolute() / name))
    except OSError:
        pass
    with tempfile.TemporaryDirectory(prefix="gpu-dsmc-", ignore_cleanup_errors=True) as scratch:
        built = Path(scratch, name)
        _compile(source, flags, built)
        try:
            return ctypes.CDLL(str(_publish(built, cache.absolute())))
        except OSError:
            pass  # A cache that is full, read-only or mounted noexec only costs time.
        try:
            return ctypes.CDLL(str(built))
        except OSError as error:
            raise BackendUnavailableError(
                f"the kernel does not load ({error}): set GPU_DSMC_CACHE to a usable folder"
            ) from error


def _publish(built: Path, cache: Path) -> Path:
    """Copy under a private name, then rename: no reader ever sees part of a file."""
    cache.mkdir(parents=True, exist_ok=True)
    private = cache / f"{uuid.uuid4().hex}.partial"
    try:
        shutil.copy(built, private)
        return private.replace(cache / built.name)
    finally:
        private.unlink(missing_ok=True)


def _compile(source: str, flags: list[str], output: Path) -> None:
    named = shlex.split(os.environ.get("CXX", ""))
    candidates = [named] if named else [["c++"], ["g++"], ["clang++"]]
    compiler = next((command for command in candidates if shutil.which(command[0])), None)
    if compiler is None:
        raise BackendUnavailableError(
            "no C++ compiler was found: for the fast path, install g++ or clang++, or set CXX"
        )
    result = subprocess.run(
        [*compiler, *flags, "-x", "c++", "-", "-o", str(output)],
        input=source.encode(),
        capture_output=True,
        check=False,
    )
    if result.returncode:
        lines = result.stderr.decode(errors="replace").splitlines()
        reason = next((line for line in lines if "error" in line), f"status {result.returncode}")
        raise BackendUnavailableError(
            f"{compiler[0]} failed ({reason.strip()}): for the fast path, set CXX to a working "
            "g++ or clang++"
        )
