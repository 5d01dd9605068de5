"""Run a whole update in one command, step by step as the six-monthly DAG does."""

import uuid
from contextlib import suppress
from dataclasses import dataclass
from typing import assert_never

from swellmark.config.settings import CalibrationSettings
from swellmark.db.connection import Row
from swellmark.db.operations import failures
from swellmark.db.records import input_files
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.calibration.run import CalibrationSummary
from swellmark.pipeline.correction import run as correct
from swellmark.pipeline.downscaling import configured_studies
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.ingest.fetch import FetchResult
from swellmark.pipeline.ingest.file_transaction import IngestResult
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.steps import UPDATE, Step
from swellmark.pipeline.qc import run as qc
from swellmark.pipeline.release import run as publish
from swellmark.pipeline.spatial import run as spatial
from swellmark.pipeline.update_lock import hold_for_command
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import ServiceError
from swellmark.util.redaction import redact_secrets


@dataclass(frozen=True)
class Update:
    fetched: list[FetchResult]
    files: list[IngestResult]
    qc: list[Row]
    calibrated: CalibrationSummary
    corrections: list[Row]
    climates: list[Row]
    studies: list[Row]
    release: Row


def check_release_options(workspace: Workspace, version: str | None, force: str | None) -> None:
    """Refuse a bad name or reason for the release, before any work is done."""
    publish.check_force_reason(force)
    if version is not None:
        publish.check_version(workspace, version)


def prepare(workspace: Workspace) -> None:
    """Do the first step of an update, once it holds the update lock."""
    fetch.forget_removed_sources(workspace)


def update(
    workspace: Workspace,
    calibration: CalibrationSettings,
    version: str | None = None,
    force: str | None = None,
) -> Update:
    check_release_options(workspace, version, force)
    run = str(uuid.uuid4())
    with hold_for_command(workspace):
        try:
            done = _run_steps(workspace, calibration, version, force)
        except Exception as error:
            report_failure(workspace, UPDATE, run, "update", error)
            raise
        failures.clear_other_runs(workspace.db, None, run)
        note_failed_nodes(workspace, run, "correct", done.corrections)
        note_faults(workspace, run, "spatial", done.climates)
        note_faults(workspace, run, "downscale", done.studies)
        alerts.announce(workspace)
    return done


def _run_steps(
    workspace: Workspace, calibration: CalibrationSettings, version: str | None, force: str | None
) -> Update:
    for step in Step:
        match step:
            case Step.PREPARE:
                prepare(workspace)
            case Step.FETCH:
                fetched = fetch.fetch_sources(workspace, fetch.FetchRequest())
            case Step.INGEST:
                files = downloaded_files.ingest_downloads(workspace, workspace.settings.sources)
            case Step.QUALITY_CONTROL:
                reflagged = qc.rerun_qc(workspace)
            case Step.SNAPSHOT:
                as_of_load = input_files.snapshot_loads(workspace.db)
            case Step.CALIBRATE:
                calibrated = calibrate.calibrate_altimeters(workspace, as_of_load, calibration)
            case Step.CORRECT:
                corrections = correct.correct_hindcasts(workspace, as_of_load, workspace.settings.correction)
            case Step.SPATIAL:
                hindcasts = spatial.hindcasts_to_calibrate(workspace, as_of_load)
                climates = [
                    spatial.calibrate_or_keep_previous(workspace, as_of_load, name) for name in hindcasts
                ]
            case Step.DOWNSCALE:
                paths = configured_studies.studies_to_run(workspace)
                downscaled = [
                    configured_studies.run_or_keep_previous(workspace, as_of_load, path) for path in paths
                ]
            case Step.RELEASE:
                release = publish.publish_release(workspace, version, as_of_load, force)
            case _:
                assert_never(step)
    return Update(fetched, files, reflagged, calibrated, corrections, climates, downscaled, release)


def note_failed_nodes(workspace: Workspace, run: str, step: str, decided: list[Row]) -> None:
    if failed := [one for one in decided if one["fault"]]:
        example = "{hindcast} at {node}, {variable} ({fault})".format(**failed[0])
        failures.record_failure(workspace.db, UPDATE, run, step, f"{len(failed):,} failed, such as {example}")


def note_faults(workspace: Workspace, run: str, step: str, outcomes: list[Row]) -> None:
    if faults := [one["fault"] for one in outcomes if one["fault"]]:
        failures.record_failure(workspace.db, UPDATE, run, step, "; ".join(faults))


def report_failure(workspace: Workspace, job: str, run: str, step: str, error: object) -> None:
    """The webhook hears of it even if the database is what failed."""
    message = redact_secrets(str(error))
    with suppress(ServiceError):
        failures.clear_other_runs(workspace.db, job, run)
        failures.record_failure(workspace.db, job, run, step, message)
        alerts.announce(workspace)
        return
    alerts.call_webhook(workspace.settings, [Alert("failed", job, f"{step}: {message}")])
