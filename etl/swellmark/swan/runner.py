"""One case through SWAN: write, run each grid, check and read."""

import time
from pathlib import Path

import numpy as np

from swellmark.swan.case import CaseFailedError, SwanCase, SwanResult, SwanSetup
from swellmark.swan.input_files import write_case
from swellmark.swan.output_files import GRID_FILE, TABLE_FILE, check_run, has_converged, read_grid, read_table
from swellmark.swan.process import find_swan, run_swan
from swellmark_models.downscaling.waves import WaveParameters


def run_case(
    executable: str | Path, setup: SwanSetup, case: SwanCase, folder: Path, timeout_s: float
) -> SwanResult:
    """The time-out is for all the grids together. The folder is left as it is, to look into or remove.

    Raises `CaseFailed` for a fault of this case, and `InputError` for one that every case would have.
    """
    program, folders = find_swan(executable), write_case(setup, case, folder)
    deadline = time.monotonic() + timeout_s
    grid_of = np.array(setup.assign_points_to_grids(), int)
    points, grids = np.full((4, grid_of.size), np.nan), []
    for number, (grid, own) in enumerate(zip(setup.grids, folders, strict=True)):
        status = run_swan(program, own, deadline - time.monotonic())
        if status is None:
            raise CaseFailedError(f"SWAN did not finish within {timeout_s:g} s in {own}, and was stopped")
        check_run(own, status)
        if count := np.count_nonzero(grid_of == number):
            table = read_table(own / TABLE_FILE, int(count))
            points[:, grid_of == number] = table.hs, table.tp, table.direction, table.tm
        if setup.whole_grids:
            grids.append(read_grid(own / GRID_FILE, grid.depth.shape))
    return SwanResult(WaveParameters(*points), tuple(grids), all(map(has_converged, folders)))
