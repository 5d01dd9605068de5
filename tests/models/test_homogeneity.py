import numpy as np
import pytest

from swellmark_models.homogeneity import find_step_change
from tests.simulation import weather
from tests.synthetic import times

TIME = times("1980-06-01", 40 * 365, 86400)


def climate(seed):
    season = 0.3 * np.cos(2 * np.pi * np.arange(TIME.size) / 365.25)
    return np.exp(season + 0.4 * weather(np.random.default_rng(seed), TIME.size, 0.8))


def test_a_step_is_dated_and_sized():
    step = find_step_change(TIME, climate(0) * np.where(np.datetime64("1993") <= TIME, 1.25, 1))
    assert step.year == 1993
    assert step.after / step.before == pytest.approx(1.25, abs=0.06)


def test_weather_and_part_years_make_no_step():
    assert [find_step_change(TIME, climate(seed)) for seed in range(40)] == [None] * 40
