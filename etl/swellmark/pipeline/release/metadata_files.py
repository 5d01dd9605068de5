"""Write the files that describe a release: its tables, report, citation, catalogue and manifest."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from swellmark.db.connection import Row
from swellmark.db.records import input_files
from swellmark.db.releases import release_files
from swellmark.db.releases.versions import Release
from swellmark.domain.records import ReleaseFile
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import citation, manifest, stac
from swellmark.products.release.staging import Staging
from swellmark.util.formatting import write_csv
from swellmark.util.installation import software_version

# The names under which the database groups these files. They are stored, so they must not change.
_METADATA_PART = "papers"
_MANIFEST_PART = "manifest"
_REPORT_FILE = "report/index.html"


def write_metadata_files(workspace: Workspace, release: Release, staging: Staging) -> str:
    """Write a release's metadata files, and return the manifest's SHA-256.

    The data files must have been written, as the catalogue and the manifest list them. The report is
    written unless it has been.
    """
    if _REPORT_FILE not in release_files.list_files_of_part(workspace.db, release, _METADATA_PART)[1]:
        write_report(workspace, release, staging)
    files = [_write_table(workspace, release, staging, name) for name in release_files.CSV_TABLES]
    for path, text in _build_text_files(workspace, release):
        files.append(staging.add_file(path, 0, partial(Path.write_text, data=text, encoding="utf-8")))
    release_files.add_files(workspace.db, release, _METADATA_PART, "", files)
    manifest_file, checksums_file = _write_manifest(workspace, release, staging)
    release_files.add_files(workspace.db, release, _MANIFEST_PART, "", [manifest_file, checksums_file])
    return manifest_file.sha256


def write_report(workspace: Workspace, release: Release, staging: Staging) -> None:
    """Write a release's report. It needs no other file, so it can be drawn while they are written."""
    from swellmark.pipeline.release.report_data import build_report_page  # matplotlib is slow to import

    page = build_report_page(workspace, release)
    file = staging.add_file(_REPORT_FILE, 0, partial(Path.write_text, data=page, encoding="utf-8"))
    release_files.add_files(workspace.db, release, _METADATA_PART, "", [file])


def _write_table(workspace: Workspace, release: Release, staging: Staging, name: str) -> ReleaseFile:
    """Write one of the CSV tables, and count its rows as they stream by."""
    header, rows = release_files.stream_csv_table(workspace.db, release, name)
    row_count = 0

    def stream_values() -> Iterator[list[object]]:
        nonlocal row_count
        for row in rows:
            row_count += 1
            yield list(row.values())

    def write_rows(path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, header, stream_values())

    file = staging.add_file(f"calibration/{name}.csv", 0, write_rows)
    return replace(file, records=row_count)


def _build_text_files(workspace: Workspace, release: Release) -> Iterator[tuple[str, str]]:
    """Yield the path and text of the citation and of each file of the STAC catalogue."""
    assert release.version is not None
    assert release.published_at is not None
    db = workspace.db
    settings = workspace.settings.release
    inputs = input_files.list_formats_and_subjects(db, release.as_of_load)
    data_kinds = release_files.list_data_kinds(db, release)
    text = citation.build_citation_text(release.version, release.published_at, settings, inputs, data_kinds)
    yield citation.CITATION_FILE, text

    yield from stac.build_catalogue(release.version, settings, release_files.stream_data_files(db, release))


def _write_manifest(workspace: Workspace, release: Release, staging: Staging) -> list[ReleaseFile]:
    """Write the manifest and the checksums."""

    def stream_inputs() -> Iterator[Row]:
        for row in input_files.stream_input_files(workspace.db, release.as_of_load):
            # A file keeps the flags of the QC settings that it was ingested under. Those are listed only
            # where they differ from the release's.
            yield {
                name: value for name, value in row.items() if name != "qc" or value != release.settings["qc"]
            }

    def stream_files() -> Iterator[Row]:
        for row in release_files.stream_files(workspace.db, release):
            yield {name: value for name, value in row.items() if value is not None}

    header = {
        "version": release.version,
        "published_at": release.published_at,
        "software_version": software_version(),
        "software": release.software,
        "gate": {"objections": release.objections, "forced_because": release.forced_because},
        "settings": release.settings,
    }
    return manifest.write_manifest_and_checksums(staging, header, stream_inputs(), stream_files)
