import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import lognorm

from swellmark_models.pairing.pairs import ModelSample
from swellmark_models.spatial.climate import fit_monthly_climate
from swellmark_models.spatial.series import MonthlyMap, fit_monthly_map
from swellmark_models.spatial.targets import SpatialError

ONES, CYCLE = np.ones(12), np.cos(np.arange(12) * np.pi / 6)
STARTS = np.arange("1967-12", "1969-02", dtype="datetime64[M]").astype("datetime64[us]")
months = arrays(float, 12, elements=st.floats(0.5, 2))


@given(months, months, months, months, st.integers(0, 20_000))
def test_it_is_positive_rising_and_continuous(raw_mean, raw_std, mean, std, day):
    monthly_map, hs = fit_monthly_map(raw_mean, raw_std, mean, std), np.linspace(0, 30, 100)
    corrected = monthly_map.correct(np.full(100, np.datetime64(day, "D")), hs)
    assert (corrected > 0).all()
    assert (np.diff(corrected) >= 0).all()
    two = np.full(STARTS.size, 2.0)
    assert monthly_map.correct(STARTS - np.timedelta64(1, "s"), two) == pytest.approx(
        monthly_map.correct(STARTS, two), rel=1e-3
    )


@given(months, months, st.floats(0.5, 2))
def test_a_common_factor_is_applied_as_it_is_and_gaps_stay_gaps(mean, std, factor):
    mean = np.where(np.arange(12) < 3, np.nan, mean)
    hs = np.append(np.linspace(0.1, 25, STARTS.size - 1), np.nan)
    monthly_map = fit_monthly_map(mean, std, factor * mean, factor * std)
    assert monthly_map.apply(ModelSample(STARTS, hs, hs * np.nan)) == pytest.approx(factor * hs, nan_ok=True)


def test_the_corrected_series_has_the_calibrated_climate():
    time = np.arange("2000", "2010", dtype="datetime64[h]")
    mu = 0.4 * CYCLE[time.astype("datetime64[M]").astype(int) % 12]
    hs = np.random.default_rng(0).lognormal(mu, 0.5)
    raw = fit_monthly_climate(time, hs)
    mean, std = raw.mean * (1.3 + 0.2 * CYCLE), raw.std * (1.2 - 0.1 * CYCLE)
    corrected_climate = fit_monthly_climate(
        time, fit_monthly_map(raw.mean, raw.std, mean, std).correct(time, hs)
    )
    assert corrected_climate.mean == pytest.approx(mean, rel=0.01)
    assert corrected_climate.std == pytest.approx(std, rel=0.02)


def test_a_rare_storm_keeps_the_last_ratio():
    raw, target = lognorm(0.5 * ONES), lognorm(0.6 * ONES)
    monthly_map = fit_monthly_map(raw.mean(), raw.std(), target.mean(), target.std())
    top = np.exp(0.5 * 3.0902)
    assert monthly_map.correct(STARTS[:2], np.array([2.0, 20])) == pytest.approx(
        [2**1.2, 20 * top**0.2], rel=1e-4
    )


def test_it_survives_json_and_refuses_nonsense():
    monthly_map = fit_monthly_map(ONES, ONES, 1.2 + 0.1 * CYCLE, ONES)
    saved = json.loads(json.dumps(asdict(monthly_map), allow_nan=False))
    assert MonthlyMap(*(tuple(saved[name]) for name in ("a", "b", "top"))) == monthly_map
    with pytest.raises(ValueError, match="12 positive"):
        MonthlyMap(monthly_map.a, (-1.0,) * 12, monthly_map.top)
    with pytest.raises(SpatialError, match="no month"):
        fit_monthly_map(ONES * np.nan, ONES, ONES, ONES)
