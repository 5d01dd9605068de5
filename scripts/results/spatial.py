"""Test the log-normal monthly climate on the records of Bilbao and NDBC 44014."""

from typing import TypeVar

import numpy as np
import pandas as pd

from scripts.results.pairs import bilbao_buoy, get_years
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, result_table
from swellmark_models.spatial.climate import LognormalClimate, fit_monthly_climate, lognormal_percentile

Record = TypeVar("Record", pd.DataFrame, "pd.Series[float]")

PERCENTS = (90, 95, 99)


def read_virginia(sample: FindSample) -> pd.DataFrame:
    """Read NDBC 44014, off Virginia, without swellmark."""
    parts = []
    for path in sorted(sample("buoy/ndbc/stdmet").glob("44014h*")):
        has_units = path.name >= "44014h2007"
        table = pd.read_csv(path, sep=r"\s+", skiprows=[1] if has_units else None)
        year = table.iloc[:, 0] + 1900 * (table.iloc[:, 0] < 100)
        date = pd.DataFrame({"year": year, "month": table["MM"], "day": table["DD"], "hour": table["hh"]})
        parts.append(table[["WVHT", "DPD", "MWD"]].set_index(pd.to_datetime(date)))
    buoy = pd.concat(parts).set_axis(["hs", "tp", "dir"], axis=1).sort_index()
    buoy = buoy.mask(buoy == [99, 99, 999])
    return buoy[buoy["hs"] > 0]


def fit_climate(hs: "pd.Series[float]") -> LognormalClimate:
    """Fit a log-normal law to each calendar month."""
    return fit_monthly_climate(hs.index.to_numpy(), hs.to_numpy(), max_ice_share=1)


def split_odd_and_even_years(record: Record) -> list[tuple[Record, Record]]:
    """Return the odd years with the even ones, and the reverse."""
    is_odd = get_years(record) % 2 == 1
    return [(record[is_odd], record[~is_odd]), (record[~is_odd], record[is_odd])]


def score_percentile(hs: "pd.Series[float]", percent: int) -> tuple[float, float]:
    """Return the RMS relative error of a monthly percentile in other years: log-normal, and empirical."""
    errors = []
    for halves in split_odd_and_even_years(hs):
        fit = fit_climate(halves[0])
        seen, unseen = (
            half.groupby(pd.DatetimeIndex(half.index).month).quantile(percent / 100).to_numpy()
            for half in halves
        )
        errors.append([lognormal_percentile(fit.mean, fit.std, percent) / unseen - 1, seen / unseen - 1])
    fitted, empirical = np.sqrt(np.nanmean(np.square(errors), axis=(0, 2)))
    return fitted, empirical


@result_table("log-normal", "measure", "Bilbao", "NDBC 44014")
def tabulate_percentiles(sample: FindSample) -> Rows:
    """Yield how well the log-normal law fits each record, and predicts its other years."""
    records = [read(sample)["hs"] for read in (bilbao_buoy, read_virginia)]
    climates = [fit_climate(hs) for hs in records]
    yield "months in which the log-normal is rejected at 5%", *(sum(fit.p_value < 0.05) for fit in climates)
    yield "largest gap between the distribution functions", *(f"{fit.misfit.max():.2f}" for fit in climates)
    errors = [[score_percentile(hs, percent) for percent in PERCENTS] for hs in records]
    labels = (
        "RMS error of the monthly 90th, 95th and 99th percentiles",
        "the same with empirical percentiles",
    )
    for kind, label in enumerate(labels):
        yield label, *(", ".join(f"{pair[kind]:.1%}" for pair in of_record) for of_record in errors)
