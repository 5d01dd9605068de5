"""The producers of tables, and the conventions that their files leave unsaid."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from swellmark.config.read_options import DirectionConvention
from swellmark.readers.conventions.flag_schemes import FlagScheme
from swellmark.readers.statements.account import Note
from swellmark.readers.tables.layout import TextTable
from swellmark_models import flags


class ProducerFlags(NamedTuple):
    """A producer's column of flags, which cover every wave parameter."""

    title: str
    scheme: FlagScheme


@dataclass(frozen=True)
class TableProducer:
    """A producer of tables, with the conventions that its files leave unsaid."""

    format: str
    signature: str
    """A pattern to find in the notes above the header, or in the titles, each on a line of its own."""
    hindcast: str | None = None
    """The default name of its hindcast. None if its tables hold observations."""
    zone: str = ""
    zone_words: str = ""
    """A pattern for its statements of the zone that are to be passed over, as they add nothing."""
    date_order: str | None = None
    directions: DirectionConvention | None = None
    caveat: str = ""
    """A warning for when nothing states the convention of its directions."""
    period_kind: str | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    """Its names, by role, that mean something else or nothing in other tables."""
    title_suffix: str = ""
    """A pattern that ends its titles, and says nothing of their meaning."""
    repeats_titles: bool = False
    """Whether titles repeat, as for a spare sensor. The first column of each title is read."""
    is_west_positive: bool = False
    flags: ProducerFlags | None = None
    drifts: bool = False
    """Whether its buoys may move, which is otherwise taken for a mix of places."""


# From the "CSV Format Description" of Fisheries and Oceans Canada.
# 0 is unchecked, 5 changed and 6 acceptable. 3 is doubtful, 4 erroneous and 7 off position.
_MEDS_FLAGS = {0: flags.GOOD, 1: flags.GOOD, 5: flags.GOOD, 6: flags.PROBABLY_GOOD, 9: flags.MISSING}

PRODUCERS = (
    TableProducer("simar-table", r"CODIGO SIMAR", hindcast="SIMAR"),
    TableProducer("nora3-table", r"^\W*NORA3_w", hindcast="NORA3", directions="to"),
    # Of NORA10's repeated titles, the first are the total sea's.
    TableProducer("nora10-table", r"\bTOTAL SEA +WIND SEA +SWELL", hindcast="NORA10", repeats_titles=True),
    TableProducer("era5-table", r"^\W*ERA5\W+LONGITUDE", hindcast="ERA5"),
    TableProducer(
        "wpto-table", r"^time_index\n\w+_\d+$", hindcast="WPTO", directions="cartesian", title_suffix=r"_\d+$"
    ),
    TableProducer("nsw-table", r"MANLY HYDRAULICS LABORATORY", zone="UTC+10"),
    TableProducer("spotter-table", r"^Epoch Time\nSignificant Wave Height", period_kind="tm01", drifts=True),
    # Open-Meteo keeps one offset for a whole file, even where the zone that it names has summer time.
    TableProducer(
        "open-meteo-table",
        r"^utc_offset_seconds: .*\ntimezone: ",
        hindcast="Open-Meteo",
        zone_words=r"^timezone",
        names={"tm": "wave_period"},
    ),
    TableProducer(
        "meds-table",
        r"^STN_ID\nDATE\nQ_FLAG$",
        date_order="mdy",
        repeats_titles=True,
        is_west_positive=True,
        flags=ProducerFlags("Q_FLAG", _MEDS_FLAGS),
        drifts=True,
    ),
    TableProducer(
        "queensland-table",
        r"^Date/Time.*\nHs\b.*\nHmax.*\nT[zp].*\nT[zp].*\n(Dir_Tp TRUE|Peak Direction).*\nSST"
        r"|^Site\nSiteNumber\nSeconds\nDateTime$",
        zone="UTC+10",
        zone_words=r"\bAEST\b",
    ),
    TableProducer(
        "swan-table",
        r"\bSWAN version|^(RTpeak|TPsmoo|PkDir)$",
        caveat="SWAN writes Cartesian directions unless it is run with SET NAUTICAL, and these are taken as "
        "nautical; if they are not, pass --directions cartesian",
    ),
)
UNKNOWN_PRODUCER = TableProducer("series-table", "")


def find_producer(table: TextTable, notes: list[Note]) -> TableProducer:
    """Return the producer whose signature the table has, or else `UNKNOWN_PRODUCER`."""
    text = "\n".join([note.text for note in notes] + [column.title for column in table.columns])
    for producer in PRODUCERS:
        if re.search(producer.signature, text, re.M | re.I):
            return producer
    return UNKNOWN_PRODUCER
