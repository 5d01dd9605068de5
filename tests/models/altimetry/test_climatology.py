"""The statistics of pass medians, on synthetic seas whose true climate is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from swellmark_models.altimetry.climatology import WHOLE_YEAR, compute_climate
from swellmark_models.altimetry.passes import PassGroups
from tests.synthetic import times

TANDEM_LAG = np.timedelta64(1, "m")


def seasonal_mean(time):
    return 2.5 + np.cos(2 * np.pi * (pd.DatetimeIndex(time).month.to_numpy() - 1) / 12)


def simulate_passes(random, years, rough_years):
    """A pass on a third of the days, in storms of about two days, and half of them flown in tandem."""
    day = np.arange("2001", str(2001 + years), dtype="datetime64[D]")
    storms = lfilter([0.8], [1, -0.6], random.normal(size=day.size))
    year = day.astype("datetime64[Y]").astype(int) - 31
    anomaly = 0.25 * storms + rough_years * random.normal(size=years)[year]
    height = seasonal_mean(day) * np.exp(anomaly - (0.25**2 + rough_years**2) / 2)
    seen = np.flatnonzero(random.random(day.size) < 1 / 3)
    twice = seen[seen < day.size // 2]
    time = np.concatenate([day[seen], day[twice] + TANDEM_LAG]).astype("datetime64[us]")
    return time, height[np.append(seen, twice)] + random.normal(0, 0.05, time.size)


def test_each_pass_has_its_own_median():
    time = np.concatenate([times("2020-01-01", 4, 1), times("2020-01-02", 1), times("2020-01-03", 3, 1)])
    heights = np.array([9, 1, 2, 3, 5, 8, 0, 1.0])
    assert PassGroups.from_times(time).median(heights).tolist() == [2.5, 5, 1]


def test_the_months_agree_with_pandas_in_any_order():
    random = np.random.default_rng(0)
    time = times("1969-06-01", 4000, 86400 / 2)
    height = random.lognormal(0.6, 0.4, time.size)
    climate = compute_climate(time, height)
    for month, heights in pd.Series(height, time).groupby(lambda moment: moment.month):
        found = climate[month]
        assert (found.passes, found.years) == (heights.size, heights.index.year.nunique())
        expected = [heights.mean(), *heights.quantile([0.9, 0.99]), heights.max()]
        if heights.size < 299:
            expected[2] = np.nan
        assert [found.mean, found.p90, found.p99, found.max] == pytest.approx(expected, nan_ok=True)
    order = random.permutation(time.size)
    assert repr(compute_climate(time[order], height[order])) == repr(climate)


def test_a_season_that_is_sampled_more_does_not_weigh_more():
    day = times("2001-01-01", 1461, 86400)
    summer = day[seasonal_mean(day) < 2]
    time = np.concatenate([day, *(summer + np.timedelta64(hours, "h") for hours in (4, 8, 12, 16))])
    year = compute_climate(time, seasonal_mean(time))[WHOLE_YEAR]
    assert seasonal_mean(time).mean() < 2.1
    assert year.mean == pytest.approx(seasonal_mean(day).mean())
    assert year.p90 == pytest.approx(np.quantile(seasonal_mean(day), 0.9))


def test_a_year_that_lacks_a_month_has_counts_but_no_mean():
    time = times("2001-01-01", 330, 86400)
    climate = compute_climate(time, seasonal_mean(time))
    year = climate[WHOLE_YEAR]
    assert 12 not in climate
    assert (year.passes, year.years, year.max) == (330, 1, 3.5)
    assert np.isnan([year.mean, year.standard_error, year.p90, year.p99]).all()


def test_a_mission_in_tandem_adds_passes_but_no_certainty():
    time = times("2001-01-01", 29, 86400)
    height = np.random.default_rng(0).uniform(1, 3, time.size)

    def compute_january(days, missions):
        flown = np.concatenate([time[:days] + number * TANDEM_LAG for number in range(missions)])
        return compute_climate(flown, np.tile(height[:days], missions))[1]

    assert compute_january(28, 2).passes == 56
    assert compute_january(28, 2).standard_error == pytest.approx(compute_january(28, 1).standard_error)
    assert np.isnan(compute_january(28, 2).p90)
    assert compute_january(29, 1).p90 == pytest.approx(np.quantile(height, 0.9))
    assert np.isnan(compute_january(8, 2).standard_error)


@pytest.mark.parametrize(("years", "rough_years"), [(2, 0), (20, 0), (20, 0.1)])
def test_the_standard_error_is_the_scatter_of_the_mean(years, rough_years):
    random = np.random.default_rng(1)
    climates = [compute_climate(*simulate_passes(random, years, rough_years)) for _ in range(120)]
    for month in (1, WHOLE_YEAR):
        means, errors = np.array([(each[month].mean, each[month].standard_error) for each in climates]).T
        assert 0.85 < np.sqrt(np.nanmean(errors**2)) / means.std() < 1.35
