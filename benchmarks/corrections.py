"""The time of a directional fit beside a general solver, and of `swellmark fit`, on synthetic pairs."""

import json
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from swellmark.demo.ocean import planted_law
from swellmark_models.arrays import Floats
from swellmark_models.corrections.laws.power_law import Shape, fit_directional
from swellmark_models.pairing.pairs import BUOY, Pairs, States
from swellmark_models.quantiles import gumbel_probabilities


def synthetic_pairs(count: int, period_matters: bool = False) -> Pairs:
    random = np.random.default_rng(0)
    height, direction = random.lognormal(0.6, 0.45, count), random.uniform(0, 360, count)
    period = random.lognormal(2.2, 0.2, count)
    a, b = planted_law(direction)
    observed = a * height**b * random.lognormal(0, 0.1, count) * (period / 9) ** period_matters
    hours = np.datetime64("2000-01-01", "us") + np.arange(count) * np.timedelta64(3, "h")
    return Pairs(States(hours, height, direction, {"tp": period}), observed, np.full(count, BUOY))


def fit_plainly(pairs: Pairs) -> Floats:
    """Sector quantiles by masks, and scipy's solver with a numeric Jacobian."""
    compass, probabilities = np.arange(360), gumbel_probabilities(pairs.size, Shape.quantiles)
    sectors = [
        np.abs((pairs.model.direction - one + 180) % 360 - 180) <= Shape.sector_degrees / 2 for one in compass
    ]
    x, y = (
        np.array([np.quantile(values[rows], probabilities, method="hazen") for rows in sectors])
        for values in (pairs.model.value, pairs.observed)
    )

    def residuals(flat: Floats) -> Floats:
        knots = flat.reshape(2, -1).T.astype(np.float64)
        closed = np.concatenate([knots, knots[:1]])
        a, b = CubicSpline(np.linspace(0, 360, len(closed)), closed, bc_type="periodic")(compass).T[
            :, :, None
        ]
        return np.asarray(y - a * x**b).ravel()

    return least_squares(residuals, np.ones(2 * Shape.knots)).x


def time_the_command(pairs: Pairs, *flags: str) -> tuple[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        model = {"hs": pairs.model.value, "dir": pairs.model.direction, **pairs.model.context}
        for name, columns in (("model.csv", model), ("buoy.csv", {"hs": pairs.observed})):
            table = pd.DataFrame(columns, pd.Index(pairs.model.time, name="time"))
            table.round(3).to_csv(Path(folder, name))
        command = [
            str(Path(sys.executable).with_name("swellmark")),
            "fit",
            "model.csv",
            "buoy.csv",
            "--out",
            "f",
            *flags,
        ]
        started = time.perf_counter()
        done = subprocess.run([*command, "--json"], cwd=folder, check=True, capture_output=True)
        return json.loads(done.stdout)["method"], time.perf_counter() - started


def main() -> None:
    pairs = synthetic_pairs(10_000)
    ours = float(np.median(timeit.repeat(lambda: fit_directional(pairs, Shape()), number=1, repeat=21)))
    plain = float(np.median(timeit.repeat(lambda: fit_plainly(pairs), number=1, repeat=3)))
    apart = np.abs(list(fit_directional(pairs, Shape()).parameters().values()) - fit_plainly(pairs)).max()
    print(f"directional fit, 10,000 synthetic pairs: {ours:.3f} s")
    print(f"  {plain / ours:.0f} times as fast as least_squares, with knots within {apart:.4f} of its")
    for period_matters, flags in ((False, ()), (True, ()), (False, ("--method", "directional"))):
        method, seconds = time_the_command(synthetic_pairs(50_000, period_matters), *flags)
        print(f"swellmark fit {' '.join(flags)}, 50,000 synthetic pairs: {seconds:.1f} s, by {method}")


if __name__ == "__main__":
    main()
