import numpy as np
import pytest

from swellmark_models.pairing.buoy_series import align_to_hindcast, find_clock_shift
from swellmark_models.pairing.pairs import FILLED_GAP, PointSeries, sample_hindcast
from swellmark_models.pairing.time_means import StatedWindows
from tests.simulation import weather
from tests.synthetic import times

HOURS = times("2020-01-01", 24 * 400)
TRUE = np.exp(0.4 * weather(np.random.default_rng(0), HOURS.size, 0.95))
BUOY = PointSeries(HOURS, {"hs": TRUE})
THREE_HOURLY = PointSeries(HOURS[::3], {"hs": TRUE[::3]})
DAILY_MEANS = TRUE.reshape(-1, 24).mean(axis=1)
SIX_HOURS = 6 * 3600


def buoy_without_hours(*hours):
    return PointSeries(np.delete(HOURS, hours), {"hs": np.delete(TRUE, hours)})


def test_a_dense_buoy_gives_one_value_for_each_step():
    late = PointSeries(HOURS + np.timedelta64(50, "m"), BUOY.values)
    aligned = align_to_hindcast(THREE_HOURLY, late, "hs", "auto", SIX_HOURS)
    assert aligned.time.tolist() == (HOURS[3::3] - np.timedelta64(10, "m")).tolist()


def test_a_single_gap_is_filled_and_marked_and_a_longer_one_is_not():
    aligned = align_to_hindcast(THREE_HOURLY, buoy_without_hours(30, 60, 61), "hs", "auto", SIX_HOURS)
    assert aligned.time[aligned.source == FILLED_GAP].tolist() == [HOURS[30]]
    assert aligned.value[10] == (TRUE[29] + TRUE[31]) / 2
    assert HOURS[60] not in aligned.time


@pytest.mark.parametrize("stamp", [0, 12])
def test_daily_means_are_recognised_and_need_18_hours(stamp):
    model = PointSeries(HOURS[stamp::24], {"hs": DAILY_MEANS})
    aligned = align_to_hindcast(
        model, buoy_without_hours(*range(24, 30), *range(48, 55)), "hs", "auto", SIX_HOURS
    )
    assert aligned.are_means
    assert aligned.value[:3] == pytest.approx([DAILY_MEANS[0], TRUE[30:48].mean(), DAILY_MEANS[3]])


def test_daily_instants_are_not_taken_for_means_unless_told():
    model = PointSeries(HOURS[::24], {"hs": TRUE[::24]})
    assert not align_to_hindcast(model, BUOY, "hs", "auto", SIX_HOURS).are_means
    assert align_to_hindcast(model, BUOY, "hs", "mean", SIX_HOURS).are_means


@pytest.mark.parametrize("clock", [0, 10, -5])
@pytest.mark.parametrize("model", [THREE_HOURLY, PointSeries(HOURS[::24], {"hs": DAILY_MEANS})])
def test_a_wrong_clock_is_found(model, clock):
    noisy = TRUE * np.random.default_rng(1).lognormal(0, 0.08, TRUE.size)
    local = PointSeries(HOURS + np.timedelta64(clock, "h"), {"hs": noisy})
    aligned = align_to_hindcast(model, local, "hs", "auto", SIX_HOURS)
    assert find_clock_shift(model, local, "hs", aligned, SIX_HOURS) == -clock


def test_a_year_is_corrected_alike_with_or_without_the_next():
    leap_year = slice(0, 366 * 24)
    alone = PointSeries(HOURS[leap_year], {"hs": TRUE[leap_year]})
    ahead = [sample_hindcast(series, "hs", ["+3h"], alone.time, 0).context["+3h"] for series in (alone, BUOY)]
    np.testing.assert_array_equal(*ahead)
    assert ahead[0][0] == TRUE[3]


@pytest.mark.parametrize("midnight", [23, 14, 12, 8])
def test_a_mean_of_a_local_day_covers_the_24_hours_from_its_stamp(midnight):
    means = TRUE[midnight : midnight - 24].reshape(-1, 24).mean(axis=1)
    aligned = align_to_hindcast(
        PointSeries(HOURS[midnight:-24:24], {"hs": means}), BUOY, "hs", "auto", SIX_HOURS
    )
    assert aligned.value == pytest.approx(means)


def test_a_lucky_few_records_at_another_shift_raise_no_alarm():
    random = np.random.default_rng(0)
    lucky = np.arange(0, 60 * 48, 48)
    rows = np.unique([*lucky, *(lucky + 3), *range(3000, HOURS.size, 24)])
    observed = np.where(
        rows < 3000, TRUE[np.minimum(rows + 3, 3003)], TRUE[rows] * random.lognormal(0, 0.1, rows.size)
    )
    model, buoy = PointSeries(HOURS[rows], {"hs": TRUE[rows]}), PointSeries(HOURS[rows], {"hs": observed})
    assert find_clock_shift(model, buoy, "hs", align_to_hindcast(model, buoy, "hs", "instant", 0), 0) == 0


@pytest.mark.parametrize("stamp", [0, 12, 24])
def test_a_buoys_daily_means_meet_the_hindcasts_wherever_they_are_stamped(stamp):
    buoy = PointSeries(HOURS[::24] + np.timedelta64(stamp, "h"), {"hs": DAILY_MEANS})
    aligned = align_to_hindcast(BUOY, buoy, "hs", "auto", SIX_HOURS)
    assert aligned.sample_hindcast(BUOY, "hs", [], SIX_HOURS).value == pytest.approx(DAILY_MEANS)
    assert find_clock_shift(BUOY, buoy, "hs", aligned, SIX_HOURS) == 0


@pytest.mark.parametrize("clock", [0, 10])
def test_a_buoys_daily_instants_are_not_taken_for_means_even_with_a_wrong_clock(clock):
    buoy = PointSeries(HOURS[::24] + np.timedelta64(clock, "h"), {"hs": TRUE[::24]})
    aligned = align_to_hindcast(BUOY, buoy, "hs", "auto", SIX_HOURS)
    assert aligned.duration_s == 0
    assert find_clock_shift(BUOY, buoy, "hs", aligned, SIX_HOURS) == -clock


@pytest.mark.parametrize("hours", [3, 24])
@pytest.mark.parametrize("side", ["model", "observed"])
def test_a_stated_window_is_used(side, hours):
    means = TRUE.reshape(-1, hours).mean(axis=1)
    stamped_at_end = PointSeries(HOURS[::hours] + np.timedelta64(hours, "h"), {"hs": means})
    model, buoy = (stamped_at_end, BUOY) if side == "model" else (BUOY, stamped_at_end)
    windows = StatedWindows(**{side: (-3600 * hours, 0)})
    aligned = align_to_hindcast(model, buoy, "hs", "auto", SIX_HOURS, windows)
    assert aligned.value == pytest.approx(means)
    assert aligned.sample_values(model, "hs", SIX_HOURS) == pytest.approx(means)


def test_daily_means_with_different_stamps_are_paired_day_by_day():
    model = PointSeries(HOURS[::24] + np.timedelta64(24, "h"), {"hs": DAILY_MEANS})
    buoy = PointSeries(HOURS[::24], {"hs": DAILY_MEANS})
    for observed_window in (None, (0, 86_400)):
        windows = StatedWindows((-86_400, 0), observed_window)
        aligned = align_to_hindcast(model, buoy, "hs", "auto", SIX_HOURS, windows)
        assert aligned.sample_values(model, "hs", SIX_HOURS) == pytest.approx(DAILY_MEANS)
        assert aligned.value == pytest.approx(DAILY_MEANS)
