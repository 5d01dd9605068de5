"""The routes of the map's climate, and of one cell."""

import math
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from swellmark.db.connection import Row
from swellmark.db.releases import portal_charts
from swellmark.db.releases.portal_charts import WHOLE_YEAR
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.portal.page.responses import CompressedBody, respond_with_json
from swellmark.portal.parameters import ReleaseQuery

MAX_PASSES = 6000
_HIGHEST_PASSES_KEPT = 200
_MAPS_CACHED = 42  # every month of three releases

router = APIRouter()


class MonthQuery(ReleaseQuery):
    """A calendar month, or 0 for the whole year."""

    month: int | None = Field(None, ge=WHOLE_YEAR, le=12)


class CellQuery(ReleaseQuery):
    """A 1° cell, by its south-west corner."""

    south: int = Field(ge=-90, le=89)
    west: int = Field(ge=-180, le=179)


@router.get("/climate")
def climate(query: Annotated[MonthQuery, Query()], request: Request, archive: ArchiveDependency) -> Response:
    """Give every cell's wave heights. With no month, give the whole year, if any cell has a mean of it."""
    return _build_map(archive, archive.find_release(query.release)["version"], query.month).respond(request)


@lru_cache(_MAPS_CACHED)
def _build_map(archive: ReleaseArchive, version: str, month: int | None) -> CompressedBody:
    shown = month or WHOLE_YEAR
    with archive.limited_database() as db:
        cells = portal_charts.read_climate_map(db, version, shown)
        has_mean = any(mean is not None for mean in cells["mean"])
        fullest_month = None if has_mean else portal_charts.find_fullest_month(db, version)
        if month is None and fullest_month:
            shown = fullest_month
            cells = portal_charts.read_climate_map(db, version, shown)
    has_climate = has_mean or fullest_month is not None
    return CompressedBody.of_json({"has_climate": has_climate, "month": shown, "cells": cells})


@router.get("/cell")
def cell(query: Annotated[CellQuery, Query()], archive: ArchiveDependency) -> Response:
    """Give a cell's missions, its seasonal cycle and its passes."""
    version = archive.find_release(query.release)["version"]
    with archive.limited_database() as db:
        missions = portal_charts.list_cell_missions(db, version, query.south, query.west)
        if not missions:
            raise HTTPException(404, f"release {version} has no altimeter record in that cell")
        months = portal_charts.read_cell_climate(db, version, query.south, query.west)
        # A later release may have stored the passes of a file that this one shares with it.
        passes = portal_charts.list_cell_passes(db, version, query.south, query.west) if months else []
    shown = _thin_passes(passes)
    for mission in missions:
        name = mission["mission"]
        mission["passes"] = sum(row["mission"] == name for row in passes)
        mission["time"] = [row["time"] for row in shown if row["mission"] == name]
        mission["hs"] = [row["hs"] for row in shown if row["mission"] == name]
    return respond_with_json({"missions": missions, "months": months})


def _thin_passes(passes: list[Row]) -> list[Row]:
    """Keep the highest passes and every nth of the others, so that at most `MAX_PASSES` are left."""
    if len(passes) <= MAX_PASSES:
        return passes
    highest_first = sorted(passes, key=lambda row: -row["hs"])
    highest, others = highest_first[:_HIGHEST_PASSES_KEPT], highest_first[_HIGHEST_PASSES_KEPT:]
    return highest + others[:: math.ceil(len(others) / (MAX_PASSES - len(highest)))]
