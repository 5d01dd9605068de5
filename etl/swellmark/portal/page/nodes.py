"""The route of a hindcast node's panel, which summarises the node's published file."""

import json
from pathlib import Path
from typing import Annotated

import netCDF4
import numpy as np
import pandas as pd
from fastapi import APIRouter, Query, Response

from swellmark.db.connection import Row
from swellmark.portal.archive import NETCDF_LOCK, ArchiveDependency
from swellmark.portal.downloads import find_nearest_node
from swellmark.portal.page.responses import respond_with_json
from swellmark.portal.parameters import PointQuery
from swellmark_models.site_climate.distributions import wave_rose

SECTORS = 16
_ROSE_CLASS_QUANTILES = (0.25, 0.5, 0.75, 0.95)

router = APIRouter()


class NodeYearQuery(PointQuery):
    """A point, and a year to show step by step."""

    year: int | None = None


@router.get("/node")
def node(query: Annotated[NodeYearQuery, Query()], archive: ArchiveDependency) -> Response:
    """Describe the node nearest to a point, with the data for its charts."""
    node_file = find_nearest_node(archive, query)
    with archive.locate_file(node_file["version"], node_file["path"]).local_copy() as path:
        return respond_with_json(node_file | _summarise_node(path, query.year))


def _summarise_node(path: Path, year: int | None) -> Row:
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
    rose = wave_rose(table["hs"].to_numpy(), table["dir"].to_numpy(), [0, *edges], SECTORS)
    return {"edges": edges.tolist(), "shares": rose.share.T.round(5).tolist()}
