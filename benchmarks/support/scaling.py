"""The table that sets the same commands at two sizes side by side."""

from collections.abc import Mapping, Sequence

from support.measuring import Run
from support.page import format_seconds, write_table


def write_growth_table(
    name: str,
    sizes: Sequence[str],
    small: Mapping[str, Run],
    large: Mapping[str, Run],
    *more_rows: Sequence[str],
) -> None:
    """Write a row for each step, and then any further rows. `sizes` heads the two times."""
    with write_table(name, "step", *sizes, "cores busy", "largest process") as table:
        for step in small:
            runs = small[step], large[step]
            cores = " and ".join(f"{run.processor_seconds / run.seconds:.1f}" for run in runs)
            memory = " and ".join(f"{run.largest_mb:.0f}" for run in runs)
            table.add(step, *(format_seconds(run.seconds) for run in runs), cores, f"{memory} MB")
        for row in more_rows:
            table.add(*row)
