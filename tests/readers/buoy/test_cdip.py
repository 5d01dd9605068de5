import netCDF4
import numpy as np

from swellmark.domain.records import Finality
from tests.harness import read


def test_cdips_flags_and_wmo_number_are_honoured(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "028p1_rt.nc", "w") as file:
        file.wmo_id = "46221"
        file.createDimension("waveTime", 5)
        columns = {"Time": np.arange(5) * 1800, "Hs": 2, "Tp": 9, "FlagPrimary": [1, 2, 3, 4, 9]}
        for name, values in columns.items():
            file.createVariable(f"wave{name}", "f8", "waveTime")[:] = values
        file["waveTime"].units = "seconds since 2020-01-01 00:00:00 UTC"
        for name, value in {"DeployLatitude": 33.86, "DeployLongitude": -118.641, "WaterDepth": 387}.items():
            file.createVariable(f"meta{name}", "f4")[...] = value
    reading = read(path)
    series = reading.content
    placement = series.placement
    assert reading.subject == "station 46221"
    assert reading.finality == Finality.REAL_TIME
    assert (placement.lat, placement.lon, placement.depth_m) == (33.86, -118.641, 387)
    assert series.flags["hs"].tolist() == [1, 1, 4, 4, 9]
    np.testing.assert_array_equal(series.values["tp"], [9, 9, np.nan, np.nan, np.nan])
