import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from swellmark_models.corrections.transfer_functions.power_law import (
    DirectionalOptions,
    PowerLaw,
    fit_directional,
    fit_power,
)
from tests.simulation import pairs_of, sample_of
from tests.synthetic import sea_states

# Table 1 of Mínguez et al. (2011), in thousandths, every 22.5° from north.
TABLE_1 = {
    "Cabo de Gata": (
        "1756 1734 1413 1312 1294 2304 2811 2213 1990 1854 1852 1895 1951 1930 1880 1840",
        "864 847 741 824 840 1047 1467 1220 1162 1173 1048 856 893 946 907 899",
    ),
    "Estaca de Bares": (
        "1016 809 943 1019 805 748 738 720 702 693 665 787 950 1039 1018 1064",
        "1008 1214 1068 929 1178 1199 1166 1153 1137 1129 1123 1075 974 950 964 930",
    ),
}
COMPASS = np.arange(360.0)


def curves(site):
    knots = [np.array(text.split(), float) / 1000 for text in TABLE_1[site]]
    return [
        CubicSpline(np.linspace(0, 360, 17), [*values, values[0]], bc_type="periodic") for values in knots
    ]


@pytest.mark.parametrize("site", TABLE_1)
@pytest.mark.parametrize(("noise", "typical", "worst"), [(0, 0.005, 0.03), (0.05, 0.04, 0.2)])
def test_table_1_is_recovered(site, noise, typical, worst):
    a, b = curves(site)
    height, direction = sea_states(10_000)
    height /= 2
    observed = a(direction) * height ** b(direction) * np.random.default_rng(1).lognormal(0, noise, 10_000)
    power_law = fit_directional(pairs_of(height, observed, direction), DirectionalOptions())
    for recovered, planted in zip(power_law.coefficients(COMPASS), (a, b), strict=True):
        error = np.abs(recovered / planted(COMPASS) - 1)
        assert error.mean() < typical
        assert error.max() < worst


@pytest.mark.parametrize("centre", [0, 90, 337.5])
def test_a_bias_in_one_sector_is_recovered_in_that_sector(centre):
    height, direction = sea_states(40_000)
    away = (direction - centre + 180) % 360 - 180
    power_law = fit_directional(
        pairs_of(height, height * (1 + 0.5 * np.exp(-((away / 25) ** 2))), direction), DirectionalOptions()
    )
    ratio = power_law.apply(sample_of(np.full(360, 2.0), COMPASS)) / 2
    assert abs((ratio.argmax() - centre + 180) % 360 - 180) <= 2
    assert ratio[int(centre + 180) % 360] == pytest.approx(1, abs=0.01)


def test_the_power_law_without_directions():
    height, _ = sea_states(5000)
    power_law = fit_power(pairs_of(height, 1.3 * height**0.9), DirectionalOptions())
    assert (power_law.a, power_law.b) == pytest.approx((1.3, 0.9), abs=1e-3)


KNOTS = st.lists(st.floats(0.05, 3), min_size=8, max_size=8).map(tuple)


@given(KNOTS, KNOTS, st.floats(-360, 720) | st.just(np.nan))
def test_any_power_law_is_positive_and_increasing(a, b, direction):
    corrected = PowerLaw(1, 1, 6, a, b).apply(sample_of(np.linspace(0.1, 20, 50), direction))
    assert corrected[0] > 0
    assert (np.diff(corrected) > 0).all()
