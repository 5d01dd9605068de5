"""Write SWAN's input for one case, in a folder for each grid.

Only numbers and our own words go into it, so that no name from a study can become a command.
"""

import shutil
from pathlib import Path

import numpy as np

from swellmark.swan.boundary import write_boundary
from swellmark.swan.case import CaseFailedError, SwanCase, SwanSetup, WindForcing
from swellmark.swan.output_files import GRID_FILE, QUANTITIES, TABLE_FILE
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import distance_km, unit_vectors
from swellmark_models.downscaling.bathymetry import Bathymetry

_LAND_DEPTH_M = -9.0


def write_case(setup: SwanSetup, case: SwanCase, folder: Path) -> list[Path]:
    """Write a folder for each grid, and return the folders in the order to run them.

    An earlier run's folders are replaced, so that none of its output can be read as this run's.
    """
    grid_folders = [folder / _folder_name(index) for index in range(len(setup.grids))]
    for grid_folder in grid_folders:
        if grid_folder.exists():
            shutil.rmtree(grid_folder)
    for index, grid_folder in enumerate(grid_folders):
        grid_folder.mkdir(parents=True)
        _write_grid_input(setup, case, index, grid_folder)
    return grid_folders


def _folder_name(grid_index: int) -> str:
    return f"nest{grid_index}" if grid_index else "main"


def _write_grid_input(setup: SwanSetup, case: SwanCase, grid_index: int, folder: Path) -> None:
    """Write one grid's INPUT file, and the data files that it names."""
    grid = setup.grids[grid_index]
    spectral_bins = f"CIRCLE {setup.directions:d} 0.03 1.0 {setup.frequencies - 1:d}"
    commands = [
        f"PROJECT 'swellmark' '{grid_index}'",
        "SET LEVEL=0. NAUTICAL",
        "MODE STATIONARY TWODIMENSIONAL",
        "COORDINATES SPHERICAL",
        f"CGRID REGULAR {_format_geometry(setup, grid)} {spectral_bins}",
    ]
    commands += _write_field(setup, grid, "BOTTOM", folder, [np.where(grid.wet, grid.depth, _LAND_DEPTH_M)])
    if case.wind is not None:
        commands += _write_wind(setup, grid, case.wind, folder)
    if grid_index == 0:
        commands += write_boundary(setup, case.boundary, folder)
    else:
        parent_folder = _folder_name(setup.find_parent_grid(grid_index))
        commands.append(f"BOUNDNEST1 NEST '../{parent_folder}/nest{grid_index}.spc' CLOSED")
    commands += _format_physics(setup, case)
    commands += _write_output_requests(setup, grid_index, folder)
    commands += ["COMPUTE", "STOP"]
    (folder / "INPUT").write_text("\n".join(commands) + "\n", encoding="ascii")


def _format_geometry(setup: SwanSetup, grid: Bathymetry) -> str:
    """Return a grid's origin, rotation, lengths and numbers of cells, as CGRID and NGRID take them."""
    west = float(setup.grids[0].to_grid_longitude(grid.lon[0]))
    lat_step, lon_step = grid.steps
    columns, rows = grid.lon.size - 1, grid.lat.size - 1
    return f"{west:.7f} {grid.lat[0]:.7f} 0. {lon_step * columns:.7f} {lat_step * rows:.7f} {columns} {rows}"


def _write_field(
    setup: SwanSetup, grid: Bathymetry, kind: str, folder: Path, components: list[Floats]
) -> list[str]:
    """Write the BOTTOM or the WIND on a grid, and return the commands that read it.

    It has a margin of one cell, so that rounding cannot put the edge of the grid outside its input.
    """
    file_name = f"{kind.lower()}.dat"
    rows = np.vstack([np.pad(component, 1, "edge") for component in components])
    np.savetxt(folder / file_name, rows, "%.3f")
    lat_step, lon_step = grid.steps
    west = setup.grids[0].to_grid_longitude(grid.lon[0]) - lon_step
    south = grid.lat[0] - lat_step
    cells = f"{grid.lon.size + 1} {grid.lat.size + 1}"
    return [
        f"INPGRID {kind} REGULAR {west:.7f} {south:.7f} 0. {cells} {lon_step:.10f} {lat_step:.10f}",
        f"READINP {kind} 1. '{file_name}' 3 0 FREE",
    ]


def _write_wind(setup: SwanSetup, grid: Bathymetry, wind: WindForcing, folder: Path) -> list[str]:
    """Return the commands for the wind, and write its field if it varies in space.

    Between nodes, the components are weighted by the inverse square of the distance.
    """
    nodes = setup.wind_nodes
    node_count = len(nodes) if nodes else 1
    speed = np.ravel(wind.speed)
    if not speed.size == np.size(wind.direction) == node_count:
        raise InputError(f"the case has {speed.size} winds for {node_count} wind nodes")
    direction = np.where(speed == 0, 0, np.ravel(wind.direction))  # a calm needs no direction
    if not np.all(np.isfinite(speed + direction) & (speed >= 0)):
        raise CaseFailedError("a wind has a gap or a negative speed")
    if not nodes or node_count == 1:
        return [f"WIND {speed[0]:.3f} {direction[0] % 360:.2f}"]
    lat, lon = np.meshgrid(grid.lat, grid.lon, indexing="ij")
    distances = np.array([distance_km(lat, lon, *node) for node in zip(nodes.lat, nodes.lon, strict=True)])
    weights = 1 / (distances**2 + 1e-6)
    # Components say where the air goes, whatever the convention for directions.
    velocity = -np.tensordot(speed * unit_vectors(direction), weights, 1) / weights.sum(axis=0)
    eastward, northward = velocity.imag, velocity.real
    return _write_field(setup, grid, "WIND", folder, [eastward, northward])


def _format_physics(setup: SwanSetup, case: SwanCase) -> list[str]:
    commands = ["GEN3 KOMEN"]
    if case.wind is None:
        commands += ["OFF QUADRUPL", "OFF WCAPPING"]  # SWAN refuses quadruplets without wind
    commands.append("BREAKING CONSTANT 1.0 0.73" if setup.breaking else "OFF BREAKING")
    if setup.friction:
        commands.append("FRICTION JONSWAP CONSTANT 0.038")
    commands.append(f"NUMERIC STOPC STAT MXITST={setup.iterations:d}")
    return commands


def _write_output_requests(setup: SwanSetup, grid_index: int, folder: Path) -> list[str]:
    """Write a grid's points, and return the commands for its output and for its nests' boundaries."""
    quantities = " ".join(QUANTITIES)
    commands = ["OUTPUT OPTIONS BLOCK 6"]
    if points := setup.points_on_grid(grid_index):
        positions = np.column_stack([setup.grids[0].to_grid_longitude(points.lon), points.lat])
        np.savetxt(folder / "points.xy", positions, "%.7f")
        commands.append("POINTS 'P' FILE 'points.xy'")
        commands.append(f"TABLE 'P' HEADER '{TABLE_FILE}' XP YP DEPTH {quantities}")
    if setup.whole_grids:
        commands.append(f"BLOCK 'COMPGRID' NOHEADER '{GRID_FILE}' LAYOUT 3 {quantities}")
    for nest in range(grid_index + 1, len(setup.grids)):
        if setup.find_parent_grid(nest) == grid_index:
            commands.append(f"NGRID 'N{nest}' {_format_geometry(setup, setup.grids[nest])}")
            commands.append(f"NESTOUT 'N{nest}' 'nest{nest}.spc'")
    return commands
