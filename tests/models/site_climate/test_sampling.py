import numpy as np
import pytest

from swellmark_models.site_climate.sampling import (
    balance_months,
    calendar_months,
    describe_sampling,
    measure_coverage,
)
from swellmark_models.site_climate.sensor_faults import find_sensor_faults
from tests.synthetic import storms, times

HOUR = 3600


def weighted_mean(time, values):
    return balance_months(time, describe_sampling(time).duration_s).weights @ values


def test_many_lone_gaps_are_not_a_longer_step():
    time = times("2001-01-01", 5000)[np.random.default_rng(0).random(5000) > 0.25]
    assert describe_sampling(time).duration_s.sum() / HOUR == pytest.approx(time.size, rel=0.002)


@pytest.mark.parametrize("offset_s", [60, 600])
def test_two_hourly_files_whose_clocks_differ_leave_no_gaps(offset_s):
    hourly = times("2001-01-01", 2000)
    sampling = describe_sampling(np.union1d(hourly, hourly[1000:] + np.timedelta64(offset_s, "s")))
    assert not sampling.is_before_gap[:-1].any()
    assert sampling.duration_s.sum() / HOUR == pytest.approx(2000, abs=1)


def test_a_buoy_that_records_more_often_in_storms_keeps_its_mean():
    sea = storms(6, HOUR / 2)
    kept = (np.arange(sea["hs"].size) % 6 == 0) | (sea["hs"] > 2.5)
    assert sea["hs"][kept].mean() > 1.25 * sea["hs"].mean()
    assert weighted_mean(sea["time"][kept], sea["hs"][kept]) == pytest.approx(sea["hs"].mean(), rel=0.02)


def test_lost_winters_are_made_up_for():
    time = times("2001-01-01", 4 * 8766)
    is_winter = calendar_months(time) < 3
    kept = ~is_winter | (time < np.datetime64("2002"))
    assert weighted_mean(time[kept], is_winter[kept]) == pytest.approx(90.25 / 365.25)


def test_a_few_records_do_not_stand_for_a_month():
    time = times("2001-01-01", 3 * 8760)
    time = time[(calendar_months(time) > 0) | (time < np.datetime64("2001-01-02"))]
    seasons = balance_months(time, describe_sampling(time).duration_s)
    assert seasons.missing_months == (0,)
    assert seasons.weights[:24].sum() == pytest.approx(24 / time.size)


def test_coverage_is_of_the_time_within_the_series():
    time = np.append(times("2001-01-21", 11 * 8, 3 * HOUR), times("2001-03-01", 48))
    months, observed_s, within_s = measure_coverage(describe_sampling(time))
    assert months.astype(str).tolist() == ["2001-01", "2001-02", "2001-03"]
    assert (observed_s / 86400).tolist() == [11, 0, 2]
    assert (within_s / 86400).tolist() == [11, 28, 2]


def test_passes_are_told_from_a_series():
    passes = np.sort(np.random.default_rng(0).choice(times("2001-01-01", 500_000, 61), 200, replace=False))
    bursts = (passes[:, None] + np.arange(8) * np.timedelta64(1, "s")).ravel()
    assert [describe_sampling(time).is_scattered for time in (passes, bursts)] == [True, True]
    for step_s in (30, 600, 6 * HOUR, 24 * HOUR):
        assert not describe_sampling(np.delete(times("2001-01-01", 900, step_s), [50, 400])).is_scattered


def find_faults(hs, is_measured=False):
    faults = find_sensor_faults(times("2001-01-01", hs.size), hs, 1, 36, is_measured)
    return np.flatnonzero(np.any(list(faults.values()), axis=0)).tolist()


def test_a_sensors_zeros_flat_lines_and_spikes_are_found():
    hs = storms(0.2, HOUR)["hs"]
    hs[100:103], hs[500:550], hs[900] = 0, 1.234, 14
    assert find_faults(hs) == [100, 101, 102, *range(500, 550), 900]


def test_what_a_model_gives_is_kept():
    falling_to_calm = np.clip(1.5 * np.sin(np.arange(2000) / 50) + 0.8, 0, 2)
    stepped = np.where(np.arange(2000) % 100 == 0, 4.0, 1.05)
    assert find_faults(falling_to_calm) == find_faults(stepped) == []
    assert find_faults(falling_to_calm, is_measured=True)
