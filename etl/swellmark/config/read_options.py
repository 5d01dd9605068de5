"""What a user can say about the files to ingest."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from swellmark.domain import names
from swellmark.domain.missions import find_mission
from swellmark.domain.region import Region
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.errors import InputError
from swellmark.util.timezones import find_timezone

COLUMN_ROLES = ("time", "lat", "lon", *SERIES_VARIABLES, "sigma0")
"""What the option `columns` can declare a column to hold."""
_UNIT_ROLES = tuple(role for role in COLUMN_ROLES if role != "time")

DirectionConvention = Literal["from", "to", "cartesian"]
"""Directions are coming from or going to, clockwise from north; or going to, anticlockwise from east."""

NAME_SEPARATOR = "|"
"""Parts the names that one role may have, in a folder whose titles change."""
_SINGULAR_FLAGS = {"columns": "--column", "units": "--unit", "missing_values": "--missing-value"}


def name_flag(option_name: str) -> str:
    """Return the command line's flag for an option, as --date-order is for `date_order`."""
    return _SINGULAR_FLAGS.get(option_name, "--" + option_name.replace("_", "-"))


def split_column_names(given: str) -> list[str]:
    """Return the names that a text of --column may mean: all of it, or a part between bars or commas."""
    between_bars = given.split(NAME_SEPARATOR)
    between_commas = [name for text in between_bars for name in text.split(",")]
    return list(dict.fromkeys(filter(None, [given, *between_bars, *between_commas])))


class StrictModel(BaseModel):
    """The base of all settings and options. They are frozen, and a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)


def describe_validation_error(error: ValidationError, as_flags: bool = False) -> str:
    """Describe each problem on one line, naming its setting as `section.key`, or with `as_flags` as --key."""
    problems = []
    for details in error.errors():
        location = details["loc"]
        name = "--" + str(location[-1]).replace("_", "-") if as_flags else ".".join(map(str, location))
        problems.append(f"{name}: {_describe_problem(details)}")
    return "; ".join(problems)


def _describe_problem(details: ErrorDetails) -> str:
    if details["type"] == "extra_forbidden":
        return "no such setting"
    if details["type"] == "missing":
        return "it is needed"
    value = details["input"]
    may_hold_secret = isinstance(value, dict) or "://" in repr(value)
    return details["msg"] if may_hold_secret else f"{details['msg']}, not {value!r}"


class ReadOptions(StrictModel):
    """The options of `swellmark ingest`, which tell the readers what a file does not say itself."""

    station: str | None = None
    """The name of the buoy whose records the files hold."""
    hindcast: str | None = None
    """The name of the hindcast that the files belong to."""
    mission: str | None = None
    """The name of the altimeter mission whose records the files hold."""
    lat: float | None = Field(default=None, ge=-90, le=90)
    """The latitude of a series, in degrees north. Of a grid, the nearest sea node is taken."""
    lon: float | None = Field(default=None, ge=-180, le=360)
    """The longitude of a series, in degrees east."""
    depth: float | None = Field(default=None, gt=0, le=11_000)
    """The water depth at a series, in metres."""
    anemometer_height: float | None = Field(default=None, ge=0.1, le=300)
    """The height of the anemometer above the sea, in metres."""
    timezone: str | None = None
    """The zone of the times, such as UTC+10 or Europe/Madrid. By default the file's, or else UTC."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, for dates such as 03/04/2020 that can be read in two ways."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The column or NetCDF variable that holds each quantity, such as `{ hs = "Hm0" }`."""
    directions: DirectionConvention | None = None
    """Waves come from, or go to, a bearing; or go anticlockwise from east. By default the file says."""
    region: str | None = None
    """The box of a grid's nodes to take: west, south, east and north, in degrees."""
    sheet: str | None = None
    """The sheet to read, in a workbook that has several tables."""
    units: dict[str, str] = Field(default_factory=dict)
    """Each variable's unit, such as `{ hs = "ft" }`. By default the file's, or else SI."""
    missing_values: list[float] = Field(default_factory=list)
    """Numbers that stand for a missing value, besides any that the file declares."""
    time_units: str | None = None
    """The unit of times that are numbers: excel, matlab, unix, or as in hours since 1950-01-01."""

    @field_validator("columns", mode="before")
    @classmethod
    def _join_column_names(cls, columns: object) -> object:
        """Join the names of a role that the settings give as a list."""
        if not isinstance(columns, dict):
            return columns
        return {
            role: NAME_SEPARATOR.join(map(str, titles)) if isinstance(titles, list) else titles
            for role, titles in columns.items()
        }

    @field_validator("station")
    @classmethod
    def _check_station(cls, text: str | None) -> str | None:
        return None if text is None else names.check_station_name(text)

    @field_validator("hindcast")
    @classmethod
    def _check_hindcast(cls, text: str | None) -> str | None:
        return None if text is None else names.check_folder_name(text, "hindcast")

    @field_validator("mission")
    @classmethod
    def _check_mission(cls, text: str | None) -> str | None:
        return None if text is None else find_mission(text).name

    @field_validator("region", mode="before")
    @classmethod
    def _check_region(cls, region: object) -> str | None:
        """Return the region as W,S,E,N. It is given as such text, or in the settings also as a list."""
        if region is None:
            return None
        text = ",".join(map(str, region)) if isinstance(region, list | tuple) else str(region)
        return ",".join(map(str, Region.parse(text)))

    @field_validator("lon")
    @classmethod
    def _wrap_longitude(cls, degrees: float | None) -> float | None:
        if degrees is None or degrees < 180:
            return degrees
        return round(degrees - 360, 9)  # rounded, so that 356.95 gives the same number as -3.05

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if sum(name is not None for name in (self.station, self.hindcast, self.mission)) > 1:
            raise InputError("give only one of --station, --hindcast and --mission")
        if (self.lat is None) != (self.lon is None):
            raise InputError("give --lat and --lon together")
        if self.region and self.lat is not None:
            raise InputError("give either --region, or --lat and --lon")
        if unknown := sorted(set(self.columns) - set(COLUMN_ROLES)):
            raise InputError(f"--column cannot set {unknown[0]!r}: choose from {', '.join(COLUMN_ROLES)}")
        if unknown := sorted(set(self.units) - set(_UNIT_ROLES)):
            raise InputError(f"--unit cannot set {unknown[0]!r}: choose from {', '.join(_UNIT_ROLES)}")
        if self.timezone is not None:
            find_timezone(self.timezone)
        return self

    def choose_columns(self, is_in_file: Callable[[str], object]) -> dict[str, str]:
        """Return, by role, the first of the names from --column that a file has, or else all as given."""
        chosen = {}
        for role, given in self.columns.items():
            chosen[role] = next(filter(is_in_file, split_column_names(given)), given)
        return chosen

    def explicit_values(self, *option_names: str) -> dict[str, Any]:
        """Return the options that are not at their defaults: of those named, or else of all."""
        return self.model_dump(include=set(option_names or ReadOptions.model_fields), exclude_defaults=True)
