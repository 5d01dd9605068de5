"""What a Copernicus Marine file covers: by its name, or by the index of an in situ dataset."""

import calendar
import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath

from swellmark.domain.region import Region
from swellmark.sources.errors import TransientSourceError

Period = tuple[date, date]
"""A first and a last day."""

ALL_TIME = (date.min, date.max)
# A day, perhaps with a time, or a month. A date after a letter, as in _R20251125, is that of production.
_DATE_IN_NAME = re.compile(r"(?:^|[_-])((?:19|20)\d\d)(\d\d)(\d\d)?(?:T?\d{2,6})?Z?(?=[_.-])")
_DATED_FOLDERS = re.compile(r"/((?:19|20)\d\d)(?:/?(\d\d))?(?:/?(\d\d))?$")
# Region, type of data, type of platform and the platform's code, which may look like a date.
_IN_SITU_PLATFORM = re.compile(r"[A-Z]{2}_[A-Z]{2}_[A-Z]{2}_[^_.]+")
_WAVE_HEIGHTS = {"VHM0", "VAVH", "VGHS"}
_BOX_COLUMNS = ("geospatial_lon_min", "geospatial_lat_min", "geospatial_lon_max", "geospatial_lat_max")
_WHOLE_GLOBE = Region(-180, -90, 180, 90)


@dataclass(frozen=True)
class IndexEntry:
    """One file of an in situ dataset, as its index describes it."""

    name: str
    box: Region
    """The bounds of the platform's positions. They may be a single point."""
    period: Period
    parameters: frozenset[str]

    @property
    def has_waves_or_buoy_wind(self) -> bool:
        """Whether it holds wave heights, or a mooring's wind. The others are profiles, tides and the like."""
        is_mooring = "_MO_" in self.name
        return bool(self.parameters & _WAVE_HEIGHTS) or (is_mooring and "WSPD" in self.parameters)

    def overlaps(self, region: Region) -> bool:
        """Tell whether the platform's bounds reach into a region."""
        if self.box.south > region.north or self.box.north < region.south:
            return False
        starts_in_region = (self.box.west - region.west) % 360 <= region.width
        holds_west_edge = (region.west - self.box.west) % 360 <= self.box.width
        return starts_in_region or holds_west_edge


def find_period_in_path(path: str) -> Period:
    """Return the days that a file covers, by the dates in its name, or else by its folders.

    The first two dates are the start and the end. Without any, it is taken to cover all time.
    """
    file = PurePosixPath(path)
    in_name = _DATE_IN_NAME.findall(_IN_SITU_PLATFORM.sub("", file.name, count=1))
    in_folders = _DATED_FOLDERS.findall(str(file.parent))
    for dates in (in_name, in_folders):
        if periods := list(_parse_dates(dates))[:2]:
            return min(first for first, _ in periods), max(last for _, last in periods)
    return ALL_TIME


def _parse_dates(dates: list[tuple[str, str, str]]) -> Iterator[Period]:
    """Yield the days of each year, month or day. Digits that are no date are passed over."""
    for year, month, day in dates:
        with suppress(ValueError):
            first = date(int(year), int(month or 1), int(day or 1))
            last_month = int(month or 12)
            _, days_in_month = calendar.monthrange(first.year, last_month)
            yield first, date(first.year, last_month, int(day or days_in_month))


def read_index(lines: Iterable[str], index_name: str) -> Iterator[IndexEntry]:
    """Yield the entries of an index such as `index_history.txt`: CSV, whose header is its last comment."""
    columns: list[str] = []
    for line in lines:
        fields = [field.strip() for field in next(csv.reader([line.lstrip("# ")]), [])]
        if "file_name" in fields:
            columns = fields
        elif columns and len(fields) >= len(columns) and not line.startswith("#"):
            row = dict(zip(columns, fields, strict=False))
            # The parameters are counted from the end, as an institution's name may hold a comma.
            parameters = frozenset(fields[-1].split())
            yield IndexEntry(
                PurePosixPath(row["file_name"]).name, _read_box(row), _read_period(row), parameters
            )
    if not columns:
        raise TransientSourceError(f"{index_name} came without its header, and may be an error page")


def _read_box(row: dict[str, str]) -> Region:
    """Read an entry's bounds. A file without them may be anywhere."""
    try:
        return Region(*(float(row[column]) for column in _BOX_COLUMNS))
    except (KeyError, ValueError):
        return _WHOLE_GLOBE


def _read_period(row: dict[str, str]) -> Period:
    try:
        first, last = (date.fromisoformat(row[f"time_coverage_{end}"][:10]) for end in ("start", "end"))
    except (KeyError, ValueError):
        return ALL_TIME
    return first, last
