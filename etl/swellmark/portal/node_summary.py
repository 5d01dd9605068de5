"""Summarise a hindcast node's published file for the web page's charts."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.portal.archive import NETCDF_LOCK

SECTORS = 16
_ROSE_CLASS_QUANTILES = (0.25, 0.5, 0.75, 0.95)


def summarise_node(path: Path, year: int | None) -> Row:
    """Return a node's wave heights, its wave rose and its fit, for JSON.

    The heights are every step of `year`, or without one the highest of each month. If the node has no wave
    heights, `series` is None.
    """
    with NETCDF_LOCK, netCDF4.Dataset(path) as file:
        if "hs" not in file.variables:
            return {"series": None}
        names = [name for name in ("hs_raw", "hs", "dir") if name in file.variables]
        time = pd.to_datetime(np.asarray(file["time"][:]), unit="s")
        columns = {name: np.ma.filled(file[name][:], np.nan) for name in names}
        attributes = {
            name.removeprefix("correction_"): str(value) for name, value in vars(file["hs"]).items()
        }
    table = pd.DataFrame(columns, time, dtype=float)
    heights = table[["hs_raw", "hs"]]
    shown = heights[time.year == year] if year else heights.resample("MS").max()
    milliseconds = shown.index.to_numpy().astype("datetime64[ms]").astype(int)
    return {
        "years": np.unique(time.year).tolist(),
        "series": {"time": milliseconds.tolist()} | {name: shown[name].round(2).tolist() for name in shown},
        "rose": _compute_rose(table.dropna(subset=["hs", "dir"])) if "dir" in table else None,
        "fit": _summarise_fit(attributes),
    }


def _summarise_fit(attributes: dict[str, str]) -> Row:
    fit = json.loads(attributes.get("fit", "{}"))
    description = {name: attributes.get(name) for name in ("method", "origin", "note")}
    validation = {name: fit.get(name) for name in ("pairs", "scores", "held_out", "warnings", "agreement")}
    return description | validation


def _compute_rose(table: pd.DataFrame) -> Row | None:
    """Compute the share of the time in each sector and class of corrected height."""
    if table.empty:
        return None
    quantiles = table["hs"].quantile(_ROSE_CLASS_QUANTILES).to_numpy()
    edges = np.unique(np.round(2 * quantiles) / 2)  # to the half metre
    edges = edges[edges > 0]
    height_class = np.searchsorted(edges, table["hs"], side="right")
    # The first sector is centred on north.
    sector = np.floor(table["dir"].to_numpy() * SECTORS / 360 + 0.5).astype(int) % SECTORS
    counts = np.zeros((SECTORS, edges.size + 1))
    np.add.at(counts, (sector, height_class), 1)
    return {"edges": edges.tolist(), "shares": (counts / len(table)).round(5).tolist()}
