from dataclasses import replace

import numpy as np
import pytest

from benchmarks.spatial import of_the_papers_form, synthetic_sea
from swellmark_models.spatial.calibration import (
    SpatialError,
    SpatialFitOptions,
    SpatialTarget,
    calibrate_fields,
)

LAT, LON = (axis.ravel() for axis in np.meshgrid(np.arange(3) / 2, 179 + np.arange(7) / 2))
CYCLE = np.cos(np.arange(12) * np.pi / 6)
RAW = np.outer(np.linspace(1, 2, 21), 1 + 0.3 * CYCLE)


def buoys(truth, nodes=(3, 17), **more):
    return [
        SpatialTarget(f"b{node}", "buoy", LAT[node], LON[node], truth[node], truth[node] / 2, **more)
        for node in nodes
    ]


def run(targets, raw=RAW, **settings):
    return calibrate_fields(raw, raw / 2, LAT, LON, targets, SpatialFitOptions(**settings))


def test_a_synthetic_error_of_the_papers_form_and_size_is_removed_far_from_buoys():
    sea = synthetic_sea(of_the_papers_form, 0)
    result = sea.calibrated()
    assert sea.error(sea.raw) == pytest.approx([0.28, 0.20], abs=0.01)
    assert (sea.error(np.array([result.mean.values, result.std.values])) <= [0.05, 0.08]).all()
    assert result.mean.buoys.targets == 5
    assert result.mean.cells.targets == 14
    assert len(result.mean.parameters) == 7


def test_cells_alone_calibrate_and_land_and_ice_stay_missing():
    raw = RAW.copy()
    raw[0], raw[20, :3], raw[19, 0] = np.nan, np.nan, 0
    cells = [replace(buoy, kind="cell") for buoy in buoys(1.3 * RAW, (7, 10, 13))]
    result = run(cells, raw).mean
    assert result.buoys is None
    assert result.cells.targets == 3
    assert result.applied
    assert result.values == pytest.approx(np.where(raw > 0, 1.3 * RAW, np.nan), rel=0.02, nan_ok=True)
    assert result.extrapolated[[1, 10, 20]].tolist() == [True, False, True]


def test_a_held_out_value_owes_nothing_to_its_own_observations():
    first, second = buoys(1.3 * RAW)
    honest, spoilt = (run([first, replace(second, mean=second.mean * factor)]).mean for factor in (1, 2))
    assert honest.cycles.held_out[1].tolist() == spoilt.cycles.held_out[1].tolist()
    assert spoilt.cycles.fitted[1, 0] > 1.5 * honest.cycles.fitted[1, 0]


def test_each_field_is_kept_raw_unless_its_own_held_out_error_falls():
    first, second = buoys(1.3 * RAW)
    result = run([first, replace(second, std=RAW[17] * 0.4)])
    assert result.mean.applied
    assert not result.std.applied
    assert result.std.values.tolist() == (RAW / 2).tolist()
    assert "does not clearly fall" in result.std.reason


def test_validation_targets_and_weightless_months_do_not_move_the_fit_and_altimeters_can_refuse_it():
    (buoy,), odd = buoys(1.3 * RAW, [3]), np.arange(12) == 5
    spoilt = replace(buoy, mean=np.where(odd, 50, buoy.mean), weights=1.0 - odd)
    cell = replace(buoys(RAW, [16], fit=False)[0], kind="cell")
    result = run([spoilt, *buoys(1.3 * RAW, [17]), cell]).mean
    assert result.parameters["b0"] == pytest.approx(1.3, abs=0.01)
    assert result.buoys.after < result.buoys.before
    assert not result.applied


@pytest.mark.parametrize(
    ("targets", "why"),
    [
        (buoys(1.3 * RAW, [3]), "none can be held out"),
        (buoys(1.3 * RAW, weights=1.0 * (np.arange(12) < 4)), "observed 8 of the months"),
    ],
)
def test_a_fit_that_cannot_be_tested_is_not_applied(targets, why):
    result = run(targets).mean
    assert result.values.tolist() == RAW.tolist()
    assert why in result.reason


def test_a_value_that_would_be_negative_is_held_up_and_reported():
    raw = RAW.copy()
    raw[0] = 1 + 0.9 * CYCLE
    result = run(buoys(np.outer(RAW.mean(axis=1), 1 + 0.6 * CYCLE)), raw).mean
    assert result.values[0, 6] == pytest.approx(0.3 * raw[0, 6])
    assert result.floored.any(axis=1).tolist() == [True] + [False] * 20
    assert "only buoys test the fit" in result.warnings[0]
    assert "held at 30%" in result.warnings[-1]


def test_a_sea_that_freezes_over_can_be_calibrated_in_its_open_months():
    raw = np.where(np.arange(12) < 3, np.nan, RAW)
    with pytest.raises(SpatialError, match=r"9 of the 12 months.*under a year long"):
        run(buoys(1.3 * RAW), raw)
    values = run(buoys(1.3 * RAW), raw, min_months=9).mean.values
    assert values == pytest.approx(1.3 * raw, rel=0.02, nan_ok=True)


def test_a_buoy_outside_the_grid_is_reported():
    (buoy,) = buoys(RAW, [3])
    assert run([buoy, replace(buoy, name="far", lat=-9)]).left_out == (
        ("far", "it lies outside the grid, 1,001 km from the nearest sea node"),
    )


@pytest.mark.parametrize(
    ("targets", "why"),
    [
        ([], "no buoy or altimeter cell"),
        (buoys(RAW, fit=False), "validation only"),
        (buoys(RAW * np.nan), "b3: it has no month"),
        ([replace(buoys(RAW)[0], lon=0)], "b3: it lies outside the grid"),
        ([replace(buoys(RAW)[0], lat=np.nan)], "b3: its position is not known"),
    ],
)
def test_no_usable_observations(targets, why):
    with pytest.raises(SpatialError, match=why):
        run(targets)


def test_bad_grids_and_settings_are_named():
    with pytest.raises(SpatialError, match="a single node"):
        calibrate_fields(RAW[:1], RAW[:1], LAT[:1], LON[:1], buoys(RAW))
    with pytest.raises(SpatialError, match="nodes × 12"):
        run(buoys(RAW), RAW.T)
    with pytest.raises(SpatialError, match="negative"):
        buoys(RAW, weights=-np.ones(12))
    with pytest.raises(ValueError, match="either side of 1"):
        SpatialFitOptions(bounds=(1.5, 2))
