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
    """This case has no result; others may still run. The message is SWAN's own where it gave one."""


@dataclass(frozen=True)
class DirectionalSpectra:
    """One for each boundary node."""

    frequency: Floats
    """In Hz, rising."""
    direction: Floats
    """Coming from, evenly spaced round the compass, in any order."""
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
        """4√m₀."""
        return np.asarray(4 * np.sqrt(np.trapezoid(self.density.mean(axis=2) * 360, self.frequency)))

    def scaled_to(self, hs: Floats) -> "DirectionalSpectra":
        """By the square of the ratio of Hs, as a hindcast's spectra lack its correction.

        An empty spectrum cannot be raised, and becomes a gap.
        """
        ratio = np.where(hs == 0, 0, hs / np.where(self.hs > 0, self.hs, np.nan))
        return DirectionalSpectra(self.frequency, self.direction, self.density * ratio[:, None, None] ** 2)


@dataclass(frozen=True)
class WindForcing:
    """At 10 m, for each wind node."""

    speed: Floats
    direction: Floats


@dataclass(frozen=True)
class SwanCase:
    boundary: SeaStates | DirectionalSpectra
    """One for each boundary node."""
    wind: WindForcing | None = None
    """Without it there is no growth, whitecapping or quadruplet interaction."""


@dataclass(frozen=True)
class SwanSetup:
    """What the cases of a study share. The water level is in the depths."""

    grids: tuple[Bathymetry, ...]
    """The main grid, then the nests, each inside an earlier one; see `Bathymetry.cut`."""
    points: Locations | None = None
    nodes: Locations | None = None
    wind_nodes: Locations | None = None
    """Without nodes, one sea state or wind holds everywhere."""
    whole_grids: bool = False
    directions: int = 36
    frequencies: int = 31
    """From 0.03 to 1 Hz."""
    breaking: bool = True
    friction: bool = True
    iterations: int = 50

    def __post_init__(self) -> None:
        if not self.grids or not (self.points or self.whole_grids):
            raise InputError("SWAN needs a grid, and either output points or whole-grid output")
        try:
            compute_edge_weights(self.grids[0], self.nodes)
            for number in range(1, len(self.grids)):
                self.find_parent_grid(number)
            for number, grid in enumerate(self.grids if self.points else ()):
                grid.check_points(self.points_on_grid(number))
        except BathymetryError as error:
            raise InputError(str(error)) from error

    def find_parent_grid(self, nest: int) -> int:
        """The last of the earlier grids that holds it."""
        corners = self.grids[nest].lat[[0, -1]], self.grids[nest].lon[[0, -1]]
        for number in reversed(range(nest)):
            if self.grids[number].covers(*corners).all():
                return number
        raise InputError(f"nested grid {nest} is not inside the main grid")

    def assign_points_to_grids(self) -> list[int]:
        """The last grid that holds each point."""
        if not self.points:
            return []
        covered = np.array([grid.covers(self.points.lat, self.points.lon) for grid in self.grids])
        return list((covered * np.arange(len(self.grids))[:, None]).max(axis=0).tolist())

    def points_on_grid(self, grid: int) -> Locations:
        points = self.points or Locations(np.empty(0), np.empty(0))
        own = [number for number, found in enumerate(self.assign_points_to_grids()) if found == grid]
        names = tuple(points.names[one] if points.names else str(one + 1) for one in own)
        return Locations(points.lat[own], points.lon[own], names)


@dataclass(frozen=True)
class SwanResult:
    points: WaveParameters
    grids: tuple[WaveParameters, ...]
    """Lat × lon for each grid, if whole grids were asked for. NaN where it is dry."""
    converged: bool
    """False if SWAN stopped at its limit of iterations on any grid, which it does not count as an error."""
