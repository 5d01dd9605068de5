"""The variables of a buoy or hindcast series."""

from dataclasses import dataclass

from swellmark_models.buoys import ValidRange


@dataclass(frozen=True)
class SeriesVariable:
    """A variable of a series, with its CF attributes and the values that are physically possible."""

    name: str
    units: str
    long_name: str
    standard_name: str | None
    valid_range: ValidRange

    @property
    def is_direction(self) -> bool:
        """Whether it is an angle, which wraps round at 360°."""
        return self.units == "degree"


_PERIOD_RANGE = ValidRange(40.0, zero_is_failure=True)
_DIRECTION_RANGE = ValidRange(360.0)

SERIES_VARIABLES = {
    variable.name: variable
    for variable in (
        SeriesVariable(
            "hs",
            "m",
            "significant wave height",
            "sea_surface_wave_significant_height",
            ValidRange(30.0, zero_is_failure=True),
        ),
        SeriesVariable(
            "tp",
            "s",
            "peak wave period",
            "sea_surface_wave_period_at_variance_spectral_density_maximum",
            _PERIOD_RANGE,
        ),
        SeriesVariable("tm", "s", "mean wave period", "sea_surface_wave_mean_period", _PERIOD_RANGE),
        SeriesVariable(
            "dir",
            "degree",
            "wave direction, coming from",
            "sea_surface_wave_from_direction",
            _DIRECTION_RANGE,
        ),
        SeriesVariable("wind", "m s-1", "wind speed", "wind_speed", ValidRange(90.0)),
        SeriesVariable(
            "wind_dir", "degree", "wind direction, coming from", "wind_from_direction", _DIRECTION_RANGE
        ),
    )
}
