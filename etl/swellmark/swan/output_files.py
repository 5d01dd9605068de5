"""What SWAN leaves in a run's folder."""

import re
from pathlib import Path

import numpy as np

from swellmark.swan.case import CaseFailedError
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.downscaling.waves import WaveParameters

TABLE_FILE = "points.tab"
GRID_FILE = "grid.dat"
CONSOLE_FILE = "console.log"
# Each one's name in a command, and over a table's column, in the order of the fields of `Waves`.
QUANTITIES = {"HSIGN": "Hsig", "TPS": "TPsmoo", "DIR": "Dir", "TM01": "Tm01"}
_MAX_LINES = 6


def _lines(path: Path) -> list[str]:
    text = path.read_text(encoding="ascii", errors="replace") if path.is_file() else ""
    printable = ("".join(one if one.isprintable() else " " for one in line) for line in text.splitlines())
    return [" ".join(line.split()) for line in printable if line.strip()]


def check_run(folder: Path, status: int = 0) -> None:
    """SWAN exits 0 after a fatal error, and writes `norm_end` after some, so neither is enough."""
    if status == 0 and (folder / "norm_end").exists() and not (folder / "Errfile").exists():
        return
    printed = [line for line in _lines(folder / "PRINT") if re.match(r"\*\*.*error", line, re.IGNORECASE)]
    # After a crash, the frames of a backtrace would crowd out its cause.
    console = [line for line in _lines(folder / CONSOLE_FILE) if not re.match(r"#\d|at |\+", line)]
    said = (_lines(folder / "Errfile") or printed)[:_MAX_LINES] or console[-_MAX_LINES:]
    ending = f" with status {status}" if status > 0 else f" on signal {-status}" if status else ""
    raise CaseFailedError(f"SWAN failed{ending} in {folder}: {'; '.join(said) or 'it gave no message'}")


def has_converged(folder: Path) -> bool:
    """By the last iteration's share of wet points that met the criterion."""
    found = re.findall(
        r"accuracy OK in ([\d.]+) %.*?([\d.]+) % required", "\n".join(_lines(folder / "PRINT"))
    )
    return bool(found) and float(found[-1][0]) >= float(found[-1][1])


def _numbers(path: Path, words: list[str], count: int) -> Floats:
    if len(words) != count:
        raise CaseFailedError(f"SWAN wrote {len(words)} values to {path}, where {count} were expected")
    try:
        numbers = np.array(words, dtype=float)
    except ValueError as error:
        raise CaseFailedError(f"SWAN wrote something that is not a number to {path}: {error}") from error
    if not np.isfinite(numbers).all():
        raise CaseFailedError(f"SWAN wrote NaN or infinity to {path}, so its computation broke down")
    return numbers


def _waves(values: Floats) -> WaveParameters:
    """SWAN's values for a dry place, −9 and −999, are its only negative ones."""
    hs, tp, direction, tm = np.where(values < 0, np.nan, values)
    return WaveParameters(hs, tp, wrap_360(direction), tm)


def read_table(path: Path, points: int) -> WaveParameters:
    """A table with a header, by its columns' names."""
    lines = _lines(path)
    headers = (line[1:].split() for line in lines if line.startswith("%"))
    names = next((words for words in headers if set(QUANTITIES.values()) <= set(words)), None)
    if names is None:
        raise CaseFailedError(f"SWAN left no table of {', '.join(QUANTITIES.values())} in {path}")
    words = " ".join(line for line in lines if not line.startswith("%")).split()
    table = _numbers(path, words, points * len(names)).reshape(points, len(names))
    return _waves(table.T[[names.index(one) for one in QUANTITIES.values()]])


def read_grid(path: Path, shape: tuple[int, ...]) -> WaveParameters:
    """Blocks of `QUANTITIES` without headers, each from south to north."""
    words = path.read_text(encoding="ascii", errors="replace").split() if path.is_file() else []
    return _waves(_numbers(path, words, len(QUANTITIES) * int(np.prod(shape))).reshape(-1, *shape))
