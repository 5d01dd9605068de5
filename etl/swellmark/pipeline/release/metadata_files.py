"""What a release says of itself: its tables, its report, its catalogue and its manifest."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from swellmark.db.records import input_files
from swellmark.db.releases import versions
from swellmark.db.releases.versions import Release
from swellmark.domain.records import ReleaseFile
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import citation, manifest, stac
from swellmark.products.release.staging import Staging
from swellmark.util.formatting import write_csv
from swellmark.util.installation import software_version


def write_metadata_files(workspace: Workspace, release: Release, staging: Staging) -> str:
    """After the data files. Gives the manifest's SHA-256."""
    papers = [_table(workspace, release, staging, name) for name in versions.CSV_TABLES]
    papers += [
        staging.add_file(path, 0, partial(Path.write_text, data=text, encoding="utf-8"))
        for path, text in _texts(workspace, release)
    ]
    versions.add_files(workspace.db, release, "papers", "", papers)
    seals = _manifest(workspace, release, staging)
    versions.add_files(workspace.db, release, "manifest", "", seals)
    return seals[0].sha256


def _table(workspace: Workspace, release: Release, staging: Staging, name: str) -> ReleaseFile:
    header, rows = versions.stream_csv_table(workspace.db, release, name)
    written = count()

    def write_rows(path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, header, (list(row.values()) for row, _ in zip(rows, written, strict=False)))

    file = staging.add_file(f"calibration/{name}.csv", 0, write_rows)
    return replace(file, records=next(written))


def _texts(workspace: Workspace, release: Release) -> Iterator[tuple[str, str]]:
    from swellmark.pipeline.release.report_data import build_report_page  # matplotlib is slow to import

    assert release.version is not None
    assert release.published_at is not None
    settings, inputs = (
        workspace.settings.release,
        input_files.list_formats_and_subjects(workspace.db, release.as_of_load),
    )
    yield "report/index.html", build_report_page(workspace, release)
    kinds = versions.list_data_kinds(workspace.db, release)
    yield (
        citation.CITATION_FILE,
        citation.citation_text(release.version, release.published_at, settings, inputs, kinds),
    )
    yield from stac.build_catalogue(
        release.version, settings, versions.stream_data_files(workspace.db, release)
    )


def _manifest(workspace: Workspace, release: Release, staging: Staging) -> list[ReleaseFile]:
    def inputs() -> Iterator[dict[str, Any]]:
        for row in input_files.stream_input_files(workspace.db, release.as_of_load):
            # A file keeps the flags of the settings that it was ingested under.
            yield {
                name: value for name, value in row.items() if name != "qc" or value != release.settings["qc"]
            }

    about = {
        "version": release.version,
        "published_at": release.published_at,
        "software_version": software_version(),
        "software": release.software,
        "gate": {"objections": release.objections, "forced_because": release.forced_because},
        "settings": release.settings,
    }
    return manifest.write_manifest_and_checksums(
        staging, about, inputs(), lambda: versions.stream_files(workspace.db, release)
    )
