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


def write_cdip(path, first_hour, deployments, index=None, **attributes):
    """Write six hourly records. `deployments` has the latitude and the depth of each."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        file.createDimension("waveTime", 6)
        file.createDimension("metaDeployCount", len(deployments))
        columns = {
            "Time": 3600 * (first_hour + np.arange(6)),
            "Hs": 2,
            "FlagPrimary": 1,
            "SourceIndex": index or 1,
        }
        for name, values in columns.items():
            file.createVariable(f"wave{name}", "f8", "waveTime")[:] = values
        file["waveTime"].units = "seconds since 2020-01-01 00:00:00 UTC"
        lat, depth = np.transpose(deployments)
        for name, values in {"DeployLatitude": lat, "DeployLongitude": -118.75, "WaterDepth": depth}.items():
            file.createVariable(f"meta{name}", "f4", "metaDeployCount")[:] = values
    return path


def historic(folder):
    deployments = [(33.5, 900), (33.75, 363), (33.75, 387)]
    return write_cdip(
        folder / "028p1_historic.nc", 0, deployments, [1, 1, 2, 2, 3, 3], id="CDIP_028p1_historic"
    )


def test_a_historic_file_has_each_deployments_position_and_depth(tmp_path):
    reading = read(historic(tmp_path).rename(tmp_path / "renamed.nc"))
    assert reading.subject == "station CDIP-028"
    moorings = [(mooring.start.hour, mooring.lat, mooring.depth_m) for mooring in reading.content.moorings]
    assert moorings == [(0, 33.5, 900), (2, 33.75, 363), (4, 33.75, 387)]


def test_a_historic_file_takes_its_wmo_number_from_the_file_beside_it(swellmark, tmp_path):
    historic(tmp_path)
    write_cdip(tmp_path / "028p1_rt.nc", 6, [(33.75, 387)], wmo_id="46221")
    write_cdip(tmp_path / "029p1_rt.nc", 6, [(33.75, 387)], wmo_id="46214")
    swellmark("ingest", tmp_path)
    latitudes = swellmark.column("select lat from waves.buoy where station = '46221' order by time")
    assert latitudes == [33.5] * 2 + [33.75] * 10
