"""Corrections fitted on short real records, and scored on the storms of all the other years.

With `-s`, it prints the figures of docs/validation/results.md.
"""

import numpy as np
import pandas as pd
import pytest

import swellmark as api
from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.pairing.pairs import BUOY, Pairs, PointSeries, list_context_names, sample_hindcast
from tests.real import pairs

SYDNEY_YEARS = range(1994, 2014)  # whole years, after the step in WAVERYS


def fifty_year_level(heights):
    """Fit a Gumbel law to the annual maxima, by their moments."""
    maxima = heights.groupby(heights.index.year).max()
    scale = maxima.std() * np.sqrt(6) / np.pi
    return maxima.mean() - scale * (np.euler_gamma + np.log(-np.log(1 - 1 / 50)))


def score_short_fits(model, buoy, years_in_fit):
    """Return a row of scores for each block of years that a fit is made on."""
    series = PointSeries(
        model.index.to_numpy("datetime64[us]"), {name: model[name].to_numpy(float) for name in model}
    )
    observed = buoy["hs"].reindex(model.index).dropna()
    observed = observed[observed.index.year.isin(SYDNEY_YEARS)]
    context = list_context_names("hs", list(model), series.timeline.step_s)
    sea_states = sample_hindcast(series, "hs", context, observed.index.to_numpy("datetime64[us]"), 0)
    paired = Pairs(sea_states, observed.to_numpy(), np.full(observed.size, BUOY))
    rows = []
    for first in SYDNEY_YEARS[: len(SYDNEY_YEARS) - years_in_fit + 1 : years_in_fit]:
        in_fit = observed.index.year.isin(range(first, first + years_in_fit))
        if in_fit.sum() < 200:  # a year that the buoy mostly missed
            continue
        fit = select_and_fit(paired.take(in_fit), "hs", FitOptions(bootstrap_samples=0), hindcast=series).fit
        truth = observed[~in_fit]
        corrected = pd.Series(fit.correct_sample(sea_states.take(~in_fit)), truth.index)
        held = truth.between(*fit.spread.bounds_around(corrected))
        rows.append(
            {
                "rmse": np.sqrt(np.mean((corrected - truth) ** 2)),
                "level_error": fifty_year_level(corrected) / fifty_year_level(truth) - 1,
                "held": held.mean(),
                "top_observed_held": held[truth >= truth.quantile(0.999)].mean(),
                "top_corrected_held": held[corrected >= corrected.quantile(0.999)].mean(),
            }
        )
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("site", "years_in_fit", "max_rmse", "max_bias"),
    [
        # Each RMSE is that of the first release's `auto`, scored in the same way.
        ("sydney_waverys", 1, 0.274, 0.03),
        # These three have biases of 3.2 to 3.5%, so their limit only guards against a regression.
        pytest.param("sydney_waverys", 3, 0.270, 0.04, marks=pytest.mark.slow),
        pytest.param("sydney", 1, 0.367, 0.04, marks=pytest.mark.slow),
        pytest.param("sydney", 3, 0.345, 0.04, marks=pytest.mark.slow),
    ],
)
def test_a_short_fit_gives_the_fifty_year_level_of_the_other_years(
    sample, site, years_in_fit, max_rmse, max_bias
):
    scores = score_short_fits(*getattr(pairs, site)(sample), years_in_fit)
    typical_error = np.sqrt(np.mean(scores["level_error"] ** 2))
    print(site, years_in_fit, scores.mean().round(3).to_dict(), f"typical error {typical_error:.3f}")
    assert abs(scores["level_error"].mean()) <= max_bias
    assert typical_error <= 0.06
    assert scores["rmse"].mean() <= max_rmse
    assert 0.93 <= scores["held"].mean() <= 0.97
    assert scores["top_observed_held"].mean() >= 0.88
    assert scores["top_corrected_held"].mean() >= 0.88


def test_three_years_restore_the_annual_maxima_of_waverys(sample):
    model, buoy = pairs.sydney_waverys(sample)
    corrected = api.fit(model, buoy.loc["2001":"2003"]).apply(model)
    both = corrected.assign(observed=buoy["hs"])[["hs_raw", "hs", "observed"]].dropna().loc["1994":"2013"]
    maxima = both.groupby(both.index.year).max().drop([2001, 2002, 2003]).mean()
    print(maxima)
    assert maxima["hs_raw"] < 0.9 * maxima["observed"]
    assert maxima["hs"] == pytest.approx(maxima["observed"], rel=0.04)


@pytest.mark.parametrize("site", ["gold_coast", "santander_gow"])
def test_a_correction_whose_storms_stay_low_says_so(sample, site):
    scores = api.assess(*getattr(pairs, site)(sample))
    assert scores.loc[scores["chosen"], "peak_bias"].item() < -0.05
    assert "unfit for design" in " ".join(scores.attrs["warnings"])
