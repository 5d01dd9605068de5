from xarray import Dataset

from tests.harness import read


def test_a_netcdf_files_position_may_be_in_degrees_and_minutes(tmp_path):
    time = ("time", [0, 1], {"units": "hours since 2020-01-01"})
    position = {"latitude": "51° 22.5' N", "longitude": "10° 06.0' W"}
    Dataset({"hs": ("time", [1.0, 2.0])}, {"time": time}, position).to_netcdf(tmp_path / "buoy.nc")
    placement = read(tmp_path / "buoy.nc", station="b").content.placement
    assert (placement.lat, placement.lon) == (51.375, -10.1)
