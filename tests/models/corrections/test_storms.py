"""A correction in storms: its scores there, its warning, its interval, and the choice of method."""

from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.corrections.assessment import compare_methods
from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.selection import HeldOutScores, choose_method
from swellmark_models.corrections.storm_peaks import find_storms, score_tail
from swellmark_models.pairing.hindcast_climate import sample_climate
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.quantiles import weighted_quantiles
from tests.simulation import pairs_of, planted_pairs

QUICK = FitOptions(bootstrap_samples=0)
YEAR = 4 * 365  # six-hourly steps


def series_of(pairs):
    model = pairs.model
    return PointSeries(model.time, {"hs": model.value, "dir": model.direction, "tp": model.context["tp"]})


def test_storm_peaks_are_compared_whenever_they_fall():
    observed = np.linspace(1, 1.1, 400)
    estimate = observed.copy()
    days = np.arange(5) * 50 + 20
    observed[days] = [4, 5, 6, 7, 8]
    estimate[days + 1] = 0.9 * observed[days]
    pairs = pairs_of(estimate, observed)
    score = score_tail(estimate, observed, find_storms(pairs, np.zeros(400, bool)))
    assert score.observed_peak == 6
    assert score.peak_bias == pytest.approx(-0.1)
    assert score.peak_rmse == pytest.approx(0.1 * np.sqrt(38))
    assert score.describe_misses() == ["the 5 largest storm peaks are 10.0% too low"]


def test_a_right_tail_draws_no_warning():
    fit = select_and_fit(planted_pairs(lambda h, d, t: 1.2 * h, noise=0.02), "hs", QUICK).fit
    assert fit.scores[0].tail.peak_bias == pytest.approx(1 / 1.2 - 1, abs=0.01)
    assert fit.score.tail.peak_bias == pytest.approx(0, abs=0.015)
    assert fit.warnings == ()


def test_a_method_that_leaves_the_storms_low_is_unfit_for_design():
    pairs = planted_pairs(lambda h, d, t: 1.3 * h, noise=0.02)
    fit = select_and_fit(pairs, "hs", replace(QUICK, method="delta")).fit
    assert "unfit for design" in fit.tail_warning
    assert "too low" in fit.tail_warning


def test_one_halved_hurricane_in_many_years_is_kept_and_warned_of():
    pairs = planted_pairs(lambda h, d, t: h, 12 * YEAR, noise=0.03)
    peak = pairs.model.value.argmax()
    pairs.observed[peak - 1 : peak + 2] *= 2
    fit = select_and_fit(pairs, "hs", QUICK).fit
    assert fit.outliers == ()
    assert f"where {pairs.observed.max():.1f} was observed" in fit.tail_warning


def test_a_spike_above_every_storm_is_named_and_spoils_no_storm_score():
    pairs = planted_pairs(lambda h, d, t: h, noise=0.02)
    pairs.observed[np.argsort(pairs.model.value)[4000]] = 25
    fit = select_and_fit(pairs, "hs", QUICK).fit
    (warning,) = fit.warnings
    assert "the largest observation, 25 at" in warning


def test_the_interval_widens_beyond_the_training_range():
    pairs = planted_pairs(lambda h, d, t: 1.2 * h)
    interval = select_and_fit(pairs, "hs", QUICK).fit.spread
    heights = pairs.observed.max() * np.array([0.25, 1, 1.5, 2.5])
    low, high = interval.bounds_around(heights)
    assert (np.diff(high / heights) > 0).all()
    assert (np.diff(low / heights) < 0).all()
    assert (np.diff(low) > 0).all()


