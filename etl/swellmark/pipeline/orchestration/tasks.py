"""The bodies of Airflow's tasks, in the order of the update.

Arguments and results pass through Airflow, so they are values that JSON can carry.
A `list_` or `plan_` function gives the parts over which Airflow maps the function after it.
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import date
from math import ceil

from swellmark.config.sources import Feed
from swellmark.db.connection import Row
from swellmark.db.operations import failures, lock_lease
from swellmark.db.records import input_files
from swellmark.db.releases import versions
from swellmark.pipeline import update_lock
from swellmark.pipeline.calibration import run as calibration
from swellmark.pipeline.calibration.crossovers import find_crossovers, plan_crossover_searches
from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
from swellmark.pipeline.correction import run as correction
from swellmark.pipeline.correction.batches import NodeBatch, borrow_for_batch, fit_batch
from swellmark.pipeline.correction.results import NodeCorrectionResult
from swellmark.pipeline.downscaling import configured_studies
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.ingest import run as ingest
from swellmark.pipeline.orchestration import alerts, update
from swellmark.pipeline.orchestration.run_report import report_run
from swellmark.pipeline.orchestration.scheduler_status import record_which_airflow
from swellmark.pipeline.orchestration.steps import INGEST_FOLDERS, UPDATE
from swellmark.pipeline.orchestration.task_context import (
    AlreadyAlertedError,
    NothingToDoError,
    SourceDownError,
    TaskContext,
)
from swellmark.pipeline.qc import run as qc
from swellmark.pipeline.release import run as publishing
from swellmark.pipeline.release.data_files import plan_parts, write_part
from swellmark.pipeline.release.results import HeldByGate, NothingToPublish, Ready
from swellmark.pipeline.release.shared_scan import MissionShare
from swellmark.pipeline.spatial import run as spatial
from swellmark.pipeline.workspace import Workspace
from swellmark.sources.remote_files import RecentFiles
from swellmark.util.progress import log

# A task costs seconds to start, and Airflow maps over at most 1,024.
MAX_TASKS = 128
NODES_IN_TASK = 32
SEARCHES_IN_TASK = 3

Span = list[int]
"""The start and stop of one task's share of a list."""


def _split(length: int, min_size: int = 1, start: int = 0) -> list[Span]:
    """Split the positions from `start` to `length` among at most `MAX_TASKS` tasks."""
    size = max(min_size, ceil((length - start) / MAX_TASKS))
    return [[first, min(first + size, length)] for first in range(start, length, size)]


def try_begin_update(context: TaskContext) -> bool:
    """Take the update lock and prepare the update. Return False if another update holds the lock."""
    workspace, params = context.workspace, context.run.params
    # Bad parameters are refused now, and not after hours of work.
    context.calibration_settings()
    update.check_release_options(workspace, params.get("version") or None, params.get("force"))
    if not update_lock.try_acquire_for_run(workspace, context.run.run_id):
        return False
    update.prepare(workspace)
    return True


def list_sources(context: TaskContext, feeds: list[Feed]) -> list[str]:
    """List the sources to fetch for these kinds of data."""
    sources = [source.label for source in context.sources if source.feed in feeds]
    return sources if context.run.params.get("fetch", True) else []


def fetch_source(context: TaskContext, source: str) -> Row:
    """Download what is new at one source."""
    since, until = (context.run.params.get(end) for end in ("since", "until"))
    # No person has said that a folder's files are whole. Those that are new get a run of `ingest_folders`.
    recent_files: RecentFiles = "skip" if context.run.dag_id == INGEST_FOLDERS else "wait"
    request = fetch.FetchRequest(
        [source],
        since and date.fromisoformat(since),
        until and date.fromisoformat(until),
        recent_files=recent_files,
    )
    (result,) = fetch.fetch_sources(context.workspace, request)
    if result.note:
        log.info("%s: %s", source, result.note)
    if result.error and result.can_pass:
        raise SourceDownError(result.error)
    if result.error:
        raise AlreadyAlertedError(result.error)
    return vars(result)


def plan_file_batches(context: TaskContext) -> list[list[int]]:
    """Split the downloaded files that wait for ingest into batches."""
    return downloaded_files.plan_batches(context.workspace, context.sources, MAX_TASKS)


