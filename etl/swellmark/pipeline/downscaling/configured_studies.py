"""Run the coastal studies that the settings name, and add their results to the candidate.

A study is identified by its `entry`: the path of its file, exactly as the setting `studies` has it.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import ceil
from pathlib import Path

from swellmark.config.study import load_study
from swellmark.db.connection import Row
from swellmark.db.fits import studies
from swellmark.domain.coastal_records import StudyFile
from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
from swellmark.pipeline.downscaling.run import StudyJob, StudyResult, run_study
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import coastal_files
from swellmark.util.errors import InputError, ServiceError

_MIN_CASES_IN_BATCH = {"swan": 4, "rays": 1000}  # by wave model; fewer are not worth a task


@dataclass(frozen=True)
class FailedStudy:
    """A study that an update could not run, and which keeps any earlier results."""

    study: str
    """Its entry in the settings."""
    fault: str


def resolve_study_file(home: Path, entry: str) -> Path:
    """Return the absolute path of a study that the settings name."""
    return (home / Path(entry).expanduser()).resolve()


def build_job(workspace: Workspace, as_of_load: int, file: Path) -> StudyJob:
    """Load a study, as a job that can read hindcasts and buoys from the database."""
    return StudyJob(
        file,
        load_study(file),
        workspace.settings.process_count,
        DatabaseInputs(workspace.db, as_of_load),
        workspace.settings.release,
    )


def _build_entry_job(workspace: Workspace, as_of_load: int, entry: str) -> StudyJob:
    return build_job(workspace, as_of_load, resolve_study_file(workspace.home.path, entry))


def studies_to_run(workspace: Workspace) -> list[str]:
    """List the studies in the settings, and drop from the candidate those that are no longer there."""
    studies.remove_from_candidate_except(workspace.db, list(workspace.settings.studies))
    return list(dict.fromkeys(workspace.settings.studies))


def run_into_candidate(workspace: Workspace, as_of_load: int, entry: str, retry: bool = True) -> StudyResult:
    """Run a study, and add its results to the candidate. `retry` runs its failed cases again."""
    job = _build_entry_job(workspace, as_of_load, entry)
    _check_name_is_unique(workspace, job, entry)
    return run_study(job, partial(_add_to_candidate, workspace, job, entry), retry)


def _check_name_is_unique(workspace: Workspace, job: StudyJob, entry: str) -> None:
    """Refuse a study that would have the same folder in a release as another."""
    for other_entry in set(workspace.settings.studies) - {entry}:
        try:
            other = load_study(resolve_study_file(workspace.home.path, other_entry))
        except InputError:
            continue  # its own run reports that
        if str(other.name).casefold() == str(job.study.name).casefold():
            raise InputError(f"the studies {entry} and {other_entry} have the same name; set `name` in one")


def _add_to_candidate(
    workspace: Workspace, job: StudyJob, entry: str, folder: Path, files: list[StudyFile], summary: Row
) -> None:
    """Store a study's results. Each series is read back from its file, so that SQL and the files agree."""
    series = ((point, *coastal_files.read_point(folder / point["file"])) for point in summary["points"])
    study_id = studies.save_study(workspace.db, folder, files, summary, series)
    inputs = job.database_inputs
    studies.add_to_candidate(workspace.db, entry, study_id, inputs.used_nodes, inputs.as_of_load)


def run_or_keep_previous(
    workspace: Workspace, as_of_load: int, entry: str, retry: bool = True
) -> StudyResult | FailedStudy:
    """Run a study during an update, which goes on if that cannot be done."""
    try:
        return run_into_candidate(workspace, as_of_load, entry, retry)
    except (InputError, ServiceError) as error:
        workspace.db.execute("select")  # raises if it is the database that failed, and not the study
        return FailedStudy(entry, f"{error} (the study keeps any earlier results)")


def plan_case_batches(workspace: Workspace, as_of_load: int, max_batches: int) -> list[tuple[str, list[str]]]:
    """Split the cases that the studies lack into batches, each a study's entry and some case ids.

    A study with bad input gets no batch. `run_or_keep_previous` reports it later.
    """
    entries = studies_to_run(workspace)
    batches = []
    for entry in entries:
        with suppress(InputError):
            job = _build_entry_job(workspace, as_of_load, entry)
            case_ids = _prepare_pending_cases(job)
            even_size = ceil(len(case_ids) * len(entries) / max_batches)
            size = max(_MIN_CASES_IN_BATCH[job.study.model], even_size)
            batches += [(entry, case_ids[start : start + size]) for start in range(0, len(case_ids), size)]
    return batches


def _prepare_pending_cases(job: StudyJob) -> list[str]:
    """Select a study's cases, do the work that they share, and return the ids of those still to be run."""
    with job.open_case_runner() as runner, job.lock_results():
        pending_cases = runner.list_pending_cases(runner.plan_first_round())
        if pending_cases:
            runner.model.prepare(runner.library, runner.workers)
    return [case.id for case in pending_cases]


def propagate_batch(workspace: Workspace, as_of_load: int, entry: str, case_ids: list[str]) -> None:
    """Run those of a batch's cases that are not in the library yet. Bad input is reported later."""
    with suppress(InputError), _build_entry_job(workspace, as_of_load, entry).open_case_runner() as runner:
        pending_cases = runner.list_pending_cases(runner.library.load_plan())
        runner.run_cases([case for case in pending_cases if case.id in case_ids])
