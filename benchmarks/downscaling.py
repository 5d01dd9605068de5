"""Downscaling beside BlueMath and scipy at the size of Camus et al. (2013), on synthetic data."""

import argparse
import resource
import sys
import time
from dataclasses import replace

import numpy as np
from support.measuring import seconds
from support.page import Table, choose_size, format_seconds, write_table
from support.peering import SCIENCE_COLUMNS, Measured, add_to_table, agree, measure

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.principal_components import fit_principal_components
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.waves import SeaStates, WaveParameters

HOURS, COMPONENTS, CASES = choose_size(534_000, 6_000), 13, choose_size(500, 100)
NODES, WINDS = 9, 4
# BlueMath would take minutes for all the hours.
BLUEMATH_HOURS = choose_size((2_000, 22_000), (500, 2_000))
BLUEMATH_SELECTION_HOURS = HOURS // 4


def synthetic_forcing() -> Floats:
    """Heights, periods and directions at 9 nodes and 4 winds' components, from 13 unequal causes."""
    random = np.random.default_rng(0)
    mixing = random.normal(size=(COMPONENTS, 3 * NODES + 2 * WINDS)) * 0.85 ** np.arange(COMPONENTS)[:, None]
    forcing = random.normal(size=(HOURS, COMPONENTS)) @ (mixing / np.linalg.norm(mixing, axis=0))
    hs, tp, direction, wind = np.split(forcing, [NODES, 2 * NODES, 3 * NODES], axis=1)
    hs[:], tp[:] = np.exp(0.5 + 0.45 * hs), np.exp(2.2 + 0.2 * tp)
    direction[:], wind[:] = (310 + 25 * direction) % 360, 6 * wind
    return np.asarray(forcing)


def synthetic_coast(forcing: Floats) -> WaveParameters:
    hs, tp, angle = forcing[:, [0]], forcing[:, [NODES]], np.radians(forcing[:, [2 * NODES]])
    height = 8 * np.tanh(hs * (0.6 + 0.3 * np.cos(angle)) * (tp / 9) ** 0.2 / 8)
    return WaveParameters(
        height, tp * (1 + 0.05 * np.sin(angle)), np.degrees(np.arcsin(0.6 * np.sin(angle))) % 360
    )


def selection(table: Table, components: Floats, offshore_hs: Floats) -> Ints:
    """Choose the cases. The answers are compared on the part of the hours that BlueMath is given."""
    given = {"components": components, "offshore_hs": offshore_hs, "count": CASES}
    hours = slice(BLUEMATH_SELECTION_HOURS)
    part = given | {"components": components[hours], "offshore_hs": offshore_hs[hours]}
    ours = measure("swellmark", "selection", given, 3)
    theirs = measure("bluemath", "selection", part)
    our_cases = measure("swellmark", "selection", part).answer["cases"]
    same = agree("cases that differ:", np.sum(our_cases != theirs.answer["cases"]), 0)
    theirs = replace(theirs, seconds=theirs.seconds * HOURS / BLUEMATH_SELECTION_HOURS)
    work = f"maximum dissimilarity, {CASES} of {HOURS:,} × {COMPONENTS}"
    add_to_table(table, work, "BlueMath 1.3, scaled", ours, theirs, same)
    return ours.answer["cases"]


def _rms_apart(series: Floats, other: Floats) -> Floats:
    """Of Hs, Tp and direction."""
    difference = series - other
    difference[2] = wrap_180(difference[2])
    return np.asarray(np.sqrt(np.mean(difference**2, axis=1)))


def _same_series(ours: Measured, theirs: Measured, truth: Floats) -> list[str]:
    """Kernels and shapes differ a little, so the yardstick is the error of interpolating at all."""
    peer = theirs.answer["series"]
    own, truth = (values[:, : peer.shape[1]] for values in (ours.answer["series"], truth))
    error, their_error = _rms_apart(own, truth), _rms_apart(peer, truth)
    return [
        f"Hs RMSE {error[0]:.4f} m and {their_error[0]:.4f} m",
        agree("errors differ by a share of", np.abs(error / their_error - 1).max(), 0.05),
        agree("series differ by a share of the error of", (_rms_apart(own, peer) / error).max(), 0.5),
    ]


