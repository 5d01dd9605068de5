"""The coastal studies that the settings name, which go into the candidate."""

from contextlib import suppress
from functools import partial
from math import ceil
from pathlib import Path

from swellmark.config.study import load_study
from swellmark.db.connection import Row
from swellmark.db.fits import studies
from swellmark.domain.coastal_records import StudyFile
from swellmark.pipeline.downscaling import run as downscale
from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
from swellmark.pipeline.downscaling.run import StudyJob
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import coastal_files
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.formatting import format_count

_MIN_IN_BATCH = {"swan": 4, "rays": 1000}


def resolve_study_file(home: Path, named: str) -> Path:
    return (home / Path(named).expanduser()).resolve()


def build_job(workspace: Workspace, as_of_load: int, file: Path) -> StudyJob:
    return StudyJob(
        file,
        load_study(file),
        workspace.settings.process_count,
        DatabaseInputs(workspace.db, as_of_load),
        workspace.settings.release,
    )


def studies_to_run(workspace: Workspace) -> list[str]:
    """As the settings name them. Those that they name no longer leave the candidate."""
    studies.remove_from_candidate_except(workspace.db, list(workspace.settings.studies))
    return list(dict.fromkeys(workspace.settings.studies))


def run_into_candidate(workspace: Workspace, as_of_load: int, named: str, retry: bool = True) -> Row:
    job = build_job(workspace, as_of_load, resolve_study_file(workspace.home.path, named))
    for other in set(workspace.settings.studies) - {named}:
        name = None
        with suppress(InputError):
            name = str(load_study(resolve_study_file(workspace.home.path, other)).name).casefold()
        if name == str(job.study.name).casefold():
            raise InputError(f"the studies {named} and {other} have the same name; set `name` in one")
    done = downscale.run_study(job, partial(_keep, workspace, job, named), retry)
    failed = (
        f"{format_count(len(done['failed']), 'case')} of {job.study.name} failed" if done["failed"] else None
    )
    return done | {"fault": failed and f"{failed}, the first with: {done['failed'][0]['message']}"}


def _keep(
    workspace: Workspace, job: StudyJob, named: str, folder: Path, files: list[StudyFile], summary: Row
) -> None:
    """SQL gets each series from its file, so the two agree."""
    series = ((one, *coastal_files.read_point(folder / one["file"])) for one in summary["points"])
    study_id = studies.save_study(workspace.db, folder, files, summary, series)
    studies.add_to_candidate(
        workspace.db, named, study_id, job.database_inputs.used_nodes, job.database_inputs.as_of_load
    )


def run_or_keep_previous(workspace: Workspace, as_of_load: int, named: str, retry: bool = True) -> Row:
    """One that cannot be run keeps what it had, and holds nothing up."""
    try:
        return run_into_candidate(workspace, as_of_load, named, retry)
    except (InputError, ServiceError) as error:
        workspace.db.execute("select")  # a fault of the database is not the study's
        return {"study": named, "fault": f"{error} (the study keeps any earlier results)"}


def plan_case_batches(workspace: Workspace, as_of_load: int, most: int) -> list[tuple[str, list[str]]]:
    """Each is a study and some of the cases that it lacks. A study's faults are left for its last step."""
    batches, wanted = list[tuple[str, list[str]]](), studies_to_run(workspace)
    for named in wanted:
        with suppress(InputError):
            job = build_job(workspace, as_of_load, resolve_study_file(workspace.home.path, named))
            with job.open_case_runner() as work, job.lock_results():
                if lacking := [one.id for one in work.list_pending_cases(work.plan_first_round())]:
                    work.model.prepare(work.library, work.workers)
            size = max(_MIN_IN_BATCH[job.study.model], ceil(len(lacking) * len(wanted) / most))
            batches += [(named, lacking[start : start + size]) for start in range(0, len(lacking), size)]
    return batches


def propagate_batch(workspace: Workspace, as_of_load: int, named: str, ids: list[str]) -> None:
    with (
        suppress(InputError),
        build_job(
            workspace, as_of_load, resolve_study_file(workspace.home.path, named)
        ).open_case_runner() as work,
    ):
        work.run_cases([one for one in work.list_pending_cases(work.library.load_plan()) if one.id in ids])
