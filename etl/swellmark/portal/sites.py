"""The routes about one site: a buoy's records, and the site statistics of a node or a coastal point."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi import Path as PathParameter
from fastapi.responses import HTMLResponse, JSONResponse

from swellmark.db.connection import Database, Row
from swellmark.db.releases import portal_charts, portal_queries
from swellmark.db.releases.redistributable_buoys import is_redistributable
from swellmark.pipeline.statistics.release_sites import load_node, load_study_point
from swellmark.pipeline.statistics.run import StatisticsOptions, compute_statistics, render_report
from swellmark.pipeline.statistics.site_series import SiteSeries
from swellmark.portal import download_names
from swellmark.portal.archive import NETCDF_LOCK, ArchiveDependency, ReleaseArchive, take_turn
from swellmark.portal.file_responses import REPORT_HEADERS, release_header, send_generated_file
from swellmark.portal.parameters import BuoyQuery, SiteQuery
from swellmark.portal.route_descriptions import describe
from swellmark.util.errors import InputError

MAX_BUOY_RECORDS = 5_000_000
MAX_STEPS = 1_000_000
_SITES_CACHED = 32

router = APIRouter(prefix="/api", tags=["Sites"])


def find_station(db: Database, name: str) -> Row:
    """Find a station that has a position, or answer 404."""
    for row in portal_queries.list_stations(db):
        if row["station"] == name:
            return row
    raise HTTPException(404, f"there is no station {name!r}")


def require_redistributable(db: Database, version: str, station: str) -> None:
    """Answer 403 unless the release may pass on some of the station's records, and 404 if it is unknown."""
    if not is_redistributable(db, version, station):
        find_station(db, station)
        raise HTTPException(
            403,
            f"release {version} is not free to pass on the records of {station!r}; ask its owner for them",
        )


@router.get("/buoy/csv", response_class=Response, **describe("A CSV file.", 403, 404, 413, 429))
def buoy_records(query: Annotated[BuoyQuery, Query()], archive: ArchiveDependency) -> Response:
    """A buoy's records, up to 5 million, if the release is free to pass them on."""
    version = archive.find_release(query.release)["version"]
    selection = (version, query.station, query.period, query.flagged)
    with archive.limited_database() as db:
        require_redistributable(db, version, query.station)
        held = portal_charts.measure_buoy_period(db, *selection)
    if not held["records"]:
        raise HTTPException(404, f"release {version} has no such record of {query.station!r} in that period")
    if held["records"] > MAX_BUOY_RECORDS:
        raise HTTPException(
            413,
            f"that is {held['records']:,} records, and an extract holds {MAX_BUOY_RECORDS:,}; ask for less",
        )

    def write(path: Path) -> None:
        with archive.limited_database() as db, path.open("wb") as file:
            portal_charts.write_buoy_csv(db, *selection, file)

    period = download_names.describe_period(query, held["first_time"], held["last_time"])
    release = download_names.describe_release(archive, version)
    parts = ["buoy", query.station, release, period, "flagged" if query.flagged else ""]
    return send_generated_file(download_names.join_name(parts, "csv"), write, release_header(version))


class _SiteStatistics(NamedTuple):
    summary: Row
    report: str


@router.get(
    "/statistics/{form}",
    response_class=Response,
    **describe("The report as HTML, or the keys of `stats --json`.", 404, 413, 429),
)
def site_statistics(
    form: Annotated[Literal["html", "json"], PathParameter(description="The report, or its numbers.")],
    query: Annotated[SiteQuery, Query()],
    archive: ArchiveDependency,
) -> Response:
    """The site statistics of a node or a coastal point, as `swellmark stats` gives them by default.

    The node must be within 200 km, and the series can have up to a million steps.
    """
    version = archive.find_release(query.release)["version"]
    statistics = _make_statistics(archive, query.model_copy(update={"release": version}))
    if form == "json":
        return JSONResponse(statistics.summary, headers=release_header(version))
    return HTMLResponse(statistics.report, headers=REPORT_HEADERS | release_header(version))


@lru_cache(_SITES_CACHED)
def _make_statistics(archive: ReleaseArchive, query: SiteQuery) -> _SiteStatistics:
    """Compute a site's statistics and their report. The query must name its release by version."""
    with take_turn(archive.statistics_slots):
        site = _load_site(archive, query)
        if (steps := site.series.time.size) > MAX_STEPS:
            raise HTTPException(
                413,
                f"the series has {steps:,} steps, and the limit is {MAX_STEPS:,}; "
                "download it, and run `swellmark stats`",
            )
        result = compute_statistics(site, StatisticsOptions())
        return _SiteStatistics(result.summary, render_report(result))


def _load_site(archive: ReleaseArchive, query: SiteQuery) -> SiteSeries:
    """Load a site's series, or answer 404 with the command's reason, in which options become parameters."""
    try:
        with archive.database() as db, NETCDF_LOCK:
            if query.lat is None or query.lon is None:
                return load_study_point(db, archive.folder, query.release, query.study, query.point)
            return load_node(db, archive.folder, query.release, query.lat, query.lon, query.hindcast)
    except InputError as error:
        raise HTTPException(404, re.sub(r"--(hindcast|study|point)\b", r"`\1`", str(error))) from None
