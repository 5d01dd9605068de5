"""Which way a file's directions point, and from which north."""

import numpy as np
import pytest

from swellmark.util.errors import InputError
from tests.harness import read
from tests.netcdf_files import BOTH_KINDS, save_point, scalar, series
from tests.readings import records

DEGREES = [10.0, 20.0, 30.0]
GOING_TO = "sea_surface_wave_to_direction"
COMING_FROM = "sea_surface_wave_from_direction"
SUMMARY = "The buoys have been moored for many years. " * 6 + "The direction of wave propagation is measured."
# On a polar stereographic grid, the y axis is turned by the longitude from the central meridian: here 41°.
POLAR = scalar(
    0,
    grid_mapping_name="polar_stereographic",
    straight_vertical_longitude_from_pole=-45.0,
    latitude_of_projection_origin=90.0,
    standard_parallel=70.0,
)


@pytest.mark.parametrize("kind", BOTH_KINDS)
@pytest.mark.parametrize(
    ("own", "of_file", "expected"),
    [
        ({"long_name": "mean wave direction (going to)"}, {}, 190),
        ({"comment": "Oceanographic convention"}, {}, 190),
        ({"data_mode": "R", "coverage_content_type": "physicalMeasurement"}, {}, 10),
        ({"units": "degrees (going to)"}, {}, 190),
        ({"standard_name": COMING_FROM}, {"summary": SUMMARY}, 10),
        ({"convention": "direction waves travel towards"}, {}, 190),
        ({}, {"comment": "Wave directions are those towards which the waves propagate."}, 190),
        ({}, {"comment": "Current directions are going to."}, 10),
        ({"standard_name": GOING_TO}, {"Directional_convention": "cartesian"}, 260),
        ({"standard_name": COMING_FROM}, {"Directional_convention": "nautical"}, 10),
        ({"long_name": "direction, anticlockwise from east"}, {}, 260),
        ({"reference_datum": "magnetic north", "magnetic_declination": 22.5}, {}, 32.5),
        ({"units": "degrees_magnetic"}, {"magnetic_variation": "15 W"}, 355),
        ({"comment": "Not corrected for magnetic declination"}, {"declination": -5}, 5),
        ({"reference_datum": "true north", "magnetic_declination": 22.5}, {}, 10),
        ({"comment": "Corrected for a magnetic declination of 12 degrees"}, {"magnetic_declination": 12}, 10),
        ({"comment": "Magnetic declination at the site is 12 E"}, {}, 10),
        ({"direction_reference": "grid north", "grid_mapping": "crs"}, {}, 51),
        ({"direction_reference": "True North", "grid_mapping": "crs"}, {}, 10),
    ],
)
def test_directions_become_coming_from_true_north(tmp_path, kind, own, of_file, expected):
    path = save_point(tmp_path, of_file, dir=series(DEGREES, **own), crs=POLAR)
    assert records(path, **kind)["dir"].iloc[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"standard_name": COMING_FROM, "long_name": "direction waves are going to"}, "going to"),
        ({"reference_datum": "magnetic north"}, "magnetic north"),
        ({"comment": "relative to the model grid"}, "grid north"),
    ],
)
def test_doubtful_directions_are_refused_until_the_option_settles_them(tmp_path, attributes, words):
    path = save_point(tmp_path, dir=series(DEGREES, **attributes))
    with pytest.raises(InputError, match=f"{words}.*--directions"):
        read(path, hindcast="m")
    assert records(path, hindcast="m", directions="from")["dir"].tolist() == DEGREES


@pytest.mark.parametrize(
    ("east", "north", "crs", "expected"),
    [
        ("x_wind", "y_wind", POLAR, 221),
        ("eastward_wind", "northward_wind", POLAR, 180),
        ("x_wind", "y_wind", None, np.nan),
    ],
)
def test_wind_along_a_grids_axes_is_turned(tmp_path, east, north, crs, expected):
    components = {"a": series([0.0] * 3, standard_name=east), "b": series([5.0] * 3, standard_name=north)}
    first = records(save_point(tmp_path, crs=crs, **components), hindcast="m").iloc[0]
    np.testing.assert_allclose(first[["wind", "wind_dir"]], [5, expected], atol=0.01)


def test_signed_directions_outlive_a_valid_range_that_denies_them(tmp_path):
    path = save_point(tmp_path, dir=series([-10.0, -20, -30], valid_range=[0, 360.0]))
    assert (records(path, hindcast="m")["dir"] % 360).tolist() == [350, 340, 330]
