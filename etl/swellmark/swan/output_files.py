"""Check and read what SWAN leaves in a run's folder."""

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
QUANTITIES = {"HSIGN": "Hsig", "TPS": "TPsmoo", "DIR": "Dir", "TM01": "Tm01"}
"""Each quantity's name in a command and over a table's column, in the order of `WaveParameters`' fields."""
_MAX_MESSAGE_LINES = 6
_ERROR_LINE = re.compile(r"\*\*.*error", re.IGNORECASE)
_BACKTRACE_LINE = re.compile(r"#\d|at |\+")
_ACCURACY = re.compile(r"accuracy OK in ([\d.]+) %.*?([\d.]+) % required")


def check_run(folder: Path, status: int = 0) -> None:
    """Raise `CaseFailedError`, with SWAN's own message, unless the run ended normally.

    SWAN exits with 0 after a fatal error, and writes `norm_end` after some errors, so neither is enough.
    """
    if status == 0 and (folder / "norm_end").exists() and not (folder / "Errfile").exists():
        return
    if status > 0:
        ending = f" with status {status}"
    elif status < 0:
        ending = f" on signal {-status}"
    else:
        ending = ""
    message = "; ".join(_read_error_lines(folder)) or "it gave no message"
    raise CaseFailedError(f"SWAN failed{ending} in {folder}: {message}")


def has_converged(folder: Path) -> bool:
    """Tell whether enough wet points met the accuracy criterion in the last iteration."""
    iterations = _ACCURACY.findall("\n".join(_read_lines(folder / "PRINT")))
    if not iterations:
        return False
    reached_percent, required_percent = iterations[-1]
    return float(reached_percent) >= float(required_percent)


def read_table(path: Path, points: int) -> WaveParameters:
    """Read the waves at so many points from a table, by the names in its header."""
    lines = _read_lines(path)
    headers = (line[1:].split() for line in lines if line.startswith("%"))
    names = next((words for words in headers if set(QUANTITIES.values()) <= set(words)), None)
    if names is None:
        raise CaseFailedError(f"SWAN left no table of {', '.join(QUANTITIES.values())} in {path}")
    words = " ".join(line for line in lines if not line.startswith("%")).split()
    table = _parse_numbers(path, words, points * len(names)).reshape(points, len(names))
    columns = [names.index(name) for name in QUANTITIES.values()]
    return _to_wave_parameters(table.T[columns])


def read_grid(path: Path, shape: tuple[int, ...]) -> WaveParameters:
    """Read the waves on a grid, from blocks of `QUANTITIES` without headers, each from south to north."""
    count = len(QUANTITIES) * int(np.prod(shape))
    numbers = _parse_numbers(path, _read_text(path).split(), count)
    return _to_wave_parameters(numbers.reshape(-1, *shape))


def _read_text(path: Path) -> str:
    """Return a file's text, which is empty if SWAN did not write the file."""
    return path.read_text(encoding="ascii", errors="replace") if path.is_file() else ""


def _read_lines(path: Path) -> list[str]:
    """Return the lines that are not blank, without control characters or runs of spaces."""
    lines = []
    for line in _read_text(path).splitlines():
        printable = "".join(character if character.isprintable() else " " for character in line)
        if words := printable.split():
            lines.append(" ".join(words))
    return lines


def _read_error_lines(folder: Path) -> list[str]:
    """Return the first errors in Errfile or else in PRINT, or failing those the end of the console."""
    errors = _read_lines(folder / "Errfile")
    if not errors:
        errors = [line for line in _read_lines(folder / "PRINT") if _ERROR_LINE.match(line)]
    if errors:
        return errors[:_MAX_MESSAGE_LINES]
    # After a crash, the frames of a backtrace would crowd out its cause.
    console = [line for line in _read_lines(folder / CONSOLE_FILE) if not _BACKTRACE_LINE.match(line)]
    return console[-_MAX_MESSAGE_LINES:]


def _parse_numbers(path: Path, words: list[str], count: int) -> Floats:
    """Convert a file's words to exactly `count` finite numbers, or fail the case."""
    if len(words) != count:
        raise CaseFailedError(f"SWAN wrote {len(words)} values to {path}, where {count} were expected")
    try:
        numbers = np.array(words, dtype=float)
    except ValueError as error:
        raise CaseFailedError(f"SWAN wrote something that is not a number to {path}: {error}") from error
    if not np.isfinite(numbers).all():
        raise CaseFailedError(f"SWAN wrote NaN or infinity to {path}, so its computation broke down")
    return numbers


def _to_wave_parameters(values: Floats) -> WaveParameters:
    # SWAN's values for a dry place, −9 and −999, are its only negative ones.
    hs, tp, direction, tm = np.where(values < 0, np.nan, values)
    return WaveParameters(hs, tp, wrap_360(direction), tm)
