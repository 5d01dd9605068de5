"""Write the tables of docs/validation/results.md from the real samples.

Run it as `python -m scripts.validation`, with SWELLMARK_SAMPLES naming their folder. Name some tables, as in
`direction pairing`, to write only those. A table whose sample is missing or differs keeps its old figures.
"""

import logging
import os
import re
import sys
import time
from pathlib import Path

from scripts.results import (
    calibration,
    climate,
    corrections,
    downscaling,
    pairing,
    return_levels,
    site_statistics,
    spatial,
)
from scripts.results.samples import CheckedSamples, SampleError, read_checksums
from scripts.results.tables import ResultTable

ROOT = Path(__file__).resolve().parents[1]
CHECKSUM_FILE = ROOT / "docs/validation/samples.sha256"
TABLES = {
    table.name: table
    for table in (
        calibration.tabulate_joint_adjustment,
        calibration.tabulate_separate_fits,
        calibration.tabulate_winds,
        climate.tabulate_climate,
        climate.tabulate_halves,
        pairing.tabulate_perfect_hindcasts,
        corrections.tabulate_methods,
        corrections.tabulate_short_fits,
        corrections.tabulate_directions,
        spatial.tabulate_percentiles,
        downscaling.tabulate_coastal_buoys,
        downscaling.tabulate_swan,
        site_statistics.tabulate_santander,
        return_levels.tabulate_sydney,
        return_levels.tabulate_one_year_fits,
    )
}


def write_result(table: ResultTable, samples: CheckedSamples) -> None:
    """Compute a table, and put it between its markers on the page."""
    # The benchmarks run as scripts, so their helpers have the name `support`, for mypy too.
    sys.path.append(str(ROOT / "benchmarks"))
    from support.page import write_table

    with write_table(table.name, *table.columns, page_name="results.md") as written:
        for row in table.compute_rows(samples.find):
            written.add(*row)


def write_results(names: list[str]) -> None:
    """Write the named tables in turn, or else all, and list how each went."""
    names = names or list(TABLES)
    if unknown := [name for name in names if name not in TABLES]:
        sys.exit(f"there is no table {', '.join(unknown)}; choose from {', '.join(TABLES)}")
    folder = os.environ.get("SWELLMARK_SAMPLES")
    if not folder or not Path(folder).is_dir():
        sys.exit("set SWELLMARK_SAMPLES to the folder of the samples in docs/validation/data-credits.md")
    samples = CheckedSamples(Path(folder).resolve(), read_checksums(CHECKSUM_FILE))

    outcomes, not_written = [], []
    for name in names:
        started = time.perf_counter()
        try:
            write_result(TABLES[name], samples)
            outcomes.append(f"{name}: written in {time.perf_counter() - started:.0f} s")
        except SampleError as error:
            outcomes.append(f"{name}: NOT WRITTEN. {error}")
            not_written.append(name)
    print("", *outcomes, sep="\n")
    if not_written:
        sys.exit(
            f"the page keeps the earlier figures of: {', '.join(not_written)}. "
            "docs/validation/data-credits.md says where each sample comes from"
        )


def main() -> None:
    """Write the tables that the command line names, with the default settings and without warnings."""
    for variable in [name for name in os.environ if re.match("SWELLMARK_(?!SAMPLES)", name)]:
        del os.environ[variable]
    logging.getLogger("swellmark").setLevel(logging.ERROR)
    write_results(sys.argv[1:])


if __name__ == "__main__":
    main()
