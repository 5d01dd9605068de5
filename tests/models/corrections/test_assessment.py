from dataclasses import replace

import numpy as np
import pytest

from swellmark_models.corrections import assessment
from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from tests.simulation import planted_pairs

PAIRS = planted_pairs(lambda h, d, t: (1.4 + 0.3 * np.cos(np.radians(d))) * h, noise=0.03)


def test_uncertain_directions_cost_some_skill_but_still_beat_the_raw_hindcast():
    buoy_direction = (PAIRS.model.direction - 10 + np.random.default_rng(0).normal(0, 25, PAIRS.size)) % 360
    pairs = replace(PAIRS, also_observed={"dir": buoy_direction})
    sensitivity = assessment.assess_direction_sensitivity(pairs, "hs", DirectionalOptions())
    rmse = {name: figures["rmse"] for name, figures in sensitivity.figures.items()}
    assert rmse["hindcast"] < 0.7 * rmse["buoy"] < 0.5 * rmse["raw"]
    assert np.mean([figures["rmse"] for figures in sensitivity.simulated]) == pytest.approx(
        rmse["buoy"], rel=0.15
    )
    assert sensitivity.worse_than_raw("mean") == 0
    assert select_and_fit(pairs, "hs", FitOptions("none")).fit.direction_bias == pytest.approx(10, abs=1)
    assert assessment.assess_direction_sensitivity(PAIRS, "hs", DirectionalOptions()) is None


def test_a_corrected_height_mends_the_wave_power():
    power = assessment.compute_power_resource(
        select_and_fit(PAIRS, "hs", FitOptions("directional", bootstrap_samples=0))
    )
    assert list(power) == ["wave"]
    means = {name: values.mean() / power["wave"]["observed"].mean() for name, values in power["wave"].items()}
    assert means["raw"] < 0.6
    assert means["corrected"] == pytest.approx(1, abs=0.02)
