"""Run a coastal study (Camus et al. 2013): reduce, select, propagate, reconstruct, validate."""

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
from swellmark.domain.coastal_records import StudyFile
from swellmark.pipeline.downscaling import domain, forcing
from swellmark.pipeline.downscaling import statistics as describing
from swellmark.pipeline.downscaling.boundary_spectra import BoundarySpectra
from swellmark.pipeline.downscaling.case_library import CaseLibrary
from swellmark.pipeline.downscaling.cases import CaseRunner
from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
from swellmark.pipeline.downscaling.outputs import SUMMARY_FILE, StudyWriter
from swellmark.pipeline.downscaling.statistics import Row
from swellmark.pipeline.downscaling.wave_models import WaveModel
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.storage import storage_path
from swellmark_models.downscaling.bathymetry import BathymetryError

Keep = Callable[[Path, list[StudyFile], Row], None]
"""Takes the folder of new results, its files and their summary."""


@dataclass(frozen=True)
class StudyJob:
    file: Path
    study: Study
    workers: int
    database_inputs: DatabaseInputs
    settings: ReleaseSettings

    @property
    def results_folder(self) -> Path:
        return self.file.parent / str(self.study.name)

    @contextmanager
    def open_case_runner(self) -> Iterator[CaseRunner]:
        """Any fault of input inside the block is told with the study's file."""
        study, folder = self.study, self.file.parent
        try:
            laid_out = domain.build_domain(study, folder)
            table, nodes, wind_nodes = forcing.read_forcing(study, folder, self.database_inputs.read_node)
            spectra = BoundarySpectra.from_nodes(folder, study.boundary) if study.has_spectra else None
            model = WaveModel(study, folder, laid_out, table, nodes, wind_nodes, spectra)
            model.check_setup()
            named = study.library or f"{study.name}/library"
            place = storage_path(named if "://" in named else folder / Path(named).expanduser())
            library = CaseLibrary(
                place, (*table.names, *["spectra"] * study.has_spectra), model.physics_digest
            )
            yield CaseRunner(model, library, self.results_folder / "runs", self.workers)
        except (InputError, BathymetryError) as error:
            raise InputError(f"{self.file}: {error}") from None

    @contextmanager
    def lock_results(self) -> Iterator[None]:
        self.results_folder.mkdir(exist_ok=True)
        lock = FileLock(self.results_folder / ".lock")
        try:
            lock.acquire(0)
        except Timeout:
            log.info("waiting for another run of %s", self.file)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


def run_study(job: StudyJob, keep: Keep | None = None, retry: bool = True) -> Row:
    """The summary, with the number of cases that ran now. `retry` runs failed cases again."""
    with job.open_case_runner() as work:
        buoys = {
            one.name: job.database_inputs.read_buoy(one)
            if one.buoy.station
            else forcing.read_series_file(job.file.parent, one.buoy, "observed", "hs").series
            for one in job.study.points
            if one.buoy
        }
        warnings = [
            *work.model.domain.list_warnings(),
            *work.forcing.describe_gaps(),
            *job.database_inputs.warnings,
        ]
        with job.lock_results():
            gathered, ran = work.run_to_completion(
                partial(describing.compute_worst_error, points=len(job.study.points)), retry
            )
            shutil.rmtree(aside := job.results_folder / ".writing", ignore_errors=True)
            aside.mkdir()
            try:
                writing = StudyWriter(work, gathered, buoys, job.settings, aside, warnings)
                summary = writing.write()
                if keep:
                    keep(aside, writing.files, summary)
                _replace_results(job.results_folder, aside, summary["files"])
            finally:
                shutil.rmtree(aside)
    return summary | {"ran": ran, "folder": str(job.results_folder)}


def rerun_case(job: StudyJob, case_id: str) -> Row:
    with job.open_case_runner() as work, job.lock_results():
        if not (chosen := [one for one in work.library.load_plan().cases if one.id == case_id]):
            raise InputError(f"it has no case {case_id!r}; tables/cases.csv and summary.json list them")
        work.run_cases(chosen)
        return {"case": case_id, "time": chosen[0].time, "fault": work.library.load_failure(case_id)}


def _replace_results(folder: Path, new: Path, names: list[str]) -> None:
    """Only files that an earlier run listed are removed, so that a dropped point leaves no stale series."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = set(json.loads((folder / SUMMARY_FILE).read_bytes())["files"]) - set(names)
        for path in [one for one in folder.rglob("*") if one.relative_to(folder).as_posix() in earlier]:
            path.unlink()
    for name in sorted(names, key=SUMMARY_FILE.__eq__):
        (folder / name).parent.mkdir(exist_ok=True)
        (new / name).replace(folder / name)
