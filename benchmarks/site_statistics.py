"""The time and memory of `swellmark stats` with its report and workbook, on a long synthetic series."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from support.measuring import run
from support.page import choose_size, format_seconds, write_table

import swellmark

YEARS = choose_size(40, 3)
FILES = {"CSV": "sea.csv", "NetCDF": "sea.nc", "corrected CSV": "corrected.csv"}
_HOURS_IN_YEAR = 8766
_MEMORY = np.exp(-1 / 48)  # from one hour to the next


def make_sea() -> pd.DataFrame:
    """Make an hourly sea with seasons and storms."""
    hours = np.arange(YEARS * _HOURS_IN_YEAR)
    noise = np.random.default_rng(0).normal(0, np.sqrt(1 - _MEMORY**2), (4, hours.size))
    weather, swell, turning, gusts = lfilter([1], [1, -_MEMORY], noise)
    hs = np.exp(0.35 + 0.3 * np.cos(2 * np.pi * hours / _HOURS_IN_YEAR) + 0.35 * weather)
    columns = {
        "hs": hs,
        "tp": 6.5 * hs**0.4 * np.exp(0.15 * swell),
        "dir": (290 + 40 * turning) % 360,
        "wind": 5 * hs**0.7 * np.exp(0.2 * gusts),
    }
    time = pd.date_range("1980-01-01", periods=hours.size, freq="h", name="time")
    return pd.DataFrame(columns, time).round(3)


def main() -> None:
    """Run the command on the same series as CSV, as NetCDF, and corrected."""
    sea = make_sea()
    with (
        tempfile.TemporaryDirectory() as name,
        write_table("statistics", "work", "time", "peak memory") as table,
    ):
        folder = Path(name)
        sea.to_csv(folder / "sea.csv")
        sea.to_xarray().assign_coords(lat=45.5, lon=-25.5).to_netcdf(folder / "sea.nc")
        hs = sea["hs"][:2000]
        swellmark.fit(hs, 1.1 * hs, method="power").save(folder / "fit.json")
        program = [sys.executable, "-m", "swellmark"]
        run([*program, "apply", folder / "fit.json", folder / "sea.nc", "--out", folder / "corrected.csv"])
        windows = ["--window", "1.5,24", "--window", "2,48", "--window", "2,12,tp=10,wind=10"]
        outputs = ["--report", folder / "site.html", "--out", folder / "site.xlsx"]
        for kind, file in FILES.items():
            command = [*program, "stats", folder / file, "--depth", 40]
            result = run([*command, *windows, *outputs])
            work = f"`stats` with a report and a workbook, on {YEARS} synthetic hourly years in {kind}"
            table.add(work, format_seconds(result.seconds), f"{result.largest_mb:,.0f} MB")


if __name__ == "__main__":
    main()
