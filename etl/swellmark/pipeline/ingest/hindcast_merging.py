"""Piece a node's year together from the files that cover parts of it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from swellmark.domain.records import NodeYear
from swellmark_models.arrays import Floats, Times

EMPTY_YEAR = NodeYear(np.empty(0, "datetime64[us]"), {}, {})


@dataclass(frozen=True)
class MergedYear:
    year: NodeYear
    replaced: int
    outranked: int
    """Both count time steps."""
    displacements: set[tuple[int, int]]
    """Each is the file that won some values, and the file that lost them."""


def merge_node_year(
    stored: NodeYear, time: Times, values: dict[str, Floats], file_id: int, better: Collection[int]
) -> MergedYear:
    """For each time and variable the best file wins, so waves and wind can come in separate files."""
    if not stored.time.size:
        return MergedYear(
            NodeYear(time, values, dict.fromkeys(values, np.full(time.size, file_id))), 0, 0, set()
        )
    axis = np.union1d(stored.time, time)
    old, new = np.searchsorted(axis, stored.time), np.searchsorted(axis, time)
    year = NodeYear(axis, {}, {})
    replaced, outranked = np.zeros((2, time.size), bool)
    displacements: set[tuple[int, int]] = set()
    for name in stored.values | values:
        column = year.values[name] = np.full(axis.size, np.nan, np.float32)
        origin = year.origins[name] = np.zeros(axis.size, np.int64)
        if name in stored.values:
            column[old], origin[old] = stored.values[name], stored.origins[name]
        if name in values:
            holders = origin[new]
            loses = np.isin(holders, list(better))
            wins = ~loses & (holders != 0) & (holders != file_id)
            replaced |= wins
            outranked |= loses
            displacements |= {(winner, file_id) for winner in np.unique(holders[loses]).tolist()}
            displacements |= {(file_id, loser) for loser in np.unique(holders[wins]).tolist()}
            column[new[~loses]], origin[new[~loses]] = values[name][~loses], file_id
    return MergedYear(year, int(replaced.sum()), int(outranked.sum()), displacements)


def remove_file_values(
    stored: NodeYear, file_ids: list[int], period: Times, variables: Collection[str]
) -> NodeYear:
    """Less these files' values of these variables, from the first time of the period to its last."""
    during = (stored.time >= period[0]) & (stored.time <= period[-1])
    origins = {
        name: np.where(np.isin(origin, file_ids) & during & (name in variables), 0, origin)
        for name, origin in stored.origins.items()
    }
    kept = np.any(list(origins.values()), axis=0)
    names = [name for name, origin in origins.items() if origin.any()]
    return NodeYear(
        stored.time[kept],
        {name: np.where(origins[name] > 0, stored.values[name], np.nan)[kept] for name in names},
        {name: origins[name][kept] for name in names},
    )
