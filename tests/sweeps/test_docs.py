"""Runs the manual's `sh` and `python` blocks and the example files, at a small size."""

import contextlib
import dataclasses
import re
import shlex
import shutil

import pytest

from sweeps import running
from sweeps.clusters.pool import Pool
from sweeps.inputs.description import Description
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)


@pytest.fixture
def small(client, monkeypatch, tmp_path):
    """A folder with the examples, in which every sweep is checked in full and then shrunk."""
    check = Description.checked

    def shrunk(description):
        full = check(description)
        return dataclasses.replace(
            full,
            alpha=full.alpha if len(full.alpha) < 10 else full.alpha[:: len(full.alpha) - 1],
            particles=4000,
            precision=1,
            replicas=1,
            duration=full.duration and 1.0,
        )

    monkeypatch.setattr(Description, "checked", shrunk)
    monkeypatch.setattr(running, "_pool", lambda *_: contextlib.nullcontext(Pool(client, "auto")))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_pages_examples_run(small, cli, page):
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            status, _, messages = cli(*arguments)
            assert (program, status) == ("gpu-dsmc", 0), messages


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.name)
def test_the_example_files_run(small, cli, path):
    alpha = ["--alpha", "0.8"]
    assert cli("sweep", path, *alpha, "--out", "s.zarr")[0] == 0
    assert "eta" in cli("show", "s.zarr")[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[\w-]+)?\)", page.read_text()):
        assert (page.parent / target).exists(), target
