"""Replicas with the same seed and number at one point are the same data."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweeps.errors import InputError
from sweeps.inputs.description import Description
from sweeps.store import schema
from sweeps.store.tables import Rows, held, take

log = logging.getLogger(__name__)


def distinct(rows: Rows, description: Description, names: Sequence[str], may_drop: bool) -> Rows:
    """Each replica once, with every quantity that any of its rows has, in a standard order.

    Of two runs of one replica, the finer and then the longer counts, if `may_drop` allows that.
    """
    quantities = list(schema.outputs(description).quantities)
    holds = {name: held(rows, name) for name in quantities}
    seeds = rows["replica_seed"]
    table = pd.DataFrame(
        {
            "point": rows["point"],
            "foreign": seeds != str(description.seed),
            # Replicas that have lost their seed are the same only if they ran alike.
            "seed": pd.factorize(np.where(seeds == "", rows["collisions"].astype(str), seeds))[0],
            "number": np.nan_to_num(rows["replica_number"]),
            "empty": ~np.any(list(holds.values()), 0),
            "precision": rows["replica_precision"],
            "shortness": -rows["collisions"],
        }
    )
    table = table.sort_values(list(table), kind="stable")
    order, starts = (
        table.index.to_numpy(),
        ~table.duplicated(["point", "seed", "number"]).to_numpy(),
    )
    kept, group = take(rows, order[starts]), starts.cumsum() - 1
    left_out = np.zeros(len(order), bool)
    for name in quantities:
        has = np.flatnonzero(holds[name][order])
        groups, first = np.unique(group[has], return_index=True)
        best = np.zeros(len(kept["point"]), int)
        best[groups] = order[has[first]]
        for column in (f"{name}_replica", f"{name}_replica_err"):
            kept[column][groups] = rows[column][best[groups]]
        own, other = order[has], best[group[has]]
        close = np.isclose(
            rows[f"{name}_replica"][own], rows[f"{name}_replica"][other], rtol=1e-7, atol=1e-10
        )
        differs = ~close.all(tuple(range(1, close.ndim)))
        alike = [rows[key][own] == rows[key][other] for key in ("collisions", "replica_release")]
        if len(conflicts := np.flatnonzero(differs & (np.all(alike, 0) | (not may_drop)))):
            pair = own[conflicts[0]], other[conflicts[0]]
            raise InputError(_conflict(rows, pair, name, description, names, may_drop))
        left_out[has[differs]] = True
    if left_out.any():
        log.warning(
            "%d replica(s) were run more than once with one seed: the finest run counts",
            left_out.sum(),
        )
    return kept


def _conflict(
    rows: Rows,
    pair: tuple[int, int],
    quantity: str,
    description: Description,
    names: Sequence[str],
    may_drop: bool,
) -> str:
    row, swept = pair[0], description.swept
    index = np.unravel_index(rows["point"][row], [len(along) for along in swept.values()])
    place = ", ".join(f"{axis} {swept[axis][i]}" for axis, i in zip(swept, index, strict=True))
    which = (
        f"replica {rows['replica_number'][row]:g} of seed {rows['replica_seed'][row]} at {place}"
    )
    sources = " and ".join(dict.fromkeys(names[rows["source"][own]] for own in sorted(pair)))
    if not may_drop:
        advice = "`gpu-dsmc merge` keeps the finer run"
        return f"{sources} holds {which} twice, with different values. {advice}"
    return f"conflict: {which} is the same run in {sources}, but its {quantity} differs"
