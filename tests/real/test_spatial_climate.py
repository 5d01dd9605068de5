"""The log-normal climate and back-propagation at Bilbao and 44014. With -s, it prints its figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import newton

from scripts.results.pairs import santander_gow
from scripts.results.spatial import (
    PERCENTS,
    fit_climate,
    read_virginia,
    score_percentile,
    split_odd_and_even_years,
)
from swellmark_models.spatial.climate import adjust_to_hindcast_period
from swellmark_models.spatial.deep_water import back_propagate
from swellmark_models.spatial.series import fit_monthly_map


@pytest.fixture(scope="module")
def santander(sample):
    return santander_gow(sample)


@pytest.fixture(scope="module")
def bilbao(santander):
    return santander[1]


@pytest.fixture(scope="module")
def virginia(sample):
    return read_virginia(sample)


@pytest.fixture(scope="module")
def paired(santander):
    model, buoy = santander
    return pd.concat({"model": model.hs, "buoy": buoy.hs}, axis=1, join="inner")


def arrays(series):
    return series.index.to_numpy(), series.to_numpy()


def rms(errors, axis=None):
    return np.sqrt(np.nanmean(np.square(errors), axis=axis))


@pytest.mark.parametrize("name", ["bilbao", "virginia"])
def test_the_lognormal_predicts_other_years_percentiles_about_as_well_as_the_record_itself(request, name):
    hs = request.getfixturevalue(name).hs
    whole, daily = fit_climate(hs), hs.resample("D").mean()
    assert whole.mean == pytest.approx(daily.groupby(daily.index.month).mean().to_numpy())
    assert (whole.effective_sample_size < 0.7 * whole.days).all()
    assert whole.misfit.max() < 0.15
    for percent in PERCENTS:
        fitted, empirical = score_percentile(hs, percent)
        assert fitted < empirical + 0.03


def test_bilbao_is_left_alone_in_deep_water(bilbao):
    deep = back_propagate(*bilbao[["hs", "tp", "dir"]].to_numpy().T, 600, 0)
    assert not deep.carried
    assert np.array_equal(deep.hs, bilbao.hs)


def test_bilbao_comes_back_from_a_depth_of_20_m(bilbao):
    """Carried in by the conservation of energy flux, with a solver of its own."""
    hs, period, direction = bilbao[(bilbao.dir > 305) | (bilbao.dir < 55)][["hs", "tp", "dir"]].to_numpy().T
    omega, deep_angle = 2 * np.pi / period, np.radians(direction)
    k = newton(lambda k: 9.81 * k * np.tanh(20 * k) - omega**2, omega**2 / 9.81 + 0.02, tol=1e-12)
    angle = np.arcsin(np.sin(deep_angle) * omega**2 / 9.81 / k)
    group_speed = omega / k * (0.5 + 20 * k / np.sinh(40 * k))
    inshore = hs * np.sqrt(9.81 / (2 * omega) * np.cos(deep_angle) / (group_speed * np.cos(angle)))
    deep = back_propagate(inshore, period, np.degrees(angle) % 360, 20, 0)
    print(f"\n{hs.size:,} sea states return to within {np.abs(deep.hs / hs - 1).max():.0e}")
    np.testing.assert_allclose(deep.hs, hs, rtol=1e-8)
    np.testing.assert_allclose((deep.direction - direction + 180) % 360, 180, atol=1e-6)


def test_44014_is_a_little_higher_in_deep_water(virginia):
    """Taken to lie in 47 m, off a coast that faces east."""
    deep = back_propagate(*virginia.to_numpy().T, 47, 90)
    ratio = fit_climate(pd.Series(deep.hs, virginia.index)).mean / fit_climate(virginia.hs).mean
    print(f"\nmonthly means rise by {ratio.min() - 1:.1%} to {ratio.max() - 1:.1%}", *deep.notes, sep="\n")
    assert ((ratio > 1) & (ratio < 1.1)).all()
    assert np.isnan(deep.hs).mean() < 0.001
    np.testing.assert_allclose(
        deep.hs[virginia.tp.between(1, 5)], virginia.hs[virginia.tp.between(1, 5)], 1e-4
    )


def test_one_year_of_bilbao_tells_more_of_the_others_with_the_hindcast(paired):
    errors = []
    for year, in_year in paired.groupby(paired.index.year):
        others = fit_climate(paired.buoy[paired.index.year != year])
        guesses = (
            fit_climate(in_year.buoy),
            adjust_to_hindcast_period(*arrays(in_year.buoy), *arrays(paired.model)),
        )
        errors.append([[guess.mean / others.mean - 1, guess.std / others.std - 1] for guess in guesses])
    alone, adjusted = rms(errors, (0, 3))
    print(f"\nerrors of mean and deviation: alone {alone.round(3)}, adjusted {adjusted.round(3)}")
    assert (adjusted < 0.7 * alone).all()


def test_the_monthly_map_corrects_other_years_of_a_real_hindcast(paired):
    errors = []
    for training, unseen in split_odd_and_even_years(paired):
        raw, observed = fit_climate(training.model), fit_climate(training.buoy)
        corrected = fit_monthly_map(raw.mean, raw.std, observed.mean, observed.std).correct(
            *arrays(unseen.model)
        )
        errors.append([unseen.model - unseen.buoy, corrected - unseen.buoy])
    before, after = rms(np.hstack(errors), 1)
    print(f"\nRMSE from {before:.3f} to {after:.3f} m")
    assert after < 0.65 * before
