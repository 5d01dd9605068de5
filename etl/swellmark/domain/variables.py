"""The variables of a buoy or hindcast series."""

from dataclasses import dataclass

from swellmark_models.buoys import Range


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    long_name: str
    standard_name: str | None
    possible: Range

    @property
    def is_direction(self) -> bool:
        return self.units == "degree"


_PERIODS = Range(40.0, zero_is_failure=True)
_COMPASS = Range(360.0)

SERIES = {
    variable.name: variable
    for variable in (
        Variable(
            "hs",
            "m",
            "significant wave height",
            "sea_surface_wave_significant_height",
            Range(30.0, zero_is_failure=True),
        ),
        Variable(
            "tp",
            "s",
            "peak wave period",
            "sea_surface_wave_period_at_variance_spectral_density_maximum",
            _PERIODS,
        ),
        Variable("tm", "s", "mean wave period", "sea_surface_wave_mean_period", _PERIODS),
        Variable("dir", "degree", "wave direction, coming from", "sea_surface_wave_from_direction", _COMPASS),
        Variable("wind", "m s-1", "wind speed", "wind_speed", Range(90.0)),
        Variable("wind_dir", "degree", "wind direction, coming from", "wind_from_direction", _COMPASS),
    )
}
