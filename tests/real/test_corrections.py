"""The corrections on three real pairs of a hindcast and a buoy, with each fifth of the years held out.

The reference values come from an independent implementation, and were supplied with the project's design.
That implementation is not in the repository, so they cannot be computed again from here. The regression
values are swellmark's own, as in docs/validation/results.md: they show that a result has changed, and not
that it is right.
"""

import json

import numpy as np
import pytest

import swellmark as api
from scripts.results import pairs
from swellmark_models.metrics import quantile_error
from tests.harness import run_command

SITES = ("sydney", "sydney_waverys", "santander_gow")

# Each table gives a method's held-out error in metres at the three sites.
REFERENCE_RMSE = {
    "none": (0.469, 0.283, 0.909),
    "delta": (0.376, 0.281, 0.644),
    "power": (0.358, 0.283, 0.713),
    "qm": (0.366, 0.282, 0.498),
    "gqm": (0.366, 0.282, 0.501),
    "directional": (0.300, 0.280, 0.703),
}
# The two implementations differ most at Santander, where the correction is largest.
REFERENCE_TOLERANCE = (0.004, 0.001, 0.012)

REGRESSION_RMSE = {
    "fdm": (0.362, 0.282, 0.510),
    "directional-gqm": (0.319, 0.276, 0.481),
    "conditional": (0.268, 0.266, 0.472),
}
# WAVERYS errs in its storms and hardly on average, so only this table tells a method from none at that site.
REGRESSION_QUANTILE_ERROR = {
    "none": (0.361, 0.327, 2.159),
    "delta": (0.160, 0.300, 1.709),
    "power": (0.124, 0.124, 0.962),
    "fdm": (0.118, 0.111, 0.671),
    "qm": (0.116, 0.114, 0.710),
    "gqm": (0.118, 0.116, 0.523),
    "directional": (0.095, 0.125, 1.005),
    "directional-gqm": (0.085, 0.114, 0.510),
    "conditional": (0.078, 0.116, 0.549),
}
REGRESSION_TOLERANCE = 0.002


@pytest.fixture(scope="module", params=SITES)
def site(request):
    return request.param


@pytest.fixture(scope="module")
def scores(site, sample):
    return api.assess(*getattr(pairs, site)(sample))


def assert_matches(scores, table, site, tolerance):
    expected = {method: values[SITES.index(site)] for method, values in table.items()}
    assert scores[list(table)].to_dict() == pytest.approx(expected, abs=tolerance)


def test_the_rmse_matches_the_reference_values(site, scores):
    assert_matches(scores["rmse_held_out"], REFERENCE_RMSE, site, REFERENCE_TOLERANCE[SITES.index(site)])


def test_the_other_scores_keep_their_regression_values(site, scores):
    assert_matches(scores["rmse_held_out"], REGRESSION_RMSE, site, REGRESSION_TOLERANCE)
    assert_matches(scores["quantile_error"], REGRESSION_QUANTILE_ERROR, site, REGRESSION_TOLERANCE)


def test_auto_chooses_the_conditional_method(scores):
    assert scores.index[scores["chosen"]].tolist() == ["conditional"]


def test_only_the_sydney_hindcasts_have_a_step_and_no_clock_is_suspected(site, scores):
    warnings = " ".join(scores.attrs["warnings"])
    assert ("has a step" in warnings) == (site != "santander_gow")
    assert "time shift" not in warnings


@pytest.mark.parametrize("long_record", ["sydney", "sydney_waverys"])
def test_a_fit_on_the_years_before_2008_holds_for_the_later_ones(sample, long_record):
    model, buoy = getattr(pairs, long_record)(sample)
    corrected = api.fit(model, buoy[buoy.index.year < 2008]).apply(model)
    later = corrected.assign(observed=buoy["hs"]).loc["2008":].dropna(subset=["hs", "observed"])
    held = later["observed"].between(later["hs_low"], later["hs_high"])
    assert quantile_error(later["hs"].to_numpy(), later["observed"].to_numpy()) <= 0.09
    assert 0.93 <= held.mean() <= 0.97
    assert held[later["hs"] >= np.quantile(later["hs"], 0.95)].mean() >= 0.9


def test_the_sydney_files_as_they_come(sample, tmp_path):
    files = sample("pairs/sydney/offshore_wave.nc"), sample("pairs/sydney/SYDDOW 10-10-1985*")
    command = ("fit", *files, "--out", tmp_path / "fit.json", "--json")
    assert "time zone" in run_command(*command, "--method", "none", "--timezone", "UTC").err
    fit = json.loads(run_command(*command, "--timezone", "UTC+10").out)
    assert "means of the observed series" in fit["warnings"][0]
    assert fit["rmse_raw"] == pytest.approx(0.469, abs=0.002)
    assert fit["rmse_held_out"] <= 0.272


def test_sydney_through_the_database(swellmark, sample, tmp_path):
    pairs.sydney(sample)[1].to_csv(tmp_path / "buoy.csv")
    swellmark(
        "ingest",
        sample("pairs/sydney/offshore_wave.nc"),
        "--hindcast",
        "era5",
        "--lat",
        -34.2,
        "--lon",
        151.739,
    )
    swellmark("ingest", tmp_path / "buoy.csv", "--station", "sydney", "--lat", -33.77, "--lon", 151.41)
    # The buoy is 56 km from the lone node and near the shore, so it corrects the node only if that is asked.
    (refused,) = (row for row in swellmark.json("correct")["corrections"] if row["variable"] == "hs")
    assert refused["method"] == "none"
    assert "allow_far_observations" in refused["note"]
    swellmark.configure("[hindcasts.era5]\nallow_far_observations = true")
    swellmark("update")
    scores = {
        row["method"]: row for row in swellmark.rows("select * from waves.correction where variable = 'hs'")
    }
    assert scores["none"]["pairs"] == pytest.approx(6575, abs=1)
    assert scores["none"]["rmse_raw"] == pytest.approx(0.469, abs=0.002)
    assert scores["directional"]["rmse_held_out"] <= 0.31
    assert scores["conditional"]["chosen"]
    assert scores["conditional"]["rmse_held_out"] <= 0.272


@pytest.mark.parametrize("method", ["conditional", "directional"])
def test_a_storm_from_an_unseen_direction_is_marked_and_stays_plausible(sample, method):
    model, buoy = pairs.santander_gow(sample)
    correction = api.fit(model, buoy, method=method)
    for direction in (300, 315, 45):
        peak = correction.apply(model.loc["2003-10-30":"2003-11-02"].assign(dir=direction)).nlargest(
            1, "hs_raw"
        )
        assert peak["hs_extrapolated"].item()
        assert 3.4 < peak["hs"].item() < 1.25 * buoy["hs"]["2001":"2006"].max()
