"""Time the joint adjustment on a synthetic network of the world's size, beside one a tenth as large."""

import resource
import time

import numpy as np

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
    for pairs, stations in ((100_000, 50), (1_000_000, 500)):
        network = make_network(pairs, stations)
        start = time.process_time()
        calibrate_jointly(
            network, dict.fromkeys(range(MISSIONS), BreakpointOverrides()), AcceptanceCriteria()
        )
        seconds = time.process_time() - start
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{pairs:,} synthetic pairs at {stations} stations: {seconds:.1f} s of CPU, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
