import numpy as np
import pytest
import xarray as xr

from swellmark.config.read_options import ReadOptions
from swellmark.readers.context import ReadContext
from swellmark.readers.series import read_series
from swellmark.util.errors import InputError
from tests.harness import read

HOUR = 3600


def save_means(path, bounds_h, methods="time: mean", first_hour=24):
    hours = first_hour + 24.0 * np.arange(3)
    data = xr.Dataset(
        {"hs": ("time", [1.0, 2, 3], {"cell_methods": methods}), "lat": 44.0, "lon": -4.0},
        {"time": ("time", hours, {"units": "hours since 2021-01-01", "bounds": "limits"})},
    )
    if bounds_h:
        data["limits"] = (("time", "nv"), hours[:, None] + bounds_h)
    data.to_netcdf(path)
    return path


@pytest.mark.parametrize("kind", [{"hindcast": "m"}, {"station": "s"}])
@pytest.mark.parametrize(
    ("bounds_h", "methods", "window_s", "warning"),
    [
        ((-24, 0), "time: mean", (-24 * HOUR, 0), ""),
        ((24, 0), "area: time: mean (interval: 1 hr comment: time: point)", (0, 24 * HOUR), ""),
        ((-12, 12), "time:point area:mean", None, ""),
        ((-1, 1), "area: mean", None, ""),
        ((0, 24), "", (0, 24 * HOUR), "no cell_methods"),
        (None, "time: mean", None, "no bounds"),
    ],
)
def test_a_mean_keeps_its_stamp_and_gives_its_window(tmp_path, kind, bounds_h, methods, window_s, warning):
    reading = read(save_means(tmp_path / "a.nc", bounds_h, methods), **kind)
    assert reading.content.averaging_window_s == window_s
    series = reading.pieces[0] if "hindcast" in kind else reading.content
    assert series.time[0] == np.datetime64("2021-01-02")
    assert [warning in text for text in reading.warnings] == [True] * bool(warning)


def test_the_files_of_a_series_must_share_their_window(tmp_path):
    save_means(tmp_path / "a.nc", (-24, 0))
    save_means(tmp_path / "b.nc", (-24, 0), first_hour=96)
    context = ReadContext(tmp_path, "folder", ReadOptions(), role="model")
    assert read_series(context).averaging_window_s == (-24 * HOUR, 0)
    save_means(tmp_path / "b.nc", (0, 24), first_hour=96)
    with pytest.raises(InputError, match="different stretches of time"):
        read_series(context)
