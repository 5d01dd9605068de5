"""The download routes: altimeter records by box, period and mission, and a node's series by its position."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from swellmark.db.connection import Row
from swellmark.db.releases import extracts, portal_queries
from swellmark.db.releases.extracts import ExtractSelection
from swellmark.portal import download_names
from swellmark.portal.archive import NETCDF_LOCK, ArchiveDependency, ReleaseArchive
from swellmark.portal.file_responses import release_header, send_generated_file
from swellmark.portal.parameters import CellsQuery, PointQuery, RecordsQuery
from swellmark.portal.route_descriptions import FileForm, describe
from swellmark.products.netcdf import extract
from swellmark.products.release.citation import CITATION_FILE
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_size

MAX_RECORDS = 5_000_000
MAX_COUNTED = 200_000
MAX_ZIP_BYTES = 2_000_000_000
_ZIP_BLOCK_BYTES = 1 << 18
_BULK_ADVICE = "ask for less, or take the list at /api/altimeter/urls to `wget -i`"

router = APIRouter(prefix="/api", tags=["Downloads"])


def _require_size(archive: ReleaseArchive, selection: ExtractSelection) -> Row:
    """Estimate the files, bytes and records of a selection, and answer 404 if it has none."""
    with archive.database() as db:
        size = extracts.estimate_size(db, selection)
    if not size["files"]:
        raise HTTPException(404, f"release {selection.version} has no record in that box and period")
    return size


def _name_altimeter_file(
    archive: ReleaseArchive, query: CellsQuery, selection: ExtractSelection, suffix: str
) -> str:
    """Name a download after its release, its box, its period and any missions that were chosen."""
    with archive.database() as db:
        held = extracts.find_period(db, selection)
    is_every_mission = len(selection.missions) == len(archive.list_missions(selection.version))
    parts = [
        "altimeter",
        download_names.describe_release(archive, selection.version),
        download_names.describe_box(selection.region),
        download_names.describe_period(query, held["first_time"], held["last_time"]),
        "" if is_every_mission else download_names.describe_missions(selection.missions),
        "" if selection.only_good else "flagged",
    ]
    return download_names.join_name(parts, suffix)


@router.get(
    "/altimeter/size",
    **describe("JSON with `release`, `files`, `bytes`, `records`, `most_records` and `most_zip_bytes`.", 404),
)
def altimeter_size(query: Annotated[CellsQuery, Query()], archive: ArchiveDependency) -> dict[str, Any]:
    """The number and bytes of the cell files, the records, and the limits of an extract.

    The good records are counted where the files hold up to 200,000. Beyond that, all are estimated.
    """
    selection = query.to_selection(archive)
    with archive.database() as db:
        size = extracts.estimate_size(db, selection)
        # Tracks are far from evenly spread, so the estimate is poor for a small box.
        records_in_files = size.pop("in_files")
        if 0 < records_in_files <= MAX_COUNTED:
            size["records"] = extracts.count_records(db, selection)
    limits = {"most_records": MAX_RECORDS, "most_zip_bytes": MAX_ZIP_BYTES}
    return {"release": selection.version} | size | limits


@router.get("/altimeter/urls", response_class=Response, **describe("Plain text.", 404))
def altimeter_urls(
    query: Annotated[CellsQuery, Query()], request: Request, archive: ArchiveDependency
) -> Response:
    """The bulk route: a URL on each line for each cell file, with no limit. A file holds its whole cell."""
    selection = query.to_selection(archive)
    root = f"{request.base_url}releases/{selection.version}/"

    def write(path: Path) -> None:
        with archive.database() as db, path.open("w", encoding="utf-8") as file:
            for cell_file in extracts.stream_cell_files(db, selection):
                file.write(f"{root}{quote(cell_file['path'])}\n")

    name = _name_altimeter_file(archive, query, selection, "txt")
    return send_generated_file(name, write, release_header(selection.version))


@router.get(
    "/altimeter/zip",
    response_class=Response,
    **describe("A zip of the cell files and the citation.", 404, 413),
)
def altimeter_zip(query: Annotated[CellsQuery, Query()], archive: ArchiveDependency) -> Response:
    """The same cell files, as a zip of up to 2 GB."""
    selection = query.to_selection(archive)
    size = _require_size(archive, selection)["bytes"]
    if size > MAX_ZIP_BYTES:
        raise HTTPException(
            413, f"that is {format_size(size)}, and a zip holds {format_size(MAX_ZIP_BYTES)}; {_BULK_ADVICE}"
        )
    with archive.database() as db:
        paths = [CITATION_FILE, *(file["path"] for file in extracts.stream_cell_files(db, selection))]
    name = _name_altimeter_file(archive, query, selection, "zip")
    attachment = {"Content-Disposition": f'attachment; filename="{name}"'}
    stream = _stream_zip(archive, selection.version, paths)
    return StreamingResponse(
        stream, media_type="application/zip", headers=attachment | release_header(selection.version)
    )


class _ZipBuffer(io.RawIOBase):
    """A stream that keeps what `zipfile` writes until it is sent to the client."""

    def __init__(self) -> None:
        self.blocks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, block: Any) -> int:
        self.blocks.append(bytes(block))
        return len(block)

    def drain(self) -> bytes:
        """Return all that was written since the last call."""
        data = b"".join(self.blocks)
        self.blocks.clear()
        return data


def _stream_zip(archive: ReleaseArchive, version: str, paths: list[str]) -> Iterator[bytes]:
    """Yield a zip of a release's files, a block at a time.

    After a failure the zip's index is never sent, so no program takes it for whole.
    """
    buffer = _ZipBuffer()
    with zipfile.ZipFile(buffer, "w") as zip_file:
        for path in paths:
            with (
                archive.locate_file(version, path).open() as file,
                zip_file.open(f"{version}/{path}", "w") as member,
            ):
                while block := file.read(_ZIP_BLOCK_BYTES):
                    member.write(block)
                    yield buffer.drain()
    yield buffer.drain()


@router.get("/altimeter/{form}", response_class=Response, **describe("A CSV or NetCDF file.", 404, 413))
def altimeter_records(
    form: FileForm, query: Annotated[RecordsQuery, Query()], archive: ArchiveDependency
) -> Response:
    """Exactly the records in the box and the period, in time order, as one file of up to about 5 million."""
    selection = replace(query.to_selection(archive), only_good=not query.flagged)
    records = _require_size(archive, selection)["records"]
    if records > MAX_RECORDS:
        raise HTTPException(
            413, f"that is about {records:,} records, and an extract holds {MAX_RECORDS:,}; {_BULK_ADVICE}"
        )
    notice = archive.find_release(selection.version)["notice"]
    parameters = query.model_dump(exclude={"release"}, exclude_defaults=True)
    attributes = {
        "title": f"Altimeter records of release {selection.version}",
        "history": f"Extracted by swellmark: {parameters}",
        "comment": f"{notice} To cite it, see {CITATION_FILE} in the release.".strip(),
    }

    def write_csv(path: Path) -> None:
        with archive.extract_slots, archive.database() as db, path.open("wb") as file:
            extracts.write_records_csv(db, selection, file)

    def write_netcdf(path: Path) -> None:
        # The lock is taken for a batch at a time, so that other requests do not wait for the whole file.
        def append(batch: np.typing.NDArray[np.void]) -> None:
            with NETCDF_LOCK:
                extract.append_records(path, batch)

        with archive.extract_slots, archive.database() as db:
            with NETCDF_LOCK:
                extract.create_extract(path, extracts.EXTRACT_RECORD, selection.missions, attributes)
            extracts.scan_records(db, selection, append)

    name = _name_altimeter_file(archive, query, selection, form)
    write = write_csv if form == "csv" else write_netcdf
    return send_generated_file(name, write, release_header(selection.version))


def find_nearest_node(archive: ReleaseArchive, query: PointQuery) -> Row:
    """Find the file of the hindcast node that is nearest to a point.

    It answers 404 if none is within reach, and raises InputError if several hindcasts have one.
    """
    version = archive.find_release(query.release)["version"]
    with archive.database() as db:
        nearest_of_each = portal_queries.find_nearest_nodes(db, version, query.lat, query.lon, query.hindcast)
    if not nearest_of_each:
        raise HTTPException(404, f"release {version} has no hindcast {query.hindcast or 'at all'}")
    within_reach = [node for node in nearest_of_each if node["distance_km"] <= query.within_km]
    if not within_reach:
        distance_km = min(node["distance_km"] for node in nearest_of_each)
        raise HTTPException(
            404, f"the nearest node is {distance_km:,.0f} km away; to take it, raise `within_km`"
        )
    if len(within_reach) > 1:
        hindcasts = ", ".join(node["name"] for node in within_reach)
        raise InputError(f"several hindcasts are there; give `hindcast`, one of {hindcasts}")
    return within_reach[0]


@router.get("/series/{form}", response_class=Response, **describe("A CSV or NetCDF file.", 404))
def series(form: FileForm, query: Annotated[PointQuery, Query()], archive: ArchiveDependency) -> Response:
    """The raw and corrected series at the node nearest to a point."""
    node = find_nearest_node(archive, query)
    since, before = query.period
    if since > node["last_time"] or before <= node["first_time"]:
        raise _empty_period_error(node)
    write_series = _write_series_csv if form == "csv" else _write_series_netcdf
    period = download_names.describe_period(query, node["first_time"], node["last_time"])
    release = download_names.describe_release(archive, node["version"])
    name = download_names.join_name([Path(node["path"]).stem, release, period], form)
    headers = release_header(node["version"]) | {"Swellmark-Distance-Km": f"{node['distance_km']:.1f}"}
    return send_generated_file(name, lambda path: write_series(archive, node, since, before, path), headers)


def _empty_period_error(node: Row) -> HTTPException:
    span = "{first_time:%Y-%m-%d} to {last_time:%Y-%m-%d}".format(**node)
    return HTTPException(404, f"the node has no step in that period; its series runs from {span}")


def _write_series_csv(
    archive: ReleaseArchive, node: Row, since: datetime, before: datetime, path: Path
) -> None:
    """Write a period of a node's series from the database."""
    with archive.extract_slots, archive.database() as db, path.open("wb") as file:
        extracts.write_series_csv(db, node, since, before, file)
    with path.open("rb") as written:
        written.readline()  # the header
        if not written.readline():
            raise _empty_period_error(node)


def _write_series_netcdf(
    archive: ReleaseArchive, node: Row, since: datetime, before: datetime, path: Path
) -> None:
    """Cut a period out of a node's published file."""
    import xarray as xr  # slow to import

    with (
        archive.locate_file(node["version"], node["path"]).local_copy() as published_path,
        NETCDF_LOCK,
        xr.open_dataset(published_path, engine="netcdf4", decode_cf=False) as published,
    ):
        in_period = (published["time"] >= since.timestamp()) & (published["time"] < before.timestamp())
        subset = published.isel(time=in_period.to_numpy())
        if not subset.sizes["time"]:
            raise _empty_period_error(node)
        for name in ("time_coverage_start", "time_coverage_end"):  # which are of the whole series
            del subset.attrs[name]
        # Otherwise xarray gives a fill value to coordinates too, which CF forbids.
        encoding = {
            name: {"_FillValue": None} for name in subset.variables if "_FillValue" not in subset[name].attrs
        }
        subset.to_netcdf(path, encoding=encoding)
