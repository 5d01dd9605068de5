"""What every method promises."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.domain import fit_json
from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.methods import METHODS
from swellmark_models.metrics import correlation, quantile_error, rmse
from swellmark_models.pairing.pairs import ModelSample
from tests.simulation import pairs_of, planted_pairs
from tests.synthetic import sea_states

CORRECTIONS = [name for name in METHODS if name != "none"]
PAIRS = planted_pairs(lambda h, d, t: (0.7 + 0.1 * np.cos(np.radians(d))) * h**1.1 * (t / 8) ** 0.4)

pytestmark = pytest.mark.parametrize("method", CORRECTIONS)


@cache
def fitted(method):
    return select_and_fit(PAIRS, "hs", FitOptions(method, bootstrap_samples=0)).fit


def scaled(sample, factor):
    """The same weather, higher or lower."""
    context = {name: column if name == "tp" else column * factor for name, column in sample.context.items()}
    return ModelSample(sample.time, sample.value * factor, sample.direction, context)


def test_it_mends_a_planted_error(method):
    fit = fitted(method)
    assert fit.method == method
    assert fit.score.rmse < 0.7 * fit.scores[0].rmse


@given(row=st.integers(0, PAIRS.size - 1))
def test_output_is_positive_and_rises_far_beyond_the_training_range(method, row):
    state = PAIRS.model.take(np.full(200, row))
    heights = np.linspace(0.02, 3 * max(fitted(method).highest), 200)
    corrected = fitted(method).correct_sample(scaled(state, heights / state.value))
    assert corrected[0] > 0
    assert (np.diff(corrected) > 0).all()
    assert corrected[-1] / corrected[133] == pytest.approx(1.5, abs=0.05)


def test_a_storm_of_twice_the_record_stays_the_largest(method):
    fit, sample = fitted(method), PAIRS.model
    spikes = fit.correct_sample(replace(sample, value=np.full(PAIRS.size, 2 * max(fit.highest))))
    assert spikes.min() > fit.correct_sample(sample).max()


def test_gaps_stay_gaps_and_nothing_else_becomes_one(method):
    sample = PAIRS.model.take(np.arange(4))
    sample.value[:2], sample.direction[2] = (np.nan, 0), np.nan
    for column in sample.context.values():
        column[3] = np.nan
    corrected = fitted(method).correct_sample(sample)
    assert np.isnan(corrected[0])
    assert (corrected[1:] > 0).all()


def test_it_comes_back_from_json(method):
    assert fit_json.fit_from_json(fit_json.fit_to_json(fitted(method))) == fitted(method)


def test_pure_noise_gains_no_skill_even_where_the_seasons_are_strong(method):
    noise, direction = sea_states(4000, seed=1)
    observed = sea_states(4000)[0] * np.exp(0.5 * np.cos(2 * np.pi * np.arange(4000) / 365.25))
    result = select_and_fit(
        pairs_of(noise, observed, direction), "hs", FitOptions(method, bootstrap_samples=0)
    )
    assert abs(correlation(result.corrected, observed)) < 0.05
    assert rmse(result.corrected, observed) > observed.std()
    assert "hardly agree" in " ".join(result.fit.warnings)


def test_coarsely_rounded_values_with_many_ties(method):
    height, direction = sea_states(3000)
    model, observed = np.ceil(2 * height) / 2, np.ceil(13 * height) / 10
    result = select_and_fit(
        pairs_of(model, observed, direction), "hs", FitOptions(method, bootstrap_samples=0)
    )
    assert quantile_error(result.corrected, observed) < quantile_error(model, observed)


def test_a_zero_height_is_sea_ice_and_gets_no_waves(method):
    assert fitted(method).correct_sample(scaled(PAIRS.model.take(np.arange(3)), 0)).tolist() == [0.001] * 3
