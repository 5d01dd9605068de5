"""Run a study's cases into its library, by the built-in rays or by SWAN."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from swellmark.config.study import Study
from swellmark.pipeline.downscaling.boundary_spectra import BoundarySpectra
from swellmark.pipeline.downscaling.case_library import FORMAT_VERSION, CaseLibrary, SelectedCase
from swellmark.pipeline.downscaling.domain import StudyDomain
from swellmark.pipeline.downscaling.forcing import WAVE_VARIABLES, WIND_VARIABLES, Forcing
from swellmark.swan import process
from swellmark.swan.case import CaseFailedError, SwanCase, SwanSetup, WindForcing
from swellmark.swan.runner import run_case
from swellmark.util.hashing import hash_values
from swellmark.util.progress import show_progress
from swellmark_models.arrays import Floats
from swellmark_models.downscaling.bathymetry import Locations
from swellmark_models.downscaling.boundary_weights import compute_edge_weights
from swellmark_models.downscaling.rays import SpectralTransfer, trace_spectral_transfer
from swellmark_models.downscaling.waves import SeaStates, WaveParameters

SITES_TRACED_AT_ONCE = 96
_CASES_AT_ONCE = 128
_REFINEMENTS = {"points": 4, "cells": 2}

Task = TypeVar("Task")
Done = TypeVar("Done")


def _side_by_side(
    work: Callable[[Task], Done], tasks: Sequence[Task], doing: str, workers: int
) -> Iterator[Done]:
    """Threads serve, as the time goes in numpy or in SWAN."""
    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from show_progress(pool.map(work, tasks), doing, len(tasks))
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            process.kill_running_swan()
            raise


def _stacked(waves: WaveParameters) -> Floats:
    return np.array(list(vars(waves).values()), np.float32)


@dataclass(frozen=True)
class WaveModel:
    study: Study
    folder: Path
    """From which the study's paths start."""
    domain: StudyDomain
    forcing: Forcing
    nodes: Locations | None
    wind_nodes: Locations | None
    spectra: BoundarySpectra | None

    def check_setup(self) -> None:
        """What would fail every case."""
        compute_edge_weights(self.domain.grids[0], self.nodes)
        if self.study.model == "rays":
            self.domain.grids[0].check_points(self.domain.points)
        else:
            self._setup()

    @property
    def physics_digest(self) -> str:
        places = [one for one in (*self.domain.grids, self.domain.sites, self.nodes, self.wind_nodes) if one]
        swan = self.study.swan.model_dump(exclude={"executable", "timeout_s"})
        return hash_values(
            FORMAT_VERSION,
            swan if self.study.model == "swan" else _REFINEMENTS,
            self.study.sea.model_dump(),
            len(self.domain.points),
            *(array for one in places for array in (one.lat, one.lon)),
            *(one.depth for one in self.domain.grids),
        )

    def prepare(self, library: CaseLibrary, workers: int) -> None:
        """What all cases share."""
        if self.study.model == "swan":
            self._executable()
            return

        def keep(batch: tuple[str, slice, int]) -> None:
            name, own, refinements = batch
            sites = Locations(self.domain.sites.lat[own], self.domain.sites.lon[own])
            library.save_arrays(
                name, **vars(trace_spectral_transfer(self.domain.grids[0], sites, self.nodes, refinements))
            )

        lacking = [one for one in self._batches() if not library.has_arrays(one[0])]
        list(_side_by_side(keep, lacking, "tracing rays", workers))

    def run_cases(
        self, cases: Sequence[SelectedCase], library: CaseLibrary, runs: Path, workers: int
    ) -> None:
        """SWAN works in `runs`, where the folder of a failed case stays."""
        if not cases:
            return
        self.prepare(library, workers)
        if self.study.model == "rays":
            batches = [
                cases[start : start + _CASES_AT_ONCE] for start in range(0, len(cases), _CASES_AT_ONCE)
            ]
            list(_side_by_side(lambda batch: self._by_rays(batch, library), batches, "propagating", workers))
        else:
            runs.mkdir(parents=True, exist_ok=True)
            list(
                _side_by_side(lambda case: self._by_swan(case, library, runs), cases, "running SWAN", workers)
            )

    def _batches(self) -> Iterator[tuple[str, slice, int]]:
        points, sites = len(self.domain.points), len(self.domain.sites)
        for kind, first, last in (("points", 0, points), ("cells", points, sites)):
            for start in range(first, last, SITES_TRACED_AT_ONCE):
                yield (
                    f"rays-{start}",
                    slice(start, min(start + SITES_TRACED_AT_ONCE, last)),
                    _REFINEMENTS[kind],
                )

    def _sea(self, rows: Floats) -> SeaStates:
        hs, tp, direction = (self.forcing.variable_values(name, rows) for name in WAVE_VARIABLES)
        return SeaStates(hs, tp, direction, self.study.sea.spread_degrees, self.study.sea.peak_enhancement)

    def _by_rays(self, cases: Sequence[SelectedCase], library: CaseLibrary) -> None:
        sea = self._sea(np.array([one.forcing for one in cases]))
        parts = [
            _stacked(SpectralTransfer(**library.load_arrays(name)).propagate(sea))
            for name, _, _ in self._batches()
        ]
        for case, waves in zip(cases, np.concatenate(parts, axis=2).swapaxes(0, 1), strict=True):
            library.save_arrays(case.id, forcing=case.forcing, waves=waves, converged=True)

    def _executable(self) -> Path:
        named = self.study.swan.executable
        beside = self.folder / Path(named).expanduser()
        return process.find_swan(beside.absolute() if "/" in named or beside.is_file() else named)

    def _setup(self) -> SwanSetup:
        physics = self.study.swan.model_dump(exclude={"executable", "timeout_s"})
        domain = self.domain
        return SwanSetup(
            domain.grids, domain.points, self.nodes, self.wind_nodes, domain.whole_grid, **physics
        )

    def _by_swan(self, case: SelectedCase, library: CaseLibrary, runs: Path) -> None:
        for earlier in runs.glob(f"{case.id}-*"):
            shutil.rmtree(earlier, ignore_errors=True)
        # A new folder, as the SWAN of a killed run may still be writing in its own.
        folder, row = Path(tempfile.mkdtemp(prefix=f"{case.id}-", dir=runs)), np.array(case.forcing)
        given = SwanCase(
            sea := self._sea(row),
            WindForcing(*(self.forcing.variable_values(name, row) for name in WIND_VARIABLES))
            if self.study.wind
            else None,
        )
        try:
            if self.spectra:
                given = replace(given, boundary=self.spectra.read_at(case.time).scaled_to(sea.hs))
            result = run_case(self._executable(), self._setup(), given, folder, self.study.swan.timeout_s)
        except CaseFailedError as error:
            library.save_failure(case.id, str(error))
            return
        cells = [_stacked(one)[:, self.domain.grids[-1].wet] for one in result.grids[-1:]]
        waves = np.hstack([_stacked(result.points), *cells])
        library.save_arrays(case.id, forcing=case.forcing, waves=waves, converged=result.converged)
        shutil.rmtree(folder)
