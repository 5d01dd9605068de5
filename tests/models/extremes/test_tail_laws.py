import numpy as np
import pytest
from scipy import optimize, stats

from swellmark_models.extremes.annual_maxima import fit_gev
from swellmark_models.extremes.shares import share_storms
from swellmark_models.extremes.storms import find_storm_peaks, select_records
from swellmark_models.extremes.tail_laws import DISTRIBUTIONS, fit_tail

SCIPY_LAWS = {"gpd": stats.genpareto, "weibull": stats.weibull_min}


def draw_excesses(shape, count=150):
    return stats.genpareto.rvs(shape, scale=0.9, size=count, random_state=4)


def hours(*numbers):
    return np.datetime64("2000-01-01", "us") + np.array(numbers) * np.timedelta64(1, "h")


@pytest.mark.parametrize("shape", [-0.35, 0, 0.3])
@pytest.mark.parametrize("distribution", ["gpd", "weibull"])
def test_a_fit_and_its_levels_are_scipys(distribution, shape):
    excess, law = draw_excesses(shape), SCIPY_LAWS[distribution]
    parameters = law.fit(excess, floc=0)
    fit = fit_tail(distribution, excess)
    assert (fit.shape, fit.scale) == pytest.approx(parameters[::2], abs=1e-3)
    assert fit.log_likelihood == pytest.approx(law.logpdf(excess, *parameters).sum(), abs=1e-3)
    assert fit.excess_at(np.log(500)) == pytest.approx(law.isf(1 / 500, *parameters), rel=2e-3)


def test_the_exponential_scale_is_the_mean_excess():
    excess = draw_excesses(0)
    assert fit_tail("exponential", excess).excess_at(3.0) == pytest.approx(3 * excess.mean())


@pytest.mark.parametrize(("distribution", "shapes"), [("gpd", (-0.3, 0.6)), ("weibull", (0.5, 2))])
def test_the_profile_likelihood_drops_by_the_same_amount_at_both_ends_of_an_interval(distribution, shapes):
    excess, law = draw_excesses(0.05), SCIPY_LAWS[distribution]
    fit = fit_tail(distribution, excess)
    for end in fit.excess_interval(np.log(500)):

        def misfit(shape, end=end):
            return min(-law.logpdf(excess, shape, scale=end / law.isf(1 / 500, shape)).sum(), 1e6)

        best = -optimize.minimize_scalar(misfit, bounds=shapes).fun
        assert fit.log_likelihood - best == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=0.01)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_a_weight_of_two_fits_as_a_repeated_storm_does_but_tells_less(distribution):
    excess = draw_excesses(-0.1, 60)
    weighted = fit_tail(distribution, excess, np.repeat([2.0, 1.0], 30))
    repeated = fit_tail(distribution, np.append(excess, excess[:30]))
    assert weighted.excess_at(5.0) == pytest.approx(repeated.excess_at(5.0), rel=1e-3)
    assert weighted.count == pytest.approx(54)


def test_the_law_of_annual_maxima_is_scipys():
    maxima = stats.genextreme.rvs(0.1, 6, 0.8, size=30, random_state=2)
    parameters = stats.genextreme.fit(maxima)
    assert fit_gev(maxima).level_at(50) == pytest.approx(
        stats.genextreme.ppf(np.exp(-1 / 50), *parameters), 1e-3
    )
    assert fit_gev(maxima[:9]) is None


def test_a_new_storm_needs_more_than_the_separation_and_a_height_above_the_threshold():
    time = hours(0, 48, 97, 98, 150, 200)
    hs = np.array([5, 6, 4.5, 4.5, 4, 7])
    assert find_storm_peaks(time, hs, 4, 48 * 3600).tolist() == [1, 2, 5]


def test_records_are_sorted_and_a_repeated_time_keeps_its_highest_value():
    assert select_records(hours(2, 1, 1, 0, 3), np.array([1, 2, 3, 1, np.nan])).tolist() == [3, 2, 0]


def test_the_rates_of_groups_at_their_own_levels_sum_to_the_overall_rate():
    random = np.random.default_rng(0)
    group = random.choice(3, 300, p=[0.2, 0.3, 0.5])
    variate = random.exponential(np.array([1.6, 1.1, 0.7])[group])
    shares = share_storms(group, 4, variate, np.ones(300))
    for level in (2.0, 5.0):
        # The overall variate that is as rare as each group's passing of this level.
        rarities = [
            optimize.brentq(lambda v, g=g, x=level: shares.find_variate(g, v)[0] - x, level + 1e-9, 20)
            for g in range(3)
        ]
        assert np.exp(-np.array(rarities)).sum() == pytest.approx(np.exp(-level), rel=1e-3)
    assert shares.share_above(0, 6) > 0.5  # the fewest storms, but the largest
    assert shares.share_above(3, 6) == 0
