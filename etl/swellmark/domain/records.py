"""The records that pass between the readers, the database and the products.

Times are UTC, positions are in degrees, and a missing value in an array is NaN.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import IntEnum
from typing import Any

from swellmark_models.arrays import Bools, Floats, Ints, Times

WIND_ONLY_SUFFIX = "-wind"
"""Ends the name of the format of a hindcast file that has no waves."""
MULTI_MISSION_FORMAT = "cci-l3"
"""The format whose files hold several missions. Each mission of such a file is stored as an input file."""


class Finality(IntEnum):
    """How final a file's data is. Where two files cover the same time, the higher wins.

    The numbers are stored, so they are fixed.
    """

    SUMMARY = 5
    """A summary of the waves alone, which the provider's full record has too."""
    REAL_TIME = 10
    INTERIM = 20
    FINAL = 30


@dataclass(frozen=True)
class Track:
    """One mission's altimeter records from one file, in time order."""

    mission: str
    product: str
    """The provider and its processing baseline."""
    time: Times
    lat: Floats
    lon: Floats
    values: dict[str, Floats]
    """By column of the IMOS layout, in physical units."""
    max_gap_s: float
    """The file is taken to cover the time between two records that are up to this far apart."""
    cell: int | None = None
    """Set when the file is the whole record of one 1° cell."""
    at_sea: Bools | None = None
    """The producer's surface type. This mask and the next two are None if the file does not give them."""
    on_ice: Bools | None = None
    suspect: Bools | None = None
    """Records from a mode of the instrument that is not trusted, such as CryoSat-2's SAR mode."""
    rejected: dict[str, Bools] = field(default_factory=dict)
    """The records that the producer marks as bad, by measured column."""

    @property
    def has_provider_flags(self) -> bool:
        """Whether the file came with quality flags in the IMOS layout, which are kept."""
        return "hs_flag" in self.values


@dataclass(frozen=True)
class CheckedTrack:
    """The records of a track that are over the sea, after QC. Their flags are among the values."""

    time: Times
    lat: Floats
    lon: Floats
    coast_km: Floats
    """The distance to the coast."""
    values: dict[str, Floats]


@dataclass(frozen=True)
class Placement:
    """What one file says of where a station was for a period. None is an open end, or a fact not given."""

    station: str
    start: datetime | None
    stop: datetime | None
    lat: float | None = None
    lon: float | None = None
    anemometer_m: float | None = None
    """The height of the anemometer above the sea."""
    depth_m: float | None = None
    from_history: bool = False
    """Whether it comes from a provider's history of its stations, and not from a file of records."""
    wind_at_10_m_unless_known: bool = False
    """Whether to take the wind as measured at 10 m when no file gives the anemometer's height."""


@dataclass(frozen=True)
class Deployment:
    """Where a station was for a period, from all its placements together. None is as in `Placement`."""

    start: datetime | None
    stop: datetime | None
    lat: float | None
    lon: float | None
    position_assumed: bool
    """Whether the position is taken from another period, as none is given for this one."""
    coast_km: float | None
    depth_m: float | None
    anemometer_m: float | None
    wind_factor: float | None
    """Converts the measured wind speed to that at 10 m. If it is None, the wind is not used."""


@dataclass(frozen=True)
class StationHistory:
    """A provider's list of where its stations have been."""

    placements: list[Placement]


@dataclass(frozen=True)
class BuoySeries:
    """One station's records, in time order and without repeats."""

    time: Times
    values: dict[str, Floats]
    """By the names of `SERIES_VARIABLES`."""
    placement: Placement
    flags: dict[str, Ints] = field(default_factory=dict)
    """The producer's quality flags, for the variables that have them."""
    period_kind: str | None = None
    """Which mean period the variable `tm` is, such as tm02, if the file says."""
    moorings: list[Placement] = field(default_factory=list)
    """If the buoy moved: the parts of `placement`'s period, each with its own position."""
    averaging_window_s: tuple[float, float] | None = None
    """If each value is a mean over time: the start and end of that time, in seconds from its stamp."""


@dataclass(frozen=True)
class NodeSeries:
    """A stretch of one hindcast node's series, in time order and without repeats."""

    lat: float
    lon: float
    time: Times
    values: dict[str, Floats]
    depth_m: float | None = None


@dataclass(frozen=True)
class NodeYear:
    """A year of one hindcast node as stored, perhaps merged from several files."""

    time: Times
    values: dict[str, Floats]
    origins: dict[str, Ints]
    """The id of the file that gave each value, or 0 where there is no value."""


@dataclass(frozen=True)
class Node:
    """A stored grid point of a hindcast."""

    id: int
    hindcast: str
    name: str
    lat: float
    lon: float
    depth_m: float | None
    period_kind: str | None
    """As in `BuoySeries`."""


@dataclass(frozen=True)
class Hindcast:
    """The content of a hindcast file."""

    name: str
    pieces: Callable[[], Iterator[NodeSeries]]
    """Reads the series on demand, a block at a time, as a grid can be far larger than memory."""
    period_kind: str | None = None
    """As in `BuoySeries`."""
    wind_nodes: tuple[Floats, Floats] | None = None
    """The latitudes and longitudes of a grid that has only wind."""
    averaging_window_s: tuple[float, float] | None = None
    """As in `BuoySeries`."""


@dataclass(frozen=True)
class ReleaseFile:
    """A file of a release, with the box and the period of its data if it has any."""

    path: str
    """Its path within the release."""
    content: str
    """A hash of its values and attributes, known before it is written."""
    sha256: str
    """The hash of its bytes."""
    size: int
    records: int
    lat: float | None = None
    """The south edge of its box."""
    lon: float | None = None
    """The west edge of its box."""
    north: float | None = None
    east: float | None = None
    first_time: datetime | None = None
    last_time: datetime | None = None


@dataclass(frozen=True)
class ParsedFile:
    """What a reader found in a file."""

    format: str
    """Its first word is the provider, if it has one, as in `ndbc-stdmet`."""
    subject: str
    """Whose data it is, as in `station 44014`."""
    content: Track | BuoySeries | StationHistory | Hindcast
    options: dict[str, Any] = field(default_factory=dict)
    """The read options that shaped the content. With other options, the same bytes count as another file."""
    finality: Finality = Finality.FINAL
    produced: datetime | None = None
    """When the provider made the file, if it says."""
    is_reduced: bool = False
    """Whether it leaves out flags or values that the provider's full file of the same records has."""
    other_tracks: tuple[Track, ...] = ()
    """In a file of several missions, those after the first. See `split_by_mission`."""

    @property
    def precedence(self) -> int:
        """Its finality as it is stored. A reduced file ranks just below a full one that is as final."""
        return self.finality - 1 if self.is_reduced else int(self.finality)

    def split_by_mission(self) -> list["ParsedFile"]:
        """Return the file as one for each of its missions. Any other file comes back alone."""
        first = replace(self, other_tracks=())
        others = [
            replace(first, subject=f"mission {track.mission}", content=track) for track in self.other_tracks
        ]
        return [first, *others]
