"""Put the 1° cells in order along a Hilbert curve, so that cells close in the order are close on the globe.

A cell's *rank* is its distance along the curve. The curve fills a square of 512 cells a side, whose
south-west corner is the South Pole at 180°W, so it never steps across the date line.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from swellmark.domain import cells
from swellmark_models.arrays import Floats, Ints

_SIDE = 512
RANKS = _SIDE**2
"""The number of places on the curve. Most lie off the globe."""


class Stretch(NamedTuple):
    """A run of consecutive ranks."""

    start: int
    stop: int


@cache
def _tabulate_ranks() -> Ints:
    """Return the rank of each cell, by its number."""
    y, east = np.divmod(np.arange(180 * 360, dtype=np.int32), 360)
    x = (east + 180) % 360
    ranks: Ints = np.zeros_like(x)
    half = _SIDE // 2
    while half:
        # The curve visits the quadrants in the order SW, NW, NE, SE, and is turned in the southern two.
        is_east = x >= half
        is_north = y >= half
        ranks += half**2 * np.where(is_east, 3 - is_north, is_north)
        x, y = x % half, y % half
        is_mirrored = is_east & ~is_north
        x, y = np.where(is_mirrored, half - 1 - x, x), np.where(is_mirrored, half - 1 - y, y)
        x, y = np.where(is_north, x, y), np.where(is_north, y, x)
        half //= 2
    return ranks


def rank_of_cell(cell: Ints) -> Ints:
    """Return the rank of each cell."""
    return _tabulate_ranks()[cell]


def rank_of_position(lat: Floats, lon: Floats) -> Ints:
    """Return the rank of the cell that holds each position."""
    return rank_of_cell(cells.cell_of(lat, lon))


def halve_until_small(counts: Ints, max_records: int) -> Iterator[tuple[str, Stretch]]:
    """Halve the curve until no stretch has more than `max_records`, and yield those that have any records.

    `counts` are the records at each rank. A stretch is a rectangle, and is named by the halves that lead to
    it, as in "01". The whole is named "". New records move no boundary, and can only split a stretch.
    """

    def halve(name: str, start: int, stop: int) -> Iterator[tuple[str, Stretch]]:
        records = counts[start:stop].sum()
        if records > max_records and stop - start > 1:
            middle = (start + stop) // 2
            yield from halve(f"{name}0", start, middle)
            yield from halve(f"{name}1", middle, stop)
        elif records:
            yield name, Stretch(start, stop)

    return halve("", 0, RANKS)


def divide(counts: Ints, stretch: Stretch, weights: Floats) -> list[Stretch]:
    """Cut a stretch into pieces whose sums of `counts` are nearly as the `weights`. Some may be empty."""
    running_total = np.cumsum(counts[stretch.start : stretch.stop])
    totals_at_cuts = running_total[-1] * np.cumsum(weights)[:-1] // weights.sum()
    cuts = stretch.start + np.searchsorted(running_total, totals_at_cuts, side="right")
    edges = [stretch.start, *cuts.tolist(), stretch.stop]
    return list(map(Stretch, edges[:-1], edges[1:]))
