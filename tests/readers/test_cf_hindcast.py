import numpy as np
import pytest
import xarray as xr

from swellmark.readers import cf_hindcast
from swellmark.shared.errors import InputError
from tests.harness import read
from tests.synthetic import times

TIME = times("2019-12-31T22", 4)
HEIGHTS = np.arange(24.0).reshape(4, 2, 3) / 4 + 1
AXES = ("time", "latitude", "longitude")


def grid(**variables):
    coordinates = {"time": TIME, "latitude": [11.0, 10], "longitude": [179.0, 180, 181]}
    return xr.Dataset({"swh": (AXES, HEIGHTS.copy())} | variables, coordinates)


def series_by_place(data, folder, name="hs", **saving):
    data.to_netcdf(folder / "model.nc", **saving)
    found = {}
    for piece in read(folder / "model.nc", hindcast="m").pieces:
        found.setdefault((piece.lat, piece.lon), []).extend(piece.values[name].tolist())
    return found


@pytest.mark.parametrize(
    "reshape",
    [
        lambda data: data,
        lambda data: data.transpose("longitude", "time", "latitude"),
        lambda data: data.rename(time="valid_time"),
        lambda data: data.isel(time=[3, 1, 2, 0]),
        lambda data: data.expand_dims("depth"),
        lambda data: data.stack(point=AXES[1:]).reset_index("point"),
    ],
)
@pytest.mark.parametrize("block", [4, 1000])
def test_each_node_gets_its_own_series(tmp_path, monkeypatch, reshape, block):
    monkeypatch.setattr(cf_hindcast, "BLOCK_VALUES", block)
    assert series_by_place(reshape(grid()), tmp_path) == {
        (lat, lon): HEIGHTS[:, row, column].tolist()
        for row, lat in enumerate([11, 10])
        for column, lon in enumerate([179, -180, -179])
    }


def test_packed_values_are_unpacked_and_land_is_left_out(tmp_path):
    data = grid()
    data["swh"][:, 0, 0] = np.nan
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 3, "_FillValue": -32767}
    found = series_by_place(data, tmp_path, encoding={"swh": packing})
    assert (11, 179) not in found
    assert found[10, -179] == pytest.approx(HEIGHTS[:, 1, 2])


@pytest.mark.parametrize("peak", ["", "_at_variance_spectral_density_maximum"])
def test_directions_become_coming_from(tmp_path, peak):
    ones = np.ones_like(HEIGHTS)
    data = grid(
        dp=(AXES, 200 * ones, {"standard_name": f"sea_surface_wave_to_direction{peak}"}),
        u10=(AXES, 5 * ones),
        v10=(AXES, 0 * ones),
    )
    found = [series_by_place(data, tmp_path, name)[10, 179][0] for name in ("dir", "wind", "wind_dir")]
    assert found == [20, 5, 270]


def test_two_versions_of_a_time_are_never_summed_or_guessed(tmp_path):
    with pytest.raises(InputError, match="expver"):
        series_by_place(grid().expand_dims(expver=[1, 5]), tmp_path)


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_file_that_lacks_its_last_bytes_is_refused(tmp_path, layout, unlimited):
    assert len(series_by_place(grid(), tmp_path, format=layout, unlimited_dims=unlimited)) == 6
    path = tmp_path / "model.nc"
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="truncated"):
        read(path, hindcast="m")


def test_each_node_takes_its_depth_from_the_file(tmp_path):
    depth = (AXES[:0:-1], 10 * HEIGHTS[0].T, {"standard_name": "sea_floor_depth_below_sea_level"})
    grid(h=depth).to_netcdf(tmp_path / "model.nc")
    pieces = read(tmp_path / "model.nc", hindcast="m").pieces[:6]
    assert [one.depth_m for one in pieces] == [10 * one.values["hs"][0] for one in pieces]
