"""Freeze the candidate as a release: write aside, verify, then switch SQL and the files."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from swellmark.pipeline import calibrate, gate
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.release_parts import Part, write_part
from swellmark.pipeline.workers import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.products import manifest, release_folder
from swellmark.products.release_folder import LATEST, Staging
from swellmark.shared.errors import InputError
from swellmark.shared.installation import software_version
from swellmark.shared.missions import Mission, find_mission
from swellmark.shared.progress import log
from swellmark.shared.records import Node, ReleaseFile
from swellmark.shared.text import write_csv
from swellmark.store import files, nodes, releases
from swellmark.store.database import Row
from swellmark.store.files import CANDIDATE
from swellmark.store.releases import Release

_FEW_PARTS = 16
_RECORDED_SETTINGS = {"qc", "calibration", "missions", "correction", "hindcasts", "release"}


def check_version(space: Workspace, version: str) -> None:
    if (
        not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,38}[A-Za-z0-9])?", version)
        or version.lower() == LATEST
    ):
        raise InputError(
            f"{version!r} cannot name a release: use up to 40 letters, digits and . _ -, starting and ending "
            f"with a letter or digit, and not {LATEST!r}"
        )
    if _is_taken(space, version):
        raise InputError(f"release {version} exists, and a release never changes; choose another --version")


def check_reason(force: str | None) -> None:
    if force is not None and not (force.strip() and force.isprintable()):
        raise InputError("--force needs a reason, in one line of text: it is recorded with the release")


def _is_taken(space: Workspace, version: str) -> bool:
    return releases.is_named(space.db, version) or (space.home.releases / version).exists()


@contextmanager
def publishing(space: Workspace) -> Iterator[Release]:
    """Sole use of the releases, with any interrupted switch finished. Gives the current one."""
    with space.db.holding("publish", lambda: log.info("waiting for another publish to finish")):
        yield _tidy_up(space)


def publish(
    space: Workspace, version: str | None = None, horizon: int | None = None, force: str | None = None
) -> Row:
    """Without a horizon, of every committed load. Without a version, only if something has changed.

    If the gate objects and there is no reason to `force` it, `held` in the result has the objections.
    """
    db = space.db
    check_reason(force)
    with publishing(space) as previous:
        if version is not None:
            check_version(space, version)
        # An update that began before the current release must not take records away from it.
        horizon = max(files.pin_horizon(db) if horizon is None else horizon, previous.horizon)
        releases.drop_stale_fits(db, horizon)
        calibrate.fill_defaults(db, horizon)
        settings = (
            space.settings.model_dump(mode="json", include=_RECORDED_SETTINGS)
            | releases.candidate(db).settings
        )
        subjects: list[Mission | Node] = [*map(find_mission, calibrate.missions(space, horizon))]
        subjects += nodes.nodes(db, horizon)
        if horizon == 0:
            return {"published": False, "reason": "nothing is stored; run `swellmark ingest` first"}
        same = (horizon, settings) == (previous.horizon, previous.settings)
        if version is None and same and releases.candidate_matches(db, previous):
            releases.note_objections(db, CANDIDATE, [])
            reason = f"nothing has changed since release {previous.version}"
            return {"published": False, "reason": reason, "version": previous.version}

        names = (f"{datetime.now(UTC).year}.{number}" for number in count(1))
        version = version or next(name for name in names if not _is_taken(space, name))
        release = releases.freeze(db, version, horizon, settings)
        staging = Staging(space.home.releases, version, previous.version)
        try:
            objections = gate.objections(space, release, previous)
            releases.note_objections(db, CANDIDATE, [] if force else objections)
            if objections and not force:
                return {"published": False, "reason": "the gate holds the candidate", "held": objections}
            release = replace(release, objections=objections, forced_because=force)
            releases.note_objections(db, release.id, objections, force)
            staging.folder.mkdir(parents=True)
            totals = _write(
                space, [Part(one, release, previous, staging) for one in subjects], release, staging
            )
            releases.make_current(db, release, _write_manifest(space, release, staging))
        finally:
            _tidy_up(space)
    corrected_series.fill_provisional(space)
    return {
        "published": True,
        "version": version,
        "path": str(space.home.releases / version),
        **totals,
        "overridden": objections,
    }


def _tidy_up(space: Workspace) -> Release:
    """Finish a switch that the database has made, or clear away a release that it has not."""
    current = releases.current(space.db)
    release_folder.settle(space.home.releases, current.version)
    releases.discard_pending(space.db)
    return current


def _write(space: Workspace, parts: list[Part], release: Release, staging: Staging) -> dict[str, int]:
    names = ("altimeter_files", "altimeter_records", "hindcast_files", "hindcast_records", "unchanged_files")
    totals = Counter(dict.fromkeys(names, 0))
    shared = len(parts) > _FEW_PARTS or release.horizon > 100
    for written in run_tasks(write_part, space, parts, "writing missions and nodes", shared):
        totals.update({f"{written.kind}_files": written.files, f"{written.kind}_records": written.records})
        totals["unchanged_files"] += written.unchanged
    tables = [_write_table(space, release, staging, name) for name in releases.TABLES]
    releases.add_files(
        space.db, release, "calibration", "", [*tables, _write_report(space, release, staging)]
    )
    return dict(totals)


def _write_table(space: Workspace, release: Release, staging: Staging, name: str) -> ReleaseFile:
    header, rows = releases.table(space.db, release, name)
    written = count()

    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, header, (list(row.values()) for row, _ in zip(rows, written, strict=False)))

    file = staging.add(f"calibration/{name}.csv", 0, write)
    return replace(file, records=next(written))


def _write_report(space: Workspace, release: Release, staging: Staging) -> ReleaseFile:
    from swellmark.pipeline.release_report import report_page  # matplotlib is slow to import

    page = report_page(space, release)
    return staging.add("report/index.html", 0, lambda path: path.write_text(page, encoding="utf-8"))


def _write_manifest(space: Workspace, release: Release, staging: Staging) -> str:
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
    return manifest.write(staging.folder, about, inputs(), lambda: releases.files(space.db, release))
