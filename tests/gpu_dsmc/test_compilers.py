"""Finding a compiler, and keeping what it builds fit for every processor that shares the cache."""

import os
import platform
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from gpu_dsmc import BackendUnavailableError
from gpu_dsmc.backends import compiler, toolchain
from gpu_dsmc.diagnostics.agreement import EACH_PIECE, run_variant
from gpu_dsmc.uniform.variants import PLAIN
from tests.conftest import need, need_backend

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="x86: its own instructions")
ANSWER = 'extern "C" int answer() { return 42; }'


@pytest.mark.parametrize(
    ("text", "windows", "words"),
    [
        (r"C:\tools\g++.exe -O1", True, [r"C:\tools\g++.exe", "-O1"]),
        (r'"C:\Program Files\clang++" -w', True, [r"C:\Program Files\clang++", "-w"]),
        (r"C:\O'Neil\g++", True, [r"C:\O'Neil\g++"]),
        (r"ccache my\ g++ '-D A'", False, ["ccache", "my g++", "-D A"]),
    ],
)
def test_cxx_is_split_as_its_system_would(text, windows, words):
    assert toolchain.split_command(text, windows) == words


def test_a_bad_cxx_is_named(monkeypatch):
    for text, cause in {"no-such-c++ -O2": "names no-such-c", "'g++": "not a command"}.items():
        monkeypatch.setenv("CXX", text)
        with pytest.raises(BackendUnavailableError, match=cause):
            toolchain.compilers()


def test_the_extra_is_found_by_itself_and_stands_in_for_a_broken_compiler(monkeypatch, tmp_path):
    need("compiler", shutil.which("g++"), "g++ plays the extra's part")
    (tmp_path / "ziglang").mkdir()
    (tmp_path / "ziglang" / "__init__.py").touch()
    for name, script in {
        "c++": "echo 'error: no developer tools' >&2; exit 1",
        "ziglang/zig": f'shift 2; PATH={shlex.quote(os.environ["PATH"])} exec g++ "$@"',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\nexport PATH\n{script}\n")
        (tmp_path / name).chmod(0o700)
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("GPU_DSMC_CACHE", str(tmp_path / "cache"))
    with monkeypatch.context() as without_the_extra:
        without_the_extra.setitem(sys.modules, "ziglang", None)
        with pytest.raises(BackendUnavailableError, match=r"no developer tools.*extra `compiler`"):
            compiler.load(ANSWER, "portable")
    monkeypatch.syspath_prepend(tmp_path)
    assert compiler.load(ANSWER, "portable").answer() == 42


@on_x86
@pytest.mark.slow
def test_a_portable_kernel_has_no_instruction_of_this_processor_alone(monkeypatch, tmp_path):
    need_backend("cpu")
    need("compiler", shutil.which("objdump"), "objdump reads the kernel")
    usual = toolchain.compilers()[0]
    native = "-mcpu=native" if usual.is_zig else "-march=native"
    monkeypatch.setenv("CXX", shlex.join([*usual.command, native]))
    monkeypatch.setenv("GPU_DSMC_CACHE", str(tmp_path))
    compiler.load(PLAIN.source("host"), "portable")
    code = subprocess.check_output(["objdump", "-d", *tmp_path.iterdir()], text=True)
    assert "mulps" in code
    assert not [word for word in ("vmulps", "ymm", "rorx", "pmulld") if word in code]

    monkeypatch.setenv("CXX", shlex.join([*usual.command, "-mavx512f"]))
    with pytest.raises(BackendUnavailableError, match="instructions beyond the portable path"):
        compiler.load(ANSWER, "portable")


@pytest.mark.parametrize("variant", EACH_PIECE, ids=str)
@pytest.mark.slow
def test_the_named_compiler_gives_the_bits_of_gcc(monkeypatch, tmp_path, variant):
    if not os.environ.get("CXX"):
        pytest.skip("CXX: set it to another compiler")
    need("compiler", shutil.which("g++"), "g++ is the one to compare with")
    from gpu_dsmc.backends.cpu import _library

    results = []
    for number, command in enumerate([os.environ["CXX"], "g++"]):
        monkeypatch.setenv("CXX", command)
        monkeypatch.setenv("GPU_DSMC_CACHE", str(tmp_path / str(number)))
        _library.cache_clear()
        results.append(run_variant("cpu", variant, rounds=30))
    (velocities, tally), (gcc_velocities, gcc_tally) = results
    assert np.array_equal(velocities, gcc_velocities)
    assert np.array_equal(tally.records, gcc_tally.records)


@on_x86
@pytest.mark.parametrize("path", compiler.VECTOR_PATHS)
@pytest.mark.slow
def test_every_vector_path_compiles_on_any_processor(tmp_path, path):
    need_backend("cpu")
    flags = [*compiler.FLAGS, *compiler.VECTOR_PATHS[path].flags, "-c"]
    compiler.compile_source(PLAIN.source("host"), flags, tmp_path / "kernel.o")
    assert (tmp_path / "kernel.o").stat().st_size


def test_with_no_home_folder_nothing_is_left_in_the_current_one(monkeypatch, tmp_path):
    need_backend("cpu")
    for name in ("HOME", "XDG_CACHE_HOME", "GPU_DSMC_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert compiler.load(ANSWER, "portable").answer() == 42
    assert not list(tmp_path.iterdir())
