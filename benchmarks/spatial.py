"""The accuracy and time of spatial calibration on a synthetic sea of 1,342 nodes and 5 buoys."""

import argparse
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import distance_km
from swellmark_models.spatial.calibration import (
    SpatialCalibration,
    SpatialFitOptions,
    SpatialTarget,
    calibrate_fields,
)
from swellmark_models.spatial.climate import fit_monthly_climate

LAT, LON = (axis.ravel() for axis in np.meshgrid(37.5 + np.arange(22) / 8, -1.5 + np.arange(61) / 8))
EAST, NORTH = ((axis[:, None] - axis.min()) / np.ptp(axis) for axis in (LON, LAT))
PHASE = 2 * np.pi * np.arange(12) / 12
# Near the paper's five, moved onto nodes.
BUOYS = ((39.5, -0.25), (38.25, -0.375), (37.625, -0.625), (39.625, 3.5), (39.75, 4.375))
FAR_KM = 100
FAR: Bools = np.min([distance_km(LAT, LON, *buoy) for buoy in BUOYS], axis=0) > FAR_KM
# Table 2 of Tomás et al. (2008), for the mean and the deviation.
PAPER = ((0.49, 1.47, 1.25, 0.41, 2.40, 2.49, 1.15), (0.72, 1.03, 1.09, 1.13, 0.68, 0.35, 1.01))
# Relative noise of the observed mean and deviation in a month, and of an instrument in all months.
BUOY_NOISE, CELL_NOISE, INSTRUMENT_NOISE = (0.03, 0.06), (0.08, 0.15), 0.02
SEEDS = 10


def raw_fields() -> Floats:
    """Mean and deviation: rising offshore, with the lee of an island and four seasonal patterns."""
    lee = 1 - 0.35 * np.exp(-(((EAST - 0.55) / 0.07) ** 2) - ((NORTH - 0.55) / 0.2) ** 2)
    level = (0.55 + 0.55 * np.sin(EAST * np.pi / 2) + 0.12 * NORTH * EAST) * lee

    def seasons(lag: float) -> Floats:
        return np.asarray(
            1
            + (0.26 + 0.1 * EAST) * np.cos(PHASE - lag)
            + 0.07 * np.cos(np.pi * NORTH) * np.sin(PHASE - lag)
            + 0.065 * np.cos(2 * np.pi * EAST) * np.cos(2 * PHASE)
            + 0.06 * np.sin(3 * np.pi * EAST + np.pi * NORTH) * np.sin(2 * PHASE)
        )

    return np.array([0.945 * level * seasons(0), 0.665 * level**0.9 * seasons(0.2)])


def of_the_papers_form(raw: Floats) -> Floats:
    """Eq. 4 with the paper's parameters, written apart from the code under test."""
    truth = []
    for field, (a0, a1, b0, *factors) in zip(raw, PAPER, strict=True):
        average = field.mean(axis=1, keepdims=True)
        g = np.linalg.eigh((field - average).T @ (field - average))[1][:, :-5:-1] * np.sqrt(12)
        f = (field - average) @ g / 12
        g[:, 0] *= np.abs(g[:, 0]) ** (a1 - 1)
        truth.append(b0 * average**a0 + (f * factors) @ g.T)
    return np.array(truth)


def of_another_form(raw: Floats) -> Floats:
    """A smooth factor in space and season, which no parameters of eq. 4 can match."""
    shape = 1 + 0.1 * np.sin(2 * np.pi * EAST) * np.cos(np.pi * NORTH) + 0.08 * (2 * NORTH - 1)
    return np.asarray(raw * np.array([1.38, 1.23])[:, None, None] * shape * (1 + 0.05 * np.sin(PHASE)))


@dataclass(frozen=True)
class Sea:
    raw: Floats
    truth: Floats
    buoys: list[SpatialTarget]
    cells: list[SpatialTarget]

    def calibrated(
        self, by_cells: bool = False, settings: SpatialFitOptions | None = None
    ) -> SpatialCalibration:
        targets = (
            self.cells if by_cells else [*self.buoys, *(replace(cell, fit=False) for cell in self.cells)]
        )
        return calibrate_fields(self.raw[0], self.raw[1], LAT, LON, targets, settings)

    def error(self, fields: Floats) -> Floats:
        """Relative RMS of the monthly mean and deviation against the truth, far from every buoy."""
        return np.asarray(np.sqrt(np.mean((fields / self.truth - 1)[:, FAR] ** 2, axis=(1, 2))))


