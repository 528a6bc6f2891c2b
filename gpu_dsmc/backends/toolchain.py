"""Finding a C++ compiler, and telling it to build for the plainest processor of this kind."""

import importlib.util
import os
import platform
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

from gpu_dsmc.backends.engine import BackendUnavailableError

ADVICE = "the faster cpu back end needs g++, clang++, or gpu-dsmc's extra `compiler`"

#: By `platform.machine()`. Some compilers would otherwise use all that this processor has, and
#: the kernel would crash another one that shares the cache.
_BASELINES = {"x86_64": "x86-64", "AMD64": "x86-64", "aarch64": "armv8-a"}


class Compiler(NamedTuple):
    command: tuple[str, ...]

    @property
    def name(self) -> str:
        return "ziglang" if self.is_zig else self.command[0]

    @property
    def is_zig(self) -> bool:
        """Clang as Zig ships it, which is the `compiler` extra."""
        return any(Path(word).stem in ("zig", "ziglang") for word in self.command)

    @property
    def baseline_flags(self) -> list[str]:
        if self.is_zig:
            return ["-mcpu=baseline"]
        baseline = _BASELINES.get(platform.machine())
        flags = [f"-march={baseline}"] if baseline else []
        if os.name == "nt" and not any("clang" in word for word in self.command):
            # MinGW's GCC spills wide vectors to a stack that it has not aligned (its bug 54412),
            # and Python does not look for its libraries along the PATH.
            flags += ["-Wa,-muse-unaligned-vector-move", "-static"]
        return flags

    def environment(self, scratch: Path) -> dict[str, str]:
        """Zig needs a cache of its own. The default is in the home folder, if there is one."""
        home = Path(os.path.expanduser("~"))  # noqa: PTH111  (Path's raises where there is none)
        if not self.is_zig or (home.is_absolute() and os.access(home, os.W_OK)):
            return dict(os.environ)
        return {"ZIG_GLOBAL_CACHE_DIR": str(scratch / "zig"), **os.environ}


def compilers() -> list[Compiler]:
    """The one that CXX names. Without CXX, all that are installed, in the order to try them."""
    if named := os.environ.get("CXX", "").strip():
        command = split_command(named)
        if not shutil.which(command[0]):
            raise BackendUnavailableError(f"CXX names {command[0]}, which was not found")
        return [Compiler(tuple(command))]
    installed = [Compiler((name,)) for name in ("c++", "g++", "clang++") if shutil.which(name)]
    package = importlib.util.find_spec("ziglang")
    if package and package.origin:
        # As `c++` it would first build a standard library, which the kernels do not use.
        installed.append(Compiler((str(Path(package.origin).with_name("zig")), "cc")))
    if not installed:
        raise BackendUnavailableError(f"no C++ compiler was found: {ADVICE}")
    return installed


def split_command(text: str, windows: bool = os.name == "nt") -> list[str]:
    """A program and its arguments. On Windows a backslash is part of a path, not an escape."""
    if shutil.which(text):  # a path with spaces needs no quotes
        return [text]
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if windows:
        words.escape, words.quotes = "", '"'
    try:
        return list(words)
    except ValueError as error:
        raise BackendUnavailableError(f"CXX is not a command ({error}): {text}") from error