def ingest_batch(context: TaskContext, batch: list[int]) -> dict[str, int]:
    """Ingest one batch of files, and count them by status. A rejected file is an alert, not a failure."""
    results = downloaded_files.ingest_batch(context.workspace, context.sources, batch)
    results += ingest.finish_ingest(context.workspace, results)
    for result in results:
        if result.status == "rejected":
            log.warning("rejected %s: %s", result.path, result.reason)
    # The task succeeds, so that the later steps run. The alert fails the run at its end.
    run = context.run
    update.record_ingest_bugs(context.workspace, run.dag_id, run.run_id, run.task, results)
    return dict(Counter(str(result.status) for result in results))


def plan_qc_batches(context: TaskContext) -> list[list[int]]:
    """Split the files that were flagged under other settings into batches, each a first and a last id."""
    file_ids = qc.list_stale_file_ids(context.workspace)
    spans = _split(len(file_ids), downloaded_files.FILES_IN_BATCH)
    return [[file_ids[start], file_ids[stop - 1]] for start, stop in spans]


def rerun_qc(context: TaskContext, batch: list[int]) -> list[Row]:
    """Flag the records of one batch of files again."""
    first_id, last_id = batch
    return [asdict(result) for result in qc.rerun_qc(context.workspace, range(first_id, last_id + 1))]


def snapshot_loads(context: TaskContext) -> int:
    """Return the last load that this update's fits and release will see."""
    return input_files.snapshot_loads(context.workspace.db)


def list_missions(context: TaskContext, as_of_load: int) -> list[str]:
    """List the missions for which matchups are needed."""
    return calibration.list_missions(context.workspace, as_of_load)


def match_mission(context: TaskContext, as_of_load: int, mission: str) -> None:
    """Find one mission's matchups with buoys."""
    find_matchups(context.workspace, MatchupSearch(mission, as_of_load, context.calibration_settings()))


def plan_crossover_batches(context: TaskContext, as_of_load: int) -> list[Span]:
    """Split the searches for crossovers, one for each year, among tasks."""
    searches = plan_crossover_searches(context.workspace, as_of_load, context.calibration_settings())
    return _split(len(searches), SEARCHES_IN_TASK)


def search_crossovers(context: TaskContext, as_of_load: int, span: Span) -> None:
    """Find the crossovers between missions in a few years."""
    searches = plan_crossover_searches(context.workspace, as_of_load, context.calibration_settings())
    for search in searches[slice(*span)]:
        find_crossovers(context.workspace, search)


def calibrate_altimeters(context: TaskContext, as_of_load: int) -> None:
    """Fit and validate every altimeter's calibration."""
    result = calibration.calibrate_altimeters(context.workspace, as_of_load, context.calibration_settings())
    for row in result.calibrations:
        log.info("%s (%s) %s: %s", row["mission"], row["source"], row["variable"], row["note"])


def plan_node_batches(context: TaskContext, as_of_load: int) -> list[Span]:
    """Prepare the correction step, and split its batches of hindcast nodes among tasks."""
    settings = context.workspace.settings.correction
    correction.prepare_correction(context.workspace, as_of_load, settings)
    return _split(len(correction.plan_node_batches(context.workspace, as_of_load, settings)))


def correct_nodes(context: TaskContext, as_of_load: int, span: Span) -> None:
    """Fit a correction at each of some nodes, from the observations around it."""
    _run_on_nodes(context, fit_batch, as_of_load, span)


def correct_from_neighbours(context: TaskContext, as_of_load: int, span: Span) -> None:
    """Give the nodes that have too few observations a neighbour's correction, where that helps."""
    _run_on_nodes(context, borrow_for_batch, as_of_load, span)


def _run_on_nodes(
    context: TaskContext,
    work: Callable[[Workspace, NodeBatch], list[NodeCorrectionResult]],
    as_of_load: int,
    span: Span,
) -> None:
    workspace = context.workspace
    batches = correction.plan_node_batches(workspace, as_of_load, workspace.settings.correction)[slice(*span)]
    results = [result for batch in batches for result in work(workspace, batch)]
    for result in results:
        subject = f"{result.hindcast} at {result.node}, {result.variable}"
        log.info("%s: %s (%s)", subject, result.method, result.note)
        for warning in filter(None, [*result.warnings, result.fault]):
            log.warning("%s: %s", subject, warning)
    update.record_failed_nodes(workspace, context.run.run_id, context.run.task, results)


