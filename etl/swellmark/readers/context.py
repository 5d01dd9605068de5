"""The context in which one file is read: the user's options, and notes of what the reader did."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from swellmark.config.read_options import ReadOptions, name_flag
from swellmark.readers.statements.account import Account
from swellmark.readers.statements.statement import Topic
from swellmark.util.errors import InputError

Value = TypeVar("Value")

UNNAMED = "(unnamed)"
"""Stands for the station or hindcast of an inspected file that names none."""


@dataclass(frozen=True)
class ColumnOrigin:
    """The column or variable of a file from which one of our variables was read."""

    name: str
    unit: str = ""
    """As the file states it."""
    treatment: str = ""
    """What was done to its values, in words for `swellmark inspect`."""


@dataclass(frozen=True)
class ReadContext:
    """One file to read and the user's options for it.

    The reader fills in `warnings`, `column_origins`, `stations_in_file` and `account` as it goes.
    """

    path: Path
    """The bytes to read: a temporary file, if the user's was compressed."""
    name: str
    """The file's own name, from which some formats take their station or finality."""
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)
    role: Literal["model", "observed"] | None = None
    """Set when the file is read for a fit, and so needs no name and no position."""
    to_be_corrected: bool = True
    """If false, the corrected values of our own output are read, and not the raw ones."""
    inspecting: bool = False
    """Set when the file is only looked at. What it lacks to be ingested is then a warning."""
    in_batch: bool = False
    """Set when more files are likely to follow at once, so that the reader's subprocess is kept."""
    stored_period_kind: str | None = None
    """The kind of mean period that the hindcast holds already, which is read if the file has several."""
    column_origins: dict[str, ColumnOrigin] = field(default_factory=dict)
    """Where each variable, such as `time` or `hs`, was read from."""
    stations_in_file: list[str] = field(default_factory=list)
    """The name that the file gives its station, even if an option overrides it."""
    account: Account = field(default_factory=Account, init=False)
    """What the file says of its conventions. A copy made by `dataclasses.replace` starts a new one."""

    @property
    def hindcast(self) -> str | None:
        """The hindcast's name, if the user says that the file is a hindcast."""
        return self.role if self.role == "model" else self.options.hindcast

    @property
    def station(self) -> str | None:
        """The station's name, if the user says that the file holds observations."""
        return self.role if self.role == "observed" else self.options.station

    def warn(self, message: str) -> None:
        """Record a warning, unless it has been given already."""
        if message not in self.warnings:
            self.warnings.append(message)

    def report_missing(self, message: str) -> None:
        """Refuse a file that lacks the name or position needed to store it, or only warn if inspecting."""
        if not self.inspecting:
            raise InputError(message)
        self.warn(message)

    def resolve(self, topic: Topic, role: str, assumed: str = "") -> str:
        """Return a variable's convention on a topic: from its option, the file's statements, or `assumed`.

        Refuse statements that are not understood or that conflict, unless the option settles them.
        """
        return self.account.resolve(topic, role, assumed, self.options, self.warn)

    def resolve_station(self, in_file: str | None, why_not: str = "it does not name its station") -> str:
        """Return the station's name: from --station, or else from the file.

        `why_not` starts the message for when neither gives one.
        """
        if in_file:
            self.stations_in_file.append(in_file)
        if self.role:
            return self.role
        station = self.prefer_option("--station", self.options.station, in_file)
        if station:
            self.account.record(Topic.STATION, None, station, "option" if self.options.station else "file")
        if station is None:
            self.report_missing(f"{why_not}; pass --station")
        return station or UNNAMED

    def require_observations(self, kind: str) -> None:
        """Refuse a buoy file that was given as a hindcast or a track. `kind` is as in "an NDBC"."""
        if self.hindcast or self.options.mission:
            raise InputError(f"it is {kind} buoy file, and no hindcast or track; give it as observations")

    def resolve_position(self, in_file: tuple[float, float] | None) -> tuple[float, float] | None:
        """Return the latitude and longitude: from --lat and --lon, or else from the file.

        A file that is read for a fit needs no position, and gets NaN if it has none.
        """
        if self.role:
            return in_file or (math.nan, math.nan)
        lat, lon = self.options.lat, self.options.lon
        from_options = None if lat is None or lon is None else (lat, lon)
        position = self.prefer_option("--lat, --lon", from_options, in_file)
        if position:
            degrees = f"{position[0]}, {position[1]}"
            self.account.record(Topic.POSITION, None, degrees, "option" if from_options else "file")
        return position

    def resolve_node_position(self, in_file: tuple[float, float] | None) -> tuple[float, float]:
        """Return the position of a hindcast node, which cannot be stored without one."""
        position = self.resolve_position(in_file)
        if position is None:
            self.report_missing("it does not say where its series is; pass --lat and --lon")
        return position or (math.nan, math.nan)

    def prefer_option(self, flag: str, option: Value | None, in_file: Value | None) -> Value | None:
        """Return the option's value if it was given, or else the file's. Warn if the two differ."""
        if option is None:
            return in_file
        if in_file is not None and in_file != option:
            self.warn(f"{flag} {option} overrides the file's {in_file}")
        return option

    def warn_unused(self, *option_names: str) -> None:
        """Warn of each of these options that was given, as this format cannot honour it."""
        for name in self.options.explicit_values(*option_names):
            flag = name_flag(name)
            self.warn(f"{flag} does not apply to this kind of file and was not used")
