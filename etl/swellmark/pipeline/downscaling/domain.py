"""A study's grids, and the sites on them at which it gives waves."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swellmark.config.study import BathymetrySettings, Study
from swellmark.domain.region import Region
from swellmark.readers.coastal.bathymetry import check_coordinates, read_bathymetry
from swellmark.readers.coastal.projection import parse_crs
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations
from swellmark_models.downscaling.boundary_weights import find_shallow_inlets

STATIONARY_KM = 50  # the widest grid that suits stationary runs (Camus et al. 2013, section 2)
INLET_DEPTH_M = 30  # a shallower stretch of the grid's edge, between land, is taken for an inlet
MAX_SITES = 50_000


@dataclass(frozen=True)
class StudyDomain:
    """The grids of a study, and its output points."""

    grids: tuple[Bathymetry, ...]
    """The main grid, and then any nests."""
    points: Locations
    whole_grid: bool

    @cached_property
    def sites(self) -> Locations:
        """Everywhere that gets waves: the points, and then with `whole_grid` the last grid's wet cells."""
        grid = self.grids[-1]
        rows, columns = np.nonzero(grid.wet & self.whole_grid)
        lat = np.append(self.points.lat, grid.lat[rows])
        lon = np.append(self.points.lon, grid.lon[columns])
        return Locations(lat, lon)

    @cached_property
    def depth(self) -> Floats:
        """The depth at each site, on the last grid that holds it."""
        lat, lon = self.sites.lat, self.sites.lon
        depth = np.full(len(self.sites), np.nan)
        for grid in self.grids:
            depth = np.where(grid.covers(lat, lon), grid.depth_at(lat, lon), depth)
        return depth

    def list_warnings(self) -> list[str]:
        """Warn of a main grid that is too large for stationary runs, or whose edge cuts an inlet."""
        warnings = []
        north_km, east_km = self.grids[0].extent_km
        if max(north_km, east_km) > STATIONARY_KM:
            warnings.append(
                f"the grid is {east_km:.0f} by {north_km:.0f} km, and stationary runs hold only where waves "
                f"cross it within about {STATIONARY_KM} km; beyond that, storms arrive too early"
            )
        if inlets := find_shallow_inlets(self.grids[0], INLET_DEPTH_M):
            warnings.append(
                f"the grid's edge cuts through a bay or inlet at {inlets.lat[0]:.3f}, "
                f"{wrap_180(inlets.lon)[0]:.3f}, and the offshore sea enters there too; widen the box"
            )
        return warnings


def build_domain(study: Study, folder: Path) -> StudyDomain:
    """Read a study's bathymetry, and lay out its grids and points. Paths start from `folder`."""
    points = Locations(
        lat=np.array([point.lat for point in study.points], float),
        lon=np.array([point.lon for point in study.points], float),
        names=tuple(point.name for point in study.points),
    )
    domain = StudyDomain(_read_grids(study, folder), points, study.whole_grid)
    if len(domain.sites) > MAX_SITES:
        raise InputError(
            f"the last grid has {len(domain.sites):,} wet cells, and {MAX_SITES:,} is the limit for "
            "whole_grid; choose a smaller `box`, or a larger `step_degrees`"
        )
    return domain


def check_bathymetry_coordinates(path: Path, settings: BathymetrySettings, box: Region | None) -> None:
    """Refuse a new study whose sea bed cannot be placed on the globe. The file may be yet to come."""
    if settings.crs:
        parse_crs(settings.crs)
    if path.is_file():
        with _naming_file(path):
            check_coordinates(path, settings, box)


@contextmanager
def _naming_file(path: Path) -> Iterator[None]:
    """Raise any fault of the bathymetry as an `InputError` that names its file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}); check the path") from None
    except (InputError, BathymetryError) as error:
        raise InputError(f"{path}: {error}") from None


def _read_grids(study: Study, folder: Path) -> tuple[Bathymetry, ...]:
    """Resample the bathymetry onto each of a study's grids. If it names none, use the bathymetry's own."""
    path = folder / Path(study.bathymetry.file).expanduser()
    main_box = study.grids[0].box if study.grids else None
    grids = []
    with _naming_file(path):
        bathymetry = read_bathymetry(path, study.bathymetry, main_box)
        for grid in study.grids:
            steps = (grid.step_degrees, grid.step_degrees) if grid.step_degrees else bathymetry.steps
            grids.append(bathymetry.resample_box(*grid.box, steps))
    return tuple(grids or [bathymetry])
