import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.principal_components import fit_principal_components
from swellmark_models.downscaling.reconstruction import (
    Reconstruction,
    compute_error_curve,
    fit_reconstruction,
)
from swellmark_models.downscaling.selection import select_cases
from swellmark_models.downscaling.waves import WaveParameters
from swellmark_models.regression import DegenerateFitError

FORCING = np.random.default_rng(0).uniform([0.02, 5, -60], [6, 16, 60], (2000, 3))
HS = FORCING[:, 0]
COMPONENTS = fit_principal_components(FORCING, [False, False, True], 1).transform(FORCING)
CASES = select_cases(COMPONENTS, 80, HS)
UNSEEN = np.setdiff1d(np.arange(2000), CASES)


def coast(rows):
    """Synthetic: a point that takes a share of the swell, and one with a wind sea even in a calm."""
    hs, tp, direction = FORCING[rows].T
    share = np.exp(-(((direction - 10) / 50) ** 2)) * (1 + 0.2 * np.sin(tp / 3))
    periods = np.column_stack([tp, tp**0.8])
    heights = np.column_stack([hs * share, 1 + 0.1 * hs + 0.1 * np.sin(tp / 3)])
    return WaveParameters(
        heights, periods, np.column_stack([direction / 2, direction / 3]) % 360, 0.8 * periods
    )


def fit(results, rows=CASES):
    return fit_reconstruction(COMPONENTS[rows], HS[rows], results)


def test_unseen_hours_are_recovered_across_north_and_the_error_is_not_understated():
    fitted, truth = fit(coast(CASES)), coast(UNSEEN)
    series = fitted.predict(COMPONENTS[UNSEEN], HS[UNSEEN])
    error = np.sqrt(np.mean((series.hs - truth.hs) ** 2, axis=0))
    assert np.all(error < 0.01)
    assert np.all(error < fitted.error.hs)
    assert series.tp == pytest.approx(truth.tp, abs=0.05)
    assert series.tm == pytest.approx(truth.tm, abs=0.05)
    assert np.abs(wrap_180(series.direction - truth.direction)).max() < 0.5
    assert fitted.by_ratio.tolist() == [True, False]


@given(st.integers(0, 999))
def test_no_results_make_a_negative_height_or_period(seed):
    random = np.random.default_rng(seed)
    noise = random.lognormal(0, 2, (2, 12, 1))
    fitted = fit(
        WaveParameters(noise[0] * (noise[0] > 0.1), noise[1], random.uniform(0, 360, (12, 1))), CASES[:12]
    )
    series = fitted.predict(3 * COMPONENTS[:200], HS[:200])
    assert np.all(series.hs >= 0)
    assert not np.any(series.tp <= 0)
    assert not np.any((series.direction < 0) | (series.direction >= 360))


def test_a_missing_result_is_as_if_the_case_had_not_run_at_that_point():
    results = coast(CASES)
    results.hs[70:, 0] = np.nan
    series = fit(results).predict(COMPONENTS, HS)
    assert series.hs[:, 1] == pytest.approx(fit(coast(CASES)).predict(COMPONENTS, HS).hs[:, 1], abs=1e-4)
    fewer = fit(coast(CASES[:70]), CASES[:70]).predict(COMPONENTS, HS)
    assert series.hs[:, 0] == pytest.approx(fewer.hs[:, 0], abs=1e-3)


def test_a_dry_point_and_a_gap_stay_missing():
    results, components, hs = coast(CASES), COMPONENTS[:4].copy(), HS[:4].copy()
    results.hs[3:, 1], components[0, 1], hs[1] = np.nan, np.nan, np.nan
    fitted = fit(results)
    for values in vars(fitted.predict(components, hs)).values():
        assert np.isfinite(values).tolist() == [[False, False]] * 2 + [[True, False]] * 2
    assert np.isnan(fitted.errors[:, 1]).all()
    assert not fitted.is_outside_cases(components, hs)[:2].any()


def test_a_calm_case_does_not_break_the_ratio_or_lend_its_period():
    results, hs = coast(CASES), HS[CASES]
    hs[5], results.hs[5, 0], results.tp[5, 0] = 0, 0, 0
    fitted = fit_reconstruction(COMPONENTS[CASES], hs, results)
    assert fitted.by_ratio[0]
    assert fitted.error.tp[0] < 0.01


def test_hours_beyond_the_cases_that_ran_are_marked():
    results = coast(CASES)
    results.hs[HS[CASES] > 4, 1] = np.nan
    fitted = fit(results)
    marks = fitted.is_outside_cases(COMPONENTS, HS)
    assert not marks[CASES, 0].any()
    assert marks[:, 0].mean() < 0.03
    assert marks[HS > 4, 1].all()
    assert fitted.is_outside_cases(COMPONENTS[:1] + 99, HS[:1]).all()


def test_it_is_stored_as_plain_arrays_and_gives_any_point_and_hours_alone():
    fitted, file = fit(coast(CASES)), io.BytesIO()
    np.savez(file, allow_pickle=False, **vars(fitted))
    file.seek(0)
    many = np.tile(np.arange(2000), 10)
    alone = Reconstruction(**np.load(file)).select_points([1]).predict(COMPONENTS[many], HS[many])
    assert np.allclose(alone.hs[:, 0], fitted.predict(COMPONENTS, HS).hs[many, 1], atol=1e-5)


def test_the_error_falls_with_more_cases():
    curve = compute_error_curve(COMPONENTS[CASES], HS[CASES], coast(CASES), [0, 3, 20, 80]).hs
    assert np.isnan(curve[:2]).all()
    assert np.all(curve[3] < curve[2] / 3)


def test_too_few_cases_and_sentinels_are_refused():
    with pytest.raises(DegenerateFitError, match="at least 7"):
        fit(coast(CASES[:6]), CASES[:6])
    results = coast(CASES)
    results.hs[0, 0] = -9
    with pytest.raises(ValueError, match="negative"):
        fit(results)
