"""A study's grids, and the sites on them: its points, and then any whole grid's wet cells."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swellmark.config.study import Study
from swellmark.readers.coastal.bathymetry import read_bathymetry
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations
from swellmark_models.downscaling.boundary_weights import find_shallow_inlets

STATIONARY_KM = 50
INLET_M = 30
MAX_SITES = 50_000


@dataclass(frozen=True)
class StudyDomain:
    grids: tuple[Bathymetry, ...]
    points: Locations
    whole_grid: bool

    @cached_property
    def sites(self) -> Locations:
        grid = self.grids[-1]
        rows, columns = np.nonzero(grid.wet & self.whole_grid)
        return Locations(
            np.append(self.points.lat, grid.lat[rows]), np.append(self.points.lon, grid.lon[columns])
        )

    @cached_property
    def depth(self) -> Floats:
        """At each site, on the last grid that holds it."""
        depth, lat, lon = np.full(len(self.sites), np.nan), self.sites.lat, self.sites.lon
        for grid in self.grids:
            depth = np.where(grid.covers(lat, lon), grid.depth_at(lat, lon), depth)
        return depth

    def list_warnings(self) -> list[str]:
        (north, east), found = self.grids[0].extent_km, []
        if max(north, east) > STATIONARY_KM:
            found.append(
                f"the grid is {east:.0f} by {north:.0f} km, and stationary runs hold only where waves cross "
                f"it within about {STATIONARY_KM} km; beyond that, storms arrive too early"
            )
        if inlets := find_shallow_inlets(self.grids[0], INLET_M):
            found.append(
                f"the grid's edge cuts through a bay or inlet at {inlets.lat[0]:.3f}, "
                f"{wrap_180(inlets.lon)[0]:.3f}, and the offshore sea enters there too; widen the box"
            )
        return found


def build_domain(study: Study, folder: Path) -> StudyDomain:
    path = folder / Path(study.bathymetry.file).expanduser()
    try:
        bed = read_bathymetry(path, study.bathymetry, study.grids[0].box if study.grids else None)
        grids = [
            bed.resample_box(*one.box, (one.step_degrees,) * 2 if one.step_degrees else bed.steps)
            for one in study.grids
        ]
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}); check the path") from None
    except (InputError, BathymetryError) as error:
        raise InputError(f"{path}: {error}") from None
    lat, lon = (np.array([getattr(one, name) for one in study.points], float) for name in ("lat", "lon"))
    domain = StudyDomain(
        tuple(grids or [bed]), Locations(lat, lon, tuple(one.name for one in study.points)), study.whole_grid
    )
    if len(domain.sites) > MAX_SITES:
        raise InputError(
            f"the last grid has {len(domain.sites):,} wet cells, and {MAX_SITES:,} is the limit for "
            "whole_grid; choose a smaller `box`, or a larger `step_degrees`"
        )
    return domain
