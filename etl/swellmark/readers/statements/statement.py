"""One thing that a file says about its values."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

_MAX_QUOTED_LENGTH = 120


class Topic(StrEnum):
    """What a statement bears on. Each member's comment gives the form of a statement's meaning."""

    ZONE = "time zone"  # as --timezone takes it: UTC+10, or Europe/Madrid
    EPOCH = "epoch"  # as CF writes it: seconds since 1985-01-01
    UNIT = "unit"  # as --unit takes it: ft
    DIRECTION = "direction convention"  # from, to or cartesian
    NORTH = "north"  # magnetic or grid; nothing is stated of true north
    MISSING = "missing value"  # a number, in the file's unit
    FLAG = "quality flag"
    HEIGHT = "sensor height"  # a number of metres above the sea
    POSITION = "position"
    STATION = "station"


class Weight(IntEnum):
    """How closely a statement is tied to a variable."""

    HINT = 0
    """It may be about something else. It is never applied, and draws a warning if it could matter."""
    GENERAL = 1
    """It names no variable, as in `Units: feet`. It gives way, with a warning, to one that does."""
    NAMED = 2
    """It is free text about the variable, as in `Wave heights are in feet`."""
    ATTACHED = 3
    """It is the variable's own title, cell of a units row or CF attribute."""


@dataclass(frozen=True)
class Statement:
    """A piece of a file's header, titles or attributes, and what it means for one variable."""

    words: str
    """As the file has them."""
    place: str
    """Where they stand, as in `line 3`, `the title` or `attribute swh:comment`."""
    topic: Topic
    role: str
    """The variable that it is about, such as `time` or `hs`. Words about several give one statement each."""
    meaning: str | None
    """None if the words are on the topic, but are not understood."""
    weight: Weight = Weight.ATTACHED

    def quote(self) -> str:
        """Return the words and their place, for a message."""
        return quote(self.words, self.place)


def quote(words: str, place: str) -> str:
    """Return some words of a file and their place, for a message."""
    return f"{words[:_MAX_QUOTED_LENGTH]!r} ({place})"
