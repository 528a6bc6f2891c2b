"""Reconciling a request with the store that is already there."""

import logging
import secrets
import shlex
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gpu_dsmc.cases.restitution_laws import CONSTANT, law_name
from gpu_dsmc.cases.settings import AXES, SETTINGS
from sweeps.errors import InputError
from sweeps.inputs import values
from sweeps.inputs.description import Description, digest
from sweeps.inputs.options import DESCRIBING
from sweeps.inputs.request import Mode, Request
from sweeps.store import files, planning, regridding, schema, twins
from sweeps.store.averages import with_averages
from sweeps.store.identity import distinct
from sweeps.store.reader import Stored, load
from sweeps.store.record import described, settings_of

log = logging.getLogger(__name__)


class Plan(NamedTuple):
    description: Description
    #: The whole sweep, with all that is known of it so far.
    dataset: xr.Dataset
    #: Whether the store has to be written, even if there is nothing to compute.
    changed: bool


def reconcile(store: Path | None, request: Request) -> Plan:
    if request.mode is Mode.OVERWRITE and store:
        check_replaceable(store)
    if request.description and (request.mode is Mode.OVERWRITE or not (store and occupied(store))):
        seed = request.description.seed
        description = request.description.replace(
            seed=secrets.randbits(63) if seed is None else seed
        )
        return Plan(
            description,
            planning.planned(schema.empty_dataset(description), description, True),
            True,
        )

    assert store
    if request.description and store.is_dir() and not (store / "status").exists():
        check_replaceable(store)
    stored = load(store)
    if not store.is_dir():
        raise InputError(
            f"{store} is a single file, which cannot grow. Make a store of it with: gpu-dsmc merge "
            f"{shlex.quote(str(store))} --out STORE.zarr"
        )
    before = described(settings_of(stored.dataset), stored.velocities)
    if request.description:
        _check_resumable(store, before, stored.dataset, request.description)
        given = {name: getattr(request.description, name) for name in DESCRIBING}
    else:
        _check_extendable(store, before, request.given)
        given = request.given
        _tell_if_met(stored.dataset, before, given.get("precision"))
    description = _grown(before, stored, given)
    if not description.runnable:
        raise InputError(
            f"{store} does not hold its initial velocities: give the same initial_velocities again"
        )
    changed = description.record() != before.record()
    dataset = rebuilt([stored.dataset], [str(store)], description, afresh=changed, may_drop=False)
    if twins.copy_finished(dataset):
        dataset, changed = with_averages(dataset), True
    planning.ask_theory_again(dataset, schema.RELEASE not in regridding.releases(stored.dataset))
    description = description.replace(replicas=dataset.sizes["replica"])
    extra = stored.dataset.drop_vars(list(dataset), errors="ignore")  # the user's own variables
    dataset = dataset.assign(
        {name: variable.reset_coords(drop=True) for name, variable in extra.items()}
    )
    return Plan(description, dataset, changed or bool(stored.damage))


def rebuilt(
    sources: list[xr.Dataset],
    names: list[str],
    description: Description,
    afresh: bool,
    may_drop: bool,
) -> xr.Dataset:
    """All that the sources hold on the description's grid, with as many replicas as that takes."""
    replicas, predictions = regridding.tables_of(sources, description)
    replicas = distinct(replicas, description, names, may_drop)
    description = description.replace(
        replicas=max(description.replicas, regridding.fullest(replicas))
    )
    dataset = regridding.assembled(description, regridding.Tables(replicas, predictions))
    dataset.attrs = regridding.inherited_attributes(dataset, sources)
    if (replicas["replica_seed"] != str(description.seed)).any():
        dataset.attrs["other_seeds"] = 1
    return planning.planned(dataset, description, afresh)


def occupied(store: Path) -> bool:
    return store.exists() and (not store.is_dir() or any(store.iterdir()))


def check_replaceable(store: Path) -> None:
    if occupied(store) and files.attributes_of(store).get("format") != schema.FORMAT_NAME:
        raise InputError(f"{store} exists and is not a gpu-dsmc store: choose another --out")


def joint_axis(name: str, descriptions: list[Description], more: Any = None) -> Any:
    """The values of an axis, or the quantities, that any of them has, and `more`.

    Once one gives a setting, the others bring what its absence stood for.
    """
    if not (more or any(getattr(each, name) for each in descriptions)):
        return None
    lists = [*(each.implied(name) for each in descriptions), more]
    return values.read(name, SETTINGS[name], [value for each in lists for value in each or ()])


