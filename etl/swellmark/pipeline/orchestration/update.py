"""Run a whole update in one command, step by step as the six-monthly DAG does."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

from swellmark.config.settings import CalibrationSettings
from swellmark.db.operations import failures
from swellmark.db.records import input_files
from swellmark.pipeline.calibration import run as calibration
from swellmark.pipeline.calibration.run import CalibrationSummary
from swellmark.pipeline.correction import run as correction
from swellmark.pipeline.correction.results import NodeCorrectionResult
from swellmark.pipeline.downscaling import configured_studies
from swellmark.pipeline.downscaling.configured_studies import FailedStudy
from swellmark.pipeline.downscaling.run import StudyResult
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.ingest.fetch import FetchResult
from swellmark.pipeline.ingest.file_transaction import IngestResult
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.steps import UPDATE, Step
from swellmark.pipeline.qc import run as qc
from swellmark.pipeline.qc.run import QcResult
from swellmark.pipeline.release import run as publishing
from swellmark.pipeline.release.results import PublishResult
from swellmark.pipeline.spatial import run as spatial
from swellmark.pipeline.spatial.run import ClimateResult, FailedClimate
from swellmark.pipeline.update_lock import hold_for_command
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import ServiceError
from swellmark.util.formatting import format_count
from swellmark.util.redaction import redact_secrets


@dataclass(frozen=True)
class UpdateResult:
    """The result of each step of an update."""

    fetched: list[FetchResult]
    files: list[IngestResult]
    qc: list[QcResult]
    calibration: CalibrationSummary
    corrections: list[NodeCorrectionResult]
    climates: list[ClimateResult | FailedClimate]
    studies: list[StudyResult | FailedStudy]
    release: PublishResult

    @property
    def faults(self) -> list[str]:
        """What went wrong with any climate or study."""
        return list_climate_faults(self.climates) + list_study_faults(self.studies)


def check_release_options(workspace: Workspace, version: str | None, force: str | None) -> None:
    """Refuse a bad name or reason for the release, before any work is done."""
    publishing.check_force_reason(force)
    if version is not None:
        publishing.check_version(workspace, version)


def prepare(workspace: Workspace) -> None:
    """Do the first step of an update, once it holds the update lock."""
    fetch.forget_removed_sources(workspace)


def run_update(
    workspace: Workspace,
    calibration_settings: CalibrationSettings,
    version: str | None = None,
    force: str | None = None,
) -> UpdateResult:
    """Run every step, from fetching the sources to publishing a release.

    A source, file, node, climate or study that fails stops no other. It is in the result, and in an alert.

    Parameters
    ----------
    workspace : Workspace
        The home to work in. This takes its update lock.
    calibration_settings : CalibrationSettings
        The section `[calibration]` of the settings, with any overrides.
    version : str, optional
        The release's name. By default it is YYYY.N, and a release is made only if something has changed.
    force : str, optional
        A reason to publish though the gate objects.

    Returns
    -------
    UpdateResult
        What each step did.

    Raises
    ------
    InputError
        If the version or the reason cannot be used.
    """
    check_release_options(workspace, version, force)
    run_id = str(uuid.uuid4())
    with hold_for_command(workspace):
        try:
            result = _run_steps(workspace, calibration_settings, version, force)
        except Exception as error:
            report_failure(workspace, UPDATE, run_id, "update", error)
            raise
        # This has done the work of every job, so the earlier failures of all are cleared.
        failures.clear_other_runs(workspace.db, None, run_id)
        record_ingest_bugs(workspace, UPDATE, run_id, "ingest", result.files)
        record_failed_nodes(workspace, run_id, "correct", result.corrections)
        record_faults(workspace, run_id, "spatial", list_climate_faults(result.climates))
        record_faults(workspace, run_id, "downscale", list_study_faults(result.studies))
        alerts.announce_new_alerts(workspace)
    return result


def _run_steps(
    workspace: Workspace, calibration_settings: CalibrationSettings, version: str | None, force: str | None
) -> UpdateResult:
    settings = workspace.settings
    for step in Step:
        match step:
            case Step.PREPARE:
                prepare(workspace)
            case Step.FETCH:
                fetched = fetch.fetch_sources(workspace, fetch.FetchRequest())
            case Step.INGEST:
                files = downloaded_files.ingest_downloads(workspace, settings.sources)
            case Step.QUALITY_CONTROL:
                reflagged = qc.rerun_qc(workspace)
            case Step.SNAPSHOT:
                as_of_load = input_files.snapshot_loads(workspace.db)
            case Step.CALIBRATE:
                calibrated = calibration.calibrate_altimeters(workspace, as_of_load, calibration_settings)
            case Step.CORRECT:
                corrections = correction.correct_hindcasts(workspace, as_of_load, settings.correction)
            case Step.SPATIAL:
                climates = [
                    spatial.calibrate_or_keep_previous(workspace, as_of_load, hindcast)
                    for hindcast in spatial.hindcasts_to_calibrate(workspace, as_of_load)
                ]
            case Step.DOWNSCALE:
                studies = [
                    configured_studies.run_or_keep_previous(workspace, as_of_load, entry)
                    for entry in configured_studies.studies_to_run(workspace)
                ]
            case Step.RELEASE:
                release = publishing.publish_release(workspace, version, as_of_load, force)
            case _:
                assert_never(step)
    return UpdateResult(fetched, files, reflagged, calibrated, corrections, climates, studies, release)


def list_climate_faults(results: Sequence[ClimateResult | FailedClimate]) -> list[str]:
    """List why any of these hindcasts could not be calibrated in space."""
    return [result.fault for result in results if isinstance(result, FailedClimate)]


def list_study_faults(results: Sequence[StudyResult | FailedStudy]) -> list[str]:
    """List why any of these studies, or any of their cases, could not be run."""
    return [result.fault for result in results if result.fault]


def record_ingest_bugs(
    workspace: Workspace, job: str, run_id: str, step: str, results: list[IngestResult]
) -> None:
    """Raise an alert if any file met a bug of ours.

    A source's own alert calls the file rejected, and a file that is read again may have no source.
    """
    bugs = [result for result in results if result.met_bug]
    if bugs:
        message = f"{format_count(len(bugs), 'file')}, such as {bugs[0].path}: {bugs[0].reason}"
        failures.record_failure(workspace.db, job, run_id, step, redact_secrets(message))


def record_failed_nodes(
    workspace: Workspace, run_id: str, step: str, results: list[NodeCorrectionResult]
) -> None:
    """Raise an alert if the correction of any node failed."""
    failed = [result for result in results if result.fault]
    if failed:
        first = failed[0]
        example = f"{first.hindcast} at {first.node}, {first.variable} ({first.fault})"
        failures.record_failure(
            workspace.db, UPDATE, run_id, step, f"{len(failed):,} failed, such as {example}"
        )


def record_faults(workspace: Workspace, run_id: str, step: str, faults: list[str]) -> None:
    """Raise an alert if a step of the update had any faults."""
    if faults:
        failures.record_failure(workspace.db, UPDATE, run_id, step, "; ".join(faults))


def report_failure(workspace: Workspace, job: str, run_id: str, step: str, error: object) -> None:
    """Raise and announce an alert for a failed step. The webhook is told even if the database is down."""
    message = redact_secrets(str(error))
    try:
        failures.clear_other_runs(workspace.db, job, run_id)
        failures.record_failure(workspace.db, job, run_id, step, message)
        alerts.announce_new_alerts(workspace)
    except ServiceError:
        alerts.call_webhook(workspace.settings, [Alert("failed", job, f"{step}: {message}")])
