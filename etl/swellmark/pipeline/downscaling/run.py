"""Run a coastal study, by the hybrid downscaling of Camus et al. (2013)."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from swellmark.config.settings import ReleaseSettings
from swellmark.config.study import Study
from swellmark.db.connection import Row
from swellmark.domain.coastal_records import StudyFile
from swellmark.pipeline.downscaling import domain, forcing
from swellmark.pipeline.downscaling.boundary_spectra import BoundarySpectra
from swellmark.pipeline.downscaling.case_library import CaseLibrary
from swellmark.pipeline.downscaling.cases import CaseRunner
from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
from swellmark.pipeline.downscaling.outputs import SUMMARY_FILE, StudyWriter
from swellmark.pipeline.downscaling.statistics import compute_worst_error
from swellmark.pipeline.downscaling.wave_models import WaveModel
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.progress import log
from swellmark.util.storage import StoragePath, storage_path
from swellmark_models.downscaling.bathymetry import BathymetryError
from swellmark_models.pairing.pairs import PointSeries

StoreResults = Callable[[Path, list[StudyFile], Row], None]
"""A function that is given the folder of a study's new results, their files and their summary."""


@dataclass(frozen=True)
class StudyResult:
    """What a run of a study gave."""

    summary: Row
    """The contents of the study's summary.json."""
    ran: int
    """The number of cases that were run now. The others came from the library."""
    folder: Path

    @property
    def name(self) -> str:
        return str(self.summary["study"])

    @property
    def failed_cases(self) -> list[Row]:
        """The cases that failed and are not used, each with its `case` id and `message`."""
        return list(self.summary["failed"])

    @property
    def fault(self) -> str | None:
        """A sentence about the failed cases, or None if there are none."""
        if not self.failed_cases:
            return None
        cases = format_count(len(self.failed_cases), "case")
        return f"{cases} of {self.name} failed, the first with: {self.failed_cases[0]['message']}"


@dataclass(frozen=True)
class CaseRerunResult:
    """What came of running one case again. The fields are the keys of `--json`."""

    case: str
    time: str
    """The time of its sea state in the forcing."""
    fault: str | None
    """Why it failed, or None if it ran."""


@dataclass(frozen=True)
class StudyJob:
    """A study, with all that is needed to run it."""

    file: Path
    """The study's file. Its paths are relative to this file's folder."""
    study: Study
    workers: int
    database_inputs: DatabaseInputs
    settings: ReleaseSettings
    """The attributes that go into its NetCDF files."""

    @property
    def results_folder(self) -> Path:
        return self.file.parent / str(self.study.name)

    @contextmanager
    def open_case_runner(self) -> Iterator[CaseRunner]:
        """Read the study's inputs, and yield what runs its cases.

        Any error of input, here or inside the block, is raised with the name of the study's file.
        """
        try:
            study = self.study
            folder = self.file.parent
            study_domain = domain.build_domain(study, folder)
            table, nodes, wind_nodes = forcing.read_forcing(study, folder, self.database_inputs.read_node)
            spectra = BoundarySpectra.from_nodes(folder, study.boundary) if study.has_spectra else None
            model = WaveModel(study, folder, study_domain, table, nodes, wind_nodes, spectra)
            model.check_setup()
            columns = (*table.names, "spectra") if study.has_spectra else tuple(table.names)
            library = CaseLibrary(self._locate_library(), columns, model.physics_digest)
            yield CaseRunner(model, library, self.results_folder / "runs", self.workers)
        except (InputError, BathymetryError) as error:
            raise InputError(f"{self.file}: {error}") from None

    def _locate_library(self) -> StoragePath:
        location = self.study.library or f"{self.study.name}/library"
        if "://" in location:
            return storage_path(location)
        return storage_path(self.file.parent / Path(location).expanduser())

    @contextmanager
    def lock_results(self) -> Iterator[None]:
        """Take sole use of the results folder, and wait for any other run of the study to do so."""
        self.results_folder.mkdir(exist_ok=True)
        lock = FileLock(self.results_folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.info("waiting for another run of %s", self.file)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


def run_study(job: StudyJob, store_results: StoreResults | None = None, retry: bool = True) -> StudyResult:
    """Run a study, and write its coastal series and its report in its results folder.

    The forcing is reduced to principal components, unlike sea states are selected as cases, each is
    propagated to the coast, and the whole series is reconstructed from them and validated against any buoys.
    Cases that are in the library already are not run again.

    Parameters
    ----------
    job : StudyJob
        The study and its inputs.
    store_results : callable, optional
        Called with the new results before they replace the old ones.
    retry : bool
        Whether to run again the cases that failed before.

    Returns
    -------
    StudyResult
        The summary of the results, which lists any failed cases.

    Raises
    ------
    InputError
        If the study or one of its inputs cannot be used.
    """
    with job.open_case_runner() as runner:
        buoys = _read_buoys(job)
        warnings = [
            *runner.model.domain.list_warnings(),
            *runner.forcing.describe_gaps(),
            *job.database_inputs.warnings,
            *runner.forcing.boundary.notes.warnings,
        ]
        with job.lock_results():
            measure_error = partial(compute_worst_error, points=len(job.study.points))
            cases, ran = runner.run_to_completion(measure_error, retry)
            with _staging_folder(job.results_folder) as staging:
                writer = StudyWriter(runner, cases, buoys, job.settings, staging, warnings)
                summary = writer.write()
                if store_results:
                    store_results(staging, writer.files, summary)
                _replace_results(job.results_folder, staging, summary["files"])
    return StudyResult(summary, ran, job.results_folder)


def _read_buoys(job: StudyJob) -> dict[str, PointSeries]:
    """Read the records that validate the output points, by the point's name."""
    buoys = {}
    for point in job.study.points:
        if point.buoy and point.buoy.station:
            buoys[point.name] = job.database_inputs.read_buoy(point)
        elif point.buoy:
            buoys[point.name] = forcing.read_series_file(job.file.parent, point.buoy, "observed", "hs").series
    return buoys


@contextmanager
def _staging_folder(results_folder: Path) -> Iterator[Path]:
    """Yield an empty folder for new results, so that a run which fails leaves the old ones whole."""
    staging = results_folder / ".writing"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging)


def rerun_case(job: StudyJob, case_id: str) -> CaseRerunResult:
    """Run one of a study's cases again, into its library, and write no results."""
    with job.open_case_runner() as runner, job.lock_results():
        cases = [case for case in runner.library.load_plan().cases if case.id == case_id]
        if not cases:
            raise InputError(f"it has no case {case_id!r}; tables/cases.csv and summary.json list them")
        runner.run_cases(cases)
        return CaseRerunResult(case_id, cases[0].time, runner.library.load_failure(case_id))


def _replace_results(folder: Path, staging: Path, names: list[str]) -> None:
    """Move the new results into place, and remove old ones that have no successor, as of a dropped point.

    Only files that the earlier summary lists are removed, so the user's own files are safe.
    """
    with suppress(OSError, ValueError, KeyError, TypeError):  # there may be no summary, or a damaged one
        earlier_names = json.loads((folder / SUMMARY_FILE).read_bytes())["files"]
        stale_names = set(earlier_names) - set(names)
        for path in list(folder.rglob("*")):
            if path.relative_to(folder).as_posix() in stale_names:
                path.unlink()
    # The summary goes last, so that it never lists a file that is not there.
    for name in sorted(names, key=lambda name: name == SUMMARY_FILE):
        (folder / name).parent.mkdir(exist_ok=True)
        (staging / name).replace(folder / name)
