"""A synthetic sloping sea bed, written in projected coordinates in several ways."""

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer

from swellmark.config.study import BathymetrySettings, load_study
from swellmark.domain.region import Region
from swellmark.readers.coastal.bathymetry import read_bathymetry
from swellmark.util.errors import InputError
from tests.harness import Swellmark

UTM = CRS.from_epsg(32630)
BOX = Region(-5.72, 43.52, -5.66, 43.56)  # where the zone's north is 1.9° from true north


def depth_at(lat, lon):
    return 1000 * (lat - 43.45) + 100 * np.sin(np.radians(lon) * 60) / 4


def project_bed(crs=UTM, lat=43.54, lon=-5.69, step=200.0):
    """Return y, x and the elevation on a grid of 41 by 51 nodes around a place."""
    transformer = Transformer.from_crs(4326, crs, always_xy=True)
    middle_x, middle_y = transformer.transform(lon, lat)
    y, x = middle_y + step * np.arange(-20, 21), middle_x + step * np.arange(-25, 26)
    node_lon, node_lat = transformer.transform(*np.meshgrid(x, y), direction="INVERSE")
    return y, x, -depth_at(node_lat, node_lon)


def write_netcdf(path, crs=UTM, mapping=None, names=("y", "x"), units=None, scale=1, **place):
    y, x, elevation = project_bed(crs, **place)
    attributes = {"units": units} if units else {}
    axes = {names[0]: (names[0], y[::-1] * scale, attributes), names[1]: (names[1], x * scale, attributes)}
    file = xr.Dataset({"elevation": (names[::-1], elevation[::-1].T)}, axes)
    if mapping:
        file["projection"] = ((), 0, mapping)
        file["elevation"].attrs["grid_mapping"] = "projection"
    file.to_netcdf(path)
    return path


def write_esri(path, prj=None):
    y, x, elevation = project_bed()
    header = f"ncols {x.size}\nnrows {y.size}\nxllcorner {x[0] - 100}\nyllcorner {y[0] - 100}\ncellsize 200"
    np.savetxt(path, elevation[::-1], header=header, comments="")
    if prj:
        path.with_suffix(".prj").write_text(prj)
    return path


def read(path, box=None, crs=None):
    return read_bathymetry(path, BathymetrySettings(file="", positive="up", crs=crs), box)


def assert_is_the_bed(grid):
    assert grid.wet.all(), "a dry edge would keep the waves out"
    np.testing.assert_allclose(grid.depth, depth_at(grid.lat[:, None], grid.lon), atol=0.01)


CF_PARAMETERS = {name: value for name, value in UTM.to_cf().items() if name != "crs_wkt"}
FEET = CRS.from_proj4("+proj=utm +zone=30 +datum=WGS84 +units=us-ft")


@pytest.mark.parametrize(
    ("keys", "crs"),
    [
        pytest.param({"names": ("cy", "cx")}, "EPSG:32630", id="stated"),
        pytest.param({"names": ("northing", "easting")}, 32630, id="stated as a number"),
        pytest.param({"mapping": CRS.from_epsg(32629).to_cf()}, "32630", id="stated against the file"),
        pytest.param({"mapping": {"spatial_ref": UTM.to_wkt()}}, None, id="WKT"),
        pytest.param({"mapping": CF_PARAMETERS, "units": "km", "scale": 1e-3}, None, id="CF, in km"),
        pytest.param({"crs": FEET, "mapping": FEET.to_cf(), "units": "ft", "step": 656.17}, None, id="feet"),
    ],
)
@pytest.mark.parametrize("box", [None, BOX])
def test_projected_netcdf_gives_each_place_its_depth(tmp_path, keys, crs, box):
    grid = read(write_netcdf(tmp_path / "bed.nc", **keys), box, crs)
    assert_is_the_bed(grid)
    assert grid.cell_size_m == pytest.approx((200, 200), rel=0.03)


def test_an_esri_grid_takes_its_crs_from_the_prj_beside_it(tmp_path):
    assert_is_the_bed(read(write_esri(tmp_path / "bed.asc", UTM.to_wkt("WKT1_ESRI"))))


def test_a_projected_grid_can_cross_the_date_line(tmp_path):
    zone = CRS.from_epsg(32660)
    grid = read(write_netcdf(tmp_path / "bed.nc", zone, zone.to_cf(), lon=180))
    assert grid.covers(np.array([43.54, 43.54]), np.array([179.97, -179.97])).all()
    assert_is_the_bed(grid)


def test_a_small_grid_in_metres_is_not_taken_for_degrees(tmp_path):
    axes = {name: (name, np.arange(0.0, 50, 5), {"units": "m"}) for name in "yx"}
    xr.Dataset({"elevation": (("y", "x"), np.full((10, 10), -5.0))}, axes).to_netcdf(tmp_path / "bed.nc")
    with pytest.raises(InputError, match="are not degrees"):
        read(tmp_path / "bed.nc")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "state it with --crs"),
        (("--crs", "EPSG:4326"), "are not degrees"),
        (("--crs", "UTM thirty"), "is no coordinate system"),
        (("--crs", "EPSG:32631", "--region", str(BOX)), "in WGS 84 / UTM zone 31N it holds the box 0.2"),
    ],
)
@pytest.mark.parametrize("write", [write_netcdf, write_esri])
def test_init_refuses_a_sea_bed_that_it_cannot_place(tmp_path, write, options, cause):
    study, swellmark = tmp_path / "port.toml", Swellmark(tmp_path / "home")
    init = ("downscale", "init", study, "--bathymetry", write(tmp_path / "bed"))
    assert cause in swellmark(*init, *options, status=2).err
    assert not study.exists()
    swellmark(*init, "--crs", "EPSG:32630")
    assert load_study(study).bathymetry.crs == "EPSG:32630"
