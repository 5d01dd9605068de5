"""The route of the page of calibrations."""

from functools import lru_cache
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from swellmark.db.connection import Row
from swellmark.db.releases import portal_charts
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.portal.page.responses import CompressedBody
from swellmark.portal.parameters import ReleaseQuery
from swellmark.util.formatting import escape_formula

MAX_PAIRS = 1000
"""The most pairs in one scatter plot."""

router = APIRouter()


class VariableQuery(ReleaseQuery):
    """One of the variables that are calibrated."""

    variable: Literal["hs", "wind"] = "hs"


@router.get("/calibrations")
def calibrations(
    query: Annotated[VariableQuery, Query()], request: Request, archive: ArchiveDependency
) -> Response:
    """Give each mission's calibrations and pairs, and each station's bias."""
    return _build_answer(archive, archive.find_release(query.release)["version"], query.variable).respond(
        request
    )


@lru_cache(8)
def _build_answer(archive: ReleaseArchive, version: str, variable: str) -> CompressedBody:
    fits = _read_rows(archive, version, "calibration", variable)
    # Only a joint calibration estimates the stations' biases.
    joint_biases = _read_rows(archive, version, "station_bias", variable)
    with archive.limited_database() as db:
        samples = portal_charts.sample_calibration_pairs(db, version, variable, MAX_PAIRS)
        differences = portal_charts.compute_station_differences(db, version, variable)
    # In the CSV file, a name that could start a formula has an apostrophe before it.
    names = {escape_formula(row["station"]): row["station"] for row in differences}
    for row in joint_biases:
        row["station"] = names.get(row["station"], row["station"])
    stations = joint_biases or differences
    return CompressedBody.of_json(
        {"fits": fits, "samples": samples, "stations": stations, "is_joint": bool(joint_biases)}
    )


def _read_rows(archive: ReleaseArchive, version: str, table: str, variable: str) -> list[Row]:
    return [row for row in archive.read_calibration_table(version, table) if row["variable"] == variable]
