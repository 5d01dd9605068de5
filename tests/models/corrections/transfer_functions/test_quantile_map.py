import numpy as np
import pytest

from swellmark_models.corrections.transfer_functions.quantile_map import (
    fit_directional_gqm,
    fit_fdm,
    fit_gqm,
    fit_qm,
    make_rising_map,
)
from tests.simulation import pairs_of, sample_of
from tests.synthetic import sea_states

HEIGHT, DIRECTION = sea_states(20_000)


@pytest.mark.parametrize("fit", [fit_fdm, fit_qm, fit_gqm])
def test_an_exact_relation_is_followed(fit):
    heights = np.array([1.0, 2, 3, 5])
    function = fit(pairs_of(HEIGHT, HEIGHT + 0.05 * HEIGHT**2))
    assert function(heights) == pytest.approx(heights + 0.05 * heights**2, rel=0.004)


def test_a_few_extremes_do_not_set_the_tail():
    observed = HEIGHT * np.random.default_rng(1).lognormal(0, 0.15, HEIGHT.size)
    spoiled = np.where(observed >= np.sort(observed)[-6], 2 * observed, observed)
    clean, moved = (fit_gqm(pairs_of(HEIGHT, buoy))(np.array(15.0)) for buoy in (observed, spoiled))
    assert 1 < moved / clean < 1.3


@pytest.mark.parametrize("centre", [0, 90, 337.5])
def test_a_bias_in_one_sector_is_recovered_in_that_sector(centre):
    biased = np.abs((DIRECTION - centre + 180) % 360 - 180) <= 16
    function = fit_directional_gqm(pairs_of(HEIGHT, HEIGHT * np.where(biased, 1.5, 1), DIRECTION))
    ratio = function.apply(sample_of(np.full(3, 2.0), centre + np.array([-45, 0, 45]))) / 2
    assert ratio == pytest.approx([1, 1.5, 1], abs=0.001)


def test_quantiles_that_differ_only_by_rounding_are_one_point():
    rising = make_rising_map(np.array([1, np.nextafter(1, 2), 2]), np.array([9.0, 7, 10]))
    assert rising.model == (1, 2)
    assert rising.corrected == pytest.approx((8, 10))
