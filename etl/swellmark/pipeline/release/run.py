"""Freeze the candidate as a release: gate, write aside, then switch SQL and the files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import count

from swellmark.db.connection import Row
from swellmark.db.fits import studies
from swellmark.db.records import input_files
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.releases import metadata_copies, versions
from swellmark.db.releases.versions import Release
from swellmark.pipeline import current_release
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.release import gate, metadata_files
from swellmark.pipeline.release.data_files import is_a_share, plan_parts, staging_of, write_part
from swellmark.pipeline.update_lock import command_turn
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.products.release import staging as release_folder
from swellmark.products.release.staging import LATEST
from swellmark.util.errors import EnvironmentFault, InputError
from swellmark.util.progress import log

_FEW_PARTS = 16
_FEW_LOADS = 100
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
    if version in versions.pending_versions(space.db):
        return False
    return versions.is_named(space.db, version) or (space.releases / version).exists()


@contextmanager
def publishing(space: Workspace) -> Iterator[Release]:
    """Sole use of the releases, tidied before and after. Gives the current one."""
    with command_turn(space):
        yield tidy_up(space)
        tidy_up(space)


def tidy_up(space: Workspace) -> Release:
    """Finish a switch that the database has made, or clear away a release that it has not."""
    current = current_release.follow(space.db, space.releases)
    release_folder.clear_away(space.releases, versions.pending_versions(space.db))
    versions.discard_pending(space.db)
    return current


def publish(
    space: Workspace, version: str | None = None, horizon: int | None = None, force: str | None = None
) -> Row:
    """Without a horizon, of every committed load. Without a version, only if something has changed."""
    with command_turn(space):
        try:
            if not isinstance(release := admit(space, version, horizon, force), Release):
                return release
            parts = plan_parts(space, release)
            shared = len(parts) > _FEW_PARTS or release.horizon > _FEW_LOADS or any(map(is_a_share, parts))
            for _ in run_tasks(write_part, space, parts, "writing missions and nodes", shared):
                pass
            return switch(space, release)
        except BaseException:
            with suppress(EnvironmentFault, OSError):  # the same cause may stop this, and must not be hidden
                tidy_up(space)
            raise


def admit(space: Workspace, version: str | None, horizon: int | None, force: str | None) -> Release | Row:
    """The pending release, or why there is none. If that is the gate, `held` has its objections."""
    db, previous = space.db, tidy_up(space)
    manifest.check_format(previous.version, previous.software)
    check_reason(force)
    if version is not None:
        check_version(space, version)
    horizon = input_files.pin_horizon(db) if horizon is None else horizon
    if horizon == 0 and not studies.pinned(db, CANDIDATE):
        return {"published": False, "reason": "nothing is stored; run `swellmark ingest` first"}
    versions.drop_stale_fits(db, horizon)
    studies.keep_only(db, list(space.settings.studies))
    calibrate.fill_defaults(db, horizon)
    settings = space.settings.model_dump(mode="json", include=_RECORDED_SETTINGS)
    used = versions.candidate(db).settings
    for section, step in (("missions", "calibrate"), ("hindcasts", "correct")):
        if used.get(section, settings[section]) != settings[section]:
            log.warning("[%s] has changed since the fits were made; `swellmark %s` applies it", section, step)
    settings |= used
    same = (horizon, settings) == (previous.horizon, previous.settings)
    if version is None and same and versions.candidate_matches(db, previous):
        versions.note_objections(db, CANDIDATE, [])
        reason = f"nothing has changed since release {previous.version}"
        return {"published": False, "reason": reason, "version": previous.version}

    names = (f"{datetime.now(UTC).year}.{number}" for number in count(1))
    version = version or next(name for name in names if not _is_taken(space, name))
    release = versions.freeze(db, version, horizon, settings, manifest.software())
    objections = gate.objections(space, release, previous)
    versions.note_objections(db, CANDIDATE, [] if force else objections)
    if objections and not force:
        versions.discard_pending(db)
        return {"published": False, "reason": "the gate holds the candidate", "held": objections}
    versions.note_objections(db, release.id, objections, force)
    return versions.by_id(db, release.id)


def switch(space: Workspace, release: Release) -> Row:
    """Once every part is written. Run again, it finishes what is left."""
    db = space.db
    totals = versions.totals(db, release, versions.current(db))
    if release.state == "pending":
        staging = staging_of(space, release)
        manifest_sha256 = metadata_files.write(space.as_of(release), release, staging)
        for path in metadata_copies.paths(db, release):
            with staging.place(path).open() as file:
                metadata_copies.keep(db, release, path, file)
        staging.flush()
        current_release.make_current(db, space.releases, release, manifest_sha256)
    tidy_up(space)
    corrected_series.fill_provisional(space)
    where = {"version": release.version, "path": str(space.releases / str(release.version))}
    return {"published": True, **where, **totals, "overridden": release.objections}
