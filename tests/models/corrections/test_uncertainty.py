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
from tests.simulation import pairs_of, planted_pairs, sample_of

KNOTS = np.arange(16) * 22.5


def a(direction):
    return 1.2 + 0.25 * np.cos(np.radians(direction))


def b(direction):
    return 1 + 0.08 * np.sin(np.radians(direction))


# Each method's planted relation, and the true values of its parameters.
PLANTED = {
    "delta": (lambda h, d, t: h + 0.3, [0.3]),
    "power": (lambda h, d, t: 1.2 * h**0.9, [1.2, 0.9]),
    "directional": (lambda h, d, t: a(d) * h ** b(d), [*a(KNOTS), *b(KNOTS)]),
}


def covers(estimates, truth):
    return [estimate.low <= true <= estimate.high for estimate, true in zip(estimates, truth, strict=True)]


def measure_bootstrap_coverage(method, simulations):
    """Return the shares of the 95% intervals that hold the truth: of the parameters, and of the quantiles."""
    relation, true_parameters = PLANTED[method]

    def refit(pairs):
        return METHODS[method].fit(pairs, DirectionalOptions())

    parameter_hits, quantile_hits = [], []
    for seed in range(simulations):
        pairs = planted_pairs(relation, 6000, seed=seed)
        parameters, quantiles = uncertainty.bootstrap_intervals(
            refit(pairs), pairs, refit, FitOptions.bootstrap_samples
        )
        true_heights = relation(pairs.model.value, pairs.model.direction, None)
        true_quantiles = np.quantile(true_heights, uncertainty.PROBABILITIES, method="hazen")
        parameter_hits += covers(parameters, true_parameters)
        quantile_hits += covers(quantiles, true_quantiles)
    return np.mean(parameter_hits), np.mean(quantile_hits)


def measure_classical_coverage(simulations):
    relation, true_parameters = PLANTED["directional"]
    hits = []
    for seed in range(simulations):
        pairs = planted_pairs(relation, seed=seed)
        power_law = METHODS["directional"].fit(pairs, DirectionalOptions())
        names, values = zip(*power_law.parameters().items(), strict=True)
        errors, degrees_of_freedom = classical_standard_errors(power_law, pairs, DirectionalOptions())
        estimates = uncertainty.make_estimates(names, np.array(values), errors, degrees_of_freedom)
        hits += covers(estimates, true_parameters)
    return np.mean(hits)


@pytest.mark.parametrize(
    ("method", "simulations", "min_of_parameters", "min_of_quantiles"),
    [
        ("delta", 100, 0.9, 0.9),
        ("power", 60, 0.88, 0.88),  # 60 simulations measure a coverage only to about 0.03
        # The quantiles fall short, as the manual states: the fit to sector maxima is slightly biased, and no
        # resampling shows a bias.
        ("directional", 12, 0.9, 0.87),
    ],
)
def test_bootstrap_intervals_cover_the_truth(method, simulations, min_of_parameters, min_of_quantiles):
    """A quick check. The slow test below measures the coverage more closely."""
    of_parameters, of_quantiles = measure_bootstrap_coverage(method, simulations)
    assert min_of_parameters <= of_parameters < 0.99
    assert min_of_quantiles <= of_quantiles < 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "simulations", "coverage"),
    [("delta", 200, (0.94, 0.94)), ("power", 200, (0.92, 0.94)), ("directional", 60, (0.93, 0.88))],
)
def test_the_manuals_table_of_bootstrap_coverage(method, simulations, coverage):
    assert measure_bootstrap_coverage(method, simulations) == pytest.approx(coverage, abs=0.01)


def test_the_papers_intervals_mostly_miss_as_the_manual_says():
    assert measure_classical_coverage(30) == pytest.approx(0.18, abs=0.01)


def test_the_papers_intervals_are_labelled():
    options = FitOptions("power", bootstrap_samples=0, classical_intervals=True)
    fit = select_and_fit(planted_pairs(PLANTED["power"][0]), "hs", options).fit
    assert "too narrow" in fit.intervals


@pytest.mark.parametrize("count", [300, 12_000])
def test_the_interval_of_a_value_holds_95_percent_of_new_observations(count):
    def relation(height, direction, period):
        return 1.2 * height

    held = []
    for seed in range(6):
        fit = select_and_fit(
            planted_pairs(relation, count, seed=seed, step_hours=120),
            "hs",
            FitOptions("power", bootstrap_samples=0),
        ).fit
        new = planted_pairs(relation, seed=seed + 50)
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
    assert plain.years[0] == 2000
    assert stepped.years[0] == 2001
    assert np.mean(stepped.spread.high) < np.mean(plain.spread.high) - 0.1


@pytest.mark.parametrize("method", ["auto", "fdm", "delta"])
def test_the_interval_of_a_wind_holds_in_a_calm(method):
    random = np.random.default_rng(0)
    model, observed = np.maximum(7 * random.weibull(2, 12_000) - 1 + random.normal(0, 1, (2, 12_000)), 0)
    pairs = pairs_of(np.maximum(model, CALM_WIND_M_S), np.maximum(observed, CALM_WIND_M_S))
    fit = select_and_fit(pairs, "wind", FitOptions(method, bootstrap_samples=0)).fit
    low, high = fit.spread.bounds_around(fit.correct_sample(sample_of(model)))
    held = (low <= observed) & (observed <= high)
    assert min(held.mean(), held[model < 1].mean()) > 0.94
    assert high[model < 3].max() < 7
