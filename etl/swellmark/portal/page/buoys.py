"""The routes of a buoy's panel. Its series is given only where the release may pass it on."""

import json
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import Field

from swellmark.config.settings import CalibrationSettings
from swellmark.db.releases import portal_charts, portal_queries
from swellmark.db.releases.redistributable_buoys import is_redistributable
from swellmark.pipeline.calibration.missing_matchups import NOT_CALIBRATED, explain_station_in_release
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.portal.page.responses import respond_with_json
from swellmark.portal.parameters import PrintableText, ReleaseQuery
from swellmark.portal.sites import find_station, require_redistributable
from swellmark.products.release.staging import LATEST, MANIFEST

router = APIRouter()


class StationQuery(ReleaseQuery):
    """A buoy."""

    station: PrintableText


class StationYearQuery(StationQuery):
    """A buoy, and a year to show hour by hour."""

    year: int | None = Field(None, ge=1, le=9999)


@router.get("/buoy")
def buoy(query: Annotated[StationQuery, Query()], archive: ArchiveDependency) -> Response:
    """Give the statistics of all of a buoy's good records, and say whether the release passes any on."""
    version = archive.find_release(query.release)["version"]
    with archive.limited_database() as db:
        find_station(db, query.station)
        months = portal_charts.summarise_buoy(db, query.station)
        is_free = is_redistributable(db, version, query.station)
    return respond_with_json({"months": months, "is_redistributable": is_free})


@router.get("/buoy-series")
def buoy_series(query: Annotated[StationYearQuery, Query()], archive: ArchiveDependency) -> Response:
    """Give the highest wave height of each day, or of each hour of a year."""
    version = archive.find_release(query.release)["version"]
    with archive.limited_database() as db:
        require_redistributable(db, version, query.station)
        return respond_with_json(portal_charts.read_buoy_heights(db, version, query.station, query.year))


@router.get("/matchups")
def matchups(station: PrintableText, archive: ArchiveDependency) -> Response:
    """List a buoy's matchups in the current release."""
    with archive.limited_database() as db:
        find_station(db, station)
        return respond_with_json(portal_queries.list_matchups(db, station))


@router.get("/no-matchups")
def no_matchups(station: PrintableText, archive: ArchiveDependency) -> Response:
    """Say why a buoy has no matchup in the current release, as `swellmark calibrate` does."""
    version = archive.find_release(LATEST)["version"]
    settings = _read_calibration_settings(archive, version)
    fits = archive.read_calibration_table(version, "calibration")
    was_calibrated = not all(NOT_CALIBRATED in fit["note"] for fit in fits)
    with archive.limited_database() as db:
        found = find_station(db, station)
        if portal_queries.list_matchups(db, station):
            raise HTTPException(404, f"{station!r} has matchups, which /page/matchups lists")
        reason = explain_station_in_release(db, found, settings, was_calibrated)
    return respond_with_json({"reason": reason})


@lru_cache(4)
def _read_calibration_settings(archive: ReleaseArchive, version: str) -> CalibrationSettings:
    """Read the settings that a release was calibrated with. They are cached, as a manifest can be large."""
    with archive.locate_file(version, MANIFEST).open() as file:
        return CalibrationSettings.model_construct(**json.load(file)["settings"]["calibration"])
