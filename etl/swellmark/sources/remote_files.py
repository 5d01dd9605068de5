"""What every kind of source is given, a `FetchContext`, and what it yields, `RemoteFile`s."""

import importlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from swellmark.config.settings import CalibrationSettings
from swellmark.domain.region import Region
from swellmark.sources.errors import FailureTracker, RetryPolicy, SourceError

Position = tuple[float, float]
"""A latitude and a longitude."""
RecentFiles = Literal["take", "wait", "skip"]
"""Whether to take a folder's files that changed a moment ago, to wait until they settle, or to skip them."""


@dataclass(frozen=True, slots=True)
class RemoteFile:
    """A file that a source has, and the means to download it."""

    key: str
    """Its path within the source."""
    version: str | None
    """Text that changes when the file does. None if a change can only be told by downloading the file."""
    download: Callable[[Path], str | None] | None
    """Makes one attempt to write the file to a path, and may return a version that replaces the listed one.

    It is None for a local file, which is read where it is.
    """
    size: int | None = None
    """In bytes, if the listing gives it."""
    size_is_exact: bool = False
    """Whether a download of another size is corrupt. Many listings round their sizes."""
    md5: str | None = None
    is_data: bool = True
    """False for a file that only describes the data. Its revisions do not keep a source from going stale."""


@dataclass(frozen=True)
class FetchContext:
    """The settings and the state of one fetch of one source."""

    retry: RetryPolicy
    failures: FailureTracker
    home: Path
    region: Region | None
    calibration: CalibrationSettings
    since: date = date.min
    """The first day to fetch."""
    until: date = date.max
    """The last day to fetch."""
    buoy_positions: set[Position] = field(default_factory=set)
    """The offshore buoys that are stored, or that a source has listed."""
    notes: dict[str, Any] = field(default_factory=dict)
    """Plain JSON that is kept from one fetch of the source to the next."""
    save_notes: Callable[[], None] = lambda: None
    """Stores `notes` at once, so that they outlive a fetch that is killed."""
    recent_files: RecentFiles = "take"
    wanted_keys: list[str] = field(default_factory=list)
    """The listed files that are to be downloaded, in order, for a provider that takes requests in advance."""
    remarks: list[str] = field(default_factory=list)
    """Why files were left out, and what to change, in words for the user."""
    exit_stack: ExitStack = field(default_factory=ExitStack)
    """Holds the connections that the downloads need after the listing has ended."""

    @property
    def today(self) -> date:
        """The date in UTC."""
        return datetime.now(UTC).date()

    def overlaps_period(self, first: date, last: date) -> bool:
        """Tell whether any day from `first` to `last` is to be fetched."""
        return first <= self.until and last >= self.since

    def list_months(self, first: date, last: date) -> Iterator[tuple[date, date]]:
        """Yield the first and last day of each month with a day to be fetched from `first` to `last`."""
        day = max(first, self.since)
        while day <= min(last, self.until):
            month_start = day.replace(day=1)
            next_month_start = (month_start + timedelta(days=31)).replace(day=1)
            yield month_start, next_month_start - timedelta(days=1)
            day = next_month_start

    def add_buoy_positions(self, positions: list[Position]) -> None:
        """Tell the sources that follow, in this run and in later ones, of these offshore buoys."""
        self.buoy_positions.update(positions)
        noted_positions = {tuple(position) for position in self.notes.get("buoys", [])}
        self.notes["buoys"] = sorted({*positions, *noted_positions})

    def name_station(self, key: str, station: str) -> None:
        """Have a file that does not name its station ingested under this name."""
        self.notes.setdefault("stations", {})[key] = station

    def require_region(self) -> Region:
        """Return the region of the settings, or raise `SourceError` if they have none."""
        if self.region is None:
            raise SourceError("it needs a region; run `swellmark init --region W,S,E,N`")
        return self.region


def md5_from_etag(etag: str) -> str | None:
    """Return an S3 ETag if it has the form of an MD5. That of a file uploaded in parts does not."""
    return etag if re.fullmatch(r"[0-9a-f]{32}", etag) else None


def import_client(module: str, extra: str) -> ModuleType:
    """Import a provider's client library, or raise a `SourceError` that names the extra to install.

    Its log is silenced, as some clients write tokens and servers' replies there.
    """
    try:
        client = importlib.import_module(module)
    except ImportError:
        raise SourceError(
            f"its client is not installed; install swellmark with the extra [{extra}]"
        ) from None
    for logger_name in (module, "urllib3", "botocore", "multiurl"):
        logging.getLogger(logger_name).setLevel(logging.CRITICAL)
    return client
