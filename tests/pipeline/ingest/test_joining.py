"""Data that comes in several files, or in an archive."""

import shutil
import zipfile

import numpy as np
import pytest
import xarray as xr

from swellmark.config.read_options import ReadOptions
from swellmark.demo import formats
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark.util.errors import InputError
from tests.synthetic import AT_OPEN_SEA, times

AXES = ("time", "latitude", "longitude")
TIME = times("2020-01-01", 2)


def test_each_member_of_an_archive_loads_or_is_rejected_on_its_own(swellmark, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "años de olas.zip", "w") as archive:
        for year in (1, 2):
            archive.writestr(f"olas/año 202{year}.csv", f"time,hs\n202{year}-01-01,{year}\n")
        archive.writestr("olas/cut.csv", "time,hs\n")
        archive.writestr("__MACOSX/olas/._cut.csv", b"\0")
    errors = swellmark("ingest", path, "--station", "b", *AT_OPEN_SEA, status=2).err
    assert "años de olas.zip!/olas/cut.csv: it has a header but no records" in errors
    assert swellmark.column("select hs from waves.buoy order by time") == [1, 2]
    again = swellmark.json("ingest", path, "--station", "b", *AT_OPEN_SEA, status=2)
    assert (again["loaded"], again["unchanged"], again["rejected"]) == (0, 2, 1)


@pytest.fixture
def grids(tmp_path):
    """Waves, and wind on a grid that shares no node with them."""
    speed = np.broadcast_to(np.array([[3.0, 4], [5, 6]]), (2, 2, 2))
    return [
        formats.write_grid(tmp_path / "waves.nc", TIME, [45], [-25, -24], {"hs": speed[:, :1] / 2}),
        formats.write_grid(tmp_path / "wind.nc", TIME, [45.1, 46.1], [-25.2, -24.2], {"wind": speed}),
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_waves_take_the_wind_of_another_grid_whichever_comes_first(swellmark, grids, step):
    for path in grids[::step]:
        swellmark("ingest", path, "--hindcast", "m")
    rows = swellmark.rows("select distinct lat, lon, hs_raw, wind_raw from waves.hindcast order by lon")
    assert [tuple(row.values()) for row in rows] == [(45, -25, 1.5, 3), (45, -24, 2, 4)]
    assert swellmark.value("select count(*) from waves.node") == 2
    swellmark("update")
    assert len(list(swellmark.latest.glob("hindcast/m/*.nc"))) == 2


def test_a_fit_joins_the_files_of_an_archive(grids, tmp_path, tmp_path_factory):
    formats.write_grid(
        tmp_path / "later.nc", times("2021-01-01", 1), [45], [-25, -24], {"hs": np.ones((1, 1, 2))}
    )
    (tmp_path / "README.txt").write_text("Downloaded last week.")
    archive = shutil.make_archive(tmp_path_factory.mktemp("packed") / "all", "gztar", tmp_path)
    series = load_checked_series(
        FileWithOptions(tmp_path / archive, ReadOptions(lat=45, lon=-24)), "model", "hs"
    ).series
    np.testing.assert_array_equal([series.values["hs"], series.values["wind"]], [[2, 2, 1], [4, 4, np.nan]])


def test_a_fit_never_joins_two_buoys(tmp_path):
    for year, station in enumerate(("41001", "41002"), 2020):
        formats.write_ndbc(tmp_path / f"{station}h{year}.txt", times(f"{year}-01-01", 2), {"hs": np.ones(2)})
    with pytest.raises(InputError, match="several stations"):
        load_checked_series(FileWithOptions(tmp_path), "observed", "hs")


def test_files_with_packings_of_their_own_reach_a_release_with_a_15_m_sea(swellmark, tmp_path):
    heights = {"2019-12-31T22": [0.5, 1.0], "2020-01-01": [9.0, 15.0]}
    for start, hs in heights.items():
        packing = {
            "dtype": "i2",
            "scale_factor": np.ptp(hs) / 6e4,
            "add_offset": np.mean(hs),
            "_FillValue": -32767,
        }
        place = {"time": times(start, 2), "latitude": [45.0], "longitude": [-25.0]}
        data = xr.Dataset({"swh": (AXES, np.reshape(hs, (2, 1, 1)))}, place)
        data.to_netcdf(tmp_path / f"{start}.nc", encoding={"swh": packing})
    swellmark("ingest", tmp_path, "--hindcast", "m")
    swellmark("publish")
    with xr.open_dataset(next(swellmark.latest.glob("hindcast/m/*.nc"))) as node:
        assert node["hs_raw"].values.ravel() == pytest.approx([0.5, 1, 9, 15], abs=1e-3)
