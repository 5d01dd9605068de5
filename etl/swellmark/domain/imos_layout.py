"""The variables of an IMOS cell file, and the columns that hold them.

Names, packing and order follow the IMOS altimeter database of Ribal and Young (2019).
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints

TIME_UNITS = "days since 1985-01-01 00:00:00 UTC"
EPOCH = np.datetime64("1985-01-01", "us")

# The physical value of one packed unit.
HEIGHT_STEP = 0.001  # m
WIND_STEP = 0.01  # m/s
_DECIBEL_STEP = 0.01


@dataclass(frozen=True)
class ImosVariable:
    """A variable of a cell file, packed as integers. `{band}` in its name stands for KU or KA."""

    name: str
    column: str
    """The database column that holds it."""
    long_name: str
    units: str | None = None
    step: float | None = None
    """The physical value of one packed unit, which is the file's `scale_factor`. None means 1."""
    dtype: str = "i2"
    fill: int = -32768
    valid: tuple[int, int] | None = None
    """The least and greatest valid values, in packed units."""
    attributes: dict[str, Any] = field(default_factory=dict)
    """Further NetCDF attributes."""
    physical: bool = False
    """Whether it is stored in physical units, for SQL. The others only pass to the files, and stay packed."""
    calibrated: str | None = None
    """The column that a release writes here. What an input file has here is its provider's value."""

    @property
    def is_flag(self) -> bool:
        """Whether it holds quality flags."""
        return self.fill == flags.MISSING

    def pack(self, values: Floats) -> Ints:
        """Convert physical values to integers. One that the type cannot hold becomes the fill value."""
        scaled = np.rint(values.astype(float) / (self.step or 1))
        is_in_range = np.abs(scaled) <= np.iinfo(self.dtype).max
        return np.where(is_in_range, scaled, self.fill).astype(self.dtype)


def _flag(name: str, column: str, quantity: str) -> ImosVariable:
    return ImosVariable(name, column, f"quality flag of {quantity}", dtype="i1", fill=flags.MISSING)


def _with_statistics(measured: ImosVariable, column_stem: str) -> tuple[ImosVariable, ...]:
    """Return a measured variable, then its quality flag, its count of samples and their deviation."""
    quantity = measured.long_name
    flag = _flag(f"{measured.name}_quality_control", f"{column_stem}_flag", quantity)
    sample_count = ImosVariable(
        f"{measured.name}_num_obs",
        f"{column_stem}_count",
        f"number of samples in {quantity}",
        "1",
        dtype="i1",
        fill=-128,
    )
    deviation = ImosVariable(
        f"{measured.name}_std_dev",
        f"{column_stem}_std",
        f"standard deviation of {quantity}",
        measured.units,
        measured.step,
    )
    ancillaries = (flag, sample_count, deviation)
    ancillary_names = " ".join(variable.name for variable in ancillaries)
    attributes = measured.attributes | {"ancillary_variables": ancillary_names}
    return replace(measured, attributes=attributes), *ancillaries


def _backscatter(name: str, column: str, band: str, physical: bool) -> ImosVariable:
    long_name = f"{band}-band backscatter coefficient"
    return ImosVariable(name, column, long_name, "dB", _DECIBEL_STEP, physical=physical)


def _height(name: str, column: str, long_name: str, **options: Any) -> ImosVariable:
    attributes = {"standard_name": SERIES_VARIABLES["hs"].standard_name}
    return ImosVariable(
        name, column, long_name, "m", HEIGHT_STEP, valid=(0, 30000), attributes=attributes, **options
    )


def _wind(
    name: str, column: str, long_name: str, standard_name: str, valid_min: int, **options: Any
) -> ImosVariable:
    attributes = {"standard_name": standard_name}
    return ImosVariable(
        name, column, long_name, "m/s", WIND_STEP, valid=(valid_min, 6000), attributes=attributes, **options
    )


_RAW_HS, *_HS_STATISTICS = _with_statistics(
    _height("SWH_{band}", "hs_raw", "{Band}-band significant wave height", physical=True), "hs"
)

# With TIME, LATITUDE and LONGITUDE before them, all but the last are IMOS's 26 variables.
IMOS_VARIABLES = (
    ImosVariable(
        "BOT_DEPTH",
        "elevation",
        "height of the sea floor above the sea surface",
        "m",
        valid=(-10924, 8845),
        attributes={"positive": "up"},
    ),
    ImosVariable("DIST2COAST", "coast_provider", "distance to the coast", "km", valid=(0, 2700)),
    *_with_statistics(_backscatter("SIG0_C", "sigma0_c", "C", physical=False), "sigma0_c"),
    *_with_statistics(_backscatter("SIG0_{band}", "sigma0", "{Band}", physical=True), "sigma0"),
    *_with_statistics(_height("SWH_C", "hs_c", "C-band significant wave height"), "hs_c"),
    _RAW_HS,
    _height(
        "SWH_{band}_CAL",
        "hs_provider",
        "calibrated {Band}-band significant wave height",
        physical=True,
        calibrated="hs",
    ),
    *_HS_STATISTICS,
    # IMOS declares a minimum of zero for the components, which makes netCDF4 mask half of them.
    _wind("UWND", "model_wind_east", "eastward wind of a weather model", "eastward_wind", -6000),
    _wind("VWND", "model_wind_north", "northward wind of a weather model", "northward_wind", -6000),
    _wind("WSPD", "wind_raw", "wind speed at 10 m", "wind_speed", 0, physical=True),
    _wind(
        "WSPD_CAL",
        "wind_provider",
        "calibrated wind speed at 10 m",
        "wind_speed",
        0,
        physical=True,
        calibrated="wind",
    ),
    _flag("WSPD_quality_control", "wind_flag", "wind speed"),
)
UNCERTAINTY_VARIABLE = ImosVariable(
    "SWH_{band}_CAL_uncertainty",
    "hs_uncertainty",
    "standard uncertainty of the calibrated height",
    "m",
    HEIGHT_STEP,
    physical=True,
)


def insert_band(text: str, band: str) -> str:
    """Fill in a name: `{band}` becomes KU or KA, and `{Band}` becomes Ku or Ka."""
    return text.format(band=band, Band=band.title())
