"""The joint adjustment, on synthetic networks with planted errors."""

from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.altimetry.calibration import AcceptanceCriteria
from swellmark_models.altimetry.calibration_function import AltimeterValues
from swellmark_models.altimetry.joint.calibration import calibrate_jointly
from swellmark_models.altimetry.stability import BreakpointOverrides
from swellmark_models.altimetry.uncertainty import express_line_uncertainty
from swellmark_models.arrays import YEAR_S
from tests.simulation import START_S, altimeter_network

HEIGHTS = np.array([1.5, 3, 9])


def calibrate(network, **criteria):
    products = np.unique(network.product[network.product >= 0]).tolist()
    return calibrate_jointly(
        network, dict.fromkeys(products, BreakpointOverrides()), AcceptanceCriteria(**criteria)
    )


def apply(adjusted, raw, years=0.0):
    nothing = np.full(np.shape(raw), np.nan)
    return adjusted.function(
        AltimeterValues(np.full(np.shape(raw), START_S + years * YEAR_S), raw, nothing, nothing)
    )


def test_planted_lines_are_recovered_and_a_mission_without_buoys_is_tied_by_its_crossovers():
    lines = [(1.2, -0.1), (0.85, 0.2), (1.1, 0.15)]
    joint = calibrate(altimeter_network(lines, [(1, 0)] * 4, matchups=[1500, 1500, 0], crossovers=3000))
    for adjusted, (slope, intercept) in zip(joint.periods, lines, strict=True):
        assert adjusted.refusal is None
        assert apply(adjusted, (HEIGHTS - intercept) / slope) == pytest.approx(HEIGHTS, rel=0.015)


def test_right_altimeters_are_left_nearly_alone_by_two_biased_buoys():
    joint = calibrate(altimeter_network([(1, 0)] * 4, [(1, 0.12), (1, -0.15)]), min_stations=2)
    storms = [apply(adjusted, np.array(9.0)) for adjusted in joint.periods]
    assert storms == pytest.approx([9] * 4, abs=0.2)
    assert joint.stations[0].bias - joint.stations[1].bias == pytest.approx(0.27, abs=0.03)


def test_an_odd_buoy_takes_the_blame_and_bends_no_mission():
    joint = calibrate(altimeter_network([(1.05, 0)] * 2, [(1, 0)] * 3 + [(1.3, 0)], matchups=[800] * 2))
    for adjusted in joint.periods:
        assert apply(adjusted, HEIGHTS / 1.05) == pytest.approx(HEIGHTS, rel=0.015)
    assert joint.stations[3].low > 0.4


def test_storm_matchups_are_no_more_often_outliers_than_others_and_a_spike_is_one():
    network = altimeter_network([(1, 0)] * 2, [(1, 0)] * 4, matchups=[3000] * 2)
    network.raw[0, 0] += 5
    outlier = calibrate(network).outlier
    assert outlier[0]
    assert outlier[network.raw[1] > 4].mean() < 0.005


@pytest.mark.parametrize(
    ("stations", "matchups", "expected", "tolerance"),
    [pytest.param(1, 30, 1.0, 0.02, id="thin"), pytest.param(30, 6000, 1.06, 0.01, id="rich")],
)
def test_evidence_moves_a_providers_calibration_as_far_as_it_is_rich(stations, matchups, expected, tolerance):
    """The provider's values are 6% low."""
    network = altimeter_network([(1.166, 0)], [(1, 0)] * stations, matchups=[matchups], crossovers=0)
    network.provider[0] = 1.1 * network.raw[0]
    (adjusted,) = calibrate(network, min_stations=1).periods
    assert apply(adjusted, np.array(3.0)) / 3.3 == pytest.approx(expected, abs=tolerance)


def test_a_providers_own_step_is_kept_on_thin_evidence():
    network = altimeter_network([(1, 0)], [(1, 0)] * 3, matchups=[400], crossovers=0)
    is_later = network.seconds > START_S + 2 * YEAR_S
    network.provider[0] = network.raw[0]
    network.raw[0] -= 0.05 * is_later
    earlier, later = calibrate(network).periods
    assert apply(later, np.array(2.0), 3) - apply(earlier, np.array(2.0), 1) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize("matchups", [[3000, 3000], [3000, 0]], ids=["at buoys", "at crossovers"])
