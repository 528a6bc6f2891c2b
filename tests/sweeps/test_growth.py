"""Extending and merging stores."""

import json
import shlex
import shutil

import numpy as np
import pytest
import xarray as xr

import sweeps
from gpu_dsmc import Case, simulate
from sweeps import InputError
from sweeps.store.averages import averages
from tests.sweeps.helpers import assert_kept, assert_same_numbers, digest_of

pytestmark = pytest.mark.slow

ONE = {"alpha": 0.6, "thermostat": "gaussian"}
RELAXING = {
    "experiment": "relaxation",
    "duration": 1,
    "alpha": 0.6,
    "thermostat": "stochastic,none",
}


def test_extend_takes_its_defaults_from_the_store_and_any_parameter_can_grow(run, extend, tmp_path):
    store = tmp_path / "s.zarr"
    first = run(out=store, **ONE)
    xr.testing.assert_identical(extend(store), first)
    more = extend(store, packing_fraction=0.2, alpha=0.9, thermostat="none")
    assert_kept(first, more)
    whole = run(packing_fraction=[0, 0.2], thermostat="gaussian,none")
    assert_same_numbers(more, whole)
    assert extend(store, replicas=3).status.size == 24


def test_noise_and_initial_a2_are_axes_like_any_other(run, extend, tmp_path):
    first = run(out=tmp_path / "s.zarr", **RELAXING | {"thermostat": "none"})
    assert "noise" not in first.coords and first.initial_a2.shape == ()
    more = extend(tmp_path / "s.zarr", thermostat="stochastic", noise="0.1,2", initial_a2=-0.3)
    assert more.temperature.dims == ("noise", "initial_a2", "thermostat", "alpha", "time")
    assert_kept(first, more.sel(noise=2, drop=True))
    end = more.sel(thermostat="stochastic", initial_a2=0, time=1).squeeze()
    assert end.temperature.values == pytest.approx(end.temperature_converged.values, rel=0.02)
    assert end.temperature[1] > 2 * end.temperature[0]
    assert more.a2.isel(time=0).mean(["noise", "thermostat", "alpha"]).values == pytest.approx(
        [-0.3, 0], abs=0.03
    )
    assert sweeps.show(more).split()[:2] == ["noise", "initial_a2"]
    labels = [text.get_text() for text in sweeps.plot(more).legends[0].get_texts()]
    assert "noise = 2, a2(0) = -0.3" in labels


def test_a_finer_precision_adds_replicas_that_count_for_more(run, extend, tmp_path):
    first = run(out=tmp_path / "s.zarr", **ONE)
    assert extend(tmp_path / "s.zarr", precision=0.04).sizes["replica"] == 2  # it is met already
    finer = extend(tmp_path / "s.zarr", precision=1e-3).squeeze()
    assert_kept(first.squeeze(), finer)
    assert finer.replica_precision.values.tolist() == [0.05, 0.05, 1e-3, 1e-3]
    assert finer.eta_err < 1e-3 * finer.eta < first.eta_err
    assert abs(finer.eta - finer.eta_converged) < 4 * finer.eta_err
    case = Case(alpha=0.6, particles=2000, precision=1e-3, replicas=2)
    assert simulate(case, seed=7, replica=3).values["eta"] == finer.eta_replica[3]
    slightly = extend(tmp_path / "s.zarr", precision=7.5e-4).squeeze()
    assert slightly.eta_err < 7.5e-4 * slightly.eta
    assert slightly.replica_precision[-1] > 1e-3  # the earlier work is not done again


def test_the_error_of_mixed_precisions_is_calibrated():
    generator, true = np.random.default_rng(1), np.array([0.01] * 3 + [0.003] * 2)
    errors = true * np.sqrt(generator.chisquare(20, (4000, 5)) / 20)
    arrays = {"eta_replica": 1 + true * generator.normal(size=(4000, 5)), "eta_replica_err": errors}
    found = averages(
        arrays | {"replica_precision": np.tile([0.01] * 3 + [0.003] * 2, (4000, 1))}, ["eta"]
    )
    assert np.std((found["eta"] - 1) / found["eta_err"]) == pytest.approx(1, abs=0.06)
    assert np.std(found["eta"]) == pytest.approx(np.sum(true**-2.0) ** -0.5, rel=0.05)


def test_more_quantities_leave_the_old_ones_alone(run, extend, tmp_path):
    first = run(out=tmp_path / "s.zarr", **ONE)
    more, alone = extend(tmp_path / "s.zarr", measure="a2"), run(**ONE, measure="a2")
    assert_kept(first.drop_vars(["collisions", "violations", "seconds", "replica_measure"]), more)
    names = ["a2", "a2_converged", "speed_distribution", "status"]
    xr.testing.assert_equal(more[names], alone[names])
    xr.testing.assert_equal(more.collisions, first.collisions + alone.collisions)


