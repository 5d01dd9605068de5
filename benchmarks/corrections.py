"""The directional fit and quantile mapping beside their peers, and `swellmark fit`, on synthetic data."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from support.measuring import run
from support.peering import agree, compare, measure

from swellmark.demo.ocean import planted_coefficients
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from swellmark_models.pairing.pairs import BUOY, ModelSample, Pairs

NODES, STEPS = 100, 87_600
PERSISTENCE = 0.97  # from one hour to the next


def synthetic_pairs(count: int, period_matters: bool = False) -> Pairs:
    random = np.random.default_rng(0)
    height, direction = random.lognormal(0.6, 0.45, count), random.uniform(0, 360, count)
    period = random.lognormal(2.2, 0.2, count)
    a, b = planted_coefficients(direction)
    observed = a * height**b * random.lognormal(0, 0.1, count) * (period / 9) ** period_matters
    hours = np.datetime64("2000-01-01", "us") + np.arange(count) * np.timedelta64(3, "h")
    return Pairs(ModelSample(hours, height, direction, {"tp": period}), observed, np.full(count, BUOY))


def directional_fit() -> None:
    pairs = synthetic_pairs(10_000)
    states = {"time": pairs.model.time, "model": pairs.model.value, "direction": pairs.model.direction}
    given = states | {"observed": pairs.observed} | vars(DirectionalOptions())
    ours, theirs = (
        measure("swellmark", "directional_fit", given, 51),
        measure("scipy", "directional_fit", given, 5),
    )
    same = agree("knots within", np.abs(ours.answer["knots"] - theirs.answer["knots"]).max(), 1e-4)
    compare(f"directional fit, {pairs.size:,} synthetic pairs", ours, theirs, 20, same)


def quantile_mapping() -> None:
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
        compare(f"quantile mapping, {NODES} synthetic nodes × {STEPS:,} steps", ours, theirs, 3, note)


def the_command(period_matters: bool) -> None:
    pairs = synthetic_pairs(50_000, period_matters)
    model = {"hs": pairs.model.value, "dir": pairs.model.direction, **pairs.model.context}
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "model.csv"), Path(folder, "buoy.csv")
        for path, columns in zip(paths, (model, {"hs": pairs.observed}), strict=True):
            pd.DataFrame(columns, pd.Index(pairs.model.time, name="time")).round(3).to_csv(path)
        done = run(
            [Path(sys.executable).with_name("swellmark"), "fit", *paths, "--out", Path(folder, "f"), "--json"]
        )
    outcome = f"{done.seconds:.1f} s, by {json.loads(done.output)['method']}; peak {done.largest_mb:.0f} MB"
    print(f"swellmark fit, {pairs.size:,} synthetic pairs: {outcome}")


if __name__ == "__main__":
    directional_fit()
    quantile_mapping()
    the_command(period_matters=False)
    the_command(period_matters=True)
