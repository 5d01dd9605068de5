from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.validation import assign_folds
from swellmark_models.metrics import rmse
from tests.simulation import planted_pairs
from tests.synthetic import times

QUICK = FitOptions(bootstrap_samples=0)


def gain_on_new_data(relation, count, step_hours, seed):
    fit = select_and_fit(planted_pairs(relation, count, seed=seed, step_hours=step_hours), "hs", QUICK).fit
    new = planted_pairs(relation, seed=seed + 100, step_hours=step_hours)
    return fit.method, rmse(fit.correct_sample(new.model), new.observed) / rmse(new.model.value, new.observed)


@pytest.mark.parametrize(
    ("days", "unit"), [(3000, "years"), (400, "months"), (100, "months"), (40, "stretches")]
)
def test_whole_periods_are_held_out(days, unit):
    time = times("2019-12-20", days * 4, 6 * 3600)
    held_out, fold = assign_folds(time)
    assert held_out == unit
    if unit != "stretches":
        period = time.astype(f"datetime64[{unit[0].upper()}]")
        assert all(np.ptp(fold[period == year_or_month]) == 0 for year_or_month in np.unique(period))


def test_a_held_out_prediction_never_saw_its_own_year():
    pairs = planted_pairs(lambda h, d, t: 1.2 * h)
    in_2002 = pairs.model.time.astype("datetime64[Y]") == np.datetime64("2002")
    spoiled = replace(pairs, observed=np.where(in_2002, 1.5, 1) * pairs.observed)
    spoiled_predictions = select_and_fit(spoiled, "hs", QUICK).predicted
    for method, predicted in select_and_fit(pairs, "hs", QUICK).predicted.items():
        np.testing.assert_array_equal(predicted[in_2002], spoiled_predictions[method][in_2002])
        assert method == "none" or (predicted != spoiled_predictions[method]).any()


@pytest.mark.parametrize("seed", range(6))
def test_an_unbiased_hindcast_is_left_alone_or_no_worse(seed):
    assert gain_on_new_data(lambda h, d, t: h, 8000, 6, seed)[1] < 1.002


def test_a_few_hundred_passes_get_a_simple_method_that_helps():
    tried = [
        gain_on_new_data(lambda h, d, t: (1.3 + 0.1 * np.cos(np.radians(d))) * h, 300, 240, seed)
        for seed in range(8)
    ]
    assert {method for method, _ in tried} <= {"delta", "power", "gqm"}
    assert max(ratio for _, ratio in tried) < 0.75


def test_an_error_that_depends_on_the_period_needs_the_conditional_method():
    method, ratio = gain_on_new_data(lambda h, d, t: h * t / 8, 8000, 6, 0)
    assert method == "conditional"
    assert ratio < 0.7


def test_the_objective_decides_between_rmse_and_the_extremes():
    """The buoy's extra scatter fattens its tail, and matching that tail costs RMSE."""
    pairs = planted_pairs(lambda h, d, t: h, 20_000, noise=0)
    pairs = replace(
        pairs, observed=pairs.observed * np.random.default_rng(0).lognormal(-0.045, 0.3, pairs.size)
    )
    by_rmse = select_and_fit(pairs, "hs", replace(QUICK, objective="rmse")).fit.score
    by_tail = select_and_fit(pairs, "hs", replace(QUICK, objective="extremes")).fit.score
    assert by_rmse.rmse < by_tail.rmse
    assert by_tail.quantile_error < by_rmse.quantile_error / 2


def test_a_month_of_pairs_is_corrected_only_on_request():
    pairs = planted_pairs(lambda h, d, t: 1.5 * h, 700, step_hours=1)
    assert "under three months" in select_and_fit(pairs, "hs", QUICK).fit.reason
    assert "1 of the 12 months" in select_and_fit(pairs, "hs", replace(QUICK, method="power")).fit.warnings[0]


@pytest.mark.parametrize(("asked", "used"), [("directional", "power"), ("directional-gqm", "gqm")])
def test_without_directions_the_fallback_stands_in_and_says_so(asked, used):
    pairs = planted_pairs(lambda h, d, t: 1.2 * h)
    pairs.model.direction[:] = np.nan
    fit = select_and_fit(pairs, "hs", replace(QUICK, method=asked)).fit
    assert fit.method == used
    assert f"stands in for {asked}" in fit.warnings[0]
