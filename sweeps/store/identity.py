"""Replicas with the same seed and number at one point are the same data."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweeps.errors import InputError
from sweeps.inputs.description import Description
from sweeps.store import schema
from sweeps.store.regridding import Rows, held, take

log = logging.getLogger(__name__)


def distinct(rows: Rows, description: Description, names: Sequence[str], may_drop: bool) -> Rows:
    """Each replica once, with every quantity that any of its rows has, in a standard order.

    Of two runs of one replica, the finer and then the longer counts, if `may_drop` allows that.
    """
    quantities = list(schema.outputs(description).quantities)
    holds = {name: held(rows, name, description.kind.has_walls) for name in quantities}
    order, starts_a_replica = _best_first(rows, description, np.any(list(holds.values()), 0))
    kept, replica_of = take(rows, order[starts_a_replica]), starts_a_replica.cumsum() - 1
    left_out = np.zeros(len(order), bool)
    for name in quantities:
        # Each replica takes the quantity from the best of its rows that has it.
        places = np.flatnonzero(holds[name][order])
        replicas, first = np.unique(replica_of[places], return_index=True)
        best_row = np.zeros(len(kept["point"]), int)
        best_row[replicas] = order[places[first]]
        for column in (f"{name}_replica", f"{name}_replica_err"):
            kept[column][replicas] = rows[column][best_row[replicas]]

        row, rival, values = order[places], best_row[replica_of[places]], rows[f"{name}_replica"]
        close = np.isclose(values[row], values[rival], rtol=1e-7, atol=1e-10, equal_nan=True)
        differs = ~close.all(tuple(range(1, close.ndim)))
        alike = [rows[key][row] == rows[key][rival] for key in ("collisions", "replica_release")]
        if len(conflicts := np.flatnonzero(differs & (np.all(alike, 0) | (not may_drop)))):
            pair = row[conflicts[0]], rival[conflicts[0]]
            raise InputError(_conflict(rows, pair, name, description, names, may_drop))
        left_out[places[differs]] = True
    if left_out.any():
        log.warning(
            "%d replica(s) were run more than once with one seed: the most precise run is used",
            left_out.sum(),
        )
    return kept


def _best_first(
    rows: Rows, description: Description, has_values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows' order, by replica and with its best run first, and where each replica begins."""
    seeds = rows["replica_seed"]
    # Replicas that have lost their seed are the same only if they ran alike.
    streams = np.where(seeds == "", rows["collisions"].astype(str), seeds)
    table = pd.DataFrame(
        {
            "point": rows["point"],
            "foreign": seeds != str(description.seed),
            "seed": pd.factorize(streams)[0],
            "number": np.nan_to_num(rows["replica_number"]),
            "empty": ~has_values,
            "precision": rows["replica_precision"],
            "shortness": -rows["collisions"],
        }
    )
    table = table.sort_values(list(table), kind="stable")
    return table.index.to_numpy(), ~table.duplicated(["point", "seed", "number"]).to_numpy()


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
    sources = " and ".join(dict.fromkeys(names[rows["source"][each]] for each in sorted(pair)))
    if not may_drop:
        advice = "`gpu-dsmc merge` keeps the more precise run"
        return f"{sources} holds {which} twice, with different values. {advice}"
    return f"conflict: {which} is the same run in {sources}, but its {quantity} differs"