def test_a_step_is_dated_in_the_mission_that_has_it(matchups):
    network = altimeter_network([(1, 0)] * 2, [(1, 0)] * 4, matchups=matchups, crossovers=3000)
    network.raw[(network.product == 1) & (network.seconds > START_S + 3 * YEAR_S)] += 0.15
    steady, before, after = calibrate(network).periods
    assert steady.period.product == 0
    assert (after.period.start_s - START_S) / YEAR_S == pytest.approx(3, abs=0.1)
    assert apply(before, np.array(2.0)) - apply(after, np.array(2.0)) == pytest.approx(0.15, abs=0.03)


def test_a_drift_is_removed():
    network = altimeter_network([(1, 0)], [(1, 0)] * 4, matchups=[4000], crossovers=0)
    network.raw[0] += 0.06 * (network.seconds - START_S) / YEAR_S
    (adjusted,) = calibrate(network).periods
    assert [apply(adjusted, np.array(2 + 0.06 * years), years) for years in (0.5, 4.5)] == pytest.approx(
        [2, 2], abs=0.03
    )


def test_a_held_out_value_never_saw_its_own_station():
    network = altimeter_network([(1.1, 0)], [(1, 0)] * 3, matchups=[900], crossovers=0)
    is_first = network.station == 0
    shifted = replace(network, raw=network.raw + [[0], [0.1]] * is_first)
    change = calibrate(shifted).held_out[0] - calibrate(network).held_out[0]
    assert np.abs(change[is_first]).mean() < 0.005


@pytest.mark.parametrize(
    ("matchups", "stations", "reason"),
    [([15, 15], 3, None), ([10, 10], 3, "20 matchups, fewer than"), ([90, 90], 2, "2 of the 3 stations")],
)
def test_the_guards_count_the_pooled_evidence(matchups, stations, reason):
    joint = calibrate(altimeter_network([(1.1, 0)] * 2, [(1, 0)] * stations, matchups=matchups))
    for adjusted in joint.periods:
        assert adjusted.refusal is None if reason is None else reason in adjusted.refusal.reason


def test_an_adjustment_that_is_worse_than_a_providers_curve_is_refused():
    network = altimeter_network([(1, 0)], [(1, 0)] * 5, matchups=[2000], crossovers=0)
    network.provider[0] = network.raw[0]
    network.raw[0] = 2 * np.sqrt(network.raw[0])
    (adjusted,) = calibrate(network).periods
    assert "worse than the provider's" in adjusted.refusal.reason


def test_the_error_of_a_line_becomes_a_floor_and_a_relative_part():
    model = express_line_uncertainty(np.diag([0.02**2, 0.05**2]), 0)
    assert (model.floor, model.relative) == pytest.approx((0.05, 0.02))


@pytest.mark.parametrize("simulations", [40, pytest.param(200, marks=pytest.mark.slow)])
def test_the_intervals_of_coefficients_and_station_biases_hold_the_truth(simulations):
    """With `-s` it prints the coverage that docs/validation/results.md gives."""
    held = {"slope": [], "intercept": [], "station bias": []}
    for seed in range(simulations):
        random = np.random.default_rng([seed, 1])
        lines = random.normal((1, 0), (0.04, 0.08), (3, 2))
        stations = random.normal((1, 0), (0.02, 0.06), (4, 2))
        joint = calibrate(altimeter_network(lines, stations, matchups=[120] * 3, crossovers=100, seed=seed))
        for adjusted in joint.periods:
            estimate = adjusted.function.slope, adjusted.function.intercept
            margin = 1.96 * np.sqrt(np.diag(adjusted.covariance))[:2]
            slope_is_held, intercept_is_held = np.abs(estimate - lines[adjusted.period.product]) <= margin
            held["slope"].append(slope_is_held)
            held["intercept"].append(intercept_is_held)
        for station, (slope, intercept) in zip(joint.stations, stations, strict=True):
            true_bias = station.mean_height - (station.mean_height - intercept) / slope
            held["station bias"].append(station.low <= true_bias <= station.high)
    coverage = {name: float(np.mean(is_held)) for name, is_held in held.items()}
    print(coverage)
    assert min(coverage.values()) >= 0.9
