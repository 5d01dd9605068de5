import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from swellmark_models.spatial.climate import (
    adjust_to_hindcast_period,
    fit_monthly_climate,
    lognormal_percentile,
    to_lognormal,
)

DAYS = np.arange("1990", "2010", dtype="datetime64[D]")
MONTH = DAYS.astype("datetime64[M]").astype(int) % 12


def weather(seed, memory=0.6):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(seed).normal(size=DAYS.size))


def heights(seed):
    return np.exp(0.3 * np.cos(MONTH * np.pi / 6) + 0.5 * weather(seed))


@given(st.floats(0.01, 20), st.floats(0.01, 3), st.floats(1, 99.9))
def test_conversions_agree_with_scipy(mean, variation, percent):
    mu, sigma = to_lognormal(np.array(mean), np.array(mean * variation))
    distribution = stats.lognorm(sigma, scale=np.exp(mu))
    assert (distribution.mean(), distribution.std()) == pytest.approx((mean, mean * variation))
    assert lognormal_percentile(mean, mean * variation, percent) == pytest.approx(
        distribution.ppf(percent / 100)
    )


def test_the_moments_are_those_of_each_calendar_month_in_any_order():
    hs, order = heights(0), np.random.default_rng(0).permutation(DAYS.size)
    climate = fit_monthly_climate(DAYS[order], hs[order])
    assert climate.mean == pytest.approx([hs[month == MONTH].mean() for month in range(12)])
    assert climate.std == pytest.approx([hs[month == MONTH].std(ddof=1) for month in range(12)])
    assert climate.p_value == pytest.approx(fit_monthly_climate(DAYS, hs).p_value)


def test_a_year_of_hourly_records_counts_like_a_year_of_daily_ones():
    time = np.append(DAYS[:365].astype("datetime64[h]"), np.arange("1991", "1992", dtype="datetime64[h]"))
    climate = fit_monthly_climate(time, np.repeat([1.0, 3.0], [365, 8760]))
    assert climate.mean == pytest.approx(2)
    assert climate.std == pytest.approx(1, abs=0.01)


def test_the_test_of_fit_keeps_its_size_under_serial_correlation():
    climates = [fit_monthly_climate(DAYS, np.exp(0.5 * weather(seed, 0.8))) for seed in range(40)]
    assert 0.02 < np.mean([climate.p_value < 0.05 for climate in climates]) < 0.08
    assert np.mean([climate.effective_sample_size / climate.days for climate in climates]) == pytest.approx(
        0.14, abs=0.03
    )


def test_the_test_of_fit_rejects_another_distribution():
    climate = fit_monthly_climate(DAYS, stats.weibull_min(1.5).ppf(stats.norm.cdf(weather(0))))
    assert (climate.p_value < 0.01).all()


@pytest.mark.parametrize("ice", [0, np.nan])
def test_a_month_of_mostly_ice_is_missing_and_a_little_ice_is_no_calm(ice):
    day = (DAYS - DAYS.astype("datetime64[M]")).astype(int)
    frozen = ((MONTH == 1) & (day < 20)) | ((MONTH == 2) & (day < 5))
    hs = np.where(frozen, ice, heights(0))
    climate = fit_monthly_climate(DAYS, hs)
    assert np.flatnonzero(np.isnan(climate.mean)).tolist() == [1]
    assert climate.mean[2] == pytest.approx(hs[(MONTH == 2) & ~frozen].mean())
    assert np.isfinite(fit_monthly_climate(DAYS, hs, max_ice_share=1).mean).all()


def test_short_stuck_and_empty_months_are_missing():
    assert (
        np.isfinite(fit_monthly_climate(DAYS[:70], heights(0)[:70]).std).tolist() == [True] * 2 + [False] * 10
    )
    for time, hs in ((DAYS, np.full(DAYS.size, 0.1)), (DAYS, DAYS.size * [np.nan]), (DAYS[:0], [])):
        assert np.isnan(fit_monthly_climate(time, np.array(hs)).mean).all()


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="one series"):
        fit_monthly_climate(DAYS, np.ones((2, DAYS.size)))
    with pytest.raises(ValueError, match="between 0 and 100"):
        lognormal_percentile(np.ones(1), np.ones(1), 100)


@pytest.mark.parametrize("rows", [slice(730), slice(None, None, 10)], ids=["two years", "sparse passes"])
def test_observations_are_brought_to_the_whole_period(rows):
    hindcast = heights(0) * np.linspace(1.5, 1, DAYS.size)
    climate = adjust_to_hindcast_period(DAYS[rows], 1.2 * hindcast[rows], DAYS, hindcast)
    truth = fit_monthly_climate(DAYS, 1.2 * hindcast)
    assert climate.adjusted.all()
    assert np.array([climate.mean, climate.std]) == pytest.approx(np.array([truth.mean, truth.std]))


@pytest.mark.parametrize(("end", "adjusted"), [(0, 0), (3652, 0), (3652 + 60, 2)])
def test_months_that_share_no_days_with_the_hindcast_keep_their_own_climate(end, adjusted):
    time, hs = DAYS[3652:], heights(1)[3652:]
    climate = adjust_to_hindcast_period(time, hs, DAYS[:end], heights(0)[:end])
    assert climate.adjusted.sum() == adjusted
    assert climate.mean[adjusted:] == pytest.approx(fit_monthly_climate(time, hs).mean[adjusted:])
