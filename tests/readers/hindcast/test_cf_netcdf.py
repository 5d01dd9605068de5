import zipfile

import numpy as np
import pytest
import xarray as xr

from swellmark.domain.records import Finality
from swellmark.util.errors import InputError
from tests.harness import read
from tests.readings import assert_same, records
from tests.synthetic import times

TIME = times("2019-12-31T22", 4)
HEIGHTS = np.arange(24.0).reshape(4, 2, 3) / 4 + 1
AXES = ("time", "latitude", "longitude")


def grid(**variables):
    coordinates = {"time": TIME, "latitude": [11.0, 10], "longitude": [179.0, 180, 181]}
    return xr.Dataset({"swh": (AXES, HEIGHTS.copy())} | variables, coordinates)


def series_by_place(data, folder, name="hs", **saving):
    data.to_netcdf(folder / "model.nc", **saving)
    series = {}
    for piece in read(folder / "model.nc", hindcast="m").pieces:
        series.setdefault((piece.lat, piece.lon), []).extend(piece.values[name].tolist())
    return series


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
    monkeypatch.setattr("swellmark.readers.hindcast.grid.BLOCK_VALUES", block)
    assert series_by_place(reshape(grid()), tmp_path) == {
        (lat, lon): HEIGHTS[:, row, column].tolist()
        for row, lat in enumerate([11, 10])
        for column, lon in enumerate([179, -180, -179])
    }


def test_packed_values_are_unpacked_and_land_is_left_out(tmp_path):
    data = grid()
    data["swh"][:, 0, 0] = np.nan
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 3, "_FillValue": -32767}
    series = series_by_place(data, tmp_path, encoding={"swh": packing})
    assert (11, 179) not in series
    assert series[10, -179] == pytest.approx(HEIGHTS[:, 1, 2])


@pytest.mark.parametrize("peak", ["", "_at_variance_spectral_density_maximum"])
def test_directions_become_coming_from(tmp_path, peak):
    ones = np.ones_like(HEIGHTS)
    data = grid(
        dp=(AXES, 200 * ones, {"standard_name": f"sea_surface_wave_to_direction{peak}"}),
        u10=(AXES, 5 * ones),
        v10=(AXES, 0 * ones),
    )
    values = [series_by_place(data, tmp_path, name)[10, 179][0] for name in ("dir", "wind", "wind_dir")]
    assert values == [20, 5, 270]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
@pytest.mark.parametrize("as_dimension", [True, False])
def test_of_two_versions_of_a_time_the_final_one_is_taken_and_never_their_sum(tmp_path, order, as_dimension):
    final, preliminary = grid().isel(time=[0, 1, 2]), grid().isel(time=[2, 3]) + 10
    versions = [final.assign_coords(expver="0001"), preliminary.assign_coords(expver="0005")]
    data = xr.concat(
        [versions[index] for index in order], "expver" if as_dimension else "time", coords="all", join="outer"
    )
    assert series_by_place(data, tmp_path)[11, 179] == (HEIGHTS[:, 0, 0] + [0, 0, 0, 10]).tolist()
    reading = read(tmp_path / "model.nc", hindcast="m")
    assert reading.finality == Finality.INTERIM
    assert "from 2020-01-01T01:00:00Z on are preliminary" in reading.warnings[-1]


def test_members_of_an_ensemble_are_never_guessed_between(tmp_path):
    with pytest.raises(InputError, match="varies along number"):
        series_by_place(grid().expand_dims(number=[1, 2]), tmp_path)


def test_only_the_wind_at_10_m_is_taken(tmp_path):
    data = grid(wind_speed=(("height", *AXES), [HEIGHTS + 5, HEIGHTS])).assign_coords(height=[100, 10])
    assert series_by_place(data, tmp_path, "wind")[11, 179][0] == 1
    data.isel(height=[0]).to_netcdf(tmp_path / "high.nc")
    assert "wind" not in records(tmp_path / "high.nc")


def test_era5s_precipitation_is_no_peak_period(tmp_path):
    data = grid(tp=(AXES, HEIGHTS / 1000, {"units": "m"}), pp1d=(AXES, HEIGHTS + 5))
    assert series_by_place(data, tmp_path, "tp")[11, 179][0] == 6


def test_era5s_zip_saved_as_netcdf_gives_waves_with_the_wind_of_a_finer_grid(tmp_path):
    fine = {"time": TIME, "latitude": [11, 10.5, 10], "longitude": np.arange(179, 181.1, 0.5)}
    speed = np.broadcast_to(np.arange(15.0).reshape(3, 5), (4, 3, 5))
    files = {"wave": grid(), "oper": xr.Dataset({"u10": (AXES, speed), "v10": (AXES, 0 * speed)}, fine)}
    with zipfile.ZipFile(tmp_path / "era5.nc", "w") as archive:
        for stream, data in files.items():
            data.rename(time="valid_time").to_netcdf(tmp_path / "part")
            archive.write(tmp_path / "part", f"data_stream-{stream}_stepType-instant.nc")
    first = records(tmp_path / "era5.nc").loc[TIME[0]]
    assert first["hs"].tolist() == HEIGHTS[0].ravel().tolist()
    assert first["wind"].tolist() == [0, 2, 4, 10, 12, 14]


@pytest.mark.parametrize("middle", [0, 180])
def test_both_conventions_of_longitude_agree(tmp_path, middle):
    lon = middle + np.array([-1.0, 0, 1])
    frames = []
    for written in (lon % 360, (lon + 180) % 360 - 180):
        grid().assign_coords(longitude=written).sortby("longitude").to_netcdf(tmp_path / "model.nc")
        frames.append(records(tmp_path / "model.nc", region=f"{middle - 1},10,{middle},11"))
    assert_same(*frames)
    assert sorted(frames[0]["hs"]) == sorted(HEIGHTS[..., :2].ravel())


def test_a_place_takes_the_nearest_node_at_sea_and_none_far_away(tmp_path):
    data = grid()
    data["swh"][:, 0, 0] = np.nan
    data.to_netcdf(tmp_path / "model.nc")
    assert records(tmp_path / "model.nc", lat=10.9, lon=179)["hs"].tolist() == HEIGHTS[:, 1, 0].tolist()
    with pytest.raises(InputError, match="south are negative"):
        read(tmp_path / "model.nc", lat=-10.9, lon=179)


@pytest.mark.parametrize(("convention", "expected"), [("from", 200), ("to", 20), ("cartesian", 70)])
def test_an_option_overrides_the_convention_of_directions(tmp_path, convention, expected):
    stated = {"standard_name": "sea_surface_wave_to_direction"}
    grid(dir=(AXES, 200 + 0 * HEIGHTS, stated)).to_netcdf(tmp_path / "model.nc")
    reading = read(tmp_path / "model.nc", hindcast="m", directions=convention)
    assert reading.pieces[0].values["dir"][0] == expected
    assert bool(reading.warnings) == (convention != "to")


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
    assert [piece.depth_m for piece in pieces] == [10 * piece.values["hs"][0] for piece in pieces]
