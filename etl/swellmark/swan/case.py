"""What a SWAN run is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np

from swellmark.util.errors import InputError, ServiceError
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Locations
from swellmark_models.downscaling.boundary_weights import compute_edge_weights
from swellmark_models.downscaling.waves import SeaStates, WaveParameters


class CaseFailedError(ServiceError):
    """This case has no result, but others may still run. The message is SWAN's own where it gave one."""


@dataclass(frozen=True)
class DirectionalSpectra:
    """A spectrum for each boundary node, all on the same bins."""

    frequency: Floats
    """In Hz, rising."""
    direction: Floats
    """Where the waves come from, in degrees. They are evenly spaced round the compass, in any order."""
    density: Floats
    """Nodes × frequencies × directions, in m²/Hz/degree."""

    def __post_init__(self) -> None:
        if self.density.shape[1:] != (self.frequency.size, self.direction.size):
            raise InputError("the spectra must be nodes × frequencies × directions")
        if self.frequency.size < 2 or not np.all(np.diff(self.frequency, prepend=0) > 0):
            raise InputError("the spectra's frequencies must be above 0, and rise")
        steps = np.diff(np.sort(wrap_360(self.direction)))
        if self.direction.size < 4 or not np.allclose(steps, 360 / self.direction.size, atol=0.1):
            raise InputError("the spectra's directions must be degrees, evenly spaced round the compass")

    @property
    def hs(self) -> Floats:
        """Each node's significant wave height, 4√m₀."""
        m0 = np.trapezoid(self.density.mean(axis=2) * 360, self.frequency)
        return np.asarray(4 * np.sqrt(m0))

    def scaled_to(self, hs: Floats) -> "DirectionalSpectra":
        """Scale each spectrum to a height, as a hindcast's spectra lack its bias correction.

        An empty spectrum cannot be raised, and becomes a gap.
        """
        unscaled_hs = np.where(self.hs > 0, self.hs, np.nan)
        ratio = np.where(hs == 0, 0, hs / unscaled_hs)
        return DirectionalSpectra(self.frequency, self.direction, self.density * ratio[:, None, None] ** 2)


@dataclass(frozen=True)
class WindForcing:
    """The wind at 10 m at each wind node, in m/s and in degrees that it comes from."""

    speed: Floats
    direction: Floats


@dataclass(frozen=True)
class SwanCase:
    """The forcing of one stationary run."""

    boundary: SeaStates | DirectionalSpectra
    """One for each boundary node."""
    wind: WindForcing | None = None
    """Without wind there is no growth, whitecapping or quadruplet interaction."""


@dataclass(frozen=True)
class SwanSetup:
    """The grids, outputs and physics that the cases of a study share. The water level is in the depths."""

    grids: tuple[Bathymetry, ...]
    """The main grid, then the nests, each inside an earlier one. See `Bathymetry.resample_box`."""
    points: Locations | None = None
    nodes: Locations | None = None
    wind_nodes: Locations | None = None
    """Without boundary nodes or wind nodes, one sea state or wind holds everywhere."""
    whole_grids: bool = False
    """Whether to give the waves at every node of every grid."""
    directions: int = 36
    frequencies: int = 31
    """The number of bins, from 0.03 to 1 Hz."""
    breaking: bool = True
    friction: bool = True
    iterations: int = 50

    def __post_init__(self) -> None:
        if not self.grids or not (self.points or self.whole_grids):
            raise InputError("SWAN needs a grid, and either output points or whole-grid output")
        # Each of these calls refuses a setup in which every case would fail.
        try:
            compute_edge_weights(self.grids[0], self.nodes)
            for nest in range(1, len(self.grids)):
                self.find_parent_grid(nest)
            if self.points:
                for index, grid in enumerate(self.grids):
                    grid.check_points(self.points_on_grid(index))
        except BathymetryError as error:
            raise InputError(str(error)) from error

    def find_parent_grid(self, nest: int) -> int:
        """Find the last of the earlier grids that holds a nest."""
        corners = self.grids[nest].lat[[0, -1]], self.grids[nest].lon[[0, -1]]
        for index in reversed(range(nest)):
            if self.grids[index].covers(*corners).all():
                return index
        raise InputError(f"nested grid {nest} is not inside the main grid")

    def assign_points_to_grids(self) -> list[int]:
        """Find the last grid that holds each point. A point that none holds goes to the main grid."""
        if not self.points:
            return []
        grid_of_point = np.zeros(len(self.points), int)
        for index, grid in enumerate(self.grids):
            grid_of_point[grid.covers(self.points.lat, self.points.lon)] = index
        return list(grid_of_point.tolist())

    def points_on_grid(self, grid: int) -> Locations:
        """Return the points whose waves come from this grid. Unnamed points keep their numbers."""
        points = self.points or Locations(np.empty(0), np.empty(0))
        rows = [row for row, assigned in enumerate(self.assign_points_to_grids()) if assigned == grid]
        names = tuple(points.names[row] if points.names else str(row + 1) for row in rows)
        return Locations(points.lat[rows], points.lon[rows], names)


@dataclass(frozen=True)
class SwanResult:
    """The waves of one case."""

    points: WaveParameters
    grids: tuple[WaveParameters, ...]
    """Lat × lon for each grid, if whole grids were asked for. NaN where it is dry."""
    converged: bool
    """False if SWAN stopped at its limit of iterations on any grid, which it does not count as an error."""
