"""The whole job, in the order in which the six-monthly DAG runs it."""

import uuid
from contextlib import suppress
from dataclasses import dataclass

from swellmark.config.settings import CalibrationSettings
from swellmark.db.connection import Row
from swellmark.db.operations import failures
from swellmark.db.records import input_files as files
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.calibration.run import Calibrated
from swellmark.pipeline.correction import run as correct
from swellmark.pipeline.downscaling import configured_studies as studies
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.ingest.fetch import Fetched
from swellmark.pipeline.ingest.file_transaction import Outcome
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.orchestration.alerts import UPDATE, Alert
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


def pin(space: Workspace) -> int:
    """Name the loads that the fits, and then the release, are made from."""
    return files.pin_horizon(space.db)


def update(
    space: Workspace, calibration: CalibrationSettings, version: str | None = None, force: str | None = None
) -> Update:
    publish.check_reason(force)
    if version is not None:
        publish.check_version(space, version)
    run = str(uuid.uuid4())
    with command_turn(space):
        try:
            done = _steps(space, calibration, version, force)
        except Exception as error:
            report_failure(space, UPDATE, run, "update", error)
            raise
        failures.clear_other_runs(space.db, None, run)
        note_failed_nodes(space, run, "correct", done.corrections)
        note_faults(space, run, "spatial", done.climates)
        note_faults(space, run, "downscale", done.studies)
        alerts.announce(space)
    return done


def _steps(
    space: Workspace, calibration: CalibrationSettings, version: str | None, force: str | None
) -> Update:
    fetch.forget_removed_sources(space)
    fetched = fetch.fetch(space, fetch.Wish())
    outcomes = downloaded_files.ingest_all(space, space.settings.sources)
    reflagged = qc.rerun_qc(space)
    horizon = pin(space)
    return Update(
        fetched,
        outcomes,
        reflagged,
        calibrate.calibrate(space, horizon, calibration),
        correct.correct(space, horizon, space.settings.correction),
        [spatial.in_an_update(space, horizon, name) for name in spatial.due(space, horizon)],
        [studies.in_an_update(space, horizon, path) for path in studies.due(space)],
        publish.publish(space, version, horizon, force),
    )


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
