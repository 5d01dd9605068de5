"""Altimeter records by box, period and mission, and a node's series by its position."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from swellmark.db.connection import Row
from swellmark.db.releases import extracts, portal_queries
from swellmark.db.releases.extracts import ExtractSelection
from swellmark.portal import file_responses
from swellmark.portal.archive import NETCDF_LOCK, ArchiveDependency, ReleaseArchive
from swellmark.portal.parameters import CellsQuery, PointQuery, RecordsQuery
from swellmark.products.netcdf import extract
from swellmark.products.release.citation import CITATION_FILE
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_size

MAX_RECORDS = 5_000_000
MAX_COUNTED = 200_000
MAX_ZIP_BYTES = 2_000_000_000
_BULK = "ask for less, or take the list at /api/altimeter/urls to `wget -i`"

router = APIRouter(prefix="/api", tags=["Downloads"])


def _of_release(version: str) -> dict[str, str]:
    return {"Swellmark-Release": version}


def _size_of_some(archive: ReleaseArchive, selection: ExtractSelection) -> Row:
    with archive.database() as db:
        size = extracts.estimate_size(db, selection)
    if not size["files"]:
        raise HTTPException(404, f"release {selection.version} has no record in that box and period")
    return size


@router.get("/altimeter/size")
def altimeter_size(asked: Annotated[CellsQuery, Query()], archive: ArchiveDependency) -> dict[str, Any]:
    """The number and bytes of the cell files, the records, and the limits of an extract.

    The good records are counted where the files hold up to 200,000. Beyond that, all are estimated.
    """
    selection = asked.to_selection(archive)
    with archive.database() as db:
        size = extracts.estimate_size(db, selection)
        # Tracks are far from evenly spread, so the estimate is poor for a small box.
        if 0 < size.pop("in_files") <= MAX_COUNTED:
            size["records"] = extracts.count_records(db, selection)
    limits = {"most_records": MAX_RECORDS, "most_zip_bytes": MAX_ZIP_BYTES}
    return {"release": selection.version} | size | limits


@router.get("/altimeter/urls", response_class=Response)
def altimeter_urls(
    asked: Annotated[CellsQuery, Query()], request: Request, archive: ArchiveDependency
) -> Response:
    """The bulk route: a URL on each line for each cell file, with no limit. A file holds its whole cell."""
    selection = asked.to_selection(archive)
    root = f"{request.base_url}releases/{selection.version}/"

    def write(path: Path) -> None:
        with archive.database() as db, path.open("w", encoding="utf-8") as file:
            file.writelines(
                f"{root}{quote(one['path'])}\n" for one in extracts.stream_cell_files(db, selection)
            )

    return file_responses.send_generated_file(
        f"altimeter_{selection.version}.txt", write, _of_release(selection.version)
    )


@router.get("/altimeter/zip", response_class=Response)
def altimeter_zip(asked: Annotated[CellsQuery, Query()], archive: ArchiveDependency) -> Response:
    """The same cell files, as a zip of up to 2 GB."""
    selection = asked.to_selection(archive)
    if (size := _size_of_some(archive, selection)["bytes"]) > MAX_ZIP_BYTES:
        raise HTTPException(
            413, f"that is {format_size(size)}, and a zip holds {format_size(MAX_ZIP_BYTES)}; {_BULK}"
        )
    with archive.database() as db:
        paths = [CITATION_FILE, *(one["path"] for one in extracts.stream_cell_files(db, selection))]
    attachment = {"Content-Disposition": f'attachment; filename="altimeter_{selection.version}.zip"'}
    stream = _zipped(archive, selection.version, paths)
    return StreamingResponse(
        stream, media_type="application/zip", headers=attachment | _of_release(selection.version)
    )


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self.blocks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, block: Any) -> int:
        self.blocks.append(bytes(block))
        return len(block)

    def drain(self) -> bytes:
        taken, self.blocks = self.blocks, []
        return b"".join(taken)


def _zipped(archive: ReleaseArchive, version: str, paths: list[str]) -> Iterator[bytes]:
    """After a fault the zip's index is never sent, so no program takes it for whole."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as packed:
        for path in paths:
            with (
                archive.locate_file(version, path).open() as file,
                packed.open(f"{version}/{path}", "w") as member,
            ):
                while block := file.read(1 << 18):
                    member.write(block)
                    yield pipe.drain()
    yield pipe.drain()


