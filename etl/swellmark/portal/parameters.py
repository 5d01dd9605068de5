"""What a request can ask for. A misspelt parameter is an error, as ignoring it would give other data."""

from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Self

from fastapi import Request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from swellmark.db.releases.extracts import ExtractSelection
from swellmark.domain.missions import find_mission
from swellmark.domain.region import Region
from swellmark.portal.archive import ReleaseArchive
from swellmark.products.release.staging import LATEST
from swellmark.util.errors import InputError

_ALWAYS = datetime(1, 1, 2, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds a control character")
    return text


PrintableText = Annotated[str, AfterValidator(_printable)]


async def refuse_repeated_parameters(request: Request) -> None:
    """Of a repeated parameter that is no list, only the last value would count."""
    for name, times in Counter(name for name, _ in request.query_params.multi_items()).items():
        if times > 1 and name != "missions":
            raise InputError(f"{name}: it is given {times} times; give it once")


def _moment(text: str, of_a_day: timedelta) -> datetime:
    try:
        if len(text) <= len("2020-01-01"):
            return datetime.combine(date.fromisoformat(text), time(), UTC) + of_a_day
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is no date or time; write 2020-03-01 or 2020-03-01T12:00Z") from None


class ReleaseQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    release: PrintableText = Field(LATEST, description="A version, or `latest`.")


class PeriodQuery(ReleaseQuery):
    since: PrintableText | None = Field(
        None, description="The first day or time, in UTC.", examples=["2021-01-01"]
    )
    until: PrintableText | None = Field(
        None, description="The last day, which is included, or a time, which is not."
    )

    @property
    def period(self) -> tuple[datetime, datetime]:
        return (
            _moment(self.since, timedelta()) if self.since else _ALWAYS[0],
            _moment(self.until, timedelta(days=1)) if self.until else _ALWAYS[1],
        )

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.period[0] >= self.period[1]:
            raise InputError("the period ends before it starts; swap `since` and `until`")
        return self


class CellsQuery(PeriodQuery):
    box: PrintableText = Field(
        description="W,S,E,N in degrees. W > E crosses the date line.", examples=["-26,45,-24,47"]
    )
    missions: list[PrintableText] = Field([], description="Repeated, or separated by commas. Default: all.")

    def to_selection(self, archive: ReleaseArchive) -> ExtractSelection:
        region, version = Region.parse(self.box), archive.find_release(self.release)["version"]
        held = archive.list_missions(version)
        wanted = [find_mission(one).name for text in self.missions if text for one in text.split(",")] or held
        if unknown := [one for one in wanted if one not in held]:
            raise InputError(
                f"release {version} has no mission {unknown[0]}; it has {', '.join(held) or 'none'}"
            )
        return ExtractSelection(version, region, sorted(set(wanted)), *self.period)


class RecordsQuery(CellsQuery):
    flagged: bool = Field(False, description="Also give the records whose flag is not 1 or 2.")


class PointQuery(PeriodQuery):
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=360)
    hindcast: PrintableText | None = Field(None, description="Needed if several have a node within reach.")
    within_km: float = Field(100, gt=0, description="A node that is farther is no answer.")
