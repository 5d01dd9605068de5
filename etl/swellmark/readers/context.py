"""One file to read, with the user's options and the warnings that reading it raises."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from swellmark.config.read_options import ReadOptions
from swellmark.util.errors import InputError

Value = TypeVar("Value")


UNNAMED = "(unnamed)"


@dataclass(frozen=True)
class ColumnOrigin:
    name: str
    unit: str = ""
    """As the file states it."""
    treatment: str = ""


@dataclass(frozen=True)
class ReadContext:
    path: Path
    """The bytes to read: a temporary file, if the user's was compressed."""
    name: str
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)
    role: Literal["model", "observed"] | None = None
    """Set when the file is read for a fit, and so needs no name and no position."""
    to_be_corrected: bool = True
    """If not, the corrected values of our own output are read, and not the raw ones."""
    inspecting: bool = False
    """Set when the file is only looked at. What it lacks to be ingested is then a warning."""
    in_batch: bool = False
    """Set when more files are likely to follow at once."""
    column_origins: dict[str, ColumnOrigin] = field(default_factory=dict)
    """What each role was read from."""
    stations_in_file: list[str] = field(default_factory=list)
    """The name that the file gives its station, whatever it is then called."""

    @property
    def hindcast(self) -> str | None:
        return self.role if self.role == "model" else self.options.hindcast

    @property
    def station(self) -> str | None:
        return self.role if self.role == "observed" else self.options.station

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def report_missing(self, message: str) -> None:
        """A name or a position, without which it cannot be stored."""
        if not self.inspecting:
            raise InputError(message)
        self.warn(message)

    def resolve_station(self, in_file: str | None, why_not: str = "it does not name its station") -> str:
        self.stations_in_file.extend([in_file] if in_file else [])
        if self.role:
            return self.role
        station = self.prefer_option("--station", self.options.station, in_file)
        if station is None:
            self.report_missing(f"{why_not}; pass --station")
        return station or UNNAMED

    def require_observations(self, kind: str) -> None:
        if self.hindcast or self.options.mission:
            raise InputError(f"it is {kind} buoy file, and no hindcast or track; give it as observations")

    def resolve_node_position(self, in_file: tuple[float, float] | None) -> tuple[float, float]:
        if (position := self.resolve_position(in_file)) is None:
            self.report_missing("it does not say where its series is; pass --lat and --lon")
        return position or (math.nan, math.nan)

    def prefer_option(self, flag: str, option: Value | None, in_file: Value | None) -> Value | None:
        """An option overrides the file, with a warning."""
        if option is None:
            return in_file
        if in_file is not None and in_file != option:
            self.warn(f"{flag} {option} overrides the file's {in_file}")
        return option

    def resolve_position(self, in_file: tuple[float, float] | None) -> tuple[float, float] | None:
        if self.role:
            return in_file or (math.nan, math.nan)
        lat, lon = self.options.lat, self.options.lon
        return self.prefer_option("--lat, --lon", None if lat is None or lon is None else (lat, lon), in_file)

    def warn_unused(self, *names: str) -> None:
        """Warn of options that this format cannot honour."""
        for name in self.options.explicit_values(*names):
            flag = "--column" if name == "columns" else "--" + name.replace("_", "-")
            self.warn(f"{flag} does not apply to this kind of file and was not used")
