"""Which variable is read, and which of its values count."""

import numpy as np
import pytest

from swellmark.util.errors import InputError
from tests.harness import read
from tests.netcdf_files import BOTH_KINDS, HEIGHTS, save_point, scalar, series
from tests.readings import records

NAN = np.nan
TOTAL = "sea_surface_wave_significant_height"
OTHER = [5.0, 5.0, 5.0]


@pytest.mark.parametrize(
    "impostor",
    [
        {},
        {"standard_name": "sea_surface_swell_wave_significant_height"},
        {"standard_name": "sea_surface_wind_wave_significant_height"},
        {"standard_name": "surface_snow_thickness"},
        {"standard_name": f"{TOTAL} standard_error"},
        {"standard_name": TOTAL, "cell_methods": "time: maximum"},
    ],
)
def test_a_standard_name_comes_before_a_name(tmp_path, impostor):
    path = save_point(tmp_path, hs=series(OTHER, **impostor), total=series(HEIGHTS, standard_name=TOTAL))
    assert records(path, hindcast="m")["hs"].tolist() == HEIGHTS


@pytest.mark.parametrize(
    "attributes",
    [
        {"long_name": "Significant height of combined wind waves and swell"},
        {"long_name": "significant height of wind and swell waves", "standard_name": "unknown"},
        {"standard_name": "significant_height_of_wave"},
    ],
)
def test_a_known_name_beats_a_part_that_is_labelled_as_the_whole(tmp_path, attributes):
    path = save_point(tmp_path, hs=series(HEIGHTS, **attributes), hs_swell=series(OTHER, standard_name=TOTAL))
    assert records(path, hindcast="m")["hs"].tolist() == HEIGHTS


def test_swell_alone_is_read_only_when_named(tmp_path):
    path = save_point(tmp_path, hs=series(HEIGHTS, long_name="Significant height of total swell"))
    with pytest.raises(InputError, match=r"total swell.*--column hs=hs"):
        read(path, hindcast="m")
    assert records(path, hindcast="m", columns={"hs": "hs"})["hs"].tolist() == HEIGHTS


def test_wavewatchs_name_for_the_mean_period_is_of_the_whole_sea(tmp_path):
    name = "sea_surface_wind_wave_mean_period_from_variance_spectral_density_second_frequency_moment"
    reading = read(save_point(tmp_path, t02=series(OTHER, standard_name=name)), hindcast="m")
    assert (reading.content.period_kind, reading.warnings) == ("tm02", [])


@pytest.mark.parametrize("kind", BOTH_KINDS)
@pytest.mark.parametrize(
    "heights",
    [
        series(np.int16([-200, -32767, 0]), scale_factor=0.01, add_offset=3.0),
        series(np.uint16([10000, 65535, 30000]), scale_factor=1e-4),
        series(np.float32([1, 9.969209968386869e36, 3])),
        series(np.float32([1, 7.7, 3]), missing_value=7.7),
        series(np.float32([1, 7.7, 3]), FillValue="7.7"),
        series(np.int16([100, 777, 300]), scale_factor=0.01, missing_value=7.77),
        series(np.int16([-2000, -2900, 0]), scale_factor=1e-3, add_offset=3.0, valid_min=np.int16(-2500)),
        series(np.int16([100, 2500, 300]), scale_factor=0.01, valid_range=np.int16([0, 2000])),
        series(np.int16([100, 2500, 300]), scale_factor=0.01, valid_range=np.int16([0, 20])),
        series(np.int16([100, 2500, 300]), scale_factor=0.01, valid_max=3.0),
        series([1, 8.88, 3], comment="Missing values are set to 8.88"),
    ],
)
def test_what_is_declared_missing_is_missing(tmp_path, kind, heights):
    np.testing.assert_allclose(
        records(save_point(tmp_path, hs=heights), **kind)["hs"], [1, NAN, 3], rtol=1e-6
    )


def test_a_valid_range_that_hides_a_possible_height_draws_a_warning(tmp_path):
    storm = read(save_point(tmp_path, hs=series([1, 12.0, 3], valid_range=[0, 10.0])), hindcast="m")
    assert "outside its valid range, 0 to 10" in storm.warnings[0]
    assert not read(save_point(tmp_path, hs=series([1, -5.0, 3], valid_min=0.0)), hindcast="m").warnings


@pytest.mark.parametrize("kind", BOTH_KINDS)
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("HS_QC", series(np.int8([1, 4, 1]), flag_values=[1, 4], flag_meanings="good bad")),
        ("qc_hs", series(np.int8([0, 1, 0]), flag_values="0, 1", flag_meanings="no error, sensor fault")),
        ("quality_flag", series(np.int8([0, 1, 0]), comment="0 = good, 1 = suspect")),
        ("swh_flag", series(np.int8([0, 2, 0]), flag_values=[1, 2], flag_meanings="spike flat_line")),
        ("valid", series(np.int8([1, 0, 1]), flag_values=[0, 1], flag_meanings="invalid valid")),
        ("hs_qc_spike_test", series(np.int8([1, 4, 1]), flag_values=[1, 4], flag_meanings="PASS FAIL")),
        ("hs_qartod", series(np.int8([1, 3, 2]))),
        ("status", series(np.int8([0, 5, 1]), flag_masks=[1, 4], flag_meanings="low_battery spike")),
        (
            "status",
            series(np.int8([4, 9, 5]), flag_masks=[12, 12], flag_values=[4, 8], flag_meanings="ok bad"),
        ),
    ],
)
def test_flag_variables_are_honoured(tmp_path, kind, name, flags):
    np.testing.assert_array_equal(records(save_point(tmp_path, **{name: flags}), **kind)["hs"], [1, NAN, 3])


