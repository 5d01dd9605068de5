"""The intervals of return levels hold the truth. `pytest -m slow -s` prints the manual's table."""

import numpy as np
import pytest

from swellmark_models.extremes.analysis import ExtremesOptions, analyse_extremes, find_overall_levels
from swellmark_models.extremes.levels import StormTail
from swellmark_models.extremes.tail_laws import fit_tail
from tests.synthetic_storms import RandomSea, StormySea

CENTURY = ExtremesOptions(return_periods=(100.0,))


def holds(level, truth):
    """Tell whether the interval holds the truth. A refused level counts as a miss."""
    return level.estimate is not None and level.estimate.low <= truth <= level.estimate.high


@pytest.mark.parametrize("shape", [-0.3, 1e-9, 0.2])
def test_the_interval_holds_the_100_year_level_of_ten_years_of_peaks(shape):
    random = np.random.default_rng(1)
    truth = np.expm1(shape * np.log(6 * 100)) / shape
    held = []
    for _ in range(400):
        excess = np.expm1(shape * random.exponential(size=random.poisson(60))) / shape
        tail = StormTail(0, fit_tail("gpd", excess), excess.size / 10, 10)
        held.append(holds(tail.find_level(100), truth))
    assert 0.93 <= np.mean(held) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    "sea",
    [StormySea(-0.3), StormySea(0), StormySea(0.15), RandomSea("lognormal"), RandomSea("weibull")],
    ids=str,
)
def test_the_interval_holds_with_the_automatic_threshold_and_few_records_are_refused(sea):
    random = np.random.default_rng(20)
    truth = sea.level(100)
    for years in (10, 20, 40):
        levels = [find_overall_levels(sea.simulate(random, years), CENTURY).levels[0] for _ in range(500)]
        held = [holds(level, truth) for level in levels if level.estimate]
        print(f"{sea}, {years} years: {np.mean(held):.1%} held, {len(levels) - len(held)} refused")
        assert np.mean(held) >= 0.93
        assert len(held) >= 0.98 * len(levels)


@pytest.mark.slow
def test_the_intervals_of_sectors_and_of_the_one_year_level_hold_in_hourly_series():
    random = np.random.default_rng(20)
    sea = StormySea(-0.1)
    held = []
    for _ in range(300):
        found = analyse_extremes(sea.simulate(random, 20, step_h=1), ExtremesOptions())
        sectors = {sector.name: sector.levels[-1] for sector in found.sectors}
        held.append(
            [
                holds(found.levels[0], sea.level(1)),
                holds(found.levels[-1], sea.level(100)),
                holds(sectors["W"], sea.level(100, share=0.6)),
                holds(sectors["NW"], sea.level(100, share=0.37)),
            ]
        )
    print(f"1 year, 100 years, and 100 years in two sectors: {np.mean(held, axis=0).round(3)}")
    assert (np.mean(held, axis=0) >= 0.93).all()
