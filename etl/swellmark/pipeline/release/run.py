"""Publish the candidate as a release.

It is frozen and put to the gate, its files are written in a staging folder, and then SQL and the files are
switched to it. Airflow runs these three stages as separate tasks.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from typing import Any

from swellmark.db.fits import studies
from swellmark.db.records import input_files, record_counts
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.releases import metadata_copies, release_files, versions
from swellmark.db.releases.versions import Release
from swellmark.domain.names import check_distinct_in_case
from swellmark.pipeline import current_release
from swellmark.pipeline.altimeter_climate.run import add_altimeter_climate
from swellmark.pipeline.calibration.run import add_default_calibrations
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.release import buoy_files, gate, metadata_files
from swellmark.pipeline.release.data_files import (
    Report,
    plan_parts,
    staging_for,
    write_part,
)
from swellmark.pipeline.release.results import HeldByGate, NothingToPublish, Published, PublishResult, Ready
from swellmark.pipeline.update_lock import hold_for_command
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.products.release.staging import LATEST, clear_staging
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log

# Up to these sizes, a release is not worth starting workers for.
_MAX_SERIAL_PARTS = 16
_MAX_SERIAL_LOADS = 100
_MAX_SERIAL_RECORDS = 50_000

_VERSION_PATTERN = r"[A-Za-z0-9]([A-Za-z0-9._-]{0,38}[A-Za-z0-9])?"
_RECORDED_SECTIONS = {"qc", "calibration", "missions", "correction", "hindcasts", "release"}
_COMMAND_THAT_APPLIES = {"missions": "calibrate", "hindcasts": "correct"}


def check_version(workspace: Workspace, version: str) -> None:
    """Refuse a name for a release that is taken, or that cannot be a folder's name."""
    if not re.fullmatch(_VERSION_PATTERN, version) or version.lower() == LATEST:
        raise InputError(
            f"{version!r} cannot name a release: use up to 40 letters, digits and . _ -, starting and ending "
            f"with a letter or digit, and not {LATEST!r}"
        )
    if _is_taken(workspace, version):
        raise InputError(f"release {version} exists, and a release never changes; choose another --version")
    check_distinct_in_case(version, versions.list_taken_versions(workspace.db), "release")


def check_force_reason(force: str | None) -> None:
    """Refuse a reason for overriding the gate that is blank, or is not one line of text."""
    if force is not None and not (force.strip() and force.isprintable()):
        raise InputError("--force needs a reason, in one line of text: it is recorded with the release")


def _is_taken(workspace: Workspace, version: str) -> bool:
    if version in versions.list_pending_versions(workspace.db):
        return False  # it was left by an interrupted attempt, and is about to be cleared away
    return versions.is_version_taken(workspace.db, version) or (workspace.releases / version).exists()


@contextmanager
def lock_releases(workspace: Workspace) -> Iterator[Release]:
    """Take sole use of the releases, and yield the current one.

    What an interrupted publish left is dealt with before the block, and again after it.
    """
    with hold_for_command(workspace):
        yield recover_interrupted_publish(workspace)
        recover_interrupted_publish(workspace)


def recover_interrupted_publish(workspace: Workspace) -> Release:
    """Finish a switch that the database has made, or clear away a release that it has not.

    Return the current release.
    """
    current = current_release.sync_latest_link(workspace.db, workspace.releases)
    clear_staging(workspace.releases, versions.list_pending_versions(workspace.db))
    versions.discard_pending(workspace.db)
    return current


def publish_release(
    workspace: Workspace, version: str | None = None, as_of_load: int | None = None, force: str | None = None
) -> PublishResult:
    """Write the candidate as a release, and make it current in SQL and in the files.

    Parameters
    ----------
    workspace : Workspace
        The home to work in. This takes its update lock.
    version : str, optional
        The release's name. By default it is YYYY.N, and a release is made only if something has changed.
    as_of_load : int, optional
        The last load that the release sees. By default, the last that has been committed.
    force : str, optional
        A reason to publish though the gate objects. It is recorded with the release.

    Returns
    -------
    Published, HeldByGate or NothingToPublish
        The new release, or why there is none.

    Raises
    ------
    InputError
        If the version or the reason cannot be used.
    """
    with hold_for_command(workspace):
        try:
            prepared = prepare_release(workspace, version, as_of_load, force)
            if not isinstance(prepared, Ready):
                return prepared
            _write_data_files(workspace, prepared.release)
            return activate_release(workspace, prepared.release)
        except BaseException:
            with suppress(ServiceError, OSError):  # the same cause may stop this, and must not be hidden
                recover_interrupted_publish(workspace)
            raise


