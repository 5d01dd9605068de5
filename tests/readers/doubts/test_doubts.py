"""What no reader understands draws a warning if it could change the values, and none if it could not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.harness import read

HOURS = np.arange(36)
SEA = pd.DataFrame(
    {
        "time": pd.date_range("2020-03-14", periods=HOURS.size, freq="h"),
        "hs": (2 + np.sin(HOURS / 6)).round(2),
        "tp": (9 + np.cos(HOURS / 5)).round(1),
        "dir": (280 + 20 * np.sin(HOURS / 7)).round(),
        "wind": (8 + 2 * np.cos(HOURS / 4)).round(1),
    }
)
IS_ODD_RECORD = np.isin(HOURS, [7, 20, 29])
NDBC = "#YY  MM DD hh mm WSPD WVHT\n#yr  mo dy hr mn m/s m\n2020 01 17 10 00 8.0 2.00\n"


def read_table(folder, note="", frame=SEA, **options):
    (path := folder / "table.csv").write_text(f"# {note}\n{frame.to_csv(index=False)}", encoding="utf-8")
    return read(path, station="b", **options)


def read_netcdf(folder, attributes=(), **variables):
    data = xr.Dataset.from_dataframe(SEA.set_index("time")).assign(variables).assign_attrs(dict(attributes))
    data.to_netcdf(path := folder / "buoy.nc")
    return read(path, station="b")


@pytest.mark.parametrize(
    ("note", "option", "value"),
    [
        ("Kellonajat ovat Suomen talviaikaa", "timezone", "UTC+2"),
        ("Czas urzędowy", "timezone", "Europe/Warsaw"),
        ("The logger's clock was set by the harbour master's watch", "timezone", "UTC+1"),
        ("시간은 현장 기준", "timezone", "UTC+9"),
        ("Riktningen anger vart vågorna går", "directions", "to"),
        ("Directions follow the set of the sea, as for currents and waves alike", "directions", "to"),
        ("Aallonkorkeus senttimetreinä", "units", {"hs": "m"}),
        ("Tuuli mitattu 23 metrin korkeudelta", "anemometer_height", 23),
        ("Top of the mast: 31", "anemometer_height", 31),
    ],
)
def test_a_note_on_an_assumed_convention_is_quoted_until_an_option_settles_it(tmp_path, note, option, value):
    (warning,) = read_table(tmp_path, note).warnings
    assert note in warning
    assert f"--{option.replace('_', '-').removesuffix('s')}" in warning
    assert read_table(tmp_path, note, **{option: value}).warnings == []


@pytest.mark.parametrize(
    "note",
    [
        "Time series of wave parameters from the Torbay buoy, delivered in near real time",
        "Timestamps are ISO 8601, and mark the start of each 30-minute sampling period",
        "Time of last maintenance: 2020-03-01",
        "Mean wave direction in degrees, relative to true north",
        "Wave heights measured by a Datawell Directional Waverider in 18 m of water",
        "Wind is a 10-minute mean at 10 m",
        "Current direction follows the channel",
        "Supplied by the Coastal Monitoring Unit",
        "Suspect records have been removed. Not to be used for navigation",
        f"Highest Hs {SEA['hs'].max()}, longest Tp {SEA['tp'].max()}",
    ],
)
def test_a_harmless_note_draws_no_warning(tmp_path, note):
    assert read_table(tmp_path, note).warnings == []


def test_an_epoch_that_was_guessed_is_doubted_by_any_other_year(tmp_path):
    frame = SEA.assign(time=637_459_200 + 3600 * HOURS)
    warnings = read_table(tmp_path, "Sekuntia vuoden 2000 alusta", frame).warnings
    assert any("--time-units" in warning and "vuoden 2000" in warning for warning in warnings)


@pytest.mark.parametrize(("role", "code"), [("hs", 7.77), ("tp", 25.5), ("dir", 0)])
def test_a_mentioned_number_that_stands_out_is_doubted_in_any_language(tmp_path, role, code):
    frame = SEA.assign(**{role: SEA[role].mask(IS_ODD_RECORD, code)})
    note = f"Puuttuva havainto {code}"
    (warning,) = read_table(tmp_path, note, frame).warnings
    assert f"--missing-value {code}" in warning
    settled = read_table(tmp_path, note, frame, missing_values=[code])
    assert settled.warnings == []
    assert np.isnan(settled.content.values[role]).tolist() == IS_ODD_RECORD.tolist()


def test_a_note_that_calls_records_bad_is_quoted(tmp_path):
    (warning,) = read_table(tmp_path, "The buoy was adrift after 14 March at noon").warnings
    assert "adrift" in warning


@pytest.mark.parametrize(
    ("title", "usual", "odd"),
    [("laatu", "H", "V"), ("sensor_up", 1, 0), ("pozycja", "Gdynia", "Hel"), ("x", "", "*")],
)
def test_an_unknown_column_that_sorts_the_records_is_named(tmp_path, title, usual, odd):
    frame = SEA.assign(**{title: np.where(IS_ODD_RECORD, odd, usual)})
    (warning,) = read_table(tmp_path, frame=frame).warnings
    assert f"'{title}' was not understood, and has '{odd}' in 3 records" in warning


def test_columns_of_other_measurements_draw_no_warning(tmp_path):
    others = {"depth": 30 + IS_ODD_RECORD, "sst": 14 + IS_ODD_RECORD, "hmax": SEA["hs"] * 1.7, "row": HOURS}
    assert read_table(tmp_path, frame=SEA.assign(**others)).warnings == []


@pytest.mark.parametrize(("role", "title"), [("tp", "okres"), ("dir", "k2")])
def test_an_unknown_column_like_a_variable_that_is_lacking_is_named(tmp_path, role, title):
    (warning,) = read_table(tmp_path, frame=SEA.rename(columns={role: title})).warnings
    assert f"--column {role}={title}" in warning


def test_an_unread_position_is_pointed_out(tmp_path):
    frame = SEA.assign(leveys=59.2512, pituus=21.0034)
    (warning,) = read_table(tmp_path, frame=frame).warnings
    assert "'leveys' and 'pituus'" in warning
    assert read_table(tmp_path, frame=frame, lat=59.25, lon=21.0).warnings == []


def test_an_unknown_hemisphere_is_not_taken_for_north(tmp_path):
    reading = read_table(tmp_path, "Latitude: 25.28 selatan; Longitude: 44.93 E")
    assert reading.content.placement.lat is None
    assert "--lat and --lon" in reading.warnings[0]
    known = read_table(tmp_path, "Latitude: 25.28 Sul; Longitude: 44.93 Oeste").content.placement
    assert (known.lat, known.lon) == (-25.28, -44.93)


def test_a_netcdf_files_attributes_and_variables_are_doubted_alike(tmp_path):
    assert read_netcdf(tmp_path, {"title": "Hourly time series"}).warnings == []
    assert "--timezone" in read_netcdf(tmp_path, {"kommentti": "Kellonajat Suomen aikaa"}).warnings[0]
    assert "--timezone" in read_netcdf(tmp_path, clock="harbour").warnings[0]
    assert "'laatu'" in read_netcdf(tmp_path, laatu=("time", IS_ODD_RECORD.astype("i1"))).warnings[0]


def test_the_flags_of_one_column_leave_the_others_alone(tmp_path):
    frame = SEA.assign(tp_qc_agg=np.where(IS_ODD_RECORD, 4, 1))
    series = read_table(tmp_path, "flags: 1 = pass, 4 = fail", frame).content
    assert np.isnan(series.values["tp"]).tolist() == IS_ODD_RECORD.tolist()
    assert "hs" not in series.flags


def test_notes_that_were_added_to_an_ndbc_file_are_applied(tmp_path):
    notes = "# 37.755 N 122.839 W\n# Anemometer height: 4.1 m\n# Times are UTC-8\n"
    (path := tmp_path / "46026h2020.txt").write_text(notes + NDBC)
    series = read(path).content
    assert series.time[0] == np.datetime64("2020-01-17T18:00")
    assert (series.placement.lat, series.placement.lon, series.placement.anemometer_m) == (
        37.755,
        -122.839,
        4.1,
    )


@pytest.mark.parametrize(
    ("role", "legend"),
    [("wind", "Velocidad del viento"), ("dir", "direction of the waves"), ("hs", "altura de ola")],
)
def test_a_legend_shows_what_an_unread_column_is(tmp_path, role, legend):
    frame = SEA.rename(columns={role: "Xq"})
    assert f"--column {role}=Xq" in read_table(tmp_path, f"Xq : {legend}", frame).warnings[0]
    series = read_table(tmp_path, f"Xq : {legend}", frame, columns={role: "Xq"}).content
    np.testing.assert_allclose(series.values[role], SEA[role], rtol=1e-6)


def test_a_table_with_no_height_points_to_the_column_that_may_be_it(tmp_path):
    (warning,) = read_table(tmp_path, frame=SEA.rename(columns={"hs": "aalto"})).warnings
    assert "--column hs=aalto" in warning


@pytest.mark.parametrize(("title", "note"), [("QV:SEADATANET", ""), ("QC", "flags: 1 = good, 4 = bad")])
def test_flags_of_one_title_are_each_about_the_column_before_them(tmp_path, title, note):
    frame = SEA[["time", "hs"]].assign(a=1, tp=SEA["tp"], b=np.where(IS_ODD_RECORD, 4, 1))
    series = read_table(tmp_path, note, frame.set_axis(["time", "hs", title, "tp", title], axis=1)).content
    assert np.isnan(series.values["tp"]).tolist() == IS_ODD_RECORD.tolist()
    assert set(series.flags["hs"]) == {1}


def test_an_aggregate_flag_is_qartods(tmp_path):
    reading = read_table(tmp_path, frame=SEA.assign(hs_qc_agg=np.where(IS_ODD_RECORD, 4, 2)))
    assert reading.content.flags["hs"].tolist() == np.where(IS_ODD_RECORD, 4, 1).tolist()
    assert reading.warnings == []


def test_a_legend_that_speaks_of_time_and_direction_is_not_the_header(tmp_path):
    legend = "% Directions: Cartesian convention (from east); time UTC\n"
    (path := tmp_path / "p.tab").write_text(f"{legend}% Time Hsig Dir\n 20211003.030000 2.1 350.0\n")
    assert read(path, station="b").content.values["dir"].tolist() == [280]


def test_directions_in_tens_of_degrees_are_converted(tmp_path):
    frame = SEA.assign(dir=SEA["dir"] // 10)
    series = read_table(tmp_path, "dir: wave direction in tens of degrees", frame).content
    np.testing.assert_allclose(series.values["dir"], 10 * frame["dir"])


def test_a_title_as_thredds_writes_it_gives_its_unit(tmp_path):
    (path := tmp_path / "subset.csv").write_text('time,Hs[unit="ft"]\n2020-01-17T10:00Z,10\n')
    reading = read(path, station="b")
    assert reading.content.values["hs"] == pytest.approx([3.048])
    assert reading.warnings == []


@pytest.mark.parametrize(("title", "good", "bad"), [("Accepted", "Y", "N"), ("Error code", "0000", "0016")])
def test_records_that_are_not_accepted_or_have_an_error_code_are_bad(tmp_path, title, good, bad):
    frame = SEA.assign(**{title: np.where(IS_ODD_RECORD, bad, good)})
    flags = read_table(tmp_path, frame=frame).content.flags["hs"]
    assert flags.tolist() == np.where(IS_ODD_RECORD, 4, 1).tolist()