def _grown(before: Description, stored: Stored, given: dict[str, Any]) -> Description:
    changes = {name: value for name, value in given.items() if value is not None}
    for name in (*AXES.values(), "measure"):
        changes[name] = joint_axis(name, [before], given.get(name))
    changes["replicas"] = max(before.replicas, given.get("replicas") or 0)
    after = before.replace(**changes)
    finer = after.precision < before.precision and not planning.meets(
        stored.dataset, after.precision
    )
    if finer and after.replicas == before.replicas:
        # As many more as were last run together.
        precisions = stored.dataset["replica_precision"].values
        latest = (precisions == precisions[..., -1:]).sum(-1).max()
        return after.replace(replicas=before.replicas + max(int(latest), 1))
    return after


def _tell_if_met(dataset: xr.Dataset, before: Description, precision: float | None) -> None:
    if not precision or not dataset["status"].isin(schema.FINISHED).all():
        return
    if planning.meets(dataset, precision):
        log.info("the store meets the precision %g already, so that adds no replicas", precision)
    elif precision >= before.precision:
        log.info(
            "the store was run to the precision %g, so %g adds no replicas",
            before.precision,
            precision,
        )


def differences(before: Description, wanted: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The stored and the wanted value of each setting that both have, where they differ."""
    record, differing = before.record(), {}
    for name, value in wanted.items():
        stored = record[name] if name == "initial_velocities" else getattr(before, name)
        if name == "restitution":
            stored, value = law_name(stored), law_name(value)
        value = digest(value) if isinstance(value, np.ndarray) else value
        # A setting that acts under some thermostats alone is unset in a sweep without them.
        optional = name == "seed" or (DESCRIBING[name].baths and not DESCRIBING[name].implied)
        if stored != value and not (optional and None in (stored, value)):
            differing[name] = stored, value
    return differing


def _check_resumable(
    store: Path, before: Description, stored: xr.Dataset, wanted: Description
) -> None:
    """Only the store's dimensions can grow, and all else must agree."""
    growing = [name for axis, name in AXES.items() if axis in stored.dims and getattr(wanted, name)]
    fixed = [name for name in DESCRIBING if name not in ("replicas", *growing)]
    differing = differences(before, {name: getattr(wanted, name) for name in fixed})
    if not differing:
        return
    advice = "Give the store's settings, another --out, or --overwrite"
    if all(_can_grow(name, *pair) for name, pair in differing.items()):
        more = differences(before, {name: getattr(wanted, name) for name in DESCRIBING})
        more |= {
            name: (None, values_wanted)
            for name in AXES.values()
            if getattr(before, name) is None and (values_wanted := getattr(wanted, name))
        }
        flags = [f"--{name.replace('_', '-')}={shown(value)}" for name, (_, value) in more.items()]
        command = shlex.join(["gpu-dsmc", "extend", str(store), *flags])
        advice += f". To add to what it holds, run: {command}"
    elif differing.get("restitution", ())[1:] == (CONSTANT,):
        advice += f". To go on with the store's law, run: gpu-dsmc extend {shlex.quote(str(store))}"
    raise InputError(
        f"{store} holds a different sweep: {listed(differing, 'in the store', 'here')}. {advice}"
    )


def _check_extendable(store: Path, before: Description, given: dict[str, Any]) -> None:
    if "replicas" in given:
        before.replace(replicas=given["replicas"])  # checks it, though a lower one changes nothing
    fixed = {
        name: pair
        for name, pair in differences(before, given).items()
        if not _can_grow(name, *pair)
    }
    if fixed:
        advice = "Sweep into another store" + ", and merge the two" * (list(fixed) == ["seed"])
        raise InputError(
            f"extend cannot change that: {listed(fixed, f'in {store}', 'here')}. {advice}"
        )
    if before.kind.follows_time and differences(
        before, {name: given[name] for name in given.keys() & {"precision"}}
    ):
        raise InputError(
            f"precision does not apply to {before.experiment}: for smaller errors, add replicas"
        )


def _can_grow(name: str, before: Any, wanted: Any) -> bool:
    setting = DESCRIBING[name]
    known = before is not None or setting.implied is not None
    return bool(setting.axis or setting.extendable) and known and wanted is not None


def listed(differing: dict[str, tuple[Any, Any]], first: str, second: str) -> str:
    return "; ".join(
        f"{name} is {shown(a)} {first} but {shown(b)} {second}"
        for name, (a, b) in differing.items()
    )


def shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return "not set" if value is None else str(value)
