"""The coverage of `hs_uncertainty` after a joint adjustment. With `-s` it prints the manual's figure."""

import numpy as np
import pandas as pd
import pytest

from swellmark.config.settings import CalibrationSettings
from swellmark.db.fits.calibrations import AltimeterProduct
from swellmark.pipeline.calibration.crossovers import NO_CROSSOVERS
from swellmark.pipeline.calibration.fitting import VariableCalibrator
from swellmark.pipeline.calibration.joint import adjust_products
from swellmark.pipeline.calibration.validation import add_uncertainties
from tests.simulation import altimeter_network

WITHIN_PASS_M = 0.12
PRODUCTS = [AltimeterProduct(number, f"SYNTHETIC-{number}", "synthetic", []) for number in range(2)]


def calibrate_synthetic_matchups(lines, stations, seed):
    network = altimeter_network(lines, stations, matchups=[150, 150], crossovers=0, seed=seed)
    columns = {"source_id": network.product[0], "raw": network.raw[0], "target": network.raw[1]}
    columns |= {"place": network.station, "station": network.station.astype(str)}
    columns |= dict.fromkeys(("sigma0", "provider", "hindcast"), np.nan) | dict.fromkeys(("lat", "lon"), 0.0)
    matchups = pd.DataFrame(columns).assign(
        time=pd.to_datetime(network.seconds, unit="s"), spread=WITHIN_PASS_M
    )
    calibrator = VariableCalibrator("hs", matchups, NO_CROSSOVERS, CalibrationSettings(), {})
    joint = adjust_products(calibrator, calibrator.calibrate(PRODUCTS))
    add_uncertainties(joint.results, joint.crossovers, 25)
    return joint.results


@pytest.mark.parametrize("simulations", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_two_uncertainties_either_side_hold_the_true_height_of_a_record(simulations):
    held = {2: [], 9: []}
    for seed in range(simulations):
        random = np.random.default_rng([seed, 2])
        lines = random.normal((1, 0), (0.04, 0.08), (2, 2))
        results = calibrate_synthetic_matchups(lines, random.normal((1, 0), (0.02, 0.06), (4, 2)), seed)
        for result, (slope, intercept) in zip(results.values(), lines, strict=True):
            if not result.uncertainties[0]:  # its fit was refused, so it publishes no heights
                continue
            function, model = result.periods[0].validated_fit.function, result.uncertainties[0].model
            for true, is_held in held.items():
                noise = np.linalg.norm([0.06, 0.04 * true, WITHIN_PASS_M]) * random.normal(size=500)
                value = function.slope * (true + noise - intercept) / slope + function.intercept
                beyond = model.extrapolation_share * np.maximum(value - model.max_fitted_height, 0)
                uncertainty = np.sqrt(model.floor**2 + (model.relative * value) ** 2 + beyond**2)
                is_held.append(np.mean(np.abs(value - true) <= 1.96 * uncertainty))
    coverage = {true: float(np.mean(is_held)) for true, is_held in held.items()}
    print(coverage)
    assert min(coverage.values()) >= 0.95
