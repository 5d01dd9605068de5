"""An xarray object is understood as its NetCDF file is. All the data are synthetic."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import swellmark
from swellmark.readers import xarray_objects
from tests.simulation import weather
from tests.synthetic import times

TIME = times("2010-01-01", 600)
HEIGHT = np.exp(0.4 * weather(np.random.default_rng(0), TIME.size))
DIRECTION = np.linspace(200, 340, TIME.size)
MODEL = pd.Series(HEIGHT, TIME)
FOOT_M = 0.3048


@pytest.fixture(scope="module")
def correction():
    return swellmark.fit(MODEL, MODEL + 0.3, method="delta")


def series(values=HEIGHT, name=None, **attributes):
    return xr.DataArray(values, {"time": TIME}, name=name, attrs=attributes)


def grid(size=5):
    """Each node's heights are scaled by its row and column. The node at 45N 25W is land."""
    rows, columns = np.indices((size, size))
    factor = 1 + rows / 10 + columns / 100
    factor[0, 0] = np.nan
    coordinates = {"valid_time": TIME, "latitude": 45 + rows[:, 0] / 2, "longitude": 335 + columns[0] / 2}
    heights = xr.DataArray(HEIGHT[:, None, None] * factor, coordinates, attrs={"units": "m"})
    return xr.Dataset({"swh": heights})


def test_units_standard_names_and_the_direction_convention_are_those_of_the_file(correction, tmp_path):
    data = xr.Dataset(
        {
            "a": series(HEIGHT / FOOT_M, standard_name="sea_surface_wave_significant_height", units="ft"),
            "b": series(DIRECTION - 180, standard_name="sea_surface_wave_to_direction", units="degree"),
        }
    )
    corrected = correction.apply(data)
    np.testing.assert_allclose(corrected["hs"], HEIGHT + 0.3, rtol=1e-5)
    np.testing.assert_allclose(corrected["dir"], DIRECTION, rtol=1e-5)
    data.to_netcdf(tmp_path / "model.nc")
    pd.testing.assert_frame_equal(corrected.tz_localize("UTC"), correction.apply(tmp_path / "model.nc"))


@pytest.mark.parametrize("name", [None, "VHM0", "my run"])
def test_arrays_are_fitted_and_assessed_whatever_their_names(name):
    model, observed = series(name=name), series(100 * (HEIGHT + 0.3), name, units="cm")
    assert swellmark.fit(model, observed, method="delta").rmse_raw == pytest.approx(0.3, abs=1e-5)
    if name is None:
        assert swellmark.assess(model, observed).loc["none", "bias"] == pytest.approx(-0.3, abs=1e-5)


def test_an_array_of_another_variable_is_refused_without_naming_a_temporary_file(correction):
    with pytest.raises(swellmark.InputError, match=r"^the model data: it has no hs"):
        correction.apply(series(8 * HEIGHT, "tp", units="s"))


@pytest.mark.parametrize("large_bytes", [0, 10**9])
def test_a_position_chooses_the_nearest_sea_node(correction, monkeypatch, large_bytes):
    monkeypatch.setattr(xarray_objects, "LARGE_GRID_BYTES", large_bytes)
    for lat, lon, factor in [(46.1, -24.4, 1.21), (45, -24.9, 1.01)]:
        corrected = correction.apply(grid(), lat=lat, lon=lon)
        np.testing.assert_allclose(corrected["hs_raw"], factor * HEIGHT, rtol=1e-5)
    with pytest.raises(swellmark.InputError, match="nearest to a place with lat and lon"):
        correction.apply(grid())
    with pytest.raises(swellmark.InputError, match="km away; check lat and lon"):
        correction.apply(grid(), lat=45, lon=25)


def test_fit_takes_a_grid_with_a_position_or_a_selected_node():
    observed = 1.21 * MODEL + 0.2
    for model, place in [(grid(), {"lat": 46, "lon": -24.5}), (grid().swh[:, 2, 1], {})]:
        assert swellmark.fit(model, observed, method="delta", **place).rmse_raw == pytest.approx(
            0.2, abs=1e-5
        )


def test_joined_files_are_not_squeezed_into_the_packing_of_the_first(correction, tmp_path):
    calm, stormy = series(name="hs")[:300] / 4, series(name="hs")[300:] * 2
    parts = []
    for number, part in enumerate((calm, stormy)):
        packing = {"dtype": "int16", "scale_factor": float(part.max()) / 30_000, "_FillValue": -32767}
        part = part.assign_attrs(units="m", valid_range=np.int16([0, 32_000]))
        part.to_netcdf(tmp_path / f"{number}.nc", encoding={"hs": packing})
        parts.append(xr.load_dataset(tmp_path / f"{number}.nc"))
    joined = xr.concat(parts, "time")
    np.testing.assert_allclose(correction.apply(joined)["hs_raw"], np.r_[calm, stormy], atol=1e-3)
    assert joined["hs"].encoding["dtype"] == np.int16  # the caller's object is as it was


def test_zones_durations_and_any_attributes_are_understood(correction):
    local = pd.DatetimeIndex(TIME, name="time").tz_localize("UTC").tz_convert("Etc/GMT-10")
    periods = pd.to_timedelta(8 * HEIGHT, unit="s")
    attributes = {"checked": True, "made": datetime.date(2020, 1, 1), "run": {"a": 1}, "note": None}
    data = xr.Dataset({"hs": ("time", HEIGHT), "tp": ("time", periods)}, {"time": local}, attributes)
    corrected = correction.apply(data)
    np.testing.assert_array_equal(corrected.index, TIME)
    np.testing.assert_allclose(corrected["tp"], 8 * HEIGHT, rtol=1e-5)
