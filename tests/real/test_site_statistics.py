"""The everyday statistics of real series, against figures computed with metocean-stats and MHKiT."""

import pytest

import swellmark
from tests.real.pairs import sydney_buoy

# By limit and hours: the starts, and the mean job time in days for the year, January and July.
SANTANDER_WINDOWS = {
    (1.0, 12): (19_319, 4.289, 13.113, 1.357),
    (1.5, 24): (35_941, 2.010, 4.602, 1.098),
    (2.0, 48): (38_077, 3.041, 5.321, 2.084),
}


def test_the_windows_and_the_power_at_santander(sample):
    result = swellmark.site_statistics(
        sample("pairs/santander_gow/*.csv"), windows=SANTANDER_WINDOWS, depth=8
    )
    for window, expected in zip(result.to_dict()["windows"], SANTANDER_WINDOWS.values(), strict=True):
        job_days = [period["job_mean_days"] for period in (window, window["months"][0], window["months"][6])]
        assert (window["starts"], *job_days) == pytest.approx(expected, abs=0.001)
    assert result.power["mean_kw_m"] == pytest.approx(8.932, abs=0.003)
    assert result.power["deep_water_kw_m"] == pytest.approx(10.848, abs=0.003)


def test_the_gaps_at_sydney_are_neither_calm_nor_rough(sample):
    result = swellmark.site_statistics(sydney_buoy(sample), windows=[(1.5, 24)]).to_dict()
    assert result["record"]["sea_states"] == 165_807
    # It is 27.7% of the hourly spans. The two-hourly years 1994 to 1996 count here too.
    assert result["windows"][0]["share"] == pytest.approx(0.274, abs=0.001)
