"""A synthetic sea, and the errors that are planted in what measures and models it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from swellmark_models.arrays import Floats, Times, to_seconds
from swellmark_models.circular import wrap_360
from swellmark_models.regression import Line

NOTICE = "SYNTHETIC data from the swellmark demo. Nothing here was measured."
HOURS = np.arange("2021-01-01", "2024-01-01", dtype="datetime64[h]").astype("datetime64[us]")

# The open North Atlantic: each track runs north past the two buoys on its meridian.
BUOYS = {"SYN01": (45.3, -25.5), "SYN02": (46.6, -25.5), "SYN03": (45.4, -24.5), "SYN04": (46.7, -24.5)}
ANEMOMETER_M = 4.0
HINDCAST = "synthetic"
GRID_LAT, GRID_LON = (45.5, 46.5), (-25.5, -24.5)

# True height = line(what the altimeter reports).
ALTIMETERS = {"SYNTHETIC-A": Line(1.08, -0.12), "SYNTHETIC-B": Line(0.94, 0.20)}


def planted_coefficients(direction: Floats) -> tuple[Floats, Floats]:
    """a and b in: true height = a · hindcast^b."""
    angle = np.radians(direction)
    return 1.2 + 0.25 * np.cos(angle), 1 + 0.08 * np.sin(angle)


@dataclass(frozen=True)
class SyntheticOcean:
    """Weather that crosses from the west at one degree an hour."""

    log_height: Floats
    unwrapped_direction: Floats
    """The direction, not wrapped, so that it can be interpolated."""

    @classmethod
    def generate(cls, random: np.random.Generator) -> "SyntheticOcean":
        def weather(hours: float) -> Floats:
            smooth = gaussian_filter1d(random.normal(size=HOURS.size), hours)
            return np.asarray(smooth / smooth.std())

        winter = np.cos(2 * np.pi * np.arange(HOURS.size) / 8766)
        return cls(np.log(2.6) + 0.2 * winter + 0.38 * weather(14), 270 + 110 * weather(20))

    def height(self, time: Times, lon: Floats | float) -> Floats:
        return np.exp(_at(self.log_height, time, lon))

    def direction(self, time: Times, lon: float) -> Floats:
        return wrap_360(_at(self.unwrapped_direction, time, lon))

    def period(self, time: Times, lon: float) -> Floats:
        return 5.5 * np.sqrt(self.height(time, lon))

    def wind(self, time: Times, lon: Floats | float) -> Floats:
        return 5 * np.sqrt(self.height(time, lon))


def _at(hourly: Floats, time: Times, lon: Floats | float) -> Floats:
    return np.asarray(np.interp(to_seconds(time) - 3600 * (lon - GRID_LON[0]), to_seconds(HOURS), hourly))