def test_the_users_velocities_need_no_retyping(run, extend, tmp_path):
    given, store = np.random.default_rng(1).normal(size=(500, 3)), tmp_path / "s.zarr"
    run(out=store, initial_velocities=given, **RELAXING)
    whole = run(initial_velocities=given, **RELAXING | {"alpha": [0.6, 0.7]})
    assert_same_numbers(extend(store, alpha=0.7), whole)
    assert set(xr.open_zarr(store).variables) == set(whole.variables)
    shutil.rmtree(store / "inputs")
    with pytest.raises(InputError, match="give the same initial_velocities"):
        extend(store, alpha=0.8)
    with pytest.raises(InputError, match="initial_velocities is sha256"):
        extend(store, alpha=0.8, initial_velocities=2 * given)
    assert extend(store, alpha=0.8, initial_velocities=given).a2.notnull().all()


def test_sweeps_refusal_gives_the_command_to_run(run, cli, address, tmp_path):
    store = tmp_path / "it's here.zarr"
    run(out=store, **ONE)
    with pytest.raises(InputError, match="dim is 3 in the store but 2 here") as refusal:
        run(out=store, **ONE, dim=2, measure="a2")
    program, *command = shlex.split(str(refusal.value).rpartition("run: ")[2])
    assert (program, cli(*command, "--scheduler", address)[0]) == ("gpu-dsmc", 0)
    assert sweeps.open_store(store).a2.sel(dim=[2, 3]).notnull().all()
    with pytest.raises(InputError) as refusal:
        run(out=store, **ONE, particles=999)
    assert "gpu-dsmc extend" not in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"particles": 999}, "particles is 2000"),
        ({"seed": 8}, "merge the two"),
        ({"experiment": "shear"}, "experiment is transport"),
        ({"alpha": 2}, "alpha must lie"),
        ({"replicas": 0}, "replicas must lie"),
        ({"noise": 1}, "noise"),
        ({"packing_fraction": 0.1, "measure": "all", "dim": 2, "precision": 0}, "precision"),
    ],
)
def test_what_cannot_be_extended_is_refused_before_anything_changes(small_store, settings, cause):
    before = digest_of(small_store)
    with pytest.raises(InputError, match=cause):
        sweeps.extend(small_store, **settings)
    assert digest_of(small_store) == before


def test_merge_counts_equal_seeds_once_and_other_seeds_as_more(run, extend, cli, tmp_path):
    paths = [tmp_path / f"{name}.zarr" for name in "abc"]
    a, b = run(out=paths[0], alpha=[0.5, 0.6]), run(out=paths[1], alpha=[0.6, 0.9])
    c = run(out=paths[2], alpha=0.9, seed=2**64 - 1)
    before = list(map(digest_of, paths))
    assert_same_numbers(sweeps.merge(a, b, a), run(alpha=[0.5, 0.6, 0.9]))
    assert cli("merge", *paths, "--out", tmp_path / "m.zarr")[0] == 0
    merged = sweeps.open_store(tmp_path / "m.zarr")
    assert list(map(digest_of, paths)) == before
    last = merged.sel(alpha=0.9)
    assert last.replica_seed[0].values.tolist() == ["7", "7", str(2**64 - 1), str(2**64 - 1)]
    assert last.eta.values == pytest.approx((b.eta.sel(alpha=0.9) + c.eta[:, 0]).values / 2)
    assert sweeps.status(merged).pending == 8
    filled = extend(tmp_path / "m.zarr")
    assert filled.replica_number.sel(alpha=0.5)[0].values.tolist() == [0, 1, 2, 3]
    assert_same_numbers(sweeps.merge(filled, c, b), filled)


def test_of_two_runs_with_one_seed_the_finer_counts_and_quantities_add_up(run, caplog):
    coarse, fine, other = run(**ONE), run(**ONE, precision=3e-3), run(**ONE, measure="zeta")
    merged = sweeps.merge(coarse, fine, other)
    assert "2 replica(s) were run more than once" in caplog.text
    assert (merged.eta, merged.eta_err, merged.zeta) == (fine.eta, fine.eta_err, other.zeta)
    assert sweeps.status(merged).done == 2


def test_a_conflict_is_named_and_nothing_is_written(run, small_store, tmp_path):
    ds, out = sweeps.open_store(small_store), tmp_path / "m.zarr"
    altered = ds.copy(deep=True)
    altered.eta_replica[1, 0, 1] += 0.1
    for other, cause in [
        (altered, "replica 1 of seed 7 at thermostat stochastic, alpha 0.6 is the same run in"),
        (run(**ONE, particles=1000), "particles is 2000 in .*s.zarr but 1000 in dataset 2"),
        (run(**RELAXING), "experiment is transport"),
    ]:
        with pytest.raises(InputError, match=cause):
            sweeps.merge(small_store, other, out=out)
    assert not out.exists()
    with pytest.raises(InputError, match="never changes its inputs"):
        sweeps.merge(small_store, ds, out=small_store, overwrite=True)
    with pytest.raises(InputError, match="--overwrite"):
        sweeps.merge(ds, out=small_store)
    replaced = sweeps.merge(ds.sel(alpha=0.9), out=small_store, overwrite=True)
    assert json.loads(replaced.description)["alpha"] == [0.9]
