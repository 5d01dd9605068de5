"""What every source is told, and what it gives back."""

import importlib
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import ModuleType
from typing import Any

from swellmark.config.settings import CalibrationSettings
from swellmark.domain.region import Region
from swellmark.sources.errors import FailureTracker, RetryPolicy, SourceError


@dataclass(frozen=True, slots=True)
class RemoteFile:
    """A file that a source has."""

    key: str
    """Its path within the source."""
    version: str | None
    """Changes when the file does. None if that can only be told by downloading it."""
    download: Callable[[Path], str | None] | None
    """One attempt, or None for a file that stays where it is. It may give a truer version."""
    size: int | None = None
    size_is_exact: bool = False
    md5: str | None = None
    is_data: bool = True
    """A revision of a file that only describes the data does not keep its source from going stale."""


@dataclass(frozen=True)
class FetchContext:
    retry: RetryPolicy
    failures: FailureTracker
    home: Path
    region: Region | None
    calibration: CalibrationSettings
    since: date = date.min
    until: date = date.max
    buoy_positions: set[tuple[float, float]] = field(default_factory=set)
    """Latitudes and longitudes of the offshore buoys that are stored or offered."""
    notes: dict[str, Any] = field(default_factory=dict)
    """Kept from one visit to the next."""
    save_notes: Callable[[], None] = lambda: None
    exit_stack: ExitStack = field(default_factory=ExitStack)
    """For connections that the downloads need after the listing has ended."""

    @property
    def today(self) -> date:
        return datetime.now(UTC).date()

    def overlaps_period(self, first: date, last: date) -> bool:
        return first <= self.until and last >= self.since

    def list_months(self, first: date, last: date) -> Iterator[tuple[date, date]]:
        """The first and last day of each month that has a day in both this period and the visit's."""
        start = max(first, self.since)
        while start <= min(last, self.until):
            following = (start.replace(day=28) + timedelta(days=4)).replace(day=1)
            yield start.replace(day=1), following - timedelta(days=1)
            start = following

    def add_buoy_positions(self, places: list[tuple[float, float]]) -> None:
        self.buoy_positions.update(places)
        self.notes["buoys"] = sorted({*places, *map(tuple, self.notes.get("buoys", []))})

    def require_region(self) -> Region:
        if self.region is None:
            raise SourceError("it needs a region; run `swellmark init --region W,S,E,N`")
        return self.region


def import_client(module: str, extra: str) -> ModuleType:
    """With its log silenced, as some write tokens and servers' replies there."""
    try:
        client = importlib.import_module(module)
    except ImportError:
        raise SourceError(
            f"its client is not installed; install swellmark with the extra [{extra}]"
        ) from None
    for name in (module, "urllib3", "botocore", "multiurl"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return client
