"""The everyday statistics of real series, against figures computed with metocean-stats and MHKiT."""

import pytest

import swellmark
from scripts.results.pairs import sydney_buoy
from scripts.results.site_statistics import REFERENCE_POWER, REFERENCE_WINDOWS, measure_santander


def test_the_windows_and_the_power_at_santander(sample):
    windows, power = measure_santander(sample)
    for window, reference in zip(windows, REFERENCE_WINDOWS.values(), strict=True):
        assert tuple(window) == pytest.approx(tuple(reference), abs=0.001)
    assert tuple(power) == pytest.approx(tuple(REFERENCE_POWER), abs=0.003)


def test_the_gaps_at_sydney_are_neither_calm_nor_rough(sample):
    result = swellmark.site_statistics(sydney_buoy(sample), windows=[(1.5, 24)]).to_dict()
    assert result["record"]["sea_states"] == 165_807
    # It is 27.7% of the hourly spans. The two-hourly years 1994 to 1996 count here too.
    assert result["windows"][0]["share"] == pytest.approx(0.274, abs=0.001)
