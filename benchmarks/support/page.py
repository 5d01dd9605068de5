"""Write a benchmark's results into the performance page, and keep the costs that the projection needs.

A table stands between the lines `<!-- table: NAME -->` and `<!-- end of table -->`. With `BENCH_TRIAL=1` in
the environment, the scripts take tiny sizes, and print their tables without writing anything.
"""

import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

Size = TypeVar("Size")

ROOT = Path(__file__).resolve().parents[2]
COSTS_FILE = ROOT / "benchmarks/costs.json"
IS_TRIAL = bool(os.environ.get("BENCH_TRIAL"))
PEER_COLUMNS = ("work", "beside", "our time", "theirs", "ratio")


def choose_size(full: Size, trial: Size) -> Size:
    """Return the size of a case: the full one, or the tiny one in a trial."""
    return trial if IS_TRIAL else full


def format_number(number: float) -> str:
    """Format a number to two significant figures, or to the unit from 10 up."""
    return f"{number:,.0f}" if number >= 9.95 else f"{number:#.2g}"


def format_seconds(seconds: float) -> str:
    """Format a time in the unit that suits it."""
    for unit, factor in (("µs", 1e6), ("ms", 1e3)):
        if seconds * factor < 1000:
            return f"{format_number(seconds * factor)} {unit}"
    return f"{seconds:.1f} s" if seconds < 100 else f"{seconds:,.0f} s"


@dataclass
class Table:
    """A table of results. Each row is printed as it is added."""

    columns: Sequence[str]
    rows: list[list[str]] = field(default_factory=list)

    def add(self, *cells: object) -> None:
        """Add a row, with a cell for each column."""
        if len(cells) != len(self.columns):
            raise ValueError(f"a row of {len(cells)} cells does not fit the columns {self.columns}")
        self.rows.append([str(cell) for cell in cells])
        print(_format_row(self.rows[-1]), flush=True)

    def add_comparison(self, work: str, peer: str, ours_s: float, theirs_s: float, *more: object) -> None:
        """Add a row to a table that starts with `PEER_COLUMNS`."""
        ratio = theirs_s / ours_s
        shown_ratio = f"{ratio:.1f}" if 1 <= ratio < 20 else format_number(ratio)
        self.add(work, peer, format_seconds(ours_s), format_seconds(theirs_s), shown_ratio, *more)

    def format_markdown(self) -> str:
        """Return the table as Markdown."""
        lines = [_format_row(self.columns), "|---" * len(self.columns) + "|", *map(_format_row, self.rows)]
        return "\n".join(lines)


def _format_row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


@contextmanager
def write_table(name: str, *columns: str, page_name: str = "performance.md") -> Iterator[Table]:
    """Yield an empty table, and put it on the page when the block ends. A failure leaves the old one."""
    table = Table(columns)
    print(f"\n{name}\n{_format_row(columns)}", flush=True)
    yield table
    replace_block(name, table.format_markdown(), page_name)


def replace_block(name: str, text: str, page_name: str = "performance.md") -> None:
    """Put the text between the page's markers of that name."""
    if IS_TRIAL:
        return
    (page,) = (ROOT / "docs").rglob(page_name)
    opening, closing = f"<!-- table: {name} -->", "<!-- end of table -->"
    block = re.compile(f"{re.escape(opening)}.*?{closing}", re.DOTALL)
    new_page, count = block.subn(lambda match: f"{opening}\n\n{text}\n\n{closing}", page.read_text("utf-8"))
    if count != 1:
        sys.exit(f"{page} must have one `{opening}`, followed by `{closing}`")
    page.write_text(new_page, "utf-8")


def read_costs() -> dict[str, float]:
    """Return the unit costs that the benchmarks last measured."""
    return dict(json.loads(COSTS_FILE.read_text("utf-8"))) if COSTS_FILE.exists() else {}


def record_costs(**costs: float) -> None:
    """Keep unit costs for the projection. A name gives its unit, as in `ingest_s_per_record`."""
    rounded = {name: float(f"{cost:.4g}") for name, cost in costs.items()}
    print(rounded, flush=True)
    if not IS_TRIAL:
        COSTS_FILE.write_text(json.dumps(read_costs() | rounded, indent=2, sort_keys=True) + "\n", "utf-8")
