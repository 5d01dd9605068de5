"""Time the joint adjustment on a synthetic network of the world's size, beside one a tenth as large."""

import resource
import time

import numpy as np
from support.page import choose_size, format_seconds, write_table

from swellmark_models.altimetry.calibration import AcceptanceCriteria
from swellmark_models.altimetry.joint.calibration import calibrate_jointly
from swellmark_models.altimetry.joint.network import Network
from swellmark_models.altimetry.stability import BreakpointOverrides
from swellmark_models.arrays import YEAR_S

MISSIONS = 20


def make_network(pairs: int, stations: int) -> Network:
    """Make half matchups and half crossovers, with an error planted in each mission and station."""
    random = np.random.default_rng(0)
    is_matchup = np.arange(pairs) < pairs // 2
    first = random.integers(0, MISSIONS, pairs)
    second = (first + random.integers(1, MISSIONS, pairs)) % MISSIONS
    product = np.array([first, np.where(is_matchup, -1, second)])
    station = np.where(is_matchup, np.arange(pairs) % stations, -1)
    true = random.lognormal(0.8, 0.4, pairs)
    sensed = true + np.hypot(0.06, 0.04 * true) * random.normal(size=product.shape)
    slope, bias = random.normal(1, 0.04, MISSIONS), random.normal(0, 0.06, stations)
    raw = np.where(product >= 0, sensed / slope[product], sensed + bias[station])
    return Network(random.uniform(20, 50, pairs) * YEAR_S, product, raw, np.full(raw.shape, np.nan), station)


def main() -> None:
    with write_table("joint-calibration", "work", "processor time", "peak memory") as table:
        for pairs, stations in choose_size([(100_000, 50), (1_000_000, 500)], [(5_000, 20)]):
            network = make_network(pairs, stations)
            no_overrides = dict.fromkeys(range(MISSIONS), BreakpointOverrides())
            start = time.process_time()
            calibrate_jointly(network, no_overrides, AcceptanceCriteria())
            table.add(
                f"joint adjustment of {MISSIONS} missions, {pairs:,} pairs and {stations} stations",
                format_seconds(time.process_time() - start),
                f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
            )


if __name__ == "__main__":
    main()
