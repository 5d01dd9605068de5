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
GRID_LAT = (45.5, 46.5)
GRID_LON = (-25.5, -24.5)

# True height = line(what the altimeter reports).
ALTIMETERS = {"SYNTHETIC-A": Line(1.08, -0.12), "SYNTHETIC-B": Line(0.94, 0.20)}

_HOURS_PER_YEAR = 8766


def planted_coefficients(direction: Floats) -> tuple[Floats, Floats]:
    """Return the hindcast's planted error at each direction θ (degrees, coming from), as a and b.

    True height = a · hindcast^b, with a = 1.2 + 0.25 cos θ and b = 1 + 0.08 sin θ.
    """
    angle = np.radians(direction)
    return 1.2 + 0.25 * np.cos(angle), 1 + 0.08 * np.sin(angle)


@dataclass(frozen=True)
class SyntheticOcean:
    """The true sea: weather that crosses from the west at one degree an hour, the same at every latitude."""

    log_height: Floats
    """ln Hs at each of `HOURS`, on the grid's western meridian."""
    unwrapped_direction: Floats
    """The direction there in degrees, not wrapped, so that it can be interpolated."""

    @classmethod
    def generate(cls, random: np.random.Generator) -> "SyntheticOcean":
        """Draw random weather, with a median Hs of 2.6 m, higher in winter, and mostly from the west."""

        def draw_smooth_noise(timescale_hours: float) -> Floats:
            smooth = gaussian_filter1d(random.normal(size=HOURS.size), timescale_hours)
            return np.asarray(smooth / smooth.std())

        season = np.cos(2 * np.pi * np.arange(HOURS.size) / _HOURS_PER_YEAR)  # 1 in midwinter
        log_height = np.log(2.6) + 0.2 * season + 0.38 * draw_smooth_noise(14)
        direction = 270 + 110 * draw_smooth_noise(20)
        return cls(log_height, direction)

    def height(self, time: Times, lon: Floats | float) -> Floats:
        """Return the significant wave height in metres."""
        return np.exp(_interpolate(self.log_height, time, lon))

    def direction(self, time: Times, lon: float) -> Floats:
        """Return the direction that waves and wind come from, in degrees."""
        return wrap_360(_interpolate(self.unwrapped_direction, time, lon))

    def period(self, time: Times, lon: float) -> Floats:
        """Return the peak period in seconds, Tp = 5.5 √Hs."""
        return 5.5 * np.sqrt(self.height(time, lon))

    def wind(self, time: Times, lon: Floats | float) -> Floats:
        """Return the wind speed at 10 m in m/s, U = 5 √Hs."""
        return 5 * np.sqrt(self.height(time, lon))


def _interpolate(hourly: Floats, time: Times, lon: Floats | float) -> Floats:
    """Sample a series of the western meridian, an hour later for each degree to the east."""
    delay_s = 3600 * (lon - GRID_LON[0])
    return np.asarray(np.interp(to_seconds(time) - delay_s, to_seconds(HOURS), hourly))
