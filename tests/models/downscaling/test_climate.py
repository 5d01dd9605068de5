import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.downscaling.climate import (
    distribution_overlap,
    hs_tp_table,
    mean_energy_flux,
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


def test_the_flux_is_weighted_by_energy_and_slowed_in_the_shallows():
    hs, tp = np.array([2, 1, 0, np.nan]), np.array([10, 10, np.nan, 10])
    flux, direction = mean_energy_flux(hs, tp, np.array([0, 270, np.nan, 90]), np.inf)
    assert flux == pytest.approx(1025 * 9.81 * 5 / 16 * (9.81 * 9 / (4 * np.pi)) / 3000, rel=0.002)
    assert direction == pytest.approx(360 - np.degrees(np.arctan(1 / 4)))
    flux, _ = mean_energy_flux(
        np.full((1, 2), 0.2), np.full((1, 2), 25), np.zeros((1, 2)), np.array([1, np.nan])
    )
    assert flux == pytest.approx([1025 * 9.81 * 0.04 / 16 * 9.81**0.5 / 1000, np.nan], rel=0.01, nan_ok=True)