@router.get("/altimeter/{form}", response_class=Response)
def altimeter_records(
    form: Literal["csv", "nc"], asked: Annotated[RecordsQuery, Query()], archive: ArchiveDependency
) -> Response:
    """Exactly the records in the box and the period, in time order, as one file of up to about 5 million."""
    selection = replace(asked.to_selection(archive), only_good=not asked.flagged)
    if (records := _size_of_some(archive, selection)["records"]) > MAX_RECORDS:
        raise HTTPException(
            413, f"that is about {records:,} records, and an extract holds {MAX_RECORDS:,}; {_BULK}"
        )
    notice = archive.find_release(selection.version)["notice"]
    about = {
        "title": f"Altimeter records of release {selection.version}",
        "history": f"Extracted by swellmark: {asked.model_dump(exclude={'release'}, exclude_defaults=True)}",
        "comment": f"{notice} To cite it, see {CITATION_FILE} in the release.".strip(),
    }

    def write(path: Path) -> None:
        def append(batch: np.typing.NDArray[np.void]) -> None:
            with NETCDF_LOCK:
                extract.append_records(path, batch)

        with archive.extract_slots, archive.database() as db:
            if form == "csv":
                with path.open("wb") as file:
                    extracts.write_records_csv(db, selection, file)
            else:
                with NETCDF_LOCK:
                    extract.create_extract(path, extracts.EXTRACT_RECORD, selection.missions, about)
                extracts.scan_records(db, selection, append)

    return file_responses.send_generated_file(
        f"altimeter_{selection.version}.{form}", write, _of_release(selection.version)
    )


def find_nearest_node(archive: ReleaseArchive, asked: PointQuery) -> Row:
    """Its file."""
    version = archive.find_release(asked.release)["version"]
    with archive.database() as db:
        found = portal_queries.find_nearest_nodes(
            db, version, asked.lat, (asked.lon + 180) % 360 - 180, asked.hindcast
        )
    if not found:
        raise HTTPException(404, f"release {version} has no hindcast {asked.hindcast or 'at all'}")
    if not (near := [one for one in found if one["distance_km"] <= asked.within_km]):
        nearest = min(one["distance_km"] for one in found)
        raise HTTPException(404, f"the nearest node is {nearest:,.0f} km away; to take it, raise `within_km`")
    if len(near) > 1:
        raise InputError(
            f"several hindcasts are there; give `hindcast`, one of {', '.join(one['name'] for one in near)}"
        )
    return near[0]


@router.get("/series/{form}", response_class=Response)
def series(
    form: Literal["csv", "nc"], asked: Annotated[PointQuery, Query()], archive: ArchiveDependency
) -> Response:
    """The raw and corrected series at the node nearest to a point."""
    node = find_nearest_node(archive, asked)
    span = "{first_time:%Y-%m-%d} to {last_time:%Y-%m-%d}".format(**node)
    no_step = HTTPException(404, f"the node has no step in that period; its series runs from {span}")

    def write_csv(path: Path) -> None:
        with archive.extract_slots, archive.database() as db, path.open("wb") as file:
            extracts.write_series_csv(db, node, *asked.period, file)
        with path.open("rb") as written:
            if not (written.readline() and written.readline()):
                raise no_step

    def write_netcdf(path: Path) -> None:
        import xarray as xr

        since, before = (one.timestamp() for one in asked.period)
        with (
            archive.locate_file(node["version"], node["path"]).local_copy() as whole,
            NETCDF_LOCK,
            xr.open_dataset(whole, engine="netcdf4", decode_cf=False) as data,
        ):
            part = data.isel(time=((data["time"] >= since) & (data["time"] < before)).to_numpy())
            if not part.sizes["time"]:
                raise no_step
            for name in ("time_coverage_start", "time_coverage_end"):
                del part.attrs[name]
            part.to_netcdf(
                path,
                encoding={
                    name: {"_FillValue": None}
                    for name in part.variables
                    if "_FillValue" not in part[name].attrs
                },
            )

    if asked.period[0] > node["last_time"] or asked.period[1] <= node["first_time"]:
        raise no_step
    name = f"{Path(node['path']).stem}_{node['version']}.{form}"
    headers = _of_release(node["version"]) | {"Swellmark-Distance-Km": f"{node['distance_km']:.1f}"}
    return file_responses.send_generated_file(name, write_csv if form == "csv" else write_netcdf, headers)
