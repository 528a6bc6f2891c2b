import ast

import pytest

import gpu_dsmc
import sweeps
import theory
from tests.conftest import ROOT


def imported_packages(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.split(".")[0]


@pytest.mark.parametrize("package", ["gpu_dsmc", "theory"])
def test_simulation_and_theory_cannot_see_each_other(package):
    ours = {"gpu_dsmc", "theory", "sweeps", "tests"}
    assert set(imported_packages(package)) & ours == {package}


@pytest.mark.parametrize("package", [gpu_dsmc, sweeps, theory])
def test_every_public_name_exists_and_is_in_the_guide(package):
    guide = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}" in guide
