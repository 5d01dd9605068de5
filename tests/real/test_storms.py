"""Corrections fitted on short real records, and scored on the storms of all the other years."""

import numpy as np
import pytest

import swellmark as api
from scripts.results import pairs
from scripts.results.corrections import score_short_fits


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
