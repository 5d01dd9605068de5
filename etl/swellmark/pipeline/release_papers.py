"""What a release says of itself: its tables, its report and its manifest."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from swellmark.pipeline.workspace import Workspace
from swellmark.products import manifest
from swellmark.products.release_folder import Staging
from swellmark.shared.installation import software_version
from swellmark.shared.records import ReleaseFile
from swellmark.shared.text import write_csv
from swellmark.store import files, releases
from swellmark.store.releases import Release


def write(space: Workspace, release: Release, staging: Staging) -> str:
    """After the data files. Gives the manifest's SHA-256."""
    papers = [_table(space, release, staging, name) for name in releases.TABLES]
    releases.add_files(space.db, release, "papers", "", [*papers, _report(space, release, staging)])
    return _manifest(space, release, staging)


def _table(space: Workspace, release: Release, staging: Staging, name: str) -> ReleaseFile:
    header, rows = releases.table(space.db, release, name)
    written = count()

    def write_rows(path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, header, (list(row.values()) for row, _ in zip(rows, written, strict=False)))

    file = staging.add(f"calibration/{name}.csv", 0, write_rows)
    return replace(file, records=next(written))


def _report(space: Workspace, release: Release, staging: Staging) -> ReleaseFile:
    from swellmark.pipeline.release_report import report_page  # matplotlib is slow to import

    page = report_page(space, release)
    return staging.add("report/index.html", 0, lambda path: path.write_text(page, encoding="utf-8"))


def _manifest(space: Workspace, release: Release, staging: Staging) -> str:
    def inputs() -> Iterator[dict[str, Any]]:
        for row in files.inputs_at(space.db, release.horizon):
            # A file keeps the flags of the settings that it was ingested under.
            yield {
                name: value for name, value in row.items() if name != "qc" or value != release.settings["qc"]
            }

    about = {
        "version": release.version,
        "published_at": release.published_at,
        "software_version": software_version(),
        "gate": {"objections": release.objections, "forced_because": release.forced_because},
        "settings": release.settings,
    }
    return manifest.write(staging, about, inputs(), lambda: releases.files(space.db, release))
