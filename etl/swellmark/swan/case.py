"""What a SWAN run is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np

from swellmark.util.errors import EnvironmentFault, InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.downscaling.bathymetry import Bathymetry, BathymetryError, Places
from swellmark_models.downscaling.boundary_weights import edge_weights
from swellmark_models.downscaling.waves import SeaStates, Waves


class CaseFailed(EnvironmentFault):
    """This case has no result; others may still run. The message is SWAN's own where it gave one."""


@dataclass(frozen=True)
class Spectra:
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

    def scaled_to(self, hs: Floats) -> "Spectra":
        """By the square of the ratio of Hs, as a hindcast's spectra lack its correction.

        An empty spectrum cannot be raised, and becomes a gap.
        """
        ratio = np.where(hs == 0, 0, hs / np.where(self.hs > 0, self.hs, np.nan))
        return Spectra(self.frequency, self.direction, self.density * ratio[:, None, None] ** 2)


@dataclass(frozen=True)
class Wind:
    """At 10 m, for each wind node."""

    speed: Floats
    direction: Floats


@dataclass(frozen=True)
class Case:
    boundary: SeaStates | Spectra
    """One for each boundary node."""
    wind: Wind | None = None
    """Without it there is no growth, whitecapping or quadruplet interaction."""


@dataclass(frozen=True)
class Setup:
    """What the cases of a study share. The water level is in the depths."""

    grids: tuple[Bathymetry, ...]
    """The main grid, then the nests, each inside an earlier one; see `Bathymetry.cut`."""
    points: Places | None = None
    nodes: Places | None = None
    wind_nodes: Places | None = None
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
            edge_weights(self.grids[0], self.nodes)
            for number in range(1, len(self.grids)):
                self.parent_of(number)
            for number, grid in enumerate(self.grids if self.points else ()):
                grid.check_points(self.points_on(number))
        except BathymetryError as error:
            raise InputError(str(error)) from error

    def parent_of(self, nest: int) -> int:
        """The last of the earlier grids that holds it."""
        corners = self.grids[nest].lat[[0, -1]], self.grids[nest].lon[[0, -1]]
        for number in reversed(range(nest)):
            if self.grids[number].covers(*corners).all():
                return number
        raise InputError(f"nested grid {nest} is not inside the main grid")

    def grid_of_points(self) -> list[int]:
        """The last grid that holds each point."""
        if not self.points:
            return []
        covered = np.array([grid.covers(self.points.lat, self.points.lon) for grid in self.grids])
        return list((covered * np.arange(len(self.grids))[:, None]).max(axis=0).tolist())

    def points_on(self, grid: int) -> Places:
        points = self.points or Places(np.empty(0), np.empty(0))
        own = [number for number, found in enumerate(self.grid_of_points()) if found == grid]
        names = tuple(points.names[one] if points.names else str(one + 1) for one in own)
        return Places(points.lat[own], points.lon[own], names)


@dataclass(frozen=True)
class Result:
    points: Waves
    grids: tuple[Waves, ...]
    """Lat × lon for each grid, if whole grids were asked for. NaN where it is dry."""
    converged: bool
    """False if SWAN stopped at its limit of iterations on any grid, which it does not count as an error."""