@pytest.mark.parametrize("kind", BOTH_KINDS)
def test_a_flag_applies_only_to_its_own_variable(tmp_path, kind):
    flags = series(np.int8([1, 4, 1]), flag_values=[1, 4], flag_meanings="pass fail")
    path = save_point(tmp_path, tp=series(OTHER, ancillary_variables="qc"), qc=flags, temp_qc=flags)
    np.testing.assert_array_equal(records(path, **kind)[["hs", "tp"]].T, [HEIGHTS, [5, NAN, 5]])


@pytest.mark.parametrize(
    ("heights", "attributes"),
    [
        (series(HEIGHTS, long_name="Wave height (ft)"), {}),
        (series(HEIGHTS), {"comment": "Wave heights are in feet. Water depth is in metres."}),
    ],
)
def test_a_unit_in_words_is_applied(tmp_path, heights, attributes):
    assert records(save_point(tmp_path, attributes, hs=heights), station="s")["hs"].iloc[0] == 0.3048


def test_naming_a_variable_does_not_discard_the_unit_in_its_name(tmp_path):
    path = save_point(tmp_path, hs=None, Hs_ft=series(np.int16([10, 20, 30]), scale_factor="0.1"))
    assert records(path, station="s", columns={"hs": "Hs_ft"})["hs"].iloc[0] == 0.3048


def test_a_unit_in_words_that_contradicts_the_attribute_needs_the_option(tmp_path):
    path = save_point(tmp_path, hs=series(HEIGHTS, units="m", comment="values are in feet"))
    with pytest.raises(InputError, match=r"values are in feet.*--unit hs="):
        read(path, station="s")
    assert records(path, station="s", units={"hs": "ft"})["hs"].iloc[0] == 0.3048


WINDS_AT_HEIGHT = [
    ({"wind_speed": series(OTHER, coordinates="z"), "z": scalar(4.0, units="m", positive="up")}, {}),
    (
        {"wind_speed": series(OTHER, coordinates="h"), "h": scalar(-400, units="cm", standard_name="depth")},
        {},
    ),
    ({"wind_speed": ("time height", [[5.0]] * 3), "height": ("height", [4.0])}, {}),
    ({"wind_speed": series(OTHER, sensor_height="4 m")}, {}),
    ({"wind_speed": series(OTHER), "height": scalar(4.0, units="m")}, {}),
    ({"wind_speed": series(OTHER, long_name="Wind speed 4 m above sea level")}, {}),
    ({"ws4": series(OTHER, standard_name="wind_speed")}, {}),
    ({"wind_speed": series(OTHER)}, {"anemometer_height": 4.0}),
    ({"wind_speed": series(OTHER)}, {"comment": "The anemometer is 4 m above the sea."}),
    ({"uwnd": series(OTHER, height=4), "vwnd": series(OTHER, height=4)}, {}),
]


@pytest.mark.parametrize(("variables", "attributes"), WINDS_AT_HEIGHT)
def test_a_buoys_wind_has_its_height_and_a_hindcasts_must_be_at_10_m(tmp_path, variables, attributes):
    path = save_point(tmp_path, attributes, **variables)
    assert read(path, station="s").content.placement.anemometer_m == 4
    hindcast = read(path, hindcast="m")
    assert "wind" not in hindcast.pieces[0].values
    assert "at 4 m" in hindcast.warnings[0]


def test_of_several_winds_that_at_10_m_is_read_unless_another_is_named(tmp_path):
    winds = {
        "ff100": series(OTHER, standard_name="wind_speed"),
        "ff10": series(HEIGHTS, standard_name="wind_speed"),
    }
    path = save_point(tmp_path, {"anemometer_height": 4.0}, **winds)
    assert records(path, hindcast="m")["wind"].tolist() == HEIGHTS
    assert read(path, station="s").content.placement.anemometer_m == 10
    # U10 / U100 = ln(10 / z0) / ln(100 / z0), with z0 = 9.7e-5 m.
    assert records(path, hindcast="m", columns={"wind": "ff100"})["wind"].iloc[0] == pytest.approx(
        4.17, abs=0.01
    )


def test_the_height_of_the_air_temperature_is_not_the_winds(tmp_path):
    path = save_point(tmp_path, si10=series(OTHER, coordinates="height"), height=scalar(2.0, units="m"))
    assert records(path, hindcast="m")["wind"].tolist() == OTHER
