"""Settle which buoy records a release is free to pass on, and write them as Parquet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swellmark.config.settings import Settings
from swellmark.db.fits import studies
from swellmark.db.records import input_files
from swellmark.db.releases import redistributable_buoys
from swellmark.db.releases.versions import Release
from swellmark.domain.records import ReleaseFile
from swellmark.pipeline.release.parts import FilesByPath, ReleasePart, link_or_write
from swellmark.pipeline.workspace import Workspace
from swellmark.products.parquet import buoy as layout
from swellmark.util.progress import log, log_progress

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class RedistributableBuoys:
    """The file of the buoy records that are free to pass on."""


def _list_marked_sources(settings: Settings) -> list[str]:
    return sorted(source.label for source in settings.sources if source.redistributable)


def record_marked_sources(settings: Settings) -> dict[str, Any]:
    """Return the marked sources as a section of a release's settings, so that a new mark makes a release."""
    sources = _list_marked_sources(settings)
    return {"sources": {"redistributable": sources}} if sources else {}


def freeze_marks(workspace: Workspace, release: Release) -> None:
    """Link a pending release to the buoy files that are marked now, and warn of what it will lack."""
    stations = workspace.settings.release.redistributable_stations
    redistributable_buoys.link_marked_files(
        workspace.db, release, _list_marked_sources(workspace.settings), stations
    )
    marked = {file["station"] for file in redistributable_buoys.list_marked_files(workspace.db, release)}
    for station in stations:
        if station not in marked:
            log.warning(
                "[release] redistributable_stations names %r, but no file of it was ingested by hand; check "
                "the name, or give its source `redistributable = true`",
                station,
            )
    for study, study_id in studies.for_release(workspace.db, release.id).items():
        if unmarked := redistributable_buoys.list_unmarked_stations_in_study(workspace.db, release, study_id):
            log.warning(
                "the library of the study %s is left out of the release, as it holds the records of %s, "
                "which are not marked as free to pass on; if they are, list the station in [release] "
                "redistributable_stations",
                study,
                ", ".join(unmarked),
            )


def plan_buoy_part(workspace: Workspace, release: Release) -> list[RedistributableBuoys]:
    """List the part if the release has Parquet, and any record to pass on."""
    has_parquet = workspace.with_release_settings(release).settings.release.parquet
    if has_parquet and redistributable_buoys.has_records(workspace.db, release):
        return [RedistributableBuoys()]
    return []


def add_buoy_file(workspace: Workspace, part: ReleasePart) -> None:
    """Add the file of the marked records, in order of station and time."""
    db, release = workspace.db, part.release
    marked_files = redistributable_buoys.list_marked_files(db, release)

    def stream_row_groups() -> Iterator["pa.Table"]:
        from swellmark.products.parquet.buoy_rows import build_row_groups  # pyarrow is slow to import

        period_kinds = sorted({file["period_kind"] for file in marked_files} - {None})
        stations = sorted({file["station"] for file in marked_files})
        for station in log_progress(stations, "buoys", len(stations)):
            records = redistributable_buoys.read_station(db, release, station, period_kinds)
            yield from build_row_groups(station, records, period_kinds, workspace.settings.release)

    def write(previous_files: FilesByPath) -> list[ReleaseFile]:
        return [part.staging.add_parquet(layout.PATH, stream_row_groups(), previous_files)]

    last_load = input_files.find_last_load(db, release.as_of_load, ["station", "history"])
    link_or_write(workspace, part, layout.FOLDER, (marked_files, last_load), write)
