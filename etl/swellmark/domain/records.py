"""The records that pass between the readers, the store and the products."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from typing import Any

from swellmark_models.arrays import Bools, Floats, Ints, Times

WIND_ONLY_SUFFIX = "-wind"
"""Ends the format of a hindcast file that has no waves."""


class Finality(IntEnum):
    """Where two files cover the same time, the higher wins. Stored, so the numbers are fixed."""

    SUMMARY = 5
    """Of waves alone, where the provider's full record has them too."""
    REAL_TIME = 10
    INTERIM = 20
    FINAL = 30


@dataclass(frozen=True)
class Track:
    """One mission's records, in time order."""

    mission: str
    product: str
    time: Times
    lat: Floats
    lon: Floats
    values: dict[str, Floats]
    """By column of the IMOS layout, in physical units, NaN where missing."""
    max_gap_s: float
    """The file speaks for the time between two records up to this far apart."""
    cell: int | None = None
    """Set when the file is the whole record of one cell."""
    at_sea: Bools | None = None
    on_ice: Bools | None = None
    suspect: Bools | None = None
    rejected: dict[str, Bools] = field(default_factory=dict)
    """The producer's own verdicts, by measured column."""

    @property
    def has_provider_flags(self) -> bool:
        return "hs_flag" in self.values


@dataclass(frozen=True)
class CheckedTrack:
    """The records of a track that are over the sea, with their flags among the values."""

    time: Times
    lat: Floats
    lon: Floats
    coast_km: Floats
    values: dict[str, Floats]


@dataclass(frozen=True)
class Placement:
    """What one file says of where a station was. An open end is None."""

    station: str
    start: datetime | None
    stop: datetime | None
    lat: float | None = None
    lon: float | None = None
    anemometer_m: float | None = None
    depth_m: float | None = None
    from_history: bool = False
    wind_at_10_m_unless_known: bool = False


@dataclass(frozen=True)
class Deployment:
    """Where a station was for a period, by all that is known."""

    start: datetime | None
    stop: datetime | None
    lat: float | None
    lon: float | None
    position_assumed: bool
    coast_km: float | None
    depth_m: float | None
    anemometer_m: float | None
    wind_factor: float | None


@dataclass(frozen=True)
class StationHistory:
    placements: list[Placement]


@dataclass(frozen=True)
class BuoySeries:
    """One station's records, in time order and without repeats."""

    time: Times
    values: dict[str, Floats]
    placement: Placement
    flags: dict[str, Ints] = field(default_factory=dict)
    period_kind: str | None = None
    moorings: list[Placement] = field(default_factory=list)
    """If the buoy moved: the parts of `placement`'s period, each with its own position."""


@dataclass(frozen=True)
class NodeSeries:
    """A stretch of one hindcast node, in time order and without repeats."""

    lat: float
    lon: float
    time: Times
    values: dict[str, Floats]
    depth_m: float | None = None


@dataclass(frozen=True)
class NodeYear:
    """A year of one node as stored, perhaps pieced together from several files."""

    time: Times
    values: dict[str, Floats]
    origins: dict[str, Ints]
    """The id of the file that gave each value, or 0."""


@dataclass(frozen=True)
class Node:
    id: int
    hindcast: str
    name: str
    lat: float
    lon: float
    depth_m: float | None
    period_kind: str | None


@dataclass(frozen=True)
class Hindcast:
    name: str
    pieces: Callable[[], Iterator[NodeSeries]]
    """Read on demand, a block at a time, as a grid can be far larger than memory."""
    period_kind: str | None = None
    wind_nodes: tuple[Floats, Floats] | None = None
    """The latitudes and longitudes of a grid that has only wind."""


@dataclass(frozen=True)
class ReleaseFile:
    path: str
    content: str
    """A digest of its values and attributes, known before it is written."""
    sha256: str
    size: int
    records: int
    lat: float | None = None
    lon: float | None = None
    """Of its south-west corner."""
    north: float | None = None
    east: float | None = None
    first_time: datetime | None = None
    last_time: datetime | None = None


@dataclass(frozen=True)
class ParsedFile:
    """A file, understood."""

    format: str
    """Its first word is the provider, if it has one, as in `ndbc-stdmet`."""
    subject: str
    """Whose data it is, as in `station 44014`."""
    content: Track | BuoySeries | StationHistory | Hindcast
    options: dict[str, Any] = field(default_factory=dict)
    """The options that shaped the content. With others, the same bytes are another reading."""
    finality: Finality = Finality.FINAL
    produced: datetime | None = None
