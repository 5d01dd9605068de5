"""Run a study's cases into its library, by the built-in rays or by SWAN."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from swellmark.config.study import Study
from swellmark.domain.coastal_series import PointRays
from swellmark.pipeline.downscaling.boundary_spectra import BoundarySpectra
from swellmark.pipeline.downscaling.case_library import (
    FORMAT_VERSION,
    CaseLibrary,
    SelectedCase,
    stack_forcing,
)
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
from swellmark_models.downscaling.rays import BREAKER_INDEX, SpectralTransfer, trace_spectral_transfer
from swellmark_models.downscaling.waves import SeaStates, WaveParameters

# A change to either of these would mismatch the rays that libraries have stored.
SITES_TRACED_AT_ONCE = 96
_RAY_REFINEMENTS = {"points": 4, "cells": 2}
_CASES_AT_ONCE = 128

Item = TypeVar("Item")


class _SiteBatch(NamedTuple):
    """Sites whose rays are traced and stored together."""

    name: str
    """In the library."""
    sites: slice
    refinements: int


@dataclass(frozen=True)
class WaveModel:
    """The wave model that a study names, with its domain and its forcing."""

    study: Study
    folder: Path
    """The folder from which the study's paths start."""
    domain: StudyDomain
    forcing: Forcing
    nodes: Locations | None
    wind_nodes: Locations | None
    """The locations of the boundary nodes and of the wind nodes, or None where there are not several."""
    spectra: BoundarySpectra | None

    def check_setup(self) -> None:
        """Refuse a domain or nodes with which every case would fail."""
        compute_edge_weights(self.domain.grids[0], self.nodes)
        if self.study.model == "rays":
            self.domain.grids[0].check_points(self.domain.points)
        else:
            self._build_swan_setup()

    @property
    def physics_digest(self) -> str:
        """A digest of everything that a case's result depends on, except its forcing.

        Libraries store their results under it, so its parts and their order must stay as they are.
        """
        coordinates = []
        for layout in (*self.domain.grids, self.domain.sites, self.nodes, self.wind_nodes):
            if layout:
                coordinates += [layout.lat, layout.lon]
        return hash_values(
            FORMAT_VERSION,
            self._swan_physics if self.study.model == "swan" else _RAY_REFINEMENTS,
            self.study.sea.model_dump(),
            len(self.domain.points),
            *coordinates,
            *(grid.depth for grid in self.domain.grids),
        )

    @property
    def breaking_hs(self) -> Floats:
        """The depth-limited Hs of each site. It is infinite if SWAN is run without breaking."""
        has_breaking = self.study.model == "rays" or self.study.swan.breaking
        return np.where(has_breaking & (self.domain.depth > 0), BREAKER_INDEX * self.domain.depth, np.inf)

    def load_point_rays(self, library: CaseLibrary, workers: int) -> PointRays | None:
        """Load the rays at the points, tracing any that the library lacks. Return None for SWAN."""
        point_count = len(self.domain.points)
        if self.study.model != "rays" or not point_count:
            return None
        self.prepare(library, workers)
        batches = [batch for batch in self._split_sites() if batch.sites.start < point_count]
        gain = np.concatenate([library.load_arrays(batch.name)["gain"] for batch in batches])
        transfer = SpectralTransfer(gain, self.domain.depth[:point_count])
        return PointRays(transfer, float(self.study.sea.spread_degrees), self.study.sea.peak_enhancement)

    def prepare(self, library: CaseLibrary, workers: int) -> None:
        """Do the work that all cases share: find SWAN, or trace the rays that the library lacks."""
        if self.study.model == "swan":
            self._find_executable()
            return

        def trace_batch(batch: _SiteBatch) -> None:
            sites = Locations(self.domain.sites.lat[batch.sites], self.domain.sites.lon[batch.sites])
            transfer = trace_spectral_transfer(self.domain.grids[0], sites, self.nodes, batch.refinements)
            library.save_arrays(batch.name, **vars(transfer))

        untraced = [batch for batch in self._split_sites() if not library.has_arrays(batch.name)]
        _run_in_threads(trace_batch, untraced, "tracing rays", workers)

    def run_cases(
        self, cases: Sequence[SelectedCase], library: CaseLibrary, runs_folder: Path, workers: int
    ) -> None:
        """Run cases, and store their results or failures in the library.

        SWAN works in `runs_folder`, where the folder of a failed case stays.
        """
        if not cases:
            return
        self.prepare(library, workers)
        if self.study.model == "rays":
            starts = range(0, len(cases), _CASES_AT_ONCE)
            batches = [cases[start : start + _CASES_AT_ONCE] for start in starts]
            _run_in_threads(lambda batch: self._run_rays(batch, library), batches, "propagating", workers)
        else:
            runs_folder.mkdir(parents=True, exist_ok=True)
            _run_in_threads(
                lambda case: self._run_swan(case, library, runs_folder), cases, "running SWAN", workers
            )

    def _split_sites(self) -> Iterator[_SiteBatch]:
        """Yield batches of the points, and then of the cells, whose rays are traced less finely."""
        point_count, site_count = len(self.domain.points), len(self.domain.sites)
        for kind, first, end in (("points", 0, point_count), ("cells", point_count, site_count)):
            for start in range(first, end, SITES_TRACED_AT_ONCE):
                sites = slice(start, min(start + SITES_TRACED_AT_ONCE, end))
                yield _SiteBatch(f"rays-{start}", sites, _RAY_REFINEMENTS[kind])

    def _build_sea_states(self, rows: Floats) -> SeaStates:
        hs, tp, direction = (self.forcing.variable_values(name, rows) for name in WAVE_VARIABLES)
        return SeaStates(hs, tp, direction, self.study.sea.spread_degrees, self.study.sea.peak_enhancement)

    def _run_rays(self, cases: Sequence[SelectedCase], library: CaseLibrary) -> None:
        sea_states = self._build_sea_states(stack_forcing(cases))
        by_batch = []
        for batch in self._split_sites():
            transfer = SpectralTransfer(**library.load_arrays(batch.name))
            by_batch.append(_stack_variables(transfer.propagate(sea_states)))
        waves = np.concatenate(by_batch, axis=2)  # variables × cases × sites
        for index, case in enumerate(cases):
            library.save_arrays(case.id, forcing=case.forcing, waves=waves[:, index], converged=True)

    def _find_executable(self) -> Path:
        """Find SWAN from the study's folder, or for a bare name that is not there, on the PATH."""
        name = self.study.swan.executable
        beside_study = self.folder / Path(name).expanduser()
        if "/" in name or beside_study.is_file():
            return process.find_swan(beside_study.absolute())
        return process.find_swan(name)

    @property
    def _swan_physics(self) -> dict[str, Any]:
        """The study's SWAN settings that bear on a result."""
        return self.study.swan.model_dump(exclude={"executable", "timeout_s"})

    def _build_swan_setup(self) -> SwanSetup:
        domain = self.domain
        return SwanSetup(
            domain.grids, domain.points, self.nodes, self.wind_nodes, domain.whole_grid, **self._swan_physics
        )

    def _build_swan_case(self, case: SelectedCase) -> SwanCase:
        row = np.array(case.forcing)
        sea_states = self._build_sea_states(row)
        wind = None
        if self.study.wind:
            speed, direction = (self.forcing.variable_values(name, row) for name in WIND_VARIABLES)
            wind = WindForcing(speed, direction)
        if self.spectra:
            return SwanCase(self.spectra.read_at(case.time).scaled_to(sea_states.hs), wind)
        return SwanCase(sea_states, wind)

    def _run_swan(self, case: SelectedCase, library: CaseLibrary, runs_folder: Path) -> None:
        for earlier_folder in runs_folder.glob(f"{case.id}-*"):
            shutil.rmtree(earlier_folder, ignore_errors=True)
        # A new folder, as the SWAN of a killed run may still be writing in its own.
        folder = Path(tempfile.mkdtemp(prefix=f"{case.id}-", dir=runs_folder))
        try:
            swan_case = self._build_swan_case(case)
            setup = self._build_swan_setup()
            result = run_case(self._find_executable(), setup, swan_case, folder, self.study.swan.timeout_s)
        except CaseFailedError as error:
            library.save_failure(case.id, str(error))
            return
        waves = _stack_variables(result.points)
        if result.grids:
            at_cells = _stack_variables(result.grids[-1])[:, self.domain.grids[-1].wet]
            waves = np.hstack([waves, at_cells])
        library.save_arrays(case.id, forcing=case.forcing, waves=waves, converged=result.converged)
        shutil.rmtree(folder)


def _run_in_threads(work: Callable[[Item], None], items: Sequence[Item], label: str, workers: int) -> None:
    """Do the work on every item, showing progress. Threads suffice, as the time goes in numpy or in SWAN."""
    with ThreadPoolExecutor(workers) as pool:
        try:
            for _ in show_progress(pool.map(work, items), label, len(items)):
                pass
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            process.kill_running_swan()
            raise


def _stack_variables(waves: WaveParameters) -> Floats:
    """Stack Hs, Tp, direction and Tm01 along a new first axis, as the library stores them."""
    return np.array(list(vars(waves).values()), np.float32)
