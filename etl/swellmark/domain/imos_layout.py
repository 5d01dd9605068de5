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

HEIGHT_STEP = 0.001
WIND_STEP = 0.01
_DECIBEL_STEP = 0.01
_HS = SERIES_VARIABLES["hs"].standard_name


@dataclass(frozen=True)
class ImosVariable:
    """One packed variable. `{band}` in its name stands for KU or KA."""

    name: str
    column: str
    long_name: str
    units: str | None = None
    step: float | None = None
    dtype: str = "i2"
    fill: int = -32768
    valid: tuple[int, int] | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    physical: bool = False
    """Stored in SI units for SQL users. The rest are only carried to the files, and stay packed."""
    calibrated: str | None = None
    """The column that a release writes here. What an input file has here is its provider's value."""

    @property
    def is_flag(self) -> bool:
        return self.fill == flags.MISSING

    def pack(self, values: Floats) -> Ints:
        """A value that the type cannot hold becomes fill, and never wraps round."""
        scaled = np.rint(values.astype(float) / (self.step or 1))
        fits = np.abs(scaled) <= np.iinfo(self.dtype).max
        return np.where(fits, scaled, self.fill).astype(self.dtype)


def _flag(name: str, column: str, of: str) -> ImosVariable:
    return ImosVariable(name, column, f"quality flag of {of}", dtype="i1", fill=flags.MISSING)


def _with_statistics(measured: ImosVariable, stem: str) -> tuple[ImosVariable, ...]:
    name, of = measured.name, measured.long_name
    companions = (
        _flag(f"{name}_quality_control", f"{stem}_flag", of),
        ImosVariable(
            f"{name}_num_obs", f"{stem}_count", f"number of samples in {of}", "1", dtype="i1", fill=-128
        ),
        ImosVariable(
            f"{name}_std_dev", f"{stem}_std", f"standard deviation of {of}", measured.units, measured.step
        ),
    )
    linked = {**measured.attributes, "ancillary_variables": " ".join(one.name for one in companions)}
    return replace(measured, attributes=linked), *companions


def _backscatter(name: str, column: str, band: str, physical: bool) -> ImosVariable:
    return ImosVariable(
        name, column, f"{band}-band backscatter coefficient", "dB", _DECIBEL_STEP, physical=physical
    )


def _height(name: str, column: str, long_name: str, **options: Any) -> ImosVariable:
    attributes = {"standard_name": _HS}
    return ImosVariable(
        name, column, long_name, "m", HEIGHT_STEP, valid=(0, 30000), attributes=attributes, **options
    )


def _wind(
    name: str, column: str, long_name: str, standard_name: str, lowest: int, **options: Any
) -> ImosVariable:
    attributes = {"standard_name": standard_name}
    return ImosVariable(
        name, column, long_name, "m/s", WIND_STEP, valid=(lowest, 6000), attributes=attributes, **options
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
    return text.format(band=band, Band=band.title())
