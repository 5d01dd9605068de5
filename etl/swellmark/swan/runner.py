"""Take one case through SWAN: write its input, run each grid, check the runs and read the waves."""

import time
from pathlib import Path

import numpy as np

from swellmark.swan.case import CaseFailedError, SwanCase, SwanResult, SwanSetup
from swellmark.swan.input_files import write_case
from swellmark.swan.output_files import (
    GRID_FILE,
    QUANTITIES,
    TABLE_FILE,
    check_run,
    has_converged,
    read_grid,
    read_table,
)
from swellmark.swan.process import find_swan, run_swan
from swellmark_models.downscaling.waves import WaveParameters


def run_case(
    executable: str | Path, setup: SwanSetup, case: SwanCase, folder: Path, timeout_s: float
) -> SwanResult:
    """Run one stationary case on the main grid, and then on each nest.

    Parameters
    ----------
    executable : str or Path
        The user's SWAN, as a path or a name on the PATH.
    setup : SwanSetup
        The grids, outputs and physics.
    case : SwanCase
        The boundary waves and the wind.
    folder : Path
        Where SWAN works. It is left as it is, for the caller to look into or remove.
    timeout_s : float
        For all the grids together.

    Returns
    -------
    SwanResult

    Raises
    ------
    CaseFailedError
        For a fault of this case.
    InputError
        For a fault that every case would have.
    """
    program = find_swan(executable)
    grid_folders = write_case(setup, case, folder)
    deadline = time.monotonic() + timeout_s
    grid_of_point = np.array(setup.assign_points_to_grids(), int)
    at_points = np.full((len(QUANTITIES), grid_of_point.size), np.nan)
    on_grids = []
    for index, (grid, grid_folder) in enumerate(zip(setup.grids, grid_folders, strict=True)):
        status = run_swan(program, grid_folder, deadline - time.monotonic())
        if status is None:
            raise CaseFailedError(
                f"SWAN did not finish within {timeout_s:g} s in {grid_folder}, and was stopped"
            )
        check_run(grid_folder, status)
        is_on_grid = grid_of_point == index
        if is_on_grid.any():
            waves = read_table(grid_folder / TABLE_FILE, int(is_on_grid.sum()))
            at_points[:, is_on_grid] = waves.hs, waves.tp, waves.direction, waves.tm
        if setup.whole_grids:
            on_grids.append(read_grid(grid_folder / GRID_FILE, grid.depth.shape))
    converged = all(has_converged(grid_folder) for grid_folder in grid_folders)
    return SwanResult(WaveParameters(*at_points), tuple(on_grids), converged)
