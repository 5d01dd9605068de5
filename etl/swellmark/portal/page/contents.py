"""The routes that list what the releases hold, how they differ, and where their data came from."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from swellmark.db.connection import Row
from swellmark.db.releases import extracts, portal_queries
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.portal.page.responses import respond_with_json
from swellmark.portal.parameters import CellsQuery, PrintableText, ReleaseQuery

_COEFFICIENTS = ("slope", "intercept", "sigma0_offset")

router = APIRouter()


@router.get("/releases")
def releases(archive: ArchiveDependency) -> Response:
    """List the releases."""
    return respond_with_json(archive.list_releases())


@router.get("/contents")
def contents(query: Annotated[ReleaseQuery, Query()], archive: ArchiveDependency) -> Response:
    """List a release's data sets and nodes, and the buoys."""
    version = archive.find_release(query.release)["version"]
    with archive.database() as db:
        places = {
            "nodes": portal_queries.list_nodes(db, version),
            "stations": portal_queries.list_stations(db),
        }
    return respond_with_json({"version": version, "contents": archive.list_contents(version)} | places)


@router.get("/coverage")
def coverage(query: Annotated[CellsQuery, Query()], archive: ArchiveDependency) -> Response:
    """Count the altimeter records in each cell."""
    selection = query.to_selection(archive)
    with archive.database() as db:
        return JSONResponse(extracts.count_records_by_cell(db, selection))


@router.get("/changes")
def changes(old: PrintableText, new: PrintableText, archive: ArchiveDependency) -> Response:
    """Summarise how the data files and the altimeters' coefficients differ between two releases."""
    old = archive.find_release(old)["version"]
    new = archive.find_release(new)["version"]
    before = _read_coefficients(archive, old)
    after = _read_coefficients(archive, new)
    refitted = [
        {"what": label, "from": before.get(label), "to": after.get(label)}
        for label in sorted(before | after)
        if before.get(label) != after.get(label)
    ]
    with archive.database() as db:
        return respond_with_json(
            {"data": portal_queries.summarise_changes(db, old, new), "calibrations": refitted}
        )


def _read_coefficients(archive: ReleaseArchive, version: str) -> dict[str, Row]:
    """Read a release's calibrations by label. Only those that are applied keep their coefficients."""
    calibrations = {}
    for row in archive.read_calibration_table(version, "calibration"):
        # "(,)" is a period that is open at both ends.
        label = "{mission} ({source}) {variable} {valid}".format(**row).removesuffix(" (,)")
        names = ("origin", *_COEFFICIENTS) if row["applied"] == "true" else ("origin",)
        calibrations[label] = {name: row[name] for name in names}
    return calibrations


@router.get("/sources")
def sources(archive: ArchiveDependency) -> Response:
    """List the download sources, and count the input files by status."""
    with archive.database() as db:
        return respond_with_json(
            {"sources": portal_queries.list_sources(db), "files": portal_queries.count_input_files(db)}
        )
