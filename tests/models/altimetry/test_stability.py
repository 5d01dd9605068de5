import numpy as np
import pytest

from swellmark_models.altimetry.calibration import AcceptanceCriteria, apply_periods, calibrate_periods
from swellmark_models.altimetry.calibration_function import CalibrationModel
from swellmark_models.altimetry.stability import BreakpointOverrides, find_changes
from swellmark_models.altimetry.wind import KU
from swellmark_models.arrays import YEAR_S
from tests.simulation import START_S, matchups


def periods_of(pairs, model=CalibrationModel(), **overrides):  # noqa: B008
    return calibrate_periods(pairs, model, AcceptanceCriteria(), BreakpointOverrides(**overrides))


def breaks(periods):
    return [(period.start_s - START_S) / YEAR_S for period in periods[1:]]


def test_a_step_of_10_cm_is_dated_within_two_months_nine_times_in_ten():
    dated = []
    for seed, year in enumerate(np.linspace(0.7, 4.3, 100)):
        break_years = breaks(periods_of(matchups(lambda t, year=year: 0.1 * (t > year), seed)))
        dated.append(len(break_years) == 1 and abs(break_years[0] - year) <= 2 / 12)
    assert np.mean(dated) >= 0.9


def test_fewer_than_one_steady_mission_in_twenty_gets_a_break_or_a_drift():
    missions = [periods_of(matchups(lambda t: 0, seed)) for seed in range(150)]
    assert (
        np.mean([len(periods) > 1 or bool(periods[0].validated_fit.function.drift) for periods in missions])
        < 0.05
    )


@pytest.mark.parametrize(
    "error",
    [
        lambda t: 0.05 * t,
        lambda t: 0.02 * t**2,
        lambda t: 0.2 * (t > 1.5) - 0.3 * (t > 3.5),
        lambda t: np.where(t < 3, 0.15 * np.maximum(t - 1, 0), 0),
    ],
    ids=["drift", "curved drift", "two steps", "drift then repair"],
)
def test_a_planted_change_is_removed_from_new_data(error):
    for seed in range(3):
        new = matchups(error, seed + 100, noise=0)
        residual = apply_periods(periods_of(matchups(error, seed)), new) - new.target
        by_year = np.bincount(((new.seconds - START_S) / YEAR_S).astype(int), residual) / 400
        assert np.abs(by_year).max() < 0.04


def test_a_biased_station_that_joins_the_network_is_no_step():
    pairs = matchups(lambda t: 0, 0)
    joined = (pairs.seconds > START_S + 2.5 * YEAR_S) & (pairs.group < 3)
    pairs.group[joined] = 9
    pairs.target[joined] += 0.3
    assert breaks(periods_of(pairs)) == []


def test_an_annual_cycle_in_wind_is_no_change_and_hides_no_step():
    def cycle(years):
        return 0.5 * np.cos(2 * np.pi * years)

    for seed in range(5):
        (steady,) = periods_of(matchups(cycle, seed, wind=True), CalibrationModel(KU))
        assert steady.validated_fit.function.drift == ()
        stepped = matchups(lambda t: cycle(t) + 0.6 * (t > 2.25), seed, wind=True)
        assert breaks(periods_of(stepped, CalibrationModel(KU))) == pytest.approx([2.25], abs=0.17)


def test_an_operator_can_set_or_forbid_a_break():
    pairs = matchups(lambda t: 0.2 * (t > 2), 0)
    assert breaks(periods_of(pairs, breaks=(START_S + YEAR_S,))) == pytest.approx([1, 2], abs=0.05)
    assert breaks(periods_of(pairs, find_changes=False)) == []
    window = (START_S + 1.5 * YEAR_S, START_S + 2.5 * YEAR_S)
    assert not [year for year in breaks(periods_of(pairs, no_breaks=(window,))) if 1.5 <= year <= 2.5]


def test_a_forbidden_step_hides_no_other():
    time, random = np.linspace(0, 5 * YEAR_S, 2000), np.random.default_rng(0)
    residual = 0.4 * (time > 1.5 * YEAR_S) + 0.2 * (time > 3.5 * YEAR_S) + random.normal(0, 0.2, time.size)
    overrides = BreakpointOverrides(no_breaks=((1.4 * YEAR_S, 1.6 * YEAR_S),))
    changes = find_changes(time, residual, np.zeros(time.size, int), False, 0.02, overrides)
    assert np.array(changes.breaks) / YEAR_S == pytest.approx([3.5], abs=0.1)
    assert changes.degrees == (0, 0)
