"""Return levels of synthetic seas: their values, their refusals and their warnings."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import swellmark
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions, compute_return_levels
from swellmark.reports.extremes import render_extremes_section
from swellmark.util.errors import InputError
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.site_climate.sampling import calendar_months
from tests.synthetic_storms import StormySea

SEA = StormySea(-0.1)


@pytest.fixture(scope="module")
def series():
    return SEA.simulate(np.random.default_rng(3), 30, step_h=1)


@pytest.fixture(scope="module")
def whole(series):
    return compute(series, threshold=3.5)


def compute(series, correction=None, depth_m=None, mean_hours=None, **options):
    return compute_return_levels(series, ReturnLevelOptions(**options), correction, depth_m, mean_hours)


def take(series, rows):
    return PointSeries(series.time[rows], {name: values[rows] for name, values in series.values.items()})


def first_years(series, years):
    return take(series, slice(round(years * 8766)))


def with_heights(series, hs):
    return PointSeries(series.time, {**series.values, "hs": hs})


def heights(result):
    return [level["hs"] for level in result.summary["levels"]]


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_levels_and_their_periods_are_those_that_were_planted(series):
    result = compute(series)
    for level in result.summary["levels"]:
        assert level["low"] < SEA.level(level["years"]) < level["high"]
        assert level["hs"] == pytest.approx(SEA.level(level["years"]), rel=0.08)
        assert level["tp"] == pytest.approx(4.5 * np.sqrt(level["hs"]), abs=0.01)
    assert [level["years"] for level in result.summary["levels"]] == [1, 10, 50, 100]
    assert result.summary["annual_maxima"]["levels"][1]["hs"] == pytest.approx(SEA.level(10), rel=0.08)
    assert [warning for warning in result.warnings if "sector" not in warning] == []


def test_the_automatic_threshold_given_back_gives_the_same_levels_less_the_error_of_its_choice(series):
    automatic = compute(series).summary
    given = compute(series, threshold=automatic["threshold"]).summary
    for chosen, fixed in zip(automatic["levels"], given["levels"], strict=True):
        assert (chosen["hs"], chosen["low"]) == (fixed["hs"], fixed["low"])
        assert chosen["high"] > fixed["high"]


def test_the_automatic_threshold_rises_out_of_ordinary_weather_where_storms_are_rare():
    sea = StormySea(-0.2, storms_a_year=3)
    result = compute(sea.simulate(np.random.default_rng(0), 12))
    assert result.summary["storms"] < 55  # of the 76 that it starts with
    assert heights(result)[-1] == pytest.approx(sea.level(100), rel=0.25)


def test_a_complete_record_needs_no_allowance(whole):
    unadjusted = [level["hs"] for level in whole.summary["unadjusted"]["levels"]]
    assert heights(whole) == pytest.approx(unadjusted, abs=0.002)


def test_the_law_that_is_asked_for_leads(series, whole):
    result = compute(series, threshold=3.5, distribution="exponential")
    excess = np.mean([peak["hs"] for peak in result.summary["peaks"]]) - 3.5
    assert heights(result)[-1] == pytest.approx(
        3.5 + excess * np.log(result.summary["storms"] / 30 * 100), 1e-3
    )
    assert result.summary["distributions"] == whole.summary["distributions"]


def test_gaps_in_the_stormy_season_are_allowed_for(series, whole):
    is_winter = np.isin(calendar_months(series.time), (11, 0, 1, 2))
    is_lost = is_winter & (series.time.astype("datetime64[Y]").astype(int) % 3 > 0)
    result = compute(take(series, ~is_lost), threshold=3.5)
    rate = whole.summary["storms_per_year"]
    assert result.summary["storms_per_year"] == pytest.approx(rate, rel=0.1)
    assert result.summary["unadjusted"]["storms_per_year"] < 0.93 * result.summary["storms_per_year"]
    assert warns(result, "the gaps are seasonal: Dec–Feb")
    assert result.summary["annual_maxima"]["years_used"] == 10


@pytest.mark.parametrize("change", ["step", "dropouts", "repeats", "blanks"])
def test_the_rate_of_storms_does_not_depend_on_how_the_records_are_laid_out(series, whole, change):
    random = np.random.default_rng(0)
    rows = np.arange(series.time.size)
    changed = {
        "step": lambda: take(series, (rows > 0.6 * rows.size) | (rows % 3 == 0)),
        "dropouts": lambda: take(series, random.random(rows.size) > 0.3),
        "repeats": lambda: take(series, np.append(rows[::-1], rows[::2])),
        "blanks": lambda: with_heights(series, np.where(rows // 8766 % 4, series.values["hs"], np.nan)),
    }[change]()
    result = compute(changed, threshold=3.5)
    years = 30
    storm_times = np.array([peak["time"][:-1] for peak in whole.summary["peaks"]], "datetime64[us]")
    if change == "blanks":
        years = 22
        storm_times = storm_times[np.isin(storm_times, series.time[np.isfinite(changed.values["hs"])])]
    assert result.summary["observed_years"] == pytest.approx(years, rel=0.01)
    assert result.summary["storms_per_year"] == pytest.approx(storm_times.size / years, rel=0.08)


def test_a_series_of_daylight_hours_sees_the_storms_of_the_night_too(series, whole):
    hour = np.arange(series.time.size) % 24
    result = compute(take(series, (hour >= 6) & (hour <= 18)), threshold=3.5)
    assert heights(result)[0] == pytest.approx(heights(whole)[0], rel=0.025)


def test_a_threshold_at_which_storms_run_together_is_warned_of(series, whole):
    median, lowest = np.quantile(series.values["hs"], [0.5, 0.0001])
    assert warns(compute(series, threshold=median), "50% of the records are above the threshold")
    assert compute(series, threshold=lowest).summary["refused"].endswith("so raise it")
    assert not warns(whole, "run together")


def test_it_says_why_there_are_no_sectors(series):
    direction = np.where(np.arange(series.time.size) > 0.8 * series.time.size, series.values["dir"], np.nan)
    result = compute(PointSeries(series.time, {**series.values, "dir": direction}))
    assert result.summary["sectors"] == []
    assert warns(result, "under half of the storms have a direction")


def test_single_precision_puts_no_value_above_a_threshold_that_it_equals(series):
    rounded = series.values["hs"].round(1)
    counts = [
        compute(with_heights(series, rounded.astype(kind)), threshold=3.2).summary["storms"]
        for kind in (np.float32, np.float64)
    ]
    assert counts[0] == counts[1]


@pytest.mark.parametrize("kind", ["seasons", "sectors"])
def test_no_group_is_above_the_overall_level_and_their_shares_sum_to_one(whole, kind):
    for index, overall in enumerate(whole.summary["levels"]):
        levels = [group["levels"][index] for group in whole.summary[kind]]
        assert sum(level["share"] for level in levels) == pytest.approx(1, abs=1e-3)
        given = [level for level in levels if level["hs"]]
        assert len(given) >= 2
        assert all(level["low"] < level["hs"] < overall["hs"] for level in given)
        assert all(level["hs"] < level["high"] <= overall["high"] for level in given)


def test_a_sector_has_its_own_level_and_a_thin_one_has_none(whole):
    sectors = {sector["sector"]: sector["levels"][1] for sector in whole.summary["sectors"]}
    assert sectors["NW"]["hs"] == pytest.approx(SEA.level(10, share=0.37), rel=0.06)
    assert sectors["N"]["hs"] is None
    assert "fewer than the 10 storms" in sectors["N"]["refused"]
    assert warns(whole, "a sector with fewer than 10 storms (N)")


def test_one_level_is_refused_without_the_others(series):
    result = compute(first_years(series, 5), return_periods=(0.01, 10, 100))
    short, given, long = result.summary["levels"]
    assert given["low"] < SEA.level(10) < given["high"]
    assert "lower the threshold" in short["refused"]
    assert "far beyond the record" in long["refused"]
    assert warns(result, "the 100-year level is not given")
    rows = [row for table in result.tables.values() for row in table if row.get("years") == 100]
    assert {row[key] for row in rows for key in ("hs", "low", "high")} == {None}


def make_passes(series, records_in_pass):
    random = np.random.default_rng(0)
    rows = np.sort(random.choice(series.time.size, 8000, replace=False)).repeat(records_in_pass)
    seconds = np.tile(np.arange(records_in_pass), 8000) * np.timedelta64(1, "s")
    return PointSeries(series.time[rows] + seconds, {"hs": series.values["hs"][rows]})


REFUSED = {
    "empty": (lambda series: take(series, slice(0)), "too few wave heights"),
    "blank": (lambda series: with_heights(series, series.values["hs"] * np.nan), "too few wave heights"),
    "constant": (lambda series: with_heights(series, series.values["hs"] * 0), "too few storms"),
    "one year": (lambda series: first_years(series, 1), "too few storms"),
    "summers": (lambda series: take(series, calendar_months(series.time) // 3 == 2), "lacks a season"),
    "two days": (lambda series: take(series, slice(48)), "too short"),
    "weekly": (lambda series: take(series, slice(None, None, 168)), "168 h apart"),
    "passes": (lambda series: make_passes(series, 12), "scattered"),
    "means of passes": (lambda series: make_passes(series, 1), "scattered"),
    "capped": (lambda series: with_heights(series, np.minimum(series.values["hs"], 5)), "depth-limited"),
    "saturated": (lambda series: with_heights(series, 3 * np.tanh(series.values["hs"] / 2)), "depth-limited"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_series_that_cannot_answer_is_refused_with_its_reason_and_no_level(series, whole, case):
    spoil, reason = REFUSED[case]
    result = compute(spoil(series), depth_m=7 if case == "saturated" else None, distribution="exponential")
    summary = json.loads(json.dumps(result.summary, allow_nan=False))
    assert reason in summary["refused"]
    assert warns(result, reason)
    assert {level[key] for level in summary["levels"] for key in ("hs", "low", "high", "tp")} == {None}
    assert not any(summary[key] for key in ("distributions", "unadjusted", "seasons", "stability"))
    assert summary.keys() == whole.summary.keys()
    assert reason in result.describe()[0]


def test_a_sound_bounded_tail_is_not_refused():
    random = np.random.default_rng(0)
    sea = StormySea(-0.35)
    for _ in range(10):
        assert compute(sea.simulate(random, 20), depth_m=50).summary["refused"] is None


def test_a_spike_is_left_out_and_named(series, whole):
    hs = series.values["hs"].copy()
    hs[24 * 200] = 14
    result = compute(with_heights(series, hs), threshold=3.5)
    assert heights(result) == heights(whole)
    assert warns(result, "1 spike, too brief to be a storm (14.00 m at 1980-07-19T00:00:00Z)")


def test_a_lone_storm_that_sets_the_tail_is_kept_and_named(series, whole):
    hs = series.values["hs"].copy()
    hs[4800:4803] = 13, 14, 13
    result = compute(with_heights(series, hs), threshold=3.5)
    assert heights(result)[-1] > heights(whole)[-1] + 0.5
    assert warns(result, "one storm sets the tail: 14.00 m")


def test_coarse_values_and_long_means_are_warned_of(series):
    assert warns(compute(take(series, slice(None, None, 24))), "24 h apart, whether means or not, understate")
    assert warns(compute(take(series, slice(None, None, 6)), mean_hours=6), "means over 6 h")
    assert not warns(compute(take(series, slice(None, None, 3))), "understate")


def test_daily_values_with_missing_days_are_not_taken_for_passes(series):
    daily = take(series, slice(None, None, 24))
    result = compute(take(daily, np.random.default_rng(0).random(daily.time.size) > 0.2))
    assert result.summary["refused"] is None
    assert result.summary["observed_years"] == pytest.approx(24, rel=0.02)


def test_a_level_that_the_depth_cannot_carry_is_warned_of(series):
    assert warns(
        compute(series, depth_m=11), "waves would break before they reached the 10-, 50- and 100-year"
    )


def test_an_interval_that_the_depth_cannot_carry_is_warned_of(series, whole):
    *_, previous, last = whole.summary["levels"]
    limit = (max(last["hs"], previous["high"]) + last["high"]) / 2
    result = compute(series, threshold=whole.analysis.threshold, depth_m=limit / 0.6)
    assert warns(result, f"{limit:.1f} m, and the upper end of the interval is above that for the 100-year")
    assert not warns(result, "would break")
    assert not warns(compute(series, depth_m=100), "breaking")


@pytest.fixture(scope="module")
def corrected(series):
    """The series as a hindcast that reads 10% low, corrected with one buoy year and with twenty."""
    hindcast = take(with_heights(series, 0.9 * series.values["hs"]), slice(None, None, 3))
    model = pd.DataFrame({"hs": hindcast.values["hs"]}, hindcast.time)
    buoy = model / 0.9 * np.random.default_rng(0).lognormal(0, 0.04, model.shape)
    found = {}
    for years in (1, 20):
        fit = swellmark.fit(model, buoy[: str(1979 + years)], method="power")._fit
        correction = CarriedCorrection.from_fit(fit, fit.apply(hindcast))
        found[years] = with_heights(hindcast, correction.value), correction
    return found


def relative_width(result):
    level = result.summary["levels"][2]
    return np.log(level["high"] / level["low"])


@pytest.mark.parametrize("holds_fit", [True, False])
def test_one_buoy_year_gives_a_wider_interval_than_twenty(corrected, holds_fit):
    results = {
        years: compute(series, correction if holds_fit else replace(correction, fit=None))
        for years, (series, correction) in corrected.items()
    }
    without = compute(corrected[20][0])
    assert relative_width(results[1]) > 1.1 * relative_width(results[20]) > 1.1 * relative_width(without)
    assert heights(results[20]) == heights(without)
    assert results[20].summary["correction"]["years"] == pytest.approx(20, abs=1)
    assert warns(results[1], "does not hold its fit") != holds_fit


def test_a_fit_without_a_score_of_its_tail_as_in_the_first_format_still_gives_its_error(corrected):
    series, correction = corrected[1]
    scores = tuple(replace(score, tail=None) for score in correction.fit.scores)
    first_format = replace(correction, fit=replace(correction.fit, scores=scores, format_version=1))
    assert relative_width(compute(series, first_format)) == pytest.approx(
        relative_width(compute(series, correction)), rel=0.1
    )


def test_an_unknown_error_and_an_unfit_tail_are_warned_of(corrected):
    series, correction = corrected[1]
    unknown = replace(correction, fit=None, low=correction.low * np.nan, warnings=(f"so {UNFIT_TAIL}",))
    result = compute(series, unknown)
    assert result.summary["correction"] is None
    assert warns(result, "the error of the correction is not known")
    assert warns(result, UNFIT_TAIL)


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": np.nan},
        {"separation_hours": 0},
        {"distribution": "gumbel"},
        {"return_periods": (10, -1)},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", "-")):
        ReturnLevelOptions(**options)


def test_the_report_has_the_levels_and_three_figures_or_else_the_refusal(series, whole):
    section = render_extremes_section(whole.summary, whole.analysis)
    assert f'class="chosen">{heights(whole)[-1]:.2f}<' in section
    assert section.count("<img") == 3
    refused = compute(REFUSED["capped"][0](series))
    section = render_extremes_section(refused.summary, refused.analysis)
    assert "depth-limited" in section
    assert "<table" not in section
