"""Set Sydney's return levels beside reference values, and test the intervals of corrected hindcasts."""

import numpy as np
import pandas as pd

import swellmark
from scripts.results import pairs
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, result_table
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions, compute_return_levels
from swellmark.reports.rows import Row
from swellmark_models.corrections.fit import Fit
from swellmark_models.pairing.pairs import PointSeries

REFERENCE_STORMS = 178
REFERENCE_STORMS_PER_YEAR = 9.4104
REFERENCE_LEVELS = [
    {"years": 1, "hs": 5.947, "low": 5.716, "high": 6.228},
    {"years": 10, "hs": 7.463, "low": 7.010, "high": 8.461},
    {"years": 50, "hs": 8.296, "low": 7.612, "high": 10.197},
    {"years": 100, "hs": 8.607, "low": 7.812, "high": 10.990},
]
"""The fit of scipy and pyextremes, with a plain profile likelihood. That code is not in the repository."""

_ONE_AND_FIFTY_YEARS = ReturnLevelOptions(return_periods=(1, 50))


def analyse_sydney_buoy(sample: FindSample) -> Row:
    """Return the JSON object `extremes` for the storms above 4 m that are over 48 h apart."""
    series = pairs.to_point_series(pairs.sydney_buoy(sample))
    return compute_return_levels(series, ReturnLevelOptions(4.0, 48)).summary


@result_table("sydney-levels", "Sydney buoy", "reference", "`unadjusted`", "as reported")
def tabulate_sydney(sample: FindSample) -> Rows:
    """Yield the storms and each level with its interval, beside the reference."""
    reported = analyse_sydney_buoy(sample)
    unadjusted = reported["unadjusted"]
    yield "storms", REFERENCE_STORMS, reported["storms"], reported["storms"]
    rates = (REFERENCE_STORMS_PER_YEAR, unadjusted["storms_per_year"], reported["storms_per_year"])
    yield "storms a year", *(f"{rate:.2f}" for rate in rates)
    for levels in zip(REFERENCE_LEVELS, unadjusted["levels"], reported["levels"], strict=True):
        heights = (f"{level['hs']:.3f} ({level['low']:.2f} to {level['high']:.2f})" for level in levels)
        yield f"{levels[0]['years']}-year Hs, m", *heights


def find_levels(series: PointSeries, correction: CarriedCorrection | None = None) -> pd.DataFrame:
    """Return `hs`, `low` and `high` of the 1- and 50-year levels, by years. A refused level has NaN."""
    levels = compute_return_levels(series, _ONE_AND_FIFTY_YEARS, correction).summary["levels"]
    table = pd.DataFrame(levels, columns=["years", "hs", "low", "high"]).set_index("years")
    return table.reindex(_ONE_AND_FIFTY_YEARS.return_periods).astype(float)


def find_corrected_levels(model: pd.DataFrame, buoy: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Correct the whole hindcast, and return its levels with and without the correction's error."""
    hindcast, fit = pairs.to_point_series(model), swellmark.fit(model, buoy[["hs"]])._fit
    assert isinstance(fit, Fit)
    correction = CarriedCorrection.from_fit(fit, fit.apply(hindcast))
    corrected = PointSeries(hindcast.time, {"hs": correction.value})
    return find_levels(corrected, correction), find_levels(corrected)


def score_one_year_fits(model: pd.DataFrame, buoy: pd.DataFrame, years: range) -> pd.DataFrame:
    """Fit on each year in turn, and return whether its intervals held the levels of the buoy's whole record.

    `held` and `width` are of the 50-year level. A refused level counts as a miss.
    """
    truth = find_levels(pairs.to_point_series(buoy))["hs"]
    rows = []
    in_years = buoy[pairs.get_years(buoy).isin(years)]
    for _, one_year in in_years.groupby(pairs.get_years(in_years)):
        levels, plain = find_corrected_levels(model, one_year)
        is_held, is_plainly_held = (truth.between(each["low"], each["high"]) for each in (levels, plain))
        rows.append(
            {
                "held": is_held[50],
                "held_without_error": is_plainly_held[50],
                "one_year_level_held": is_held[1],
                "width": measure_width(levels),
            }
        )
    return pd.DataFrame(rows)


def measure_width(levels: pd.DataFrame) -> float:
    """Return the width in metres of the 50-year level's interval."""
    return float(levels["high"][50] - levels["low"][50])


@result_table(
    "one-year-fits",
    *("site", "buoy's 50-year level, m", "held", "without the correction's error"),
    *("median width, m", "width with all years, m", "1-year level held"),
)
def tabulate_one_year_fits(sample: FindSample) -> Rows:
    """Yield how many one-year fits at each site held the buoy's level."""
    for label, read, years in (
        ("Sydney, 3-hourly WAVERYS", pairs.sydney_waverys, range(1992, 2015)),
        ("Sydney, daily ERA5 and daily means", pairs.sydney, range(1992, 2015)),
        ("Waimea, daily means of WAVERYS and the buoy", pairs.waimea, range(2010, 2018)),
        ("Gold Coast, 3-hourly WAVERYS", pairs.gold_coast, range(2014, 2019)),
    ):
        model, buoy = read(sample)
        scores = score_one_year_fits(model, buoy, years)
        yield (
            label,
            f"{find_levels(pairs.to_point_series(buoy))['hs'][50]:.2f}",
            f"{scores['held'].sum()} of {len(scores)}",
            scores["held_without_error"].sum(),
            f"{np.nanmedian(scores['width']):.1f}",
            f"{measure_width(find_corrected_levels(model, buoy)[0]):.1f}",
            scores["one_year_level_held"].sum(),
        )
