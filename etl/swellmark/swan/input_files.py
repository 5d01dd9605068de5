"""SWAN's input for one case: a folder for each grid. Only numbers and our own words go into it."""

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

_LAND = -9.0


def _folder_name(grid: int) -> str:
    return f"nest{grid}" if grid else "main"


def _frame(setup: SwanSetup, grid: Bathymetry) -> tuple[str, str, str]:
    """Origin and rotation; lengths; cells."""
    west = float(setup.grids[0].to_grid_longitude(grid.lon[0]))
    return (
        f"{west:.7f} {grid.lat[0]:.7f} 0.",
        f"{grid.steps[1] * (grid.lon.size - 1):.7f} {grid.steps[0] * (grid.lat.size - 1):.7f}",
        f"{grid.lon.size - 1} {grid.lat.size - 1}",
    )


def _write_field(
    setup: SwanSetup, grid: Bathymetry, kind: str, folder: Path, fields: list[Floats]
) -> list[str]:
    """With a margin of one cell, so that rounding cannot put the edge of the grid outside its input."""
    rows = np.vstack([np.pad(one, 1, "edge") for one in fields])
    np.savetxt(folder / f"{kind.lower()}.dat", rows, "%.3f")
    north, east = grid.steps
    origin = f"{setup.grids[0].to_grid_longitude(grid.lon[0]) - east:.7f} {grid.lat[0] - north:.7f} 0."
    return [
        f"INPGRID {kind} REGULAR {origin} {grid.lon.size + 1} {grid.lat.size + 1} {east:.10f} {north:.10f}",
        f"READINP {kind} 1. '{kind.lower()}.dat' 3 0 FREE",
    ]


def _write_wind(setup: SwanSetup, grid: Bathymetry, wind: WindForcing, folder: Path) -> list[str]:
    """Between nodes, the components are weighted by the inverse square of the distance."""
    nodes, speed = setup.wind_nodes, np.ravel(wind.speed)
    if not speed.size == np.size(wind.direction) == (count := len(nodes) if nodes else 1):
        raise InputError(f"the case has {speed.size} winds for {count} wind nodes")
    direction = np.where(speed == 0, 0, np.ravel(wind.direction))
    if not np.all(np.isfinite(speed + direction) & (speed >= 0)):
        raise CaseFailedError("a wind has a gap or a negative speed")
    if not nodes or count == 1:
        return [f"WIND {speed[0]:.3f} {direction[0] % 360:.2f}"]
    lat, lon = np.meshgrid(grid.lat, grid.lon, indexing="ij")
    apart = np.array([distance_km(lat, lon, *node) for node in zip(nodes.lat, nodes.lon, strict=True)])
    weights = 1 / (apart**2 + 1e-6)
    # Components say where the air goes, whatever the convention for directions.
    flow = -np.tensordot(speed * unit_vectors(direction), weights, 1) / weights.sum(axis=0)
    return _write_field(setup, grid, "WIND", folder, [flow.imag, flow.real])


def _physics(setup: SwanSetup, case: SwanCase) -> list[str]:
    return [
        "GEN3 KOMEN",
        *(("OFF QUADRUPL", "OFF WCAPPING") if case.wind is None else ()),
        "BREAKING CONSTANT 1.0 0.73" if setup.breaking else "OFF BREAKING",
        *(("FRICTION JONSWAP CONSTANT 0.038",) if setup.friction else ()),
        f"NUMERIC STOPC STAT MXITST={setup.iterations:d}",
    ]


def _write_outputs(setup: SwanSetup, number: int, folder: Path) -> list[str]:
    commands = ["OUTPUT OPTIONS BLOCK 6"]
    if points := setup.points_on_grid(number):
        places = np.column_stack([setup.grids[0].to_grid_longitude(points.lon), points.lat])
        np.savetxt(folder / "points.xy", places, "%.7f")
        commands += [
            "POINTS 'P' FILE 'points.xy'",
            f"TABLE 'P' HEADER '{TABLE_FILE}' XP YP DEPTH {' '.join(QUANTITIES)}",
        ]
    if setup.whole_grids:
        commands += [f"BLOCK 'COMPGRID' NOHEADER '{GRID_FILE}' LAYOUT 3 {' '.join(QUANTITIES)}"]
    for nest in range(number + 1, len(setup.grids)):
        if setup.find_parent_grid(nest) == number:
            commands += [
                f"NGRID 'N{nest}' {' '.join(_frame(setup, setup.grids[nest]))}",
                f"NESTOUT 'N{nest}' 'nest{nest}.spc'",
            ]
    return commands


def write_case(setup: SwanSetup, case: SwanCase, folder: Path) -> list[Path]:
    """The grids' folders, in the order to run them. An earlier run's are replaced, so none of it is read."""
    folders = [folder / _folder_name(number) for number in range(len(setup.grids))]
    for own in filter(Path.exists, folders):
        shutil.rmtree(own)
    for number, (grid, own) in enumerate(zip(setup.grids, folders, strict=True)):
        own.mkdir(parents=True)
        frame = " ".join(_frame(setup, grid))
        commands = [
            f"PROJECT 'swellmark' '{number}'",
            "SET LEVEL=0. NAUTICAL",
            "MODE STATIONARY TWODIMENSIONAL",
            "COORDINATES SPHERICAL",
            f"CGRID REGULAR {frame} CIRCLE {setup.directions:d} 0.03 1.0 {setup.frequencies - 1:d}",
            *_write_field(setup, grid, "BOTTOM", own, [np.where(grid.wet, grid.depth, _LAND)]),
            *([] if case.wind is None else _write_wind(setup, grid, case.wind, own)),
        ]
        if number:
            commands += [
                f"BOUNDNEST1 NEST '../{_folder_name(setup.find_parent_grid(number))}/nest{number}.spc' CLOSED"
            ]
        else:
            commands += write_boundary(setup, case.boundary, own)
        commands += [*_physics(setup, case), *_write_outputs(setup, number, own), "COMPUTE", "STOP", ""]
        (own / "INPUT").write_text("\n".join(commands), encoding="ascii")
    return folders
