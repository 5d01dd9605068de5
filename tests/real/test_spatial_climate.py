"""The log-normal climate and back-propagation at Bilbao and 44014. With -s, it prints its figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import newton

from swellmark_models.spatial.climate import (
    adjust_to_hindcast_period,
    fit_monthly_climate,
    lognormal_percentile,
)
from swellmark_models.spatial.deep_water import back_propagate
from swellmark_models.spatial.series import fit_monthly_map
from tests.real.pairs import santander_gow


@pytest.fixture(scope="module")
def santander(sample):
    return santander_gow(sample)


@pytest.fixture(scope="module")
def bilbao(santander):
    return santander[1]


@pytest.fixture(scope="module")
def virginia(sample):
    parts = []
    for path in sorted(sample("buoy/ndbc/stdmet").glob("44014h*")):
        table = pd.read_csv(path, sep=r"\s+", skiprows=[1] if path.name >= "44014h2007" else None)  # units
        year = table.iloc[:, 0] + 1900 * (table.iloc[:, 0] < 100)
        time = pd.to_datetime({"year": year, "month": table.MM, "day": table.DD, "hour": table.hh})
        parts.append(table[["WVHT", "DPD", "MWD"]].set_axis(time))
    buoy = pd.concat(parts).set_axis(["hs", "tp", "dir"], axis=1).sort_index()
    buoy = buoy.mask(buoy == [99, 99, 999])
    return buoy[buoy.hs > 0]


@pytest.fixture(scope="module")
def paired(santander):
    model, buoy = santander
    return pd.concat({"model": model.hs, "buoy": buoy.hs}, axis=1, join="inner")


def arrays(series):
    return series.index.to_numpy(), series.to_numpy()


def climate(series):
    return fit_monthly_climate(*arrays(series), max_ice_share=1)


def odd_and_even_years(data):
    odd = data.index.year % 2 == 1
    return (data[odd], data[~odd]), (data[~odd], data[odd])


def rms(errors, axis=None):
    return np.sqrt(np.nanmean(np.square(errors), axis=axis))


@pytest.mark.parametrize("name", ["bilbao", "virginia"])
def test_the_lognormal_predicts_other_years_percentiles_about_as_well_as_the_record_itself(request, name):
    hs = request.getfixturevalue(name).hs
    whole, daily = climate(hs), hs.resample("D").mean()
    assert whole.mean == pytest.approx(daily.groupby(daily.index.month).mean().to_numpy())
    assert (whole.effective_sample_size < 0.7 * whole.days).all()
    assert whole.misfit.max() < 0.15
    print(f"\n{name}: rejected in {np.sum(whole.p_value < 0.05)} months, misfit to {whole.misfit.max():.2f}")
    for percent in (90, 95, 99):
        errors = []
        for halves in odd_and_even_years(hs):
            fit = climate(halves[0])
            seen, unseen = (
                half.groupby(half.index.month).quantile(percent / 100).to_numpy() for half in halves
            )
            errors.append([lognormal_percentile(fit.mean, fit.std, percent) / unseen - 1, seen / unseen - 1])
        fitted, empirical = rms(errors, (0, 2))
        print(f"  percentile {percent}: log-normal {fitted:.1%}, empirical {empirical:.1%}")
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
    ratio = climate(pd.Series(deep.hs, virginia.index)).mean / climate(virginia.hs).mean
    print(f"\nmonthly means rise by {ratio.min() - 1:.1%} to {ratio.max() - 1:.1%}", *deep.notes, sep="\n")
    assert ((ratio > 1) & (ratio < 1.1)).all()
    assert np.isnan(deep.hs).mean() < 0.001
    np.testing.assert_allclose(
        deep.hs[virginia.tp.between(1, 5)], virginia.hs[virginia.tp.between(1, 5)], 1e-4
    )


def test_one_year_of_bilbao_tells_more_of_the_others_with_the_hindcast(paired):
    errors = []
    for year, in_year in paired.groupby(paired.index.year):
        others = climate(paired.buoy[paired.index.year != year])
        guesses = (
            climate(in_year.buoy),
            adjust_to_hindcast_period(*arrays(in_year.buoy), *arrays(paired.model)),
        )
        errors.append([[guess.mean / others.mean - 1, guess.std / others.std - 1] for guess in guesses])
    alone, adjusted = rms(errors, (0, 3))
    print(f"\nerrors of mean and deviation: alone {alone.round(3)}, adjusted {adjusted.round(3)}")
    assert (adjusted < 0.7 * alone).all()


def test_the_monthly_map_corrects_other_years_of_a_real_hindcast(paired):
    errors = []
    for training, unseen in odd_and_even_years(paired):
        raw, observed = climate(training.model), climate(training.buoy)
        corrected = fit_monthly_map(raw.mean, raw.std, observed.mean, observed.std).correct(
            *arrays(unseen.model)
        )
        errors.append([unseen.model - unseen.buoy, corrected - unseen.buoy])
    before, after = rms(np.hstack(errors), 1)
    print(f"\nRMSE from {before:.3f} to {after:.3f} m")
    assert after < 0.65 * before
