import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.site_climate.distributions import (
    compute_exceedance,
    distribution_overlap,
    hs_tp_table,
    list_class_edges,
    monthly_percentiles,
    wave_rose,
)


def test_the_first_sector_straddles_north():
    direction = np.array([315, 359, 360, 44.9, 45, 314.9, np.nan])
    table = wave_rose(np.array([0, 0.5, 1, 99, 1, 1, 1]), direction, [0, 1], 4)
    assert table.share * table.count == pytest.approx(np.array([[2, 0, 0, 0], [2, 1, 0, 1]]))
    assert table.other_classes.tolist() == [0, 90, 180, 270]


@given(st.integers(0, 999), st.integers(1, 36))
def test_a_rose_loses_no_sea_state_and_turns_with_the_waves(seed, sectors):
    hs, direction = np.random.default_rng(seed).uniform([0, -360], [9, 720], (200, 2)).T
    table, turned = (wave_rose(hs, direction + turn, [0, 1, 2], sectors) for turn in (0, 360 / sectors))
    assert table.share.sum() == pytest.approx(1)
    assert turned.share == pytest.approx(np.roll(table.share, 1, axis=1))


def test_tables_and_their_overlap():
    first, second = (hs_tp_table(np.array([0.5, 3]), np.array([4.0, tp]), [0, 1], [0, 8]) for tp in (12, 7))
    assert first.share.tolist() == [[0.5, 0], [0, 0.5]]
    assert distribution_overlap(first, first) == 1
    assert distribution_overlap(first, second) == 0.5
    assert np.isnan(hs_tp_table(np.array([np.nan]), np.array([8.0]), [0], [0]).share).all()


def test_percentiles_go_by_calendar_month():
    time = np.array(["1969-01-31T23", "2001-01-01", "2001-01-02", "1960-12-31"], "datetime64[h]")
    medians = monthly_percentiles(time, np.array([1, 3, np.nan, 7]), [50])[:, 0]
    assert medians == pytest.approx([2, *[np.nan] * 10, 7], nan_ok=True)


def test_weights_count_as_repeated_sea_states():
    table = hs_tp_table(
        np.array([0.5, 3, 3]), np.array([4, 9, np.nan]), [0, 1], [0, 8], np.array([3.0, 1, 9])
    )
    assert table.share.tolist() == [[0.75, 0], [0, 0.25]]


def test_a_value_at_a_level_does_not_exceed_it():
    shares = compute_exceedance(np.array([0.5, 1, 2.5]), np.array([1.0, 1, 2]), np.array([0, 1, 2, 2.5]))
    assert shares.tolist() == [1, 0.5, 0.5, 0]


def test_the_last_class_holds_the_largest_value_despite_rounding():
    assert list_class_edges(np.array([0.3, np.nan]), 0.1).tolist() == [0, 0.1, 0.2, 0.3]
