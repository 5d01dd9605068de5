"""The directional fit and quantile mapping beside their peers, and `swellmark fit`, on synthetic data."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from support.measuring import run
from support.page import Table, choose_size, format_seconds, write_table
from support.peering import SCIENCE_COLUMNS, add_to_table, agree, measure

from swellmark.demo.ocean import planted_coefficients
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from swellmark_models.pairing.pairs import BUOY, ModelSample, Pairs

NODES, STEPS = choose_size(100, 2), 87_600
LONG_RECORD = choose_size(438_000, 5000)  # 50 years of hours
SHORT_RECORD = choose_size(50_000, 2000)
PERSISTENCE = 0.97  # from one hour to the next


def synthetic_pairs(count: int) -> Pairs:
    random = np.random.default_rng(0)
    height, direction = random.lognormal(0.6, 0.45, count), random.uniform(0, 360, count)
    a, b = planted_coefficients(direction)
    observed = a * height**b * random.lognormal(0, 0.1, count)
    hours = np.datetime64("2000-01-01", "us") + np.arange(count) * np.timedelta64(3, "h")
    return Pairs(ModelSample(hours, height, direction), observed, np.full(count, BUOY))


def directional_fit(table: Table) -> None:
    pairs = synthetic_pairs(10_000)
    states = {"time": pairs.model.time, "model": pairs.model.value, "direction": pairs.model.direction}
    given = states | {"observed": pairs.observed} | vars(DirectionalOptions())
    ours, theirs = (
        measure("swellmark", "directional_fit", given, 51),
        measure("scipy", "directional_fit", given, 5),
    )
    same = agree("knots within", np.abs(ours.answer["knots"] - theirs.answer["knots"]).max(), 1e-4)
    add_to_table(table, f"directional fit, {pairs.size:,} synthetic pairs", "scipy", ours, theirs, same)


def quantile_mapping(table: Table) -> None:
    """The series persist as real ones do, which speeds up the peers' searches."""
    random = np.random.default_rng(0)
    weather = lfilter([np.sqrt(1 - PERSISTENCE**2)], [1, -PERSISTENCE], random.normal(size=(NODES, STEPS)))
    model = np.exp(0.6 + 0.45 * weather)
    observed = random.uniform(1.1, 1.3, (NODES, 1)) * model**1.05 * random.lognormal(0, 0.1, model.shape)
    time = np.datetime64("2000-01-01", "us") + np.arange(STEPS) * np.timedelta64(1, "h")
    given = {"time": time, "model": model, "observed": observed}
    ours, peers = measure("swellmark", "quantile_mapping", given, 5), []
    # Beyond these quantiles we and xsdba keep the last ratio, and cmethods follows the sample.
    low, high = np.quantile(model, [0.01, 0.99], axis=1, keepdims=True)
    for name, compared in (("xsdba", np.isfinite(model)), ("cmethods", (model > low) & (model < high))):
        theirs = measure(name, "quantile_mapping", given, 3)
        apart = np.abs(theirs.answer["corrected"] / ours.answer["corrected"] - 1)[compared]
        notes = agree("mean relative difference", apart.mean(), 0.002), agree("largest", apart.max(), 0.03)
        peers.append((theirs, ", ".join(notes)))
    for theirs, note in sorted(peers, key=lambda attempt: attempt[0].seconds):
        work = f"quantile mapping, {NODES} synthetic nodes × {STEPS:,} steps"
        add_to_table(table, work, theirs.name, ours, theirs, note)


def write_hourly_series(folder: Path, rows: int, period_exponent: float) -> tuple[Path, Path]:
    """Write a hindcast and a buoy whose bias depends on the direction, and on the period to this power."""
    random = np.random.default_rng(0)
    weather = lfilter([np.sqrt(1 - PERSISTENCE**2)], [1, -PERSISTENCE], random.normal(size=(5, rows)))
    hs = np.exp(0.6 + 0.45 * weather[0])
    direction = (280 + 60 * weather[1]) % 360
    tp = np.exp(2.2 + 0.1 * weather[0] + 0.17 * weather[2])
    a, b = planted_coefficients(direction)
    scatter = np.exp(0.07 * weather[3] + 0.05 * random.normal(size=rows))
    observed = {
        "hs": a * hs**b * scatter * (tp / 9) ** period_exponent,
        "tp": tp * np.exp(0.1 * weather[4]),
        "dir": (direction + 10 * weather[4]) % 360,
    }
    hours = np.datetime64("1975-01-01", "s") + np.arange(rows) * np.timedelta64(1, "h")
    index = pd.Index(np.datetime_as_string(hours, timezone="UTC"), name="time")
    paths = folder / "model.csv", folder / "buoy.csv"
    for path, columns in zip(paths, ({"hs": hs, "tp": tp, "dir": direction}, observed), strict=True):
        pd.DataFrame(columns, index).round(3).to_csv(path)
    return paths


def time_the_command(table: Table, rows: int, period_exponent: float) -> None:
    """Time `swellmark fit` on two CSV files, from its start to its saved fit."""
    with tempfile.TemporaryDirectory() as folder:
        paths = write_hourly_series(Path(folder), rows, period_exponent)
        done = run(
            [Path(sys.executable).with_name("swellmark"), "fit", *paths, "--out", Path(folder, "f"), "--json"]
        )
    method = json.loads(done.output)["method"]
    table.add(
        f"{rows:,}", period_exponent, f"`{method}`", format_seconds(done.seconds), f"{done.largest_mb:.0f} MB"
    )


def main() -> None:
    with write_table(
        "fit",
        "synthetic hourly rows",
        "exponent of Tp in the planted bias",
        "method chosen",
        "time",
        "peak memory",
    ) as table:
        for rows in (SHORT_RECORD, LONG_RECORD):
            # A bias that depends much on the period calls for the regression, which is the slowest to refit.
            for period_exponent in (0.3, 1):
                time_the_command(table, rows, period_exponent)
    with write_table("corrections", *SCIENCE_COLUMNS) as table:
        directional_fit(table)
        quantile_mapping(table)


if __name__ == "__main__":
    main()
