"""Time and memory of downscaling at the size of Camus et al. (2013), and of the rays, on synthetic data."""

import resource
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.downscaling.bathymetry import Bathymetry, Places
from swellmark_models.downscaling.rays import trace
from swellmark_models.downscaling.reconstruction import fit_reconstruction
from swellmark_models.downscaling.reduction import fit_reduction
from swellmark_models.downscaling.selection import select_cases
from swellmark_models.downscaling.waves import SeaStates, Waves

HOURS, COMPONENTS, CASES = 534_000, 13, 500
NODES, WINDS = 9, 4
T = TypeVar("T")


def timed(name: str, step: Callable[[], T], repeats: int = 3) -> T:
    wall, processor = [], []
    for _ in range(repeats):
        started, used = time.perf_counter(), time.process_time()
        result = step()
        wall.append(time.perf_counter() - started)
        processor.append(time.process_time() - used)
    print(f"{name}: {np.median(wall):.2f} s ({np.median(processor):.2f} s of processor time)")
    return result


def print_peak() -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"peak memory so far: {peak / 1e9:.2f} GB")


def synthetic_forcing() -> Floats:
    """Heights, periods and directions at 9 nodes and 4 winds' components, from 13 unequal causes."""
    random = np.random.default_rng(0)
    mixing = random.normal(size=(COMPONENTS, 3 * NODES + 2 * WINDS)) * 0.85 ** np.arange(COMPONENTS)[:, None]
    forcing = random.normal(size=(HOURS, COMPONENTS)) @ (mixing / np.linalg.norm(mixing, axis=0))
    hs, tp, direction, wind = np.split(forcing, [NODES, 2 * NODES, 3 * NODES], axis=1)
    hs[:], tp[:] = np.exp(0.5 + 0.45 * hs), np.exp(2.2 + 0.2 * tp)
    direction[:], wind[:] = (310 + 25 * direction) % 360, 6 * wind
    return np.asarray(forcing)


def synthetic_coast(forcing: Floats) -> Waves:
    hs, tp, angle = forcing[:, [0]], forcing[:, [NODES]], np.radians(forcing[:, [2 * NODES]])
    height = 8 * np.tanh(hs * (0.6 + 0.3 * np.cos(angle)) * (tp / 9) ** 0.2 / 8)
    return Waves(height, tp * (1 + 0.05 * np.sin(angle)), np.degrees(np.arcsin(0.6 * np.sin(angle))) % 360)


def hybrid() -> None:
    forcing = synthetic_forcing()
    is_direction = np.arange(forcing.shape[1]) // NODES == 2
    reduction = timed("reduction", lambda: fit_reduction(forcing, is_direction, variance=1), 1)
    components = np.ascontiguousarray(reduction.transform(forcing)[:, :COMPONENTS])
    hs, truth = forcing[:, 0].copy(), synthetic_coast(forcing)
    cases = timed("selection", lambda: select_cases(components, CASES, hs))
    results = synthetic_coast(forcing[cases])
    fitted = timed("fit", lambda: fit_reconstruction(components[cases], hs[cases], results))
    series = timed("reconstruction", lambda: fitted.predict(components, hs))
    error = np.sqrt(np.mean(np.delete(series.hs - truth.hs, cases) ** 2))
    print(f"Hs RMSE at the other hours {error:.3f} m, and by leave-one-out {fitted.error.hs[0]:.3f} m")
    print_peak()


def rays() -> None:
    lat, lon = 43.4 + np.arange(80) / 240, -4 + np.arange(160) / 240
    row, column = np.mgrid[:80, :160]
    seaward = row - 8 - 5 * np.sin(column / 9)
    bathymetry = Bathymetry(lat, lon, seaward * 3 * (1 + 0.15 * np.sin(column / 2) * np.cos(row / 3)))
    random = np.random.default_rng(0)
    cases = SeaStates(*random.uniform([0.5, 5, 270], [8, 18, 450], (CASES, 3)).T)
    wet = np.flatnonzero(bathymetry.wet)[:3000]
    points = Places(lat[row.ravel()[wet]], lon[column.ravel()[wet]])
    transfer = timed("tracing 3,000 points, 1 refinement", lambda: trace(bathymetry, points, None, 1), 1)
    timed(f"propagating {CASES} cases to them", lambda: transfer.propagate(cases), 1)
    print_peak()


if __name__ == "__main__":
    print(
        f"synthetic: {HOURS:,} hours, {COMPONENTS} components, {CASES} cases; Hs, Tp and direction at a point"
    )
    hybrid()
    if "--no-rays" not in sys.argv:
        rays()
