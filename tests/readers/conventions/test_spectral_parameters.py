import numpy as np
import pytest
import xarray as xr

from swellmark.util.errors import InputError
from tests.readings import records
from tests.synthetic import times

AXES = ("time", "frequency", "direction")
PLACE = {"time": times("2020-01-01", 1), "latitude": 45.0, "longitude": -25.0}
GOING_TO = {"standard_name": "sea_surface_wave_to_direction"}


def save_single_wave(folder, unit="m2 s rad-1", direction_attributes=GOING_TO):
    """Save the spectrum of a wave of 2 m and 10 s, in the bin of 90°."""
    density = np.zeros((1, 3, 4))
    density[0, 1, 0] = 0.25 / 0.01 / (np.pi / 2 if "rad" in unit else 90)
    bins = {
        "frequency": [0.09, 0.1, 0.11],
        "direction": ("direction", [90.0, 0, 270, 180], direction_attributes),
    }
    xr.Dataset({"efth": (AXES, density, {"units": unit})}, PLACE | bins).to_netcdf(folder / "spectra.nc")
    return folder / "spectra.nc"


@pytest.mark.parametrize("unit", ["m2 s rad-1", "m2/Hz/deg"])
def test_one_wave_going_east_comes_from_the_west(tmp_path, unit):
    parameters = records(save_single_wave(tmp_path, unit), hindcast="m").iloc[0]
    assert parameters[["hs", "tp", "tm", "dir"]].tolist() == pytest.approx([2, 10, 10, 270])


def test_a_convention_that_is_not_stated_is_asked_for(tmp_path):
    path = save_single_wave(tmp_path, direction_attributes={})
    with pytest.raises(InputError, match="--directions"):
        records(path, hindcast="m")
    assert records(path, hindcast="m", directions="from")["dir"].tolist() == pytest.approx([90])


def test_era5s_numbered_bins_and_logarithms(tmp_path):
    logarithm = np.full((1, 30, 24), np.nan)
    logarithm[0, 10, 0] = 2
    bins = {"frequency": np.arange(1, 31), "direction": np.arange(1, 25)}
    xr.Dataset({"d2fd": (AXES, logarithm)}, PLACE | bins).to_netcdf(tmp_path / "era5.nc")
    hertz = 0.03453 * 1.1**10
    variance = 100 * hertz * (1.1 - 1 / 1.1) / 2 * np.radians(15)
    parameters = records(tmp_path / "era5.nc", hindcast="m").iloc[0]
    assert parameters[["hs", "tp", "dir"]].tolist() == pytest.approx([4 * variance**0.5, 1 / hertz, 187.5])
