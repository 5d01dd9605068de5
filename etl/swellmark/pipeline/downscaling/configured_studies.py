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
from swellmark.pipeline.downscaling.database_inputs import Stored
from swellmark.pipeline.downscaling.run import Job
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf import coastal_files
from swellmark.util.errors import EnvironmentFault, InputError
from swellmark.util.formatting import count

_LEAST_IN_BATCH = {"swan": 4, "rays": 1000}


def file_of(home: Path, named: str) -> Path:
    return (home / Path(named).expanduser()).resolve()


def job_of(space: Workspace, horizon: int, file: Path) -> Job:
    return Job(
        file, load_study(file), space.settings.processes, Stored(space.db, horizon), space.settings.release
    )


def due(space: Workspace) -> list[str]:
    """As the settings name them. Those that they name no longer leave the candidate."""
    studies.keep_only(space.db, list(space.settings.studies))
    return list(dict.fromkeys(space.settings.studies))


def into_candidate(space: Workspace, horizon: int, named: str, retry: bool = True) -> Row:
    job = job_of(space, horizon, file_of(space.home.path, named))
    for other in set(space.settings.studies) - {named}:
        name = None
        with suppress(InputError):
            name = str(load_study(file_of(space.home.path, other)).name).casefold()
        if name == str(job.study.name).casefold():
            raise InputError(f"the studies {named} and {other} have the same name; set `name` in one")
    done = downscale.run(job, partial(_keep, space, job, named), retry)
    failed = f"{count(len(done['failed']), 'case')} of {job.study.name} failed" if done["failed"] else None
    return done | {"fault": failed and f"{failed}, the first with: {done['failed'][0]['message']}"}


def _keep(space: Workspace, job: Job, named: str, folder: Path, files: list[StudyFile], summary: Row) -> None:
    """SQL gets each series from its file, so the two agree."""
    series = ((one, *coastal_files.read_point(folder / one["file"])) for one in summary["points"])
    study_id = studies.save(space.db, folder, files, summary, series)
    studies.propose(space.db, named, study_id, job.stored.used, job.stored.horizon)


def in_an_update(space: Workspace, horizon: int, named: str, retry: bool = True) -> Row:
    """One that cannot be run keeps what it had, and holds nothing up."""
    try:
        return into_candidate(space, horizon, named, retry)
    except (InputError, EnvironmentFault) as error:
        space.db.execute("select")  # a fault of the database is not the study's
        return {"study": named, "fault": f"{error} (the study keeps any earlier results)"}


def plan_batches(space: Workspace, horizon: int, most: int) -> list[tuple[str, list[str]]]:
    """Each is a study and some of the cases that it lacks. A study's faults are left for its last step."""
    batches, wanted = list[tuple[str, list[str]]](), due(space)
    for named in wanted:
        with suppress(InputError):
            job = job_of(space, horizon, file_of(space.home.path, named))
            with job.casework() as work, job.alone():
                if lacking := [one.id for one in work.lacking(work.first_plan())]:
                    work.model.prepare(work.library, work.workers)
            size = max(_LEAST_IN_BATCH[job.study.model], ceil(len(lacking) * len(wanted) / most))
            batches += [(named, lacking[start : start + size]) for start in range(0, len(lacking), size)]
    return batches


def propagate_batch(space: Workspace, horizon: int, named: str, ids: list[str]) -> None:
    with suppress(InputError), job_of(space, horizon, file_of(space.home.path, named)).casework() as work:
        work.run([one for one in work.lacking(work.library.plan()) if one.id in ids])
