"""One clean series, saved in each way that people, Windows and spreadsheets save it."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from swellmark.util.errors import InputError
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


def text(titles="time|hs|tp|dir|wind", time=ISO, hours=0, frame=CLEAN, above="", units="", **saving):
    """`time` has a pattern for each of its columns."""
    stamps = frame.index + pd.Timedelta(hours=hours)
    parts = pd.DataFrame({one: stamps.strftime(one) for one in time.split("|")}, frame.index)
    rows = pd.concat([parts, frame], axis=1).to_csv(index=False, header=False, **saving)
    heads = "".join(f"{line}\n" for line in (titles, units) if line).replace("|", saving.get("sep", ","))
    return above + heads + rows


DEGREES = text("time|hs|tp|dir (°)|wind", above="Bouée de Señal\n")
FOREIGN = CLEAN * [1 / 0.3048, 1, 1, 3600 / 1852]
FORMS = {
    **{
        code: DEGREES.encode(code)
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
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "semicolons": text(sep=";"),
    "tabs": text(sep="\t"),
    "spaces": text(sep="\t", na_rep="NaN").replace("\t", "   "),
    "no-break spaces": text(sep="\t", na_rep="NaN").replace("\t", "\xa0"),
    "padded": text().replace(",", " , "),
    "quoted": text(quoting=1),
    "decimal commas": text(sep=";", decimal=",", above="sep=;\n"),
    "quoted decimal commas": text(decimal=","),
    "titles": text(above="Time series of Hs, Tp,,,\nDate:,2021-03-04\n\n"),
    "comments": text("# time|hs|tp|dir|wind", above="# time: UTC\n% hs is measured\n"),
    "blank rows": text().replace("\n", "\n\n,,,,\n"),
    "trailing delimiters": text().replace("\n", ",,\n"),
    "a footer": text() + "\nSource: the harbour master\n",
    "joined files": text(frame=CLEAN[:2]) + text(frame=CLEAN[2:]),
    "a units row": text(units="UTC|m|s|deg|m/s"),
    "capitals": text().upper(),
    "an unnamed index": text("|hs|tp|dir|wind"),
    **{
        name: text(f"time|{name}|tp|dir|wind")
        for name in ("Hm0", "SWH", "Hsig (m)", "Wvht", "significant_wave_height", "Hs (Hm0)(m)", "hs_m")
    },
    "long names": text("Date Time|Significant Wave Height (Hs)|Peak Period Tp [s]|Mean Direction|Wind Speed"),
    "a maximum": text(
        "time|Hmax|hs|tp|dir|wind", frame=pd.concat([CLEAN["hs"].rename("a") * 2, CLEAN], axis=1)
    ),
    "feet and knots": text("time|hs (ft)|tp|dir|wind [kn]", frame=FOREIGN),
    "feet in a row": text(units="|ft|s|deg|knots", frame=FOREIGN),
    "feet in a note": text(above="# Heights in feet\n# Wind in knots\n", frame=FOREIGN),
    "centimetres": text("time|hs_cm|tp|dir|wind", frame=CLEAN * [100, 1, 1, 1]),
    "date and time": text("Date|Time|hs|tp|dir|wind", "%d/%m/%Y|%H:%M"),
    "date and hhmm": text("date|hhmm|hs|tp|dir|wind", "%Y%m%d|%H%M"),
    "five parts": text("YYYY|MM|DD|hh|mm|hs|tp|dir|wind", "%Y|%m|%d|%H|%M"),
    **{
        pattern: text(time=pattern)
        for pattern in (
            "%d.%m.%Y %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%d-%b-%Y %H:%M",
            "%Y%m%d%H%M",
            "%B %d, %Y %H:%M",
        )
    },
    "mixed spellings": text(frame=CLEAN[:2]) + text("", "%d %b %Y %H:%M:%S", frame=CLEAN[2:]),
    "an offset": text(time=f"{ISO}-03:30", hours=-3.5),
    "a zone in the title": text("time (UTC+10)|hs|tp|dir|wind", hours=10),
    "newest first": text(frame=CLEAN[::-1]),
    "repeated times": text(frame=pd.concat([CLEAN, CLEAN[1:3]])),
    "compass points": text(frame=CLEAN.assign(dir=["N", "nne", "W", "NNW", ""])),
    **{
        f"{gap} for missing": text(na_rep=gap)
        for gap in ("-9999", "−9999", "MM", "999", "-99.9", "#N/A", "-")
    },
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "boya de Gijón.csv"


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_records(path, form):
    assert_same(records(saved(path, FORMS[form]), station="b"), CLEAN, tolerance=1e-9)


def test_a_local_clock_needs_only_its_zone(path):
    assert_same(records(saved(path, text(hours=11)), station="b", timezone="Australia/Sydney"), CLEAN)


def workbook(path, split=False, sheets=("Waves",)):
    book = Workbook()
    book.active.append(["Notes on the buoy"])
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["Harbour buoy"])
        sheet.append([None, *(["Date", "Time"] if split else ["Time"]), *CLEAN])
        for time, *values in CLEAN.itertuples():
            stamp = [time.date(), time.time()] if split else [time.to_pydatetime()]
            sheet.append([None, *stamp, *(None if np.isnan(one) else one for one in values)])
    book.save(path)
    return path


@pytest.mark.parametrize("split", [False, True])
def test_a_workbook_gives_the_clean_records(path, split):
    assert_same(records(workbook(path, split), station="b"), CLEAN, tolerance=0)


def test_two_sheets_are_never_guessed_between(path):
    with pytest.raises(InputError, match="--sheet"):
        records(workbook(path, sheets=("2019", "2020")), station="b")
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
    content = text(
        "time|hs|dir", frame=frame[::step], above=above, sep=marks[0], decimal=marks[1], na_rep=gap
    )
    assert_same(records(saved(path, content.encode(encoding)), station="b"), frame, tolerance=0)
