"""Compiles C++ for the processor at hand, into a cache that many machines may share."""

import contextlib
import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from typing import NamedTuple

import platformdirs

from gpu_dsmc.backends import toolchain
from gpu_dsmc.backends.engine import BackendUnavailableError


class VectorPath(NamedTuple):
    #: The processor's features, as NumPy names them.
    needs: tuple[str, ...]
    flags: tuple[str, ...]
    #: Features, as compilers name them, that a processor may lack although it has those.
    beyond: tuple[str, ...]


#: Widest first. `portable` is the platform's baseline: SSE2 on x86-64, NEON on ARM.
VECTOR_PATHS = {
    "avx512": VectorPath(
        ("AVX512F", "AVX512DQ", "AVX512VL"),
        ("-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"),
        ("AVX512VBMI", "AVX512VNNI", "GFNI"),
    ),
    "avx2": VectorPath(("AVX2", "FMA3"), ("-mavx2", "-mfma"), ("AVX512F", "AVXVNNI", "GFNI")),
    "portable": VectorPath((), (), ("AVX", "ARM_FEATURE_SVE")),
}
# Only the source may fuse a multiply and an add, or results would depend on the compiler.
FLAGS = ("-std=c++17", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-exceptions", "-fPIC")


def supported_paths() -> list[str]:
    # NumPy asks both the processor and the operating system.
    from numpy._core._multiarray_umath import __cpu_features__

    return [
        name
        for name, path in VECTOR_PATHS.items()
        if all(__cpu_features__.get(feature) for feature in path.needs)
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
    flags = [*FLAGS, *VECTOR_PATHS[path].flags, "-shared"]
    source = _guard(path) + source
    identity = repr((source, flags, sys.platform, platform.machine(), platform.libc_ver()))
    digest = hashlib.sha256(identity.encode()).hexdigest()[:24]
    name = f"{path}-{digest}{'.dll' if os.name == 'nt' else '.so'}"
    cache = cache_folder()
    if cache:
        with contextlib.suppress(OSError):
            return ctypes.CDLL(str(cache / name))
    with tempfile.TemporaryDirectory(prefix="gpu-dsmc-", ignore_cleanup_errors=True) as scratch:
        built = Path(scratch, name)
        compile_source(source, flags, built)
        if cache:
            # A cache that is full, read-only or mounted noexec only costs time.
            with contextlib.suppress(OSError):
                return ctypes.CDLL(str(_publish(built, cache)))
        try:
            return ctypes.CDLL(str(built))
        except OSError as error:
            raise BackendUnavailableError(
                f"the kernel does not load ({error}): set GPU_DSMC_CACHE to a usable folder"
            ) from error


def cache_folder() -> Path | None:
    """None for a user with no home folder."""
    if named := os.environ.get("GPU_DSMC_CACHE"):
        return Path(named).absolute()
    try:
        folder = Path(platformdirs.user_cache_dir("gpu-dsmc"))
    except (RuntimeError, KeyError):
        return None
    return folder if folder.is_absolute() else None


def _guard(path: str) -> str:
    """Refuses a compiler that is set up for more than the path's processors have."""
    beyond = " || ".join(f"defined(__{feature}__)" for feature in VECTOR_PATHS[path].beyond)
    return f"#if {beyond}\n#error its options enable instructions beyond the {path} path\n#endif\n"


def _publish(built: Path, cache: Path) -> Path:
    """Copy under a private name, then rename: no reader ever sees part of a file."""
    cache.mkdir(parents=True, exist_ok=True)
    private = cache / f"{uuid.uuid4().hex}.partial"
    try:
        shutil.copy(built, private)
        return private.replace(cache / built.name)
    finally:
        private.unlink(missing_ok=True)


def compile_source(source: str, flags: list[str], output: Path) -> None:
    """With the first compiler that can. `output`'s folder takes the scratch files."""
    source_file = output.with_suffix(".cpp")
    source_file.write_text(source, encoding="utf-8")
    failures = []
    for compiler in toolchain.compilers():
        command = [*compiler.command, *compiler.baseline_flags, *flags]
        try:
            result = subprocess.run(
                [*command, str(source_file), "-o", str(output)],
                env=compiler.environment(output.parent),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=False,
            )
        except OSError as error:
            failures.append(f"{compiler.name} does not start ({error})")
            continue
        if not result.returncode:
            return
        lines = result.stderr.decode(errors="replace").splitlines()
        last = lines[-1] if lines else f"status {result.returncode}"
        reason = next((line for line in lines if "error" in line), last)
        failures.append(f"{compiler.name} failed ({reason.strip()})")
    advice = (
        "set CXX to a working compiler, or unset it" if os.environ.get("CXX") else toolchain.ADVICE
    )
    raise BackendUnavailableError(f"{', '.join(failures)}: {advice}")
