"""The folder in which platforms are set up, and the tools that all of them use."""

import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


class PlatformError(Exception):
    pass


class Workshop:
    """It takes a copy of the project, so that no platform can import the clone instead."""

    def __init__(self, folder):
        self.folder, self.source = folder, folder / "source"
        listed = self.run("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT)
        for name in filter(None, listed.split("\0")):
            if (ROOT / name).is_file():
                (self.source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.source / name)
        self.uv("build", "--wheel", "--out-dir", folder, self.source)
        (self.wheel,) = folder.glob("*.whl")

    def run(self, *command, cwd=None, **environment):
        """Standard output. A variable of None is removed."""
        # Compiled modules make a start quick, and only a quick start shows some races.
        changes = {"PYTHONDONTWRITEBYTECODE": None, "PYTHONPATH": None} | environment
        variables = {name: str(v) for name, v in (os.environ | changes).items() if v is not None}
        result = subprocess.run(
            list(map(str, command)),
            cwd=cwd or self.folder,
            env=variables,
            input=b"",
            capture_output=True,
        )
        output = result.stdout.decode(errors="replace")
        if result.returncode:
            streams = output, result.stderr.decode(errors="replace")
            said = [line for stream in streams for line in stream.splitlines()[-30:]]
            raise PlatformError("\n".join([" ".join(map(str, command)), *said]))
        return output

    def uv(self, *arguments):
        return self.run(sys.executable, "-m", "uv", "--quiet", *arguments)

    def apt(self, *packages):
        try:
            self.run("dpkg", "-s", *packages)
        except PlatformError:
            self.run("apt-get", "update")
            install = "apt-get", "install", "-y", "--no-install-recommends"
            self.run(*install, *packages, DEBIAN_FRONTEND="noninteractive")

    def conda(self, name, *packages):
        """A new environment with these packages from conda-forge."""
        if not shutil.which("micromamba"):
            raise PlatformError("micromamba was not found: it installs the other Pythons")
        prefix = self.folder / name
        self.run("micromamba", "create", "-y", "-q", "-p", prefix, "-c", "conda-forge", *packages)
        return prefix

    def install(self, *options, extras=""):
        """The wheel, and all that it needs."""
        wanted = f"{self.wheel}[{extras}]" if extras else self.wheel
        self.uv("pip", "install", *options, wanted)

    def desk(self, name):
        """A folder to work in, with the tests but not the source."""
        desk = self.folder / "desks" / name
        shutil.copytree(self.source / "tests", desk / "tests")
        return desk

    def exercise(self, name, *python, flags=(), **environment):
        """What ran there. The velocities must be those of this machine, bit for bit."""
        script = "-m", "tests.platforms.exercise", *flags
        return self.compared(self.run(*python, *script, cwd=self.desk(name), **environment))

    def compared(self, output):
        report = json.loads(output.splitlines()[-1])
        if differing := [n for n, v in report["velocities"].items() if v != self._velocities[n]]:
            raise PlatformError(f"the velocities differ from this machine's: {differing}")
        return report["ran"]

    @functools.cached_property
    def _velocities(self):
        self.uv("venv", "--python", sys.executable, "reference")
        self.install("--python", "reference")
        python, script = self.folder / "reference" / "bin" / "python", "tests.platforms.exercise"
        output = self.run(python, "-m", script, cwd=self.desk("reference"))
        return json.loads(output.splitlines()[-1])["velocities"]