def list_climates(context: TaskContext, as_of_load: int) -> list[str]:
    """List the hindcasts whose monthly climate is calibrated in space."""
    return spatial.hindcasts_to_calibrate(context.workspace, as_of_load)


def calibrate_climate(context: TaskContext, as_of_load: int, hindcast: str) -> None:
    """Calibrate one hindcast's monthly climate."""
    result = spatial.calibrate_or_keep_previous(context.workspace, as_of_load, hindcast)
    faults = update.list_climate_faults([result])
    update.record_faults(context.workspace, context.run.run_id, context.run.task, faults)


def plan_case_batches(context: TaskContext, as_of_load: int) -> list[tuple[str, list[str]]]:
    """Split the cases that the coastal studies lack into batches, each a study and some case ids."""
    return configured_studies.plan_case_batches(context.workspace, as_of_load, MAX_TASKS)


def propagate_cases(context: TaskContext, as_of_load: int, batch: tuple[str, list[str]]) -> None:
    """Run one batch of cases through the study's wave model."""
    study, case_ids = batch
    configured_studies.propagate_batch(context.workspace, as_of_load, study, case_ids)


def list_studies(context: TaskContext) -> list[str]:
    """List the coastal studies that the settings name."""
    return configured_studies.studies_to_run(context.workspace)


def downscale_study(context: TaskContext, as_of_load: int, study: str) -> None:
    """Reconstruct one study's coastal series, and add them to the candidate."""
    # The cases that failed have just been tried, by `propagate_cases`.
    result = configured_studies.run_or_keep_previous(context.workspace, as_of_load, study, retry=False)
    faults = update.list_study_faults([result])
    update.record_faults(context.workspace, context.run.run_id, context.run.task, faults)


def gate_candidate(context: TaskContext, as_of_load: int) -> int:
    """Freeze the candidate if the gate passes it, and return the id of the pending release."""
    version, force = (context.run.params.get(name) or None for name in ("version", "force"))
    match publishing.prepare_release(context.workspace, version, as_of_load, force):
        case Ready(release):
            return release.id
        case HeldByGate(objections):
            raise AlreadyAlertedError(f"the gate holds the candidate: {'; '.join(objections)}")
        case NothingToPublish(reason):
            raise NothingToDoError(reason)


def plan_release_parts(context: TaskContext, release_id: int) -> list[Span]:
    """Split a release's files among tasks: one for each share of a mission, and for each batch of nodes."""
    parts = plan_parts(context.workspace, versions.get_by_id(context.workspace.db, release_id))
    altimeter_parts = sum(isinstance(part.subject, MissionShare) for part in parts)  # these come first
    return _split(altimeter_parts) + _split(len(parts), NODES_IN_TASK, altimeter_parts)


def write_release_parts(context: TaskContext, release_id: int, span: Span) -> None:
    """Write and verify some of a pending release's files."""
    release = versions.get_by_id(context.workspace.db, release_id)
    if release.state == "pending":  # an operator may run the task again after publication
        for part in plan_parts(context.workspace, release)[slice(*span)]:
            write_part(context.workspace, part)


def publish_release(context: TaskContext, release_id: int) -> Row:
    """Write the release's manifest, catalogue and report, and make it current."""
    release = versions.get_by_id(context.workspace.db, release_id)
    return asdict(publishing.activate_release(context.workspace, release))


def finish_run(
    context: TaskContext, published: Row | None = None, loaded: Sequence[dict[str, int]] = ()
) -> str:
    """Release the update lock, announce new alerts, and say what the run did and what needs attention.

    `published` and `loaded` are the results of `publish_release` and `ingest_batch`. The task fails, and
    the run with it, if the report says so.
    """
    workspace, run = context.workspace, context.run
    subjects = {run.dag_id, *(source.label for source in context.sources)}
    if run.dag_id == UPDATE:
        lock_lease.end_lease(workspace.db, run.run_id)
        subjects.add("release")
    failures.clear_other_runs(workspace.db, run.dag_id, run.run_id)
    record_which_airflow(workspace.home)
    standing = [alert for alert in alerts.announce_new_alerts(workspace) if alert.subject in subjects]
    current_version = versions.get_current(workspace.db).version
    report = report_run(run.dag_id, standing, published, current_version, loaded)
    log.log(logging.WARNING if standing else logging.INFO, "%s", report.text)
    if report.has_failed:
        raise AlreadyAlertedError(report.text)
    return report.text
