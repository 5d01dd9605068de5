"""The routes' query parameters. A misspelt one is an error, as ignoring it would give other data."""

from collections import Counter
from datetime import UTC, datetime
from typing import Annotated, Self

import numpy as np
from fastapi import Request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from swellmark.db.releases.extracts import ExtractSelection
from swellmark.domain.missions import find_mission, match_mission
from swellmark.domain.period import parse_since, parse_until
from swellmark.domain.region import Region
from swellmark.portal.archive import ReleaseArchive
from swellmark.products.release.staging import LATEST
from swellmark.util.errors import InputError

_FLAGGED = "Also give the records that are not good."
_HINDCAST = "Needed if several have a node within reach."
_OPEN_START = datetime(1, 1, 2, tzinfo=UTC)
_OPEN_END = datetime(9999, 1, 1, tzinfo=UTC)


def _check_printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds a control character")
    return text


PrintableText = Annotated[str, AfterValidator(_check_printable)]
Longitude = Annotated[float, Field(ge=-180, le=360), AfterValidator(lambda lon: lon - 360 * (lon >= 180))]


async def refuse_repeated_parameters(request: Request) -> None:
    """Refuse a parameter that is repeated and is no list, as only its last value would count."""
    counts = Counter(name for name, _ in request.query_params.multi_items())
    for name, times in counts.items():
        if times > 1 and name != "missions":
            raise InputError(f"{name}: it is given {times} times; give it once")


def _to_datetime(moment: np.datetime64, name: str, text: str) -> datetime:
    """Convert an end of a period, which `text` gave, and refuse one beyond the years that Python has."""
    converted = moment.item()
    if not isinstance(converted, datetime):
        raise InputError(f"{name}: {text!r} is no date or time within the years 1 to 9998; leave it out")
    return converted.replace(tzinfo=UTC)


class ReleaseQuery(BaseModel):
    """A request about one release."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    release: PrintableText = Field(LATEST, description="A version, or `latest`.")


class PeriodQuery(ReleaseQuery):
    """A request about a period."""

    since: PrintableText | None = Field(
        None, description="The first year, month, day or time, in UTC.", examples=["2021-01-01"]
    )
    until: PrintableText | None = Field(
        None, description="The last year, month or day, which is included, or a time, which is not."
    )

    @property
    def period(self) -> tuple[datetime, datetime]:
        """The start, which is included, and the end, which is not."""
        start = _to_datetime(parse_since(self.since), "since", self.since) if self.since else _OPEN_START
        end = _to_datetime(parse_until(self.until), "until", self.until) if self.until else _OPEN_END
        return start, end

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        start, end = self.period
        if start >= end:
            raise InputError("the period ends before it starts; swap `since` and `until`")
        return self


class CellsQuery(PeriodQuery):
    """A request for the altimeter cells in a box."""

    box: PrintableText = Field(
        description="W,S,E,N in degrees. W > E crosses the date line.", examples=["-26,45,-24,47"]
    )
    missions: list[PrintableText] = Field([], description="Repeated, or separated by commas. Default: all.")

    def to_selection(self, archive: ReleaseArchive) -> ExtractSelection:
        """Resolve the release and the missions. A mission that the release lacks is an InputError."""
        region = Region.parse(self.box)
        version = archive.find_release(self.release)["version"]
        available = archive.list_missions(version)
        names = [name for text in self.missions if text for name in text.split(",")]
        missions = set()
        for name in names:
            if not (matches := match_mission(name, available)):
                raise InputError(
                    f"release {version} has no mission {find_mission(name).name}; "
                    f"it has {', '.join(available) or 'none'}"
                )
            missions.update(matches)
        return ExtractSelection(version, region, sorted(missions or available), *self.period)


class RecordsQuery(CellsQuery):
    """A request for the altimeter records in a box."""

    flagged: bool = Field(False, description=_FLAGGED)


class BuoyQuery(PeriodQuery):
    """A request for a buoy's records."""

    station: PrintableText = Field(description="Its name, as in `waves.station`.")
    flagged: bool = Field(False, description=_FLAGGED)


class SiteQuery(ReleaseQuery):
    """A request about the hindcast node nearest to a position, or about a point of a coastal study."""

    model_config = ConfigDict(frozen=True)  # so that it can be a key of the cache

    lat: float | None = Field(None, ge=-90, le=90, description="With `lon`, for the nearest node.")
    lon: Longitude | None = Field(None, description="In degrees east.")
    hindcast: PrintableText | None = Field(None, description=_HINDCAST)
    study: PrintableText | None = Field(None, description="With `point`, for a point of a coastal study.")
    point: PrintableText | None = Field(None, description="Its name in the study.")

    @model_validator(mode="after")
    def _check_site(self) -> Self:
        given = self.model_dump(exclude={"release"}, exclude_none=True).keys()
        if given - {"hindcast"} != {"lat", "lon"} and given != {"study", "point"}:
            raise InputError("give either `lat` and `lon`, or `study` and `point`")
        return self


class PointQuery(PeriodQuery):
    """A request for the hindcast node nearest to a point."""

    lat: float = Field(ge=-90, le=90, description="In degrees north.")
    lon: Longitude = Field(description="In degrees east.")
    hindcast: PrintableText | None = Field(None, description=_HINDCAST)
    within_km: float = Field(100, gt=0, description="A node that is farther is no answer.")
