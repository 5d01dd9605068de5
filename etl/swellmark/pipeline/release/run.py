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
from swellmark.pipeline.release.data_files import (
    is_part_of_split_mission,
    plan_parts,
    staging_for,
    write_part,
)
from swellmark.pipeline.update_lock import hold_for_command
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.products.release import staging as release_folder
from swellmark.products.release.staging import LATEST
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log

_FEW_PARTS = 16
_FEW_LOADS = 100
_RECORDED_SETTINGS = {"qc", "calibration", "missions", "correction", "hindcasts", "release"}


def check_version(workspace: Workspace, version: str) -> None:
    if (
        not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,38}[A-Za-z0-9])?", version)
        or version.lower() == LATEST
    ):
        raise InputError(
            f"{version!r} cannot name a release: use up to 40 letters, digits and . _ -, starting and ending "
            f"with a letter or digit, and not {LATEST!r}"
        )
    if _is_taken(workspace, version):
        raise InputError(f"release {version} exists, and a release never changes; choose another --version")


def check_force_reason(force: str | None) -> None:
    if force is not None and not (force.strip() and force.isprintable()):
        raise InputError("--force needs a reason, in one line of text: it is recorded with the release")


def _is_taken(workspace: Workspace, version: str) -> bool:
    if version in versions.list_pending_versions(workspace.db):
        return False
    return versions.is_version_taken(workspace.db, version) or (workspace.releases / version).exists()


@contextmanager
def lock_releases(workspace: Workspace) -> Iterator[Release]:
    """Sole use of the releases, tidied before and after. Gives the current one."""
    with hold_for_command(workspace):
        yield recover_interrupted_publish(workspace)
        recover_interrupted_publish(workspace)


def recover_interrupted_publish(workspace: Workspace) -> Release:
    """Finish a switch that the database has made, or clear away a release that it has not."""
    current = current_release.sync_latest_link(workspace.db, workspace.releases)
    release_folder.clear_staging(workspace.releases, versions.list_pending_versions(workspace.db))
    versions.discard_pending(workspace.db)
    return current


def publish_release(
    workspace: Workspace, version: str | None = None, as_of_load: int | None = None, force: str | None = None
) -> Row:
    """Without a as_of_load, of every committed load. Without a version, only if something has changed."""
    with hold_for_command(workspace):
        try:
            if not isinstance(release := prepare_release(workspace, version, as_of_load, force), Release):
                return release
            parts = plan_parts(workspace, release)
            shared = (
                len(parts) > _FEW_PARTS
                or release.as_of_load > _FEW_LOADS
                or any(map(is_part_of_split_mission, parts))
            )
            for _ in run_tasks(write_part, workspace, parts, "writing missions and nodes", shared):
                pass
            return activate_release(workspace, release)
        except BaseException:
            with suppress(ServiceError, OSError):  # the same cause may stop this, and must not be hidden
                recover_interrupted_publish(workspace)
            raise


def prepare_release(
    workspace: Workspace, version: str | None, as_of_load: int | None, force: str | None
) -> Release | Row:
    """The pending release, or why there is none. If that is the gate, `held` has its objections."""
    db, previous = workspace.db, recover_interrupted_publish(workspace)
    manifest.check_format(previous.version, previous.software)
    check_force_reason(force)
    if version is not None:
        check_version(workspace, version)
    as_of_load = input_files.snapshot_loads(db) if as_of_load is None else as_of_load
    if as_of_load == 0 and not studies.for_release(db, CANDIDATE):
        return {"published": False, "reason": "nothing is stored; run `swellmark ingest` first"}
    versions.drop_stale_fits(db, as_of_load)
    studies.remove_from_candidate_except(db, list(workspace.settings.studies))
    calibrate.add_default_calibrations(db, as_of_load)
    settings = workspace.settings.model_dump(mode="json", include=_RECORDED_SETTINGS)
    used = versions.get_candidate(db).settings
    for section, step in (("missions", "calibrate"), ("hindcasts", "correct")):
        if used.get(section, settings[section]) != settings[section]:
            log.warning("[%s] has changed since the fits were made; `swellmark %s` applies it", section, step)
    settings |= used
    same = (as_of_load, settings) == (previous.as_of_load, previous.settings)
    if version is None and same and versions.has_same_fits_as_candidate(db, previous):
        versions.record_objections(db, CANDIDATE, [])
        reason = f"nothing has changed since release {previous.version}"
        return {"published": False, "reason": reason, "version": previous.version}

    names = (f"{datetime.now(UTC).year}.{number}" for number in count(1))
    version = version or next(name for name in names if not _is_taken(workspace, name))
    release = versions.freeze_candidate(db, version, as_of_load, settings, manifest.software_versions())
    objections = gate.list_objections(workspace, release, previous)
    versions.record_objections(db, CANDIDATE, [] if force else objections)
    if objections and not force:
        versions.discard_pending(db)
        return {"published": False, "reason": "the gate holds the candidate", "held": objections}
    versions.record_objections(db, release.id, objections, force)
    return versions.get_by_id(db, release.id)


def activate_release(workspace: Workspace, release: Release) -> Row:
    """Once every part is written. Run again, it finishes what is left."""
    db = workspace.db
    totals = versions.count_data_files(db, release, versions.get_current(db))
    if release.state == "pending":
        staging = staging_for(workspace, release)
        manifest_sha256 = metadata_files.write_metadata_files(
            workspace.with_release_settings(release), release, staging
        )
        for path in metadata_copies.list_paths(db, release):
            with staging.location_of(path).open() as file:
                metadata_copies.save_file(db, release, path, file)
        staging.flush()
        current_release.switch_to_release(db, workspace.releases, release, manifest_sha256)
    recover_interrupted_publish(workspace)
    corrected_series.store_provisional_series(workspace)
    where = {"version": release.version, "path": str(workspace.releases / str(release.version))}
    return {"published": True, **where, **totals, "overridden": release.objections}
