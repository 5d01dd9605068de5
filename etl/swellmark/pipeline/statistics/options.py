"""What a user can ask of a site's statistics."""

import math
from dataclasses import dataclass, field

from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions
from swellmark.util.errors import InputError

LIMITED_VARIABLES = {"hs": ("Hs", "m"), "tp": ("Tp", "s"), "tm": ("Tm", "s"), "wind": ("wind", "m/s")}
"""The variables that a weather window can limit, each with its symbol and unit."""
_WINDOW_FORM = "give HS,HOURS and any further limits, as in 1.5,24 or 1.5,24,tp=10,wind=12"
_MAX_WINDOW_HOURS = 24 * 366
_MIN_HS_BIN_M = 0.05
_MIN_TP_BIN_S = 0.1
_MIN_SECTORS, _MAX_SECTORS = 4, 72


@dataclass(frozen=True)
class WeatherWindow:
    """A job's length, and the limits that the sea must stay below throughout it."""

    hs: float
    hours: float
    tp: float | None = None
    tm: float | None = None
    wind: float | None = None

    def __post_init__(self) -> None:
        if not all(0 < limit < math.inf for limit in self.limits.values()):
            raise InputError(f"--window: each limit must be above zero; {_WINDOW_FORM}")
        if not 0 < self.hours <= _MAX_WINDOW_HOURS:
            raise InputError(f"--window: its hours must be above zero and at most a year; {_WINDOW_FORM}")

    @classmethod
    def parse(cls, text: str) -> "WeatherWindow":
        """Read a window as `--window` gives it."""
        try:
            hs, hours, *others = text.split(",")
            named = [part.split("=") for part in others]
            limits = {name.strip().lower(): float(value) for name, value in named}
            numbers = float(hs), float(hours)
        except ValueError:
            raise InputError(f"--window cannot be {text!r}; {_WINDOW_FORM}") from None
        if len(limits) < len(others) or not set(limits) <= set(LIMITED_VARIABLES) - {"hs"}:
            raise InputError(
                f"--window cannot be {text!r}; its further limits are tp, tm and wind, once each"
            )
        return cls(*numbers, **limits)

    @property
    def limits(self) -> dict[str, float]:
        """The limits that are set, by variable."""
        return {name: limit for name in LIMITED_VARIABLES if (limit := getattr(self, name)) is not None}

    def describe(self) -> str:
        """Word the window, as in "Hs < 1.5 m for 24 h"."""
        conditions = []
        for name, limit in self.limits.items():
            symbol, unit = LIMITED_VARIABLES[name]
            conditions.append(f"{symbol} < {limit:g} {unit}")
        return f"{', '.join(conditions)} for {self.hours:g} h"


DEFAULT_WINDOWS = (WeatherWindow(1.0, 24.0), WeatherWindow(1.5, 24.0), WeatherWindow(2.0, 24.0))


@dataclass(frozen=True)
class StatisticsOptions:
    """The classes of the tables, the weather windows, and the options of the return levels."""

    hs_bin: float = 0.5
    tp_bin: float = 1.0
    sectors: int = 16
    windows: tuple[WeatherWindow, ...] = DEFAULT_WINDOWS
    return_levels: ReturnLevelOptions = field(default_factory=ReturnLevelOptions)

    def __post_init__(self) -> None:
        if not _MIN_HS_BIN_M <= self.hs_bin < math.inf:
            raise InputError(f"--hs-bin is {self.hs_bin:g}; give at least {_MIN_HS_BIN_M} m")
        if not _MIN_TP_BIN_S <= self.tp_bin < math.inf:
            raise InputError(f"--tp-bin is {self.tp_bin:g}; give at least {_MIN_TP_BIN_S} s")
        if self.sectors not in range(_MIN_SECTORS, _MAX_SECTORS + 1):
            raise InputError(
                f"--sectors is {self.sectors}; give a whole number from {_MIN_SECTORS} to {_MAX_SECTORS}"
            )
