"""What the page draws of a node, from its file in the release."""

import json
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from swellmark.portal.archive import NETCDF_LOCK

SECTORS = 16
_ROSE_SHARES = (0.25, 0.5, 0.75, 0.95)


def summarise_node(path: Path, year: int | None) -> dict[str, Any]:
    """The whole record by month, or one year step by step."""
    with NETCDF_LOCK, netCDF4.Dataset(path) as file:
        if "hs" not in file.variables:
            return {"series": None}
        names = [name for name in ("hs_raw", "hs", "dir") if name in file.variables]
        index = pd.to_datetime(np.asarray(file["time"][:]), unit="s")
        table = pd.DataFrame(
            {name: np.ma.filled(file[name][:], np.nan) for name in names}, index, dtype=float
        )
        about = {name.removeprefix("correction_"): str(value) for name, value in vars(file["hs"]).items()}
    fit = json.loads(about.get("fit", "{}"))
    heights = table[["hs_raw", "hs"]]
    shown = heights[index.year == year] if year else heights.resample("MS").max()
    return {
        "years": np.unique(index.year).tolist(),
        "series": {"time": shown.index.to_numpy().astype("datetime64[ms]").astype(int).tolist()}
        | {name: shown[name].round(2).tolist() for name in shown},
        "rose": _rose(table.dropna(subset=["hs", "dir"])) if "dir" in table else None,
        "fit": {name: about.get(name) for name in ("method", "origin", "note")}
        | {name: fit.get(name) for name in ("pairs", "scores", "held_out", "warnings", "agreement")},
    }


def _rose(table: pd.DataFrame) -> dict[str, Any] | None:
    """The share of the time in each sector and class of corrected height."""
    if table.empty:
        return None
    edges = np.unique(np.round(2 * table["hs"].quantile(_ROSE_SHARES).to_numpy()) / 2)
    edges = edges[edges > 0]
    sector = np.floor(table["dir"].to_numpy() * SECTORS / 360 + 0.5).astype(int) % SECTORS
    counts = np.zeros((SECTORS, edges.size + 1))
    np.add.at(counts, (sector, np.searchsorted(edges, table["hs"], side="right")), 1)
    return {"edges": edges.tolist(), "shares": (counts / len(table)).round(5).tolist()}
