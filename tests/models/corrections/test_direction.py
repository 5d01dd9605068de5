"""The correction of direction, on synthetic seas."""

import json

import numpy as np
import pytest

from swellmark.domain.fit_json import fit_from_json, fit_to_json
from swellmark.util.errors import InputError
from swellmark_models.circular import wrap_180
from swellmark_models.corrections.direction.fitting import fit_direction, withhold_correction
from swellmark_models.corrections.direction.pairs import find_other_convention, looks_like_radians
from swellmark_models.pairing.pairs import BUOY, ModelSample, Pairs, PointSeries
from tests.synthetic import times


def make_sea(seed, size=3000, start="2010-01-01"):
    """Make a sea that comes from around north, so that every sum crosses 360°."""
    random = np.random.default_rng(seed)
    values = {
        "hs": random.lognormal(0.4, 0.4, size),
        "tp": random.uniform(6, 16, size),
        "dir": random.normal(0, 35, size) % 360,
    }
    return PointSeries(times(start, size, 43200), values)


def add_noise(direction, seed):
    """Add errors of 5° that last for five days."""
    noise = np.convolve(np.random.default_rng(seed).normal(0, 5, direction.size + 9), np.ones(10), "valid")
    return (direction + noise / np.sqrt(10)) % 360


def refract(sea):
    """Turn the waves towards a shore that faces 20°, the longer ones more."""
    return 20 + wrap_180(sea.values["dir"] - 20) * 6 / sea.values["tp"]


def pair(sea, observed, weight=None):
    context = {name: sea.values[name] for name in ("hs", "tp")}
    sample = ModelSample(sea.time, sea.values["dir"], sea.values["dir"], context)
    return Pairs(sample, observed, np.full(observed.size, BUOY), weight=weight)


SEA = make_sea(0)


@pytest.fixture(scope="module")
def refraction():
    return fit_direction(pair(SEA, add_noise(refract(SEA), 1))).fit


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [400, 3000])
def test_a_right_hindcast_is_left_alone(seed, size):
    sea = make_sea(seed, size)
    fit = fit_direction(pair(sea, add_noise(sea.values["dir"], seed + 10))).fit
    assert fit.method == "none"
    assert fit.apply(sea).value.tolist() == sea.values["dir"].tolist()


@pytest.mark.parametrize("turn", [-25, 179])
def test_a_compass_error_is_a_plain_rotation(turn):
    fit = fit_direction(pair(SEA, add_noise(SEA.values["dir"] + turn, 1))).fit
    assert (fit.method, fit.held_out) == ("rotation", "years")
    assert wrap_180(np.array(fit.law.degrees - turn)) == pytest.approx(0, abs=1)
    assert fit.score.mae == pytest.approx(4, abs=0.4)


def test_refraction_is_removed_in_other_years_and_the_interval_holds(refraction):
    later = make_sea(5, start="2020-01-01")
    observed = add_noise(refract(later), 6)
    corrected = refraction.apply(later)
    error = np.abs(wrap_180(corrected.value - observed)).mean()
    assert refraction.method == "harmonic"
    assert refraction.scores[0].mae > 13
    assert error == pytest.approx(4, abs=0.5)
    assert refraction.score.mae == pytest.approx(error, abs=0.5)
    is_inside = (observed - corrected.low) % 360 <= (corrected.high - corrected.low) % 360
    assert is_inside.mean() == pytest.approx(0.95, abs=0.025)
    assert all(((values >= 0) & (values < 360)).all() for values in (corrected.value, corrected.low))
    assert corrected.unverified.all()


def test_unseen_seas_are_marked_and_gaps_are_kept(refraction):
    values = {"hs": [1, 1, 25, 1, 1], "tp": [10, 10, 10, 10, np.nan], "dir": [10, 180, 10, np.nan, 10]}
    corrected = refraction.apply(PointSeries(SEA.time[:5], {name: np.array(values[name]) for name in values}))
    assert corrected.extrapolated.tolist() == [False, True, True, False, False]
    assert np.isnan(corrected.value).tolist() == [False, False, False, True, False]
    assert corrected.value[1] == pytest.approx(180 + refraction.law.degrees)  # no wild turn without data
    assert corrected.value[[0, 4]] == pytest.approx(14, abs=2)


def test_the_heavier_pairs_decide():
    is_near = np.arange(SEA.time.size) % 3 == 0
    observed = add_noise(SEA.values["dir"] + np.where(is_near, 10, -30), 1)
    fit = fit_direction(pair(SEA, observed, np.where(is_near, 1, 0.01)), "rotation").fit
    assert fit.law.degrees == pytest.approx(10, abs=1)


def test_a_short_record_is_not_corrected_unless_a_method_is_named():
    sea = make_sea(0, 110)
    pairs = pair(sea, (sea.values["dir"] + 30) % 360)
    assert "too short" in fit_direction(pairs).fit.reason
    assert fit_direction(pairs, "rotation").fit.law.degrees == pytest.approx(30)


def test_a_withheld_fit_keeps_its_scores_and_changes_nothing(refraction):
    withheld = withhold_correction(refraction, "ask")
    assert withheld.scores == refraction.scores
    assert withheld.correct_series(SEA).tolist() == SEA.values["dir"].tolist()


def test_a_saved_fit_is_the_same_and_a_damaged_one_is_refused(refraction):
    saved = json.loads(json.dumps(fit_to_json(refraction)))
    assert fit_from_json(saved) == refraction
    with pytest.raises(InputError, match="damaged"):
        fit_from_json(saved | {"variable": "hs"})
    saved["law"]["sine"].pop()
    with pytest.raises(InputError, match="damaged"):
        fit_from_json(saved)


def test_other_conventions_are_told_from_a_real_bias():
    direction = SEA.values["dir"]
    observed = add_noise(direction + 36, 1)
    assert find_other_convention(direction, observed) is None
    assert find_other_convention(direction + 180, observed) == "going-to"
    assert find_other_convention(270 - direction, add_noise(direction, 1)) == "Cartesian"
    assert find_other_convention(direction, np.random.default_rng(0).uniform(0, 360, direction.size)) is None
    assert looks_like_radians(np.radians(direction))
    assert looks_like_radians(np.radians(wrap_180(direction)) % 360)
    assert not looks_like_radians(direction)
