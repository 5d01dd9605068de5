"""Piece a node's year together from the files that cover parts of it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from swellmark.domain.records import NodeYear
from swellmark_models.arrays import Floats, Times

EMPTY_YEAR = NodeYear(np.empty(0, "datetime64[us]"), {}, {})
_NO_FILE = 0
"""The origin of a value that no file has given."""


@dataclass(frozen=True)
class MergedYear:
    """A node's year with one more file's values in it, and how they overlapped those that were there."""

    year: NodeYear
    replaced: int
    """Time steps at which the file took the place of another's value."""
    outranked: int
    """Time steps at which a better file kept its value."""
    displacements: set[tuple[int, int]]
    """Each is the file that won some values, and the file that lost them."""


def merge_node_year(
    stored: NodeYear, time: Times, values: dict[str, Floats], file_id: int, better_file_ids: Collection[int]
) -> MergedYear:
    """Merge a file's values into a stored year, except where one of the better files has given them.

    For each time and variable the best file wins, so waves and wind can come in separate files.
    """
    if not stored.time.size:
        origins = dict.fromkeys(values, np.full(time.size, file_id))
        return MergedYear(NodeYear(time, values, origins), replaced=0, outranked=0, displacements=set())

    year = NodeYear(np.union1d(stored.time, time), {}, {})
    stored_rows = np.searchsorted(year.time, stored.time)
    new_rows = np.searchsorted(year.time, time)
    replaced = np.zeros(time.size, bool)
    outranked = np.zeros(time.size, bool)
    displacements: set[tuple[int, int]] = set()
    for name in stored.values | values:
        column = np.full(year.time.size, np.nan, np.float32)
        origin = np.full(year.time.size, _NO_FILE, np.int64)
        if name in stored.values:
            column[stored_rows] = stored.values[name]
            origin[stored_rows] = stored.origins[name]
        if name in values:
            holders = origin[new_rows]
            loses = np.isin(holders, list(better_file_ids))
            displaces = ~loses & (holders != _NO_FILE) & (holders != file_id)
            replaced |= displaces
            outranked |= loses
            displacements |= {(winner, file_id) for winner in np.unique(holders[loses]).tolist()}
            displacements |= {(file_id, loser) for loser in np.unique(holders[displaces]).tolist()}
            won_rows = new_rows[~loses]
            column[won_rows] = values[name][~loses]
            origin[won_rows] = file_id
        year.values[name] = column
        year.origins[name] = origin
    return MergedYear(year, int(replaced.sum()), int(outranked.sum()), displacements)


def remove_file_values(
    stored: NodeYear, file_ids: list[int], period: Times, variables: Collection[str]
) -> NodeYear:
    """Return the year without these files' values of these variables, from the period's first time to last.

    Times and variables that are left with no value are dropped.
    """
    in_period = (stored.time >= period[0]) & (stored.time <= period[-1])
    origins = dict(stored.origins)
    for name, origin in stored.origins.items():
        if name in variables:
            origins[name] = np.where(np.isin(origin, file_ids) & in_period, _NO_FILE, origin)
    has_any_value = np.any(list(origins.values()), axis=0)

    year = NodeYear(stored.time[has_any_value], {}, {})
    for name, origin in origins.items():
        if origin.any():
            year.values[name] = np.where(origin != _NO_FILE, stored.values[name], np.nan)[has_any_value]
            year.origins[name] = origin[has_any_value]
    return year