def prepare_release(
    workspace: Workspace, version: str | None, as_of_load: int | None, force: str | None
) -> Ready | HeldByGate | NothingToPublish:
    """Freeze the candidate as a pending release, if it is new and passes the gate.

    The arguments are those of `publish_release`.
    """
    db = workspace.db
    previous = recover_interrupted_publish(workspace)
    manifest.check_format(previous.version, previous.software)
    check_force_reason(force)
    if version is not None:
        check_version(workspace, version)
    if as_of_load is None:
        as_of_load = input_files.snapshot_loads(db)
    if as_of_load == 0 and not studies.for_release(db, CANDIDATE):
        return NothingToPublish("nothing is stored; run `swellmark ingest` first")

    _refresh_candidate(workspace, as_of_load)
    settings = _collect_recorded_settings(workspace)
    if version is None:
        if _is_unchanged(workspace, previous, as_of_load, settings):
            versions.record_objections(db, CANDIDATE, [])
            return NothingToPublish(f"nothing has changed since release {previous.version}", previous.version)
        version = _choose_version(workspace)
    release = versions.freeze_candidate(db, version, as_of_load, settings, manifest.software_versions())
    buoy_files.freeze_marks(workspace, release)
    return _apply_gate(workspace, release, previous, force)


def _refresh_candidate(workspace: Workspace, as_of_load: int) -> None:
    """Drop the candidate's fits and studies that no longer hold, and give new altimeters their defaults."""
    versions.drop_stale_fits(workspace.db, as_of_load)
    studies.remove_from_candidate_except(workspace.db, list(workspace.settings.studies))
    add_default_calibrations(workspace.db, as_of_load)


def _collect_recorded_settings(workspace: Workspace) -> dict[str, Any]:
    """Return the settings to record with a release: those that its fits used, and else the present ones."""
    present = workspace.settings.model_dump(mode="json", include=_RECORDED_SECTIONS)
    used = versions.get_candidate(workspace.db).settings
    for section, command in _COMMAND_THAT_APPLIES.items():
        if section in used and used[section] != present[section]:
            log.warning(
                "[%s] has changed since the fits were made; `swellmark %s` applies it", section, command
            )
    return present | used | buoy_files.record_marked_sources(workspace.settings)


def _is_unchanged(workspace: Workspace, previous: Release, as_of_load: int, settings: dict[str, Any]) -> bool:
    """Return whether the candidate has the previous release's format, records, settings and fits."""
    return (
        previous.format_version == manifest.FORMAT_VERSION
        and as_of_load == previous.as_of_load
        and settings == previous.settings
        and versions.has_same_fits_as_candidate(workspace.db, previous)
    )


def _choose_version(workspace: Workspace) -> str:
    """Return this year's first free name, as in 2025.1."""
    year = datetime.now(UTC).year
    names = (f"{year}.{number}" for number in count(1))
    return next(name for name in names if not _is_taken(workspace, name))


def _apply_gate(
    workspace: Workspace, release: Release, previous: Release, force: str | None
) -> Ready | HeldByGate:
    """Put a pending release to the gate, and discard it if the gate objects and is not overridden."""
    db = workspace.db
    objections = gate.list_objections(workspace, release, previous)
    # The candidate's objections stand as an alert. Those that are overridden go with the release instead.
    versions.record_objections(db, CANDIDATE, [] if force else objections)
    if objections and not force:
        versions.discard_pending(db)
        return HeldByGate(objections)
    versions.record_objections(db, release.id, objections, force)
    return Ready(versions.get_by_id(db, release.id))


def _write_data_files(workspace: Workspace, release: Release) -> None:
    """Write every part of a pending release in its staging folder."""
    parts = plan_parts(workspace, release)
    records = sum(record_counts.count_records_read(workspace.db, release.as_of_load).values())
    parallel = (
        len(parts) > _MAX_SERIAL_PARTS
        or release.as_of_load > _MAX_SERIAL_LOADS
        or records > _MAX_SERIAL_RECORDS
    )
    if parallel and parts:
        parts.insert(0, replace(parts[0], subject=Report()))  # first, as it may take longest
    for _ in run_tasks(write_part, workspace, parts, "writing missions and nodes", parallel):
        pass


def activate_release(workspace: Workspace, release: Release) -> Published:
    """Write a release's metadata files and make it current, once all its data files are written.

    If it is run again, it finishes what is left.
    """
    db = workspace.db
    counts = release_files.count_data_files(db, release, versions.get_current(db))
    if release.state == "pending":
        staging = staging_for(workspace, release)
        add_altimeter_climate(workspace, release, versions.get_current(db), staging)
        manifest_sha256 = metadata_files.write_metadata_files(
            workspace.with_release_settings(release), release, staging
        )
        # The database keeps copies, from which damaged metadata files can be repaired.
        for path in metadata_copies.list_paths(db, release):
            with staging.location_of(path).open() as file:
                metadata_copies.save_file(db, release, path, file)
        staging.flush()
        current_release.switch_to_release(db, workspace.releases, release, manifest_sha256)
    recover_interrupted_publish(workspace)
    corrected_series.store_provisional_series(workspace)
    version = str(release.version)
    return Published(version, str(workspace.releases / version), **counts, overridden=release.objections)
