"""The slab's engines, held to one another."""

import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_dsmc import Case, simulate
from gpu_dsmc.backends import compiler, cpu, toolchain
from gpu_dsmc.cells.ensemble import level_rows
from gpu_dsmc.cells.layout import CELL_VARIANTS
from gpu_dsmc.cells.steps import cell
from gpu_dsmc.diagnostics.agreement import EACH_SLAB, disagreement, run_variant
from gpu_dsmc.running.replica import Job
from tests.conftest import need_backend
from tests.gpu_dsmc.helpers import run_jobs
from tests.gpu_dsmc.kernels import each_of

each_variant = pytest.mark.parametrize("variant", each_of(CELL_VARIANTS), ids=str)
QUICK = {"experiment": "slab", "knudsen": 1, "particles": 400, "precision": 0.5, "layers": 5}


def assert_same(first, second):
    for name, value in first.values.items():
        np.testing.assert_array_equal(value, second.values[name])
        np.testing.assert_array_equal(first.errors[name], second.errors[name])


@each_variant
def test_numpy_follows_the_kernels(fast_backend, variant):
    assert disagreement(fast_backend, "numpy", variant, 2600) is None


@pytest.mark.parametrize("variant", [*EACH_SLAB[2:4], EACH_SLAB[-1]], ids=str)
def test_the_exercise_fills_every_sum(variant):
    records = run_variant("numpy", variant)[1].records
    empty = [name for name, column in variant.columns.items() if not records[..., column].any()]
    assert empty == ["squared_density"] * (variant is EACH_SLAB[-1])  # which a bed has no use for


@pytest.mark.parametrize("variant", [*EACH_SLAB[:2], EACH_SLAB[3], EACH_SLAB[-1]], ids=str)
@pytest.mark.slow
def test_every_vector_path_gives_the_same_bits(variant, monkeypatch):
    need_backend("cpu")
    grains, (records, _) = run_variant("cpu", variant, rounds=20)
    for path in compiler.supported_paths()[1:]:
        monkeypatch.setenv("GPU_DSMC_VECTOR", path)
        other = run_variant("cpu", variant, rounds=20)
        assert (other[0] == grains).all() and (other[1].records == records).all(), path


@pytest.mark.parametrize("variant", [EACH_SLAB[0], EACH_SLAB[-1]], ids=str)
@pytest.mark.slow
def test_every_compiler_here_builds_it_and_gives_the_same_bits(variant, monkeypatch, tmp_path):
    """Each is named, or the next would stand in for one that fails."""
    need_backend("cpu")
    grains, (records, _) = run_variant("cpu", variant, rounds=20)
    for number, found in enumerate(toolchain.compilers()):
        monkeypatch.setenv("CXX", shlex.join(found.command))
        monkeypatch.setenv("GPU_DSMC_CACHE", str(tmp_path / str(number)))
        cpu._library.cache_clear()
        other = run_variant("cpu", variant, rounds=20)
        assert (other[0] == grains).all() and (other[1].records == records).all(), found.name


@each_variant
def test_the_devices_code_gives_the_bits_of_cpu(stand_in, variant):
    need_backend("cpu")
    assert disagreement("cuda", "cpu", variant, 2600) is None


def test_the_device_adds_up_many_tiles_in_levels(stand_in, monkeypatch):
    """In families of two, five tiles stand for the 100,000 of 10^8 grains."""
    need_backend("cpu")
    monkeypatch.setattr("gpu_dsmc.cells.layout.FAMILY", 2)
    assert level_rows(5) == [5, 3, 2]
    assert disagreement("cuda", "cpu", EACH_SLAB[1], 5000) is None


def test_a_real_device_gives_the_results_of_cpu():
    need_backend("cuda")
    case = Case(**QUICK | {"particles": 50_000}, alpha=0.7, thermostat="stochastic", gravity=1)
    assert_same(*(simulate(case, seed=1, backend=name) for name in ("cuda", "cpu")))


def test_breaks_change_no_bit(backend):
    gas = {"alpha": 0.7, "thermostat": "stochastic", "max_collisions": 3000}
    job = Job(Case(**QUICK, **gas), 3, 1)
    (whole,), breaks = run_jobs([job], backend), 0
    while isinstance(outcome := run_jobs([job], backend, breaks=True)[0], dict):
        job, breaks = job._replace(checkpoint=outcome), breaks + 1
    assert breaks > 3
    assert_same(whole, outcome)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=6), st.integers(0, 2**32 - 1))
def test_each_grain_has_one_partner_in_its_own_cell(counts, key):
    first, partner, moved_to, leader = cell._pairing([key, 0], np.array(counts))
    cells, paired = np.repeat(range(len(counts)), counts), first != partner
    assert sorted([*first, *partner[paired]]) == list(range(sum(counts)))
    assert sorted(moved_to[paired]) == sorted(partner[paired])
    assert (cells[first] == cells[partner]).all() and (cells[first] == cells[leader]).all()


@pytest.mark.parametrize("count", [2, 5, 6])
def test_any_two_grains_of_a_cell_pair_once_in_as_many_steps_as_it_has_grains(count):
    first, partner, *_ = cell._pairing([1, 2], np.full(40_000, count))
    met = np.zeros((count, count))
    np.add.at(met, (first % count, partner % count), count / 40_000)
    assert met[np.triu_indices(count, 1)] == pytest.approx(1, abs=0.05)


def test_a_homogeneous_run_loads_nothing_of_the_slab():
    code = (
        "import sys; from gpu_dsmc import Case, simulate; import gpu_dsmc.running.cost\n"
        "simulate(Case(alpha=1, particles=100, precision=1), seed=1, backend='auto')\n"
        "print([name for name in sys.modules if 'slab' in name or '.cells' in name])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ, text=True) == "[]\n"
    )