def test_the_interval_of_a_one_year_fit_holds_the_highest_observations_of_other_years():
    held = []
    for seed in range(6):
        pairs = planted_pairs(lambda h, d, t: 1.2 * h, 15 * YEAR, seed=seed)
        first_year = np.arange(pairs.size) < YEAR
        fit = select_and_fit(pairs.take(first_year), "hs", QUICK, hindcast=series_of(pairs)).fit
        later = pairs.take(~first_year)
        top = later.take(np.argsort(later.observed)[-later.size // 1000 :])
        low, high = fit.spread.bounds_around(fit.correct_sample(top.model))
        held.append(np.mean((low <= top.observed) & (top.observed <= high)))
    assert np.mean(held) >= 0.88


def test_the_conditional_method_gives_the_whole_hindcast_the_top_quantiles_of_gqm():
    pairs = planted_pairs(lambda h, d, t: h * t / 8, 20 * YEAR)
    series, first_year = series_of(pairs), pairs.take(np.arange(YEAR))
    top_quantiles = {}
    for method in ("conditional", "gqm"):
        fit = select_and_fit(first_year, "hs", replace(QUICK, method=method), hindcast=series).fit
        top_quantiles[method] = np.quantile(fit.correct_series(series), [0.998, 0.9995])
    assert top_quantiles["conditional"] == pytest.approx(top_quantiles["gqm"], rel=0.015)


def test_the_climate_sample_has_the_quantiles_of_the_whole_hindcast():
    series = series_of(planted_pairs(lambda h, d, t: h, 100_000))
    sample, weight = sample_climate(series, "hs", [])
    probabilities = np.array([0.5, 0.95, 0.999, 0.99995])
    assert weight.size < 12_000
    assert weighted_quantiles(sample.value, weight, probabilities) == pytest.approx(
        np.quantile(series.values["hs"], probabilities, method="hazen"), rel=0.002
    )


def scores_of(**methods):
    """Each method has an RMSE, a quantile error and a peak bias, which vary a little between five folds."""
    random = np.random.default_rng(0)
    observed_peaks = np.linspace(4, 6, 10)
    rmse, quantile_error, peak_bias = (
        dict(zip(methods, column, strict=True)) for column in zip(*methods.values(), strict=True)
    )
    noise = np.array([-1, 1, 0, 1, -1])
    return HeldOutScores(
        fold_weight=np.ones(5),
        mean_square_error={
            name: (value + 0.002 * random.permutation(noise)) ** 2 for name, value in rmse.items()
        },
        quantile_error={
            name: value + 0.03 * random.permutation(noise) for name, value in quantile_error.items()
        },
        peaks={name: (1 + bias) * observed_peaks for name, bias in peak_bias.items()},
        observed_peaks=observed_peaks,
        fold_of_storm=np.arange(10) % 5,
        scored_storms=5,
    )


@pytest.mark.parametrize(
    ("gqm", "expected"),
    [
        pytest.param((0.283, 0.12, -0.02), "gqm", id="it restores the storms for about the same RMSE"),
        pytest.param((0.33, 0.12, -0.02), "none", id="its RMSE is clearly worse"),
        pytest.param((0.283, 0.33, -0.11), "none", id="it mends nothing"),
    ],
)
def test_a_method_is_admitted_unless_its_rmse_is_clearly_worse(gqm, expected):
    scores = scores_of(none=(0.28, 0.33, -0.11), gqm=gqm)
    assert choose_method(scores, ["none", "gqm"], "balanced").method == expected


def test_the_choice_says_why_a_lower_rmse_lost():
    scores = scores_of(none=(0.4, 0.4, -0.2), delta=(0.27, 0.3, -0.12), gqm=(0.28, 0.1, 0))
    choice = choose_method(scores, ["none", "delta", "gqm"], "balanced")
    assert choice.method == "gqm"
    assert choice.why_lost["delta"] == "its quantile error is 0.300, against 0.100"


def test_the_winners_score_is_nested():
    """Several methods fit this error alike, so the winner without a fold can differ from the overall one."""
    differing = 0
    for seed in range(5):
        pairs = planted_pairs(lambda h, d, t: 1.1 * h + 0.1, 5 * YEAR // 4, seed=seed, step_hours=24)
        result = select_and_fit(pairs, "hs", QUICK)
        fit = result.fit
        (row,) = (row for row in compare_methods(result) if row["chosen"])
        assert row["rmse_held_out"] == fit.score.rmse == fit.nested_score.rmse
        assert fit.score.rmse == pytest.approx(np.sqrt(np.mean((result.corrected - pairs.observed) ** 2)))
        differing += (result.corrected != result.predicted[fit.method]).any()
    assert differing


def test_for_extremes_a_method_with_sound_storm_peaks_beats_a_lower_rmse():
    scores = scores_of(none=(0.36, 0.3, 0), directional=(0.18, 0.11, -0.02), conditional=(0.16, 0.09, -0.12))
    methods = ["none", "directional", "conditional"]
    assert choose_method(scores, methods, "balanced").method == "conditional"
    assert choose_method(scores, methods, "extremes").method == "directional"


def test_a_period_does_not_give_up_rmse_for_quantiles_that_are_no_better():
    scores = scores_of(none=(2.5, 0.8, 0), delta=(2.14, 0.5, 0), conditional=(2.2, 0.49, 0))
    choice = choose_method(replace(scores, peaks={}), ["none", "delta", "conditional"], "balanced")
    assert choice.method == "delta"
