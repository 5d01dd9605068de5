"""What a user can say about the files to ingest."""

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

DirectionConvention = Literal["from", "to", "cartesian"]
"""Of wave directions: coming from or going to, clockwise from north; or going to, anticlockwise from east."""


class StrictModel(BaseModel):
    """Frozen, and a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)


def describe_validation_error(error: ValidationError, as_flags: bool = False) -> str:
    def place(path: tuple[int | str, ...]) -> str:
        return "--" + str(path[-1]).replace("_", "-") if as_flags else ".".join(map(str, path))

    def problem(one: ErrorDetails) -> str:
        if one["type"] == "extra_forbidden":
            return "no such setting"
        if one["type"] == "missing":
            return "it is needed"
        may_be_secret = isinstance(one["input"], dict) or "://" in repr(one["input"])
        return one["msg"] if may_be_secret else f"{one['msg']}, not {one['input']!r}"

    return "; ".join(f"{place(one['loc'])}: {problem(one)}" for one in error.errors())


class ReadOptions(StrictModel):
    station: str | None = None
    hindcast: str | None = None
    mission: str | None = None
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=360)
    depth: float | None = Field(default=None, gt=0, le=11_000)
    anemometer_height: float | None = Field(default=None, ge=0.1, le=300)
    timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    directions: DirectionConvention | None = None
    region: str | None = None
    sheet: str | None = None

    @field_validator("station")
    @classmethod
    def _station(cls, text: str | None) -> str | None:
        return None if text is None else names.check_station_name(text)

    @field_validator("hindcast")
    @classmethod
    def _hindcast(cls, text: str | None) -> str | None:
        return None if text is None else names.check_folder_name(text, "hindcast")

    @field_validator("mission")
    @classmethod
    def _mission(cls, text: str | None) -> str | None:
        return None if text is None else find_mission(text).name

    @field_validator("region", mode="before")
    @classmethod
    def _region(cls, given: object) -> str | None:
        """As text, or in the settings also as a list."""
        text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        return None if given is None else ",".join(map(str, Region.parse(text)))

    @field_validator("lon")
    @classmethod
    def _longitude(cls, degrees: float | None) -> float | None:
        return round(degrees - 360, 9) if degrees is not None and degrees >= 180 else degrees

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(name is not None for name in (self.station, self.hindcast, self.mission)) > 1:
            raise InputError("give only one of --station, --hindcast and --mission")
        if (self.lat is None) != (self.lon is None):
            raise InputError("give --lat and --lon together")
        if self.region and self.lat is not None:
            raise InputError("give either --region, or --lat and --lon")
        if unknown := sorted(set(self.columns) - set(COLUMN_ROLES)):
            raise InputError(f"--column cannot set {unknown[0]!r}: choose from {', '.join(COLUMN_ROLES)}")
        if self.timezone is not None:
            find_timezone(self.timezone)
        return self

    def explicit_values(self, *among: str) -> dict[str, Any]:
        return self.model_dump(include=set(among or ReadOptions.model_fields), exclude_defaults=True)
