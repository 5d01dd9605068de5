"""SWAN's commands and files for the waves at the edge of the main grid."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from swellmark.swan.case import CaseFailedError, DirectionalSpectra, SwanSetup
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors, wrap_360
from swellmark_models.downscaling.boundary_weights import compute_edge_weights, perimeter_indices
from swellmark_models.downscaling.waves import SeaStates

_LEVELS = 10**8  # a spectral file holds whole numbers


def _sides(setup: SwanSetup) -> Iterator[tuple[str, Floats, Floats]]:
    """Each side that has water, anticlockwise: its stations' distances in degrees, and their weights."""
    grid = setup.grids[0]
    weights, wet = compute_edge_weights(grid, setup.nodes), grid.wet[perimeter_indices(grid)]
    across, up = (grid.lon.size - 1, grid.steps[1]), (grid.lat.size - 1, grid.steps[0])
    start = 0
    for name, (cells, step) in {"SOUTH": across, "EAST": up, "NORTH": across, "WEST": up}.items():
        side = (start + np.arange(cells + 1)) % wet.size
        start += cells
        if wet[side].any():
            # SWAN interpolates between stations, so they are needed only where the weights bend.
            bends = np.abs(np.diff(weights[side], 2, axis=0)).max(axis=1) > 1e-9
            stations = np.flatnonzero(np.concatenate([[True], bends, [True]]))
            yield name, stations * step, weights[side[stations]]


def _command(side: str, kind: str, distances: Floats, values: list[str]) -> str:
    if len(set(values)) == 1:
        return f"BOUNDSPEC SIDE {side} CCW CONSTANT {kind} {values[0]}"
    # In single precision, the far corner could fall just beyond the last station.
    distances = np.append(distances[:-1], distances[-1] + 1e-4)
    stations = (f"  {distance:.7f} {value}" for distance, value in zip(distances, values, strict=True))
    return " &\n".join([f"BOUNDSPEC SIDE {side} CCW VARIABLE {kind}", *stations])


def _from_parameters(setup: SwanSetup, sea: SeaStates) -> Iterator[str]:
    if not sea.is_usable().all():
        raise CaseFailedError("a boundary sea state has a gap, or a value that no sea has")
    fields = sea.to_array().reshape(5, -1)
    hs = fields[0]
    _check_count(setup, hs.size)
    # A calm's other values may be missing, and any will do.
    tp, direction, spread, enhancement = np.where(hs > 0, fields[1:], 10.0)
    energy = hs**2 + 1e-12
    # One shape serves the whole boundary.
    yield f"BOUND SHAPESPEC JONSWAP {np.average(enhancement, weights=energy):.3f} PEAK DSPR DEGREES"
    for side, distances, weights in _sides(setup):
        values = [
            f"{np.sqrt(one @ hs**2):.4f} {np.average(tp, weights=one * energy):.3f} "
            f"{direction_of((one * energy) @ unit_vectors(direction)):.2f} "
            f"{np.average(spread, weights=one * energy):.2f}"
            for one in weights
        ]
        yield _command(side, "PAR", distances, values)


def _write_spectrum(path: Path, spectra: DirectionalSpectra, density: Floats) -> None:
    """In SWAN's own format. It wants the directions in order, and ignores the place."""
    direction = wrap_360(spectra.direction)
    order, factor = np.argsort(direction), max(float(density.max()), 1e-20) / _LEVELS
    lines = ["SWAN 1", "LONLAT", "1", "0. 0."]
    for name, axis in (("AFREQ", spectra.frequency), ("NDIR", direction[order])):
        lines += [name, str(axis.size), *(f"{value:.6f}" for value in axis)]
    lines += ["QUANT", "1", "VaDens", "m2/Hz/degr", "-99.", "FACTOR", f"{factor:.8E}"]
    np.savetxt(path, np.rint(density[:, order] / factor), "%d", header="\n".join(lines), comments="")


def _from_spectra(setup: SwanSetup, spectra: DirectionalSpectra, folder: Path) -> Iterator[str]:
    _check_count(setup, len(spectra.density))
    if not np.all(np.isfinite(spectra.density) & (spectra.density >= 0)):
        raise CaseFailedError("a boundary spectrum has a gap or a negative density")
    for side, distances, weights in _sides(setup):
        values = []
        for number, one in enumerate(weights if np.ptp(weights, axis=0).any() else weights[:1]):
            name = f"{side.lower()}{number}.spc"
            _write_spectrum(folder / name, spectra, np.tensordot(one, spectra.density, 1))
            values.append(f"'{name}' 1")
        yield _command(side, "FILE", distances, values)


def _check_count(setup: SwanSetup, count: int) -> None:
    if count != (nodes := len(setup.nodes) if setup.nodes else 1):
        raise InputError(f"the case has {count} boundary sea states for {nodes} boundary nodes")


def write_boundary(setup: SwanSetup, boundary: SeaStates | DirectionalSpectra, folder: Path) -> list[str]:
    """The commands. Any files that they name are written to the folder."""
    if isinstance(boundary, DirectionalSpectra):
        return list(_from_spectra(setup, boundary, folder))
    return list(_from_parameters(setup, boundary))