def synthetic_sea(plant: Callable[[Floats], Floats], seed: int) -> Sea:
    random, raw = np.random.default_rng(seed), raw_fields()
    truth = plant(raw)

    def observe(lat: float, lon: float, reach: float, noise: tuple[float, float]) -> Floats:
        exact = truth[:, np.maximum(np.abs(LAT - lat), np.abs(LON - lon)) <= reach].mean(axis=1)
        errors = random.normal(size=(2, 12)) * np.array(noise)[:, None] + random.normal(0, INSTRUMENT_NOISE)
        return np.asarray(exact * (1 + errors))

    buoys, cells = [], []
    for lat, lon in BUOYS:
        mean, std = observe(lat, lon, 0, BUOY_NOISE)
        buoys.append(SpatialTarget(f"buoy {lat} {lon}", "buoy", lat, lon, mean, std))
    for lat, lon in ((lat, lon + 0.5) for lat in (38.5, 39.5) for lon in range(-1, 6)):
        mean, std = observe(lat, lon, 0.5, CELL_NOISE)
        cells.append(SpatialTarget(f"cell {lat} {lon}", "cell", lat, lon, mean, std))
    return Sea(raw, truth, buoys, cells)


def report(title: str, plant: Callable[[Floats], Floats], by_cells: bool = False) -> None:
    seas = [synthetic_sea(plant, seed) for seed in range(SEEDS)]
    results, seconds = [], []
    for sea in seas:
        start = time.perf_counter()
        results.append(sea.calibrated(by_cells))
        seconds.append(time.perf_counter() - start)
    print(f"{title}: fit and validation in {np.median(seconds):.1f} s, at most {max(seconds):.1f} s")
    for row, name in enumerate(("mean", "std")):
        fields = [getattr(fit, name) for fit in results]
        after = [sea.error(field.values)[row] for sea, field in zip(seas, fields, strict=True)]
        print(
            f"  {name}: {len(fields[0].modes.explained)} modes, "
            f"applied in {sum(field.applied for field in fields)} of {SEEDS}; "
            f"far nodes {seas[0].error(seas[0].raw)[row]:.1%} to {np.median(after):.1%} "
            f"(worst {max(after):.1%})"
        )
        for kind in ("cells",) if by_cells else ("buoys", "cells"):
            scores = [list(vars(getattr(field, kind)).values())[1:] for field in fields]
            text = "    held-out {}: monthly {:.1%} to {:.1%}, annual {:.1%} to {:.1%}"
            print(text.format(kind, *np.median(scores, axis=0)))


def print_accuracy() -> None:
    """Print the errors of the calibrated fields, for each form of planted error."""
    print(
        f"Synthetic: {LAT.size:,} nodes, {FAR.sum()} over {FAR_KM} km from a buoy; medians of {SEEDS} seeds"
    )
    report("The paper's form, 5 buoys", of_the_papers_form)
    report("The paper's form, 14 cells", of_the_papers_form, by_cells=True)
    report("Another form, 5 buoys", of_another_form)
    report("Another form, 14 cells", of_another_form, by_cells=True)
    report("No error, 5 buoys", lambda raw: raw)


def write_times() -> None:
    """Time one calibration and one node's climate."""
    # Imported here, as the tests take their sea from this file, and do not have its folder on their path.
    from support.page import choose_size, format_seconds, write_table

    hours = np.arange("1958", "2002", dtype="datetime64[h]").astype("datetime64[us]")
    hs = np.random.default_rng(0).lognormal(0, 0.6, hours.size)
    calibrate = synthetic_sea(of_the_papers_form, 0).calibrated
    with write_table("spatial", "work", "time") as table:
        for work, step in (
            (f"spatial calibration of {LAT.size:,} nodes: both fields, with their validation", calibrate),
            ("one node's climate from 44 hourly years", lambda: fit_monthly_climate(hours, hs)),
        ):
            times = timeit.repeat(step, number=1, repeat=choose_size(3, 1))
            table.add(work, format_seconds(float(np.median(times))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="print the errors instead of the times")
    if parser.parse_args().accuracy:
        print_accuracy()
    else:
        write_times()