def _scaled_to_all_hours(part: Measured) -> Measured:
    short, long = part.answer["predicting"]
    whole = long + (long - short) * (HOURS - BLUEMATH_HOURS[1]) / (BLUEMATH_HOURS[1] - BLUEMATH_HOURS[0])
    wall, processor = [part.seconds, part.processor_seconds] - short - long + whole
    return replace(part, seconds=wall, processor_seconds=processor)


def reconstruction(
    table: Table, components: Floats, offshore_hs: Floats, cases: Ints, coast: WaveParameters
) -> None:
    truth = np.array([coast.hs, coast.tp, coast.direction])[:, :, 0]
    given = {"components": components, "offshore_hs": offshore_hs, "cases": cases, "results": truth[:, cases]}
    ours = measure("swellmark", "reconstruction", given, 3)
    given["shape"] = ours.answer["shape"]
    work = f"RBF fit and reconstruction, {HOURS:,} hours"
    theirs = measure("scipy", "reconstruction", given)
    add_to_table(table, work, "scipy's `RBFInterpolator`", ours, theirs, *_same_series(ours, theirs, truth))
    theirs = _scaled_to_all_hours(measure("bluemath", "reconstruction", given | {"hours": BLUEMATH_HOURS}))
    add_to_table(table, "the same", "BlueMath 1.3, scaled", ours, theirs, *_same_series(ours, theirs, truth))


def hybrid() -> None:
    forcing = synthetic_forcing()
    is_direction = np.arange(forcing.shape[1]) // NODES == 2
    started = time.perf_counter()
    reduction = fit_principal_components(forcing, is_direction, variance=1)
    reduction_s = time.perf_counter() - started
    components = np.ascontiguousarray(reduction.transform(forcing)[:, :COMPONENTS])
    offshore_hs = forcing[:, 0]
    with write_table("downscaling", *SCIENCE_COLUMNS) as table:
        table.add(f"reduction of {HOURS:,} × {forcing.shape[1]}", "", format_seconds(reduction_s), "", "", "")
        cases = selection(table, components, offshore_hs)
        reconstruction(table, components, offshore_hs, cases, synthetic_coast(forcing))


def rays() -> None:
    lat, lon = 43.4 + np.arange(80) / 240, -4 + np.arange(160) / 240
    row, column = np.mgrid[:80, :160]
    seaward = row - 8 - 5 * np.sin(column / 9)
    bathymetry = Bathymetry(lat, lon, seaward * 3 * (1 + 0.15 * np.sin(column / 2) * np.cos(row / 3)))
    random = np.random.default_rng(0)
    cases = SeaStates(*random.uniform([0.5, 5, 270], [8, 18, 450], (CASES, 3)).T)
    wet = np.flatnonzero(bathymetry.wet)[: choose_size(3000, 10)]
    points = Locations(lat[row.ravel()[wet]], lon[column.ravel()[wet]])
    started = time.perf_counter()
    transfer = trace_spectral_transfer(bathymetry, points, None, 1)
    tracing_s = time.perf_counter() - started
    propagating_s = seconds(lambda: transfer.propagate(cases))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    with write_table("rays", "work", "time") as table:
        tracing = f"tracing rays from {wet.size:,} points, one refinement, in {peak / 1e6:.0f} MB"
        table.add(tracing, format_seconds(tracing_s))
        table.add(f"propagating {CASES} cases to those points", format_seconds(propagating_s))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rays", action="store_true", help="time the built-in wave model instead")
    if parser.parse_args().rays:
        rays()
    else:
        hybrid()
