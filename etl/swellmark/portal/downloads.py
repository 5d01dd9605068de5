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
from swellmark.db.releases.extracts import Selection
from swellmark.portal import file_responses
from swellmark.portal.archive import HDF5, Archive, TheArchive
from swellmark.portal.parameters import Cells, Point, Records
from swellmark.products.netcdf import extract
from swellmark.products.release.citation import CITATION
from swellmark.util.errors import InputError
from swellmark.util.formatting import size_in_words

MOST_RECORDS = 5_000_000
MOST_COUNTED = 200_000
MOST_ZIP_BYTES = 2_000_000_000
_BULK = "ask for less, or take the list at /api/altimeter/urls to `wget -i`"

router = APIRouter(prefix="/api", tags=["Downloads"])


def _of_release(version: str) -> dict[str, str]:
    return {"Swellmark-Release": version}


def _size_of_some(archive: Archive, selection: Selection) -> Row:
    with archive.database() as db:
        size = extracts.size(db, selection)
    if not size["files"]:
        raise HTTPException(404, f"release {selection.version} has no record in that box and period")
    return size


@router.get("/altimeter/size")
def altimeter_size(asked: Annotated[Cells, Query()], archive: TheArchive) -> dict[str, Any]:
    """The number and bytes of the cell files, the records, and the limits of an extract.

    The good records are counted where the files hold up to 200,000. Beyond that, all are estimated.
    """
    selection = asked.selection(archive)
    with archive.database() as db:
        size = extracts.size(db, selection)
        # Tracks are far from evenly spread, so the estimate is poor for a small box.
        if 0 < size.pop("in_files") <= MOST_COUNTED:
            size["records"] = extracts.count(db, selection)
    limits = {"most_records": MOST_RECORDS, "most_zip_bytes": MOST_ZIP_BYTES}
    return {"release": selection.version} | size | limits


@router.get("/altimeter/urls", response_class=Response)
def altimeter_urls(asked: Annotated[Cells, Query()], request: Request, archive: TheArchive) -> Response:
    """The bulk route: a URL on each line for each cell file, with no limit. A file holds its whole cell."""
    selection = asked.selection(archive)
    root = f"{request.base_url}releases/{selection.version}/"

    def write(path: Path) -> None:
        with archive.database() as db, path.open("w", encoding="utf-8") as file:
            file.writelines(f"{root}{quote(one['path'])}\n" for one in extracts.cell_files(db, selection))

    return file_responses.made(f"altimeter_{selection.version}.txt", write, _of_release(selection.version))


@router.get("/altimeter/zip", response_class=Response)
def altimeter_zip(asked: Annotated[Cells, Query()], archive: TheArchive) -> Response:
    """The same cell files, as a zip of up to 2 GB."""
    selection = asked.selection(archive)
    if (size := _size_of_some(archive, selection)["bytes"]) > MOST_ZIP_BYTES:
        raise HTTPException(
            413, f"that is {size_in_words(size)}, and a zip holds {size_in_words(MOST_ZIP_BYTES)}; {_BULK}"
        )
    with archive.database() as db:
        paths = [CITATION, *(one["path"] for one in extracts.cell_files(db, selection))]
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


def _zipped(archive: Archive, version: str, paths: list[str]) -> Iterator[bytes]:
    """After a fault the zip's index is never sent, so no program takes it for whole."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as packed:
        for path in paths:
            with archive.place(version, path).open() as file, packed.open(f"{version}/{path}", "w") as member:
                while block := file.read(1 << 18):
                    member.write(block)
                    yield pipe.drain()
    yield pipe.drain()


@router.get("/altimeter/{form}", response_class=Response)
def altimeter_records(
    form: Literal["csv", "nc"], asked: Annotated[Records, Query()], archive: TheArchive
) -> Response:
    """Exactly the records in the box and the period, in time order, as one file of up to about 5 million."""
    selection = replace(asked.selection(archive), only_good=not asked.flagged)
    if (records := _size_of_some(archive, selection)["records"]) > MOST_RECORDS:
        raise HTTPException(
            413, f"that is about {records:,} records, and an extract holds {MOST_RECORDS:,}; {_BULK}"
        )
    notice = archive.release(selection.version)["notice"]
    about = {
        "title": f"Altimeter records of release {selection.version}",
        "history": f"Extracted by swellmark: {asked.model_dump(exclude={'release'}, exclude_defaults=True)}",
        "comment": f"{notice} To cite it, see {CITATION} in the release.".strip(),
    }

    def write(path: Path) -> None:
        def append(batch: np.typing.NDArray[np.void]) -> None:
            with HDF5:
                extract.append(path, batch)

        with archive.extracting, archive.database() as db:
            if form == "csv":
                with path.open("wb") as file:
                    extracts.write_csv(db, selection, file)
            else:
                with HDF5:
                    extract.create(path, extracts.RECORD, selection.missions, about)
                extracts.scan(db, selection, append)

    return file_responses.made(f"altimeter_{selection.version}.{form}", write, _of_release(selection.version))


def nearest_node(archive: Archive, asked: Point) -> Row:
    """Its file."""
    version = archive.release(asked.release)["version"]
    with archive.database() as db:
        found = portal_queries.nearest_node(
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
def series(form: Literal["csv", "nc"], asked: Annotated[Point, Query()], archive: TheArchive) -> Response:
    """The raw and corrected series at the node nearest to a point."""
    node = nearest_node(archive, asked)
    span = "{first_time:%Y-%m-%d} to {last_time:%Y-%m-%d}".format(**node)
    no_step = HTTPException(404, f"the node has no step in that period; its series runs from {span}")

    def write_csv(path: Path) -> None:
        with archive.extracting, archive.database() as db, path.open("wb") as file:
            extracts.write_series_csv(db, node, *asked.period, file)
        with path.open("rb") as written:
            if not (written.readline() and written.readline()):
                raise no_step

    def write_netcdf(path: Path) -> None:
        import xarray as xr

        since, before = (one.timestamp() for one in asked.period)
        with (
            archive.place(node["version"], node["path"]).reading() as whole,
            HDF5,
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
    return file_responses.made(name, write_csv if form == "csv" else write_netcdf, headers)
