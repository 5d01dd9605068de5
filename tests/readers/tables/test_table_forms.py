"""One clean series, saved in each way that people, Windows and spreadsheets save it."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook

from swellmark.util.errors import InputError
from tests.harness import read
from tests.readings import assert_same, records

CLEAN = pd.DataFrame(
    {
        "hs": [1.5, 0.99, np.nan, 12.25, 3.0],
        "tp": [9.9, 12.5, 7.0, np.nan, 16.75],
        "dir": [0, 22.5, 270, 337.5, np.nan],
        "wind": [0, 5.5, 9.9, 31.25, np.nan],
    },
    pd.date_range("2020-01-31 22:30", periods=5, freq="410min"),
)
ISO = "%Y-%m-%d %H:%M"


def as_csv(titles="time|hs|tp|dir|wind", time=ISO, hours=0, frame=CLEAN, above="", units="", **saving):
    """Write a frame as a table, with its times `hours` ahead. `time` has a pattern for each time column."""
    stamps = frame.index + pd.Timedelta(hours=hours)
    parts = pd.DataFrame({pattern: stamps.strftime(pattern) for pattern in time.split("|")}, frame.index)
    rows = pd.concat([parts, frame], axis=1).to_csv(index=False, header=False, **saving)
    heads = "".join(f"{line}\n" for line in (titles, units) if line).replace("|", saving.get("sep", ","))
    return above + heads + rows


NON_ASCII_CSV = as_csv("time|hs|tp|dir (°)|wind", above="Bouée de Señal\n")
IN_FEET_AND_KNOTS = CLEAN * [1 / 0.3048, 1, 1, 3600 / 1852]
FORMS = {
    **{
        code: NON_ASCII_CSV.encode(code)
        for code in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "mac-roman",
        )
    },
    "gzip": gzip.compress(as_csv().encode()),
    "bzip2": bz2.compress(as_csv().encode()),
    "xz": lzma.compress(as_csv().encode()),
    "crlf": as_csv().replace("\n", "\r\n"),
    "cr": as_csv().replace("\n", "\r"),
    "semicolons": as_csv(sep=";"),
    "tabs": as_csv(sep="\t"),
    "spaces": as_csv(sep="\t", na_rep="NaN").replace("\t", "   "),
    "no-break spaces": as_csv(sep="\t", na_rep="NaN").replace("\t", "\xa0"),
    "padded": as_csv().replace(",", " , "),
    "quoted": as_csv(quoting=1),
    "decimal commas": as_csv(sep=";", decimal=",", above="sep=;\n"),
    "quoted decimal commas": as_csv(decimal=","),
    "titles": as_csv(above="Time series of Hs, Tp,,,\nDate:,2021-03-04\n\n"),
    "comments": as_csv("# time|hs|tp|dir|wind", above="# time: UTC\n% hs is measured\n"),
    "blank rows": as_csv().replace("\n", "\n\n,,,,\n"),
    "trailing delimiters": as_csv().replace("\n", ",,\n"),
    "a footer": as_csv() + "\nSource: the harbour master\n",
    "joined files": as_csv(frame=CLEAN[:2]) + as_csv(frame=CLEAN[2:]),
    "a units row": as_csv(units="UTC|m|s|deg|m/s"),
    "capitals": as_csv().upper(),
    "an unnamed index": as_csv("|hs|tp|dir|wind"),
    **{
        name: as_csv(f"time|{name}|tp|dir|wind")
        for name in ("Hm0", "SWH", "Hsig (m)", "Wvht", "significant_wave_height", "Hs (Hm0)(m)", "hs_m")
    },
    "long names": as_csv(
        "Date Time|Significant Wave Height (Hs)|Peak Period Tp [s]|Mean Direction|Wind Speed"
    ),
    "a maximum": as_csv(
        "time|Hmax|hs|tp|dir|wind", frame=pd.concat([CLEAN["hs"].rename("a") * 2, CLEAN], axis=1)
    ),
    "feet and knots": as_csv("time|hs (ft)|tp|dir|wind [kn]", frame=IN_FEET_AND_KNOTS),
    "feet in a row": as_csv(units="|ft|s|deg|knots", frame=IN_FEET_AND_KNOTS),
    "feet in a note": as_csv(above="# Heights in feet\n# Wind in knots\n", frame=IN_FEET_AND_KNOTS),
    "centimetres": as_csv("time|hs_cm|tp|dir|wind", frame=CLEAN * [100, 1, 1, 1]),
    "date and time": as_csv("Date|Time|hs|tp|dir|wind", "%d/%m/%Y|%H:%M"),
    "date and hhmm": as_csv("date|hhmm|hs|tp|dir|wind", "%Y%m%d|%H%M"),
    "five parts": as_csv("YYYY|MM|DD|hh|mm|hs|tp|dir|wind", "%Y|%m|%d|%H|%M"),
    **{
        pattern: as_csv(time=pattern)
        for pattern in (
            "%d.%m.%Y %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%d-%b-%Y %H:%M",
            "%Y%m%d%H%M",
            "%B %d, %Y %H:%M",
        )
    },
    "mixed spellings": as_csv(frame=CLEAN[:2]) + as_csv("", "%d %b %Y %H:%M:%S", frame=CLEAN[2:]),
    "an offset": as_csv(time=f"{ISO}-03:30", hours=-3.5),
    "a zone in the title": as_csv("time (UTC+10)|hs|tp|dir|wind", hours=10),
    "newest first": as_csv(frame=CLEAN[::-1]),
    "repeated times": as_csv(frame=pd.concat([CLEAN, CLEAN[1:3]])),
    "compass points": as_csv(frame=CLEAN.assign(dir=["N", "nne", "W", "NNW", ""])),
    **{
        f"{gap} for missing": as_csv(na_rep=gap)
        for gap in ("-9999", "−9999", "MM", "999", "-99.9", "#N/A", "-")
    },
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "boya de Gijón.csv"


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_records(path, form):
    assert_same(records(save(path, FORMS[form]), station="b"), CLEAN, tolerance=1e-9)


def test_a_local_clock_needs_only_its_zone(path):
    assert_same(records(save(path, as_csv(hours=11)), station="b", timezone="Australia/Sydney"), CLEAN)


def save_workbook(path, split=False, sheets=("Waves",)):
    book = Workbook()
    book.active.append(["Notes on the buoy"])
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["Harbour buoy"])
        sheet.append([None, *(["Date", "Time"] if split else ["Time"]), *CLEAN])
        for time, *values in CLEAN.itertuples():
            stamp = [time.date(), time.time()] if split else [time.to_pydatetime()]
            sheet.append([None, *stamp, *(None if np.isnan(value) else value for value in values)])
    book.save(path)
    return path


@pytest.mark.parametrize("split", [False, True])
def test_a_workbook_gives_the_clean_records(path, split):
    assert_same(records(save_workbook(path, split), station="b"), CLEAN, tolerance=0)


def test_two_sheets_are_never_guessed_between(path):
    with pytest.raises(InputError, match="--sheet"):
        records(save_workbook(path, sheets=("2019", "2020")), station="b")
    assert_same(records(path, station="b", sheet="2020"), CLEAN)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.lists(st.tuples(st.integers(1, 2500), st.integers(0, 359)), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ",,", ";,", ";.", "\t,", "\t.", "|."]),
    gap=st.sampled_from(["", "NaN", "-999", "MM"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    above=st.sampled_from(["", "Buoy 7\n\n", "# time, hs\n"]),
    step=st.sampled_from([1, -1]),
)
def test_forms_combine(path, rows, marks, gap, encoding, above, step):
    frame = pd.DataFrame([*rows, (np.nan, np.nan)], columns=["hs", "dir"]) / [100, 1]
    frame.index = pd.date_range("1999-12-31 21:00", periods=len(frame), freq="h")
    content = as_csv(
        "time|hs|dir", frame=frame[::step], above=above, sep=marks[0], decimal=marks[1], na_rep=gap
    )
    assert_same(records(save(path, content.encode(encoding)), station="b"), frame, tolerance=0)


def test_a_sheet_of_notes_speaks_for_the_table(path):
    book = load_workbook(save_workbook(path.with_suffix(".xlsx")))
    book.worksheets[0].append(["Time zone", "UTC+10"])
    book.create_sheet("Tide").append(["Predictions in local time"])
    book.save(path)
    assert_same(records(path, station="b"), CLEAN.shift(-10, freq="h"))


def test_a_stray_cell_in_the_last_row_is_left_out(path):
    book = load_workbook(save_workbook(path.with_suffix(".xlsx")))
    book["Waves"]["XFD1048576"] = "x"
    book.save(path)
    assert_same(records(path, station="b"), CLEAN)
    assert read(path, station="b").warnings == ["1 cell far from the rest left out, such as XFD1048576"]
