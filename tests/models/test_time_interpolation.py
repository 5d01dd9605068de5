import numpy as np
import pytest

from swellmark_models.arrays import to_seconds
from swellmark_models.time_interpolation import Timeline
from tests.synthetic import times

START = to_seconds(times("2020-01-01", 1))[0]


def interpolation(hours, target_hours, max_step_hours=6):
    timeline = Timeline(times("2020-01-01", max(hours) + 1)[hours])
    return timeline.interpolation_at(START + 3600 * np.array(target_hours, float), 3600 * max_step_hours)


def test_linear_within_the_series_and_nothing_outside_it_or_in_a_gap():
    hours = [0, 1, 2, 3, 5, 6, 7]
    values = interpolation(hours, [-0.5, 0, 0.25, 3, 4, 5, 7, 7.5]).linear(np.array(hours, float))
    np.testing.assert_array_equal(values, [np.nan, 0, 0.25, 3, np.nan, 5, 7, np.nan])


def test_directions_meet_at_north():
    assert interpolation([0, 1], [0.25, 0.5, 0.75]).circular(np.array([350.0, 10])).tolist() == [355, 0, 5]


def test_a_step_that_changes_over_the_years_is_no_gap():
    hours = [*range(0, 90, 3), *range(90, 200)]
    assert interpolation(hours, [31, 150.5]).linear(np.array(hours, float)) == pytest.approx([31, 150.5])


def test_too_long_a_step_is_not_bridged():
    assert not interpolation([0, 24, 48], [12]).covered.any()
