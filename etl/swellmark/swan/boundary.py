"""Write SWAN's commands and files for the waves at the edge of the main grid."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swellmark.swan.case import CaseFailedError, DirectionalSpectra, SwanSetup
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors, wrap_360
from swellmark_models.downscaling.boundary_weights import compute_edge_weights, perimeter_indices
from swellmark_models.downscaling.waves import CALM_PLACEHOLDER, SeaStates

_SPECTRUM_LEVELS = 10**8  # a spectral file holds whole numbers, and a factor for them
_CORNER_MARGIN_DEGREES = 1e-4


class _GridSide(NamedTuple):
    """A side of the main grid, with the stations between which SWAN interpolates the boundary."""

    name: str
    distances: Floats
    """Of the stations, in degrees anticlockwise from the start of the side."""
    weights: Floats
    """Stations × boundary nodes."""


def write_boundary(setup: SwanSetup, boundary: SeaStates | DirectionalSpectra, folder: Path) -> list[str]:
    """Return the commands for a case's boundary, and write any files that they name to the folder."""
    if isinstance(boundary, DirectionalSpectra):
        return list(_write_spectral_boundary(setup, boundary, folder))
    return list(_format_parametric_boundary(setup, boundary))


def _find_wet_sides(setup: SwanSetup) -> Iterator[_GridSide]:
    """Yield each side that has water, anticlockwise from the south."""
    grid = setup.grids[0]
    weights = compute_edge_weights(grid, setup.nodes)
    wet = grid.wet[perimeter_indices(grid)]
    lat_step, lon_step = grid.steps
    across, up = (grid.lon.size - 1, lon_step), (grid.lat.size - 1, lat_step)
    start = 0
    for name, (cell_count, step) in {"SOUTH": across, "EAST": up, "NORTH": across, "WEST": up}.items():
        side = (start + np.arange(cell_count + 1)) % wet.size
        start += cell_count
        if wet[side].any():
            # SWAN interpolates between stations, so they are needed only where the weights bend.
            bends = np.abs(np.diff(weights[side], 2, axis=0)).max(axis=1) > 1e-9
            stations = np.flatnonzero(np.concatenate([[True], bends, [True]]))
            yield _GridSide(name, stations * step, weights[side[stations]])


def _format_side(side: _GridSide, kind: str, values: list[str]) -> str:
    """Return a side's BOUNDSPEC command, from its stations' values. `kind` is PAR or FILE."""
    if len(set(values)) == 1:
        return f"BOUNDSPEC SIDE {side.name} CCW CONSTANT {kind} {values[0]}"
    # In single precision, the far corner could fall just beyond the last station.
    distances = np.append(side.distances[:-1], side.distances[-1] + _CORNER_MARGIN_DEGREES)
    stations = (f"  {distance:.7f} {value}" for distance, value in zip(distances, values, strict=True))
    return " &\n".join([f"BOUNDSPEC SIDE {side.name} CCW VARIABLE {kind}", *stations])


def _format_parametric_boundary(setup: SwanSetup, sea: SeaStates) -> Iterator[str]:
    """Yield the commands for JONSWAP seas. Between nodes, the parameters are averaged by energy."""
    if not sea.is_usable().all():
        raise CaseFailedError("a boundary sea state has a gap, or a value that no sea has")
    fields = sea.to_array().reshape(5, -1)
    hs = fields[0]
    _check_node_count(setup, hs.size)
    tp, direction, spread, enhancement = np.where(hs > 0, fields[1:], CALM_PLACEHOLDER)
    energy = hs**2 + 1e-12  # so that calms can still be averaged

    def format_station(weights: Floats) -> str:
        energy_weights = weights * energy
        station_hs = np.sqrt(weights @ hs**2)
        station_tp = np.average(tp, weights=energy_weights)
        station_direction = direction_of(energy_weights @ unit_vectors(direction))
        station_spread = np.average(spread, weights=energy_weights)
        return f"{station_hs:.4f} {station_tp:.3f} {station_direction:.2f} {station_spread:.2f}"

    # SWAN takes one spectral shape for the whole boundary.
    yield f"BOUND SHAPESPEC JONSWAP {np.average(enhancement, weights=energy):.3f} PEAK DSPR DEGREES"
    for side in _find_wet_sides(setup):
        yield _format_side(side, "PAR", [format_station(weights) for weights in side.weights])


def _write_spectral_boundary(setup: SwanSetup, spectra: DirectionalSpectra, folder: Path) -> Iterator[str]:
    """Write a spectrum for each station, and yield the commands that name them."""
    _check_node_count(setup, len(spectra.density))
    if not np.all(np.isfinite(spectra.density) & (spectra.density >= 0)):
        raise CaseFailedError("a boundary spectrum has a gap or a negative density")
    for side in _find_wet_sides(setup):
        varies = np.ptp(side.weights, axis=0).any()
        station_weights = side.weights if varies else side.weights[:1]
        values = []
        for station, weights in enumerate(station_weights):
            name = f"{side.name.lower()}{station}.spc"
            _write_spectrum(folder / name, spectra, np.tensordot(weights, spectra.density, 1))
            values.append(f"'{name}' 1")
        yield _format_side(side, "FILE", values)


def _write_spectrum(path: Path, spectra: DirectionalSpectra, density: Floats) -> None:
    """Write one spectrum in SWAN's own format. SWAN wants the directions in order, and ignores the place."""
    direction = wrap_360(spectra.direction)
    order = np.argsort(direction)
    factor = max(float(density.max()), 1e-20) / _SPECTRUM_LEVELS
    header = ["SWAN 1", "LONLAT", "1", "0. 0."]
    for name, axis in (("AFREQ", spectra.frequency), ("NDIR", direction[order])):
        header += [name, str(axis.size), *(f"{value:.6f}" for value in axis)]
    header += ["QUANT", "1", "VaDens", "m2/Hz/degr", "-99.", "FACTOR", f"{factor:.8E}"]
    np.savetxt(path, np.rint(density[:, order] / factor), "%d", header="\n".join(header), comments="")


def _check_node_count(setup: SwanSetup, count: int) -> None:
    node_count = len(setup.nodes) if setup.nodes else 1
    if count != node_count:
        raise InputError(f"the case has {count} boundary sea states for {node_count} boundary nodes")
