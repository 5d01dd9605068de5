"""The variables of a buoy or hindcast series."""

from dataclasses import dataclass

from swellmark_models.buoys import ValidRange


@dataclass(frozen=True)
class SeriesVariable:
    name: str
    units: str
    long_name: str
    standard_name: str | None
    valid_range: ValidRange

    @property
    def is_direction(self) -> bool:
        return self.units == "degree"


_PERIODS = ValidRange(40.0, zero_is_failure=True)
_COMPASS = ValidRange(360.0)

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
            _PERIODS,
        ),
        SeriesVariable("tm", "s", "mean wave period", "sea_surface_wave_mean_period", _PERIODS),
        SeriesVariable(
            "dir", "degree", "wave direction, coming from", "sea_surface_wave_from_direction", _COMPASS
        ),
        SeriesVariable("wind", "m s-1", "wind speed", "wind_speed", ValidRange(90.0)),
        SeriesVariable("wind_dir", "degree", "wind direction, coming from", "wind_from_direction", _COMPASS),
    )
}
