"""Compare the altimeters' climate with a buoy's, and its standard error with the scatter between years."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scripts.results.homes import ScratchHome, open_scratch_home
from scripts.results.pairs import get_years
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, result_table
from swellmark_models.altimetry.climatology import WHOLE_YEAR, compute_climate

_SPLITS = 100


def publish_hawaii(swellmark: ScratchHome, sample: FindSample) -> None:
    """Publish the cell west of Hawaii, with the calibration of IMOS."""
    swellmark("ingest", *sorted(sample("pairs/hawaii_51003").glob("*.nc")))
    swellmark("publish", "--version", "one")


def compare_with_buoy(swellmark: ScratchHome, sample: FindSample) -> tuple[dict[str, Any], ...]:
    """Return the published climate of the whole year, and that of NDBC 51003.

    The first also has `monthly_difference`, the RMS difference between the two sets of monthly means.
    """
    files = sorted(sample("pairs/hawaii_51003").glob("51003h*.txt"))
    buoy = pd.concat(pd.read_csv(path, sep=r"\s+", skiprows=[1]) for path in files).query("WVHT < 99")
    buoy_means = buoy.groupby("MM")["WVHT"].mean().to_numpy()
    months = pd.DataFrame(swellmark.json("sql", "select * from waves.altimeter_climate order by month"))
    (year,) = swellmark.json("sql", "select * from waves.altimeter_annual_climate")
    year["monthly_difference"] = np.sqrt(np.mean((months["mean"] - buoy_means) ** 2))
    p90, p99 = buoy["WVHT"].quantile([0.9, 0.99])
    return year, {"records": len(buoy), "mean": buoy_means.mean(), "p90": p90, "p99": p99}


@result_table(
    "altimeter-climate",
    *("Hs, m", "passes or hours", "mean", "90th percentile", "99th percentile"),
    "RMS difference of the monthly means",
)
def tabulate_climate(sample: FindSample) -> Rows:
    """Yield the climate of the altimeters, and of the buoy."""
    with open_scratch_home() as swellmark:
        publish_hawaii(swellmark, sample)
        ours, buoy = compare_with_buoy(swellmark, sample)
    yield (
        "altimeters",
        f"{ours['passes']:,}",
        f"{ours['mean']:.2f} ± {ours['standard_error']:.2f}",
        *(f"{ours[key]:.2f}" for key in ("p90", "p99", "monthly_difference")),
    )
    yield "buoy", f"{buoy['records']:,}", *(f"{buoy[key]:.2f}" for key in ("mean", "p90", "p99")), ""


def read_pass_medians(path: Path) -> "pd.Series[float]":
    """Read the median of each pass's good calibrated heights from an IMOS cell, without swellmark."""
    with xr.open_dataset(path, decode_timedelta=False) as file:
        band = "SWH_KA" if "SWH_KA" in file else "SWH_KU"
        good = file[f"{band}_CAL"].where(file[f"{band}_quality_control"].isin([1, 2])).to_series().dropna()
    time = good.index.to_series()
    passes = (time.diff() > pd.Timedelta("10min")).cumsum()
    return pd.Series(good.groupby(passes).median().to_numpy(float), time.groupby(passes).mean())


@result_table("climate-halves", "mean of", "comparisons", "RMS of the difference over its stated error")
def tabulate_halves(sample: FindSample) -> Rows:
    """Split each Oahu cell's years into random halves, and yield how their means differ."""
    folder, random = sample("altimeter/imos/oahu"), np.random.default_rng(0)
    ratios: dict[str, list[float]] = {"a month": [], "the whole year": []}
    for cell in sorted({path.name.split("_")[-1] for path in folder.glob("*.nc")}):
        medians = pd.concat(map(read_pass_medians, sorted(folder.glob(f"*{cell}"))))
        years = get_years(medians)
        for _ in range(_SPLITS):
            is_chosen = years.isin(random.permutation(np.unique(years))[::2])
            first, second = (
                compute_climate(half.index.to_numpy("datetime64[us]"), half.to_numpy())
                for half in (medians[is_chosen], medians[~is_chosen])
            )
            for period, one in first.items():
                other = second[period]
                ratio = (one.mean - other.mean) / np.hypot(one.standard_error, other.standard_error)
                ratios["the whole year" if period == WHOLE_YEAR else "a month"].append(ratio)
    for label, values in ratios.items():
        yield label, f"{len(values):,}", f"{np.sqrt(np.mean(np.square(values))):.2f}"
