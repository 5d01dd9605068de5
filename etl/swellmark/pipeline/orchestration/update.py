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
from swellmark.pipeline.calibration.run import Calibrated
from swellmark.pipeline.correction import run as correct
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.ingest.fetch import Fetched
from swellmark.pipeline.ingest.file_transaction import Outcome
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.steps import UPDATE, Step
from swellmark.pipeline.qc import run as qc
from swellmark.pipeline.release import run as publish
from swellmark.pipeline.spatial import run as spatial
from swellmark.pipeline.update_lock import command_turn
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import EnvironmentFault
from swellmark.util.redaction import without_secrets


@dataclass(frozen=True)
class Update:
    fetched: list[Fetched]
    files: list[Outcome]
    qc: list[Row]
    calibrated: Calibrated
    corrections: list[Row]
    climates: list[Row]
    studies: list[Row]
    release: Row


def check_release_options(space: Workspace, version: str | None, force: str | None) -> None:
    """Refuse a bad name or reason for the release, before any work is done."""
    publish.check_reason(force)
    if version is not None:
        publish.check_version(space, version)


def prepare(space: Workspace) -> None:
    """Do the first step of an update, once it holds the update lock."""
    fetch.forget_removed_sources(space)


def update(
    space: Workspace, calibration: CalibrationSettings, version: str | None = None, force: str | None = None
) -> Update:
    check_release_options(space, version, force)
    run = str(uuid.uuid4())
    with command_turn(space):
        try:
            done = _run_steps(space, calibration, version, force)
        except Exception as error:
            report_failure(space, UPDATE, run, "update", error)
            raise
        failures.clear_other_runs(space.db, None, run)
        note_failed_nodes(space, run, "correct", done.corrections)
        note_faults(space, run, "spatial", done.climates)
        note_faults(space, run, "downscale", done.studies)
        alerts.announce(space)
    return done


def _run_steps(
    space: Workspace, calibration: CalibrationSettings, version: str | None, force: str | None
) -> Update:
    for step in Step:
        match step:
            case Step.PREPARE:
                prepare(space)
            case Step.FETCH:
                fetched = fetch.fetch(space, fetch.Wish())
            case Step.INGEST:
                files = downloaded_files.ingest_all(space, space.settings.sources)
            case Step.QUALITY_CONTROL:
                reflagged = qc.rerun_qc(space)
            case Step.SNAPSHOT:
                as_of_load = input_files.pin_horizon(space.db)
            case Step.CALIBRATE:
                calibrated = calibrate.calibrate(space, as_of_load, calibration)
            case Step.CORRECT:
                corrections = correct.correct(space, as_of_load, space.settings.correction)
            case Step.SPATIAL:
                hindcasts = spatial.due(space, as_of_load)
                climates = [spatial.in_an_update(space, as_of_load, name) for name in hindcasts]
            case Step.DOWNSCALE:
                paths = studies.due(space)
                downscaled = [studies.in_an_update(space, as_of_load, path) for path in paths]
            case Step.RELEASE:
                release = publish.publish(space, version, as_of_load, force)
            case _:
                assert_never(step)
    return Update(fetched, files, reflagged, calibrated, corrections, climates, downscaled, release)


def note_failed_nodes(space: Workspace, run: str, step: str, decided: list[Row]) -> None:
    if failed := [one for one in decided if one["fault"]]:
        example = "{hindcast} at {node}, {variable} ({fault})".format(**failed[0])
        failures.note_failure(space.db, UPDATE, run, step, f"{len(failed):,} failed, such as {example}")


def note_faults(space: Workspace, run: str, step: str, outcomes: list[Row]) -> None:
    if faults := [one["fault"] for one in outcomes if one["fault"]]:
        failures.note_failure(space.db, UPDATE, run, step, "; ".join(faults))


def report_failure(space: Workspace, job: str, run: str, step: str, error: object) -> None:
    """The webhook hears of it even if the database is what failed."""
    message = without_secrets(str(error))
    with suppress(EnvironmentFault):
        failures.clear_other_runs(space.db, job, run)
        failures.note_failure(space.db, job, run, step, message)
        alerts.announce(space)
        return
    alerts.call_webhook(space.settings, [Alert("failed", job, f"{step}: {message}")])
