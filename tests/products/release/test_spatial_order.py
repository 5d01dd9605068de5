import numpy as np

from swellmark.domain import cells
from swellmark.products.release import spatial_order
from swellmark.products.release.spatial_order import RANKS, Stretch

ALL_CELLS = np.arange(180 * 360)


def test_cells_of_consecutive_ranks_are_neighbours_on_one_side_of_the_date_line():
    ranks = spatial_order.rank_of_cell(ALL_CELLS)
    assert np.unique(ranks).size == ranks.size
    corners = np.array([cells.south_west_corner(cell) for cell in np.argsort(ranks)])
    steps = np.abs(np.diff(corners, axis=0)).sum(axis=1)
    assert set(steps[np.diff(np.sort(ranks)) == 1]) == {1}


def test_halving_keeps_every_record_and_leaves_a_crowded_cell_whole():
    counts = np.zeros(RANKS, int)
    counts[[0, 5, RANKS // 2, RANKS - 1]] = [30, 3, 4, 6]
    assert dict(spatial_order.halve_until_small(counts, 43)) == {"": (0, RANKS)}
    assert dict(spatial_order.halve_until_small(counts, 10)) == {
        "0" * 18: (0, 1),
        "0" * 15 + "1": (4, 8),
        "1": (RANKS // 2, RANKS),
    }


def test_a_small_region_is_divided_as_the_weights_say():
    counts = np.zeros(RANKS, int)
    counts[1000:1008] = 10
    pieces = spatial_order.divide(counts, Stretch(0, RANKS), np.array([1.0, 2.0, 1.0]))
    assert [counts[start:stop].sum() for start, stop in pieces] == [20, 40, 20]
