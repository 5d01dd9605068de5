from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.corrections import uncertainty
from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.methods import METHODS
from swellmark_models.corrections.transfer_functions.power_law import (
    DirectionalOptions,
    classical_standard_errors,
)
from swellmark_models.homogeneity import StepChange
from swellmark_models.pairing.pairs import CALM_WIND_M_S
from tests.simulation import pairs_of, planted_pairs, states_of

KNOTS = np.arange(16) * 22.5


def a(direction):
    return 1.2 + 0.25 * np.cos(np.radians(direction))


def b(direction):
    return 1 + 0.08 * np.sin(np.radians(direction))


PLANTED = {
    "delta": (lambda h, d, t: h + 0.3, [0.3], 100),
    "power": (lambda h, d, t: 1.2 * h**0.9, [1.2, 0.9], 60),
    "directional": (lambda h, d, t: a(d) * h ** b(d), [*a(KNOTS), *b(KNOTS)], 12),
}


def covers(estimates, truth):
    return [one.low <= true <= one.high for one, true in zip(estimates, truth, strict=True)]


@pytest.mark.parametrize("method", PLANTED)
def test_bootstrap_intervals_cover_the_truth(method):
    law, truth, simulations = PLANTED[method]

    def refit(pairs):
        return METHODS[method].fit(pairs, DirectionalOptions())

    parameters, quantiles = [], []
    for seed in range(simulations):
        pairs = planted_pairs(law, 6000, seed=seed)
        found = uncertainty.bootstrap_intervals(refit(pairs), pairs, refit, FitOptions.bootstrap_samples)
        true_heights = law(pairs.model.value, pairs.model.direction, None)
        parameters += covers(found[0], truth)
        quantiles += covers(found[1], np.quantile(true_heights, uncertainty.PROBABILITIES, method="hazen"))
    assert 0.88 <= np.mean(parameters) < 0.995
    # The directional law's fit to sector maxima is slightly biased, which no resampling shows.
    assert (0.85 if method == "directional" else 0.88) <= np.mean(quantiles) < 0.995


def test_the_papers_intervals_mostly_miss_and_are_labelled():
    law, truth, simulations = PLANTED["directional"]
    hits = []
    for seed in range(simulations):
        pairs = planted_pairs(law, seed=seed)
        fitted = METHODS["directional"].fit(pairs, DirectionalOptions())
        names, values = zip(*fitted.parameters().items(), strict=True)
        hits += covers(
            uncertainty.make_estimates(
                names, np.array(values), *classical_standard_errors(fitted, pairs, DirectionalOptions())
            ),
            truth,
        )
    assert 0.1 < np.mean(hits) < 0.3
    assert (
        "too narrow"
        in select_and_fit(
            pairs, "hs", FitOptions("power", bootstrap_samples=0, classical_intervals=True)
        ).fit.intervals
    )


@pytest.mark.parametrize("count", [300, 12_000])
def test_the_interval_of_a_value_holds_95_percent_of_new_observations(count):
    def law(height, direction, period):
        return 1.2 * height

    held = []
    for seed in range(6):
        fit = select_and_fit(
            planted_pairs(law, count, seed=seed, step_hours=120),
            "hs",
            FitOptions("power", bootstrap_samples=0),
        ).fit
        new = planted_pairs(law, seed=seed + 50)
        low, high = fit.spread.bounds_around(fit.correct_sample(new.model))
        held.append(np.mean((low <= new.observed) & (new.observed <= high)))
    assert np.mean(held) == pytest.approx(0.95, abs=0.015)


def test_a_few_years_before_a_step_are_not_vouched_for():
    pairs = planted_pairs(lambda h, d, t: h, 3650, step_hours=24)
    early = pairs.model.time < np.datetime64("2001")
    pairs = replace(pairs, observed=np.where(early, 1.4, 1) * pairs.observed)
    plain, stepped = (
        select_and_fit(pairs, "hs", FitOptions(bootstrap_samples=0), step).fit
        for step in (None, StepChange(2001, 1, 1.4))
    )
    assert (plain.years[0], stepped.years[0]) == (2000, 2001)
    assert np.mean(stepped.spread.high) < np.mean(plain.spread.high) - 0.1


@pytest.mark.parametrize("method", ["auto", "fdm", "delta"])
def test_the_interval_of_a_wind_holds_in_a_calm(method):
    random = np.random.default_rng(0)
    model, observed = np.maximum(7 * random.weibull(2, 12_000) - 1 + random.normal(0, 1, (2, 12_000)), 0)
    pairs = pairs_of(np.maximum(model, CALM_WIND_M_S), np.maximum(observed, CALM_WIND_M_S))
    fit = select_and_fit(pairs, "wind", FitOptions(method, bootstrap_samples=0)).fit
    low, high = fit.spread.bounds_around(fit.correct_sample(states_of(model)))
    held = (low <= observed) & (observed <= high)
    assert min(held.mean(), held[model < 1].mean()) > 0.94
    assert high[model < 3].max() < 7
