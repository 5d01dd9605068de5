"""One file to read, with the user's options and the warnings that reading it raises."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from swellmark.shared.options import ReadOptions

Value = TypeVar("Value")


@dataclass(frozen=True)
class Request:
    path: Path
    """The bytes to read: a temporary file, if the user's was compressed."""
    name: str
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)
    role: Literal["model", "observed"] | None = None
    """Set when the file is read for a fit, and so needs no name and no position."""

    @property
    def hindcast(self) -> str | None:
        return self.role if self.role == "model" else self.options.hindcast

    @property
    def station(self) -> str | None:
        return self.role if self.role == "observed" else self.options.station

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def prefer(self, flag: str, option: Value | None, in_file: Value | None) -> Value | None:
        """An option overrides the file, with a warning."""
        if option is None:
            return in_file
        if in_file is not None and in_file != option:
            self.warn(f"{flag} {option} overrides the file's {in_file}")
        return option

    def position(self, in_file: tuple[float, float] | None) -> tuple[float, float] | None:
        if self.role:
            return in_file or (math.nan, math.nan)
        lat, lon = self.options.lat, self.options.lon
        return self.prefer("--lat, --lon", None if lat is None or lon is None else (lat, lon), in_file)

    def ignore(self, *names: str) -> None:
        """Warn of options that this format cannot honour."""
        for name in self.options.given(*names):
            flag = "--column" if name == "columns" else "--" + name.replace("_", "-")
            self.warn(f"{flag} does not apply to this kind of file and was not used")
