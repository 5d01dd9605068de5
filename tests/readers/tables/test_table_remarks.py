"""What a table says in out-of-the-way places and words is applied, warned of or refused."""

import openpyxl
import pytest
import xarray as xr
from openpyxl.comments import Comment

from swellmark.util.errors import InputError
from tests.harness import read
from tests.readers.tables.test_table_statements import CENTIMETRES, FEET, GOING_TO, TRUTH, table
from tests.readings import assert_same, records


def save(folder, text):
    (path := folder / "table.csv").write_text(text)
    return path


def save_workbook(folder, text, comments=(), sheet_name="Data", description=None):
    book = openpyxl.Workbook()
    book.active.title = sheet_name
    book.properties.description = description
    for line in text.splitlines():
        book.active.append(line.split(","))
    for address, comment in dict(comments).items():
        book.active[address].comment = Comment(comment, "")
    book.create_sheet("Tide")["A1"].comment = Comment("Times are UTC-5", "")
    book.save(path := folder / "book.xlsx")
    return path


@pytest.mark.parametrize(
    ("text", "remarks"),
    [
        (table(hours=8), {"comments": {"A1": "Logged in UTC+8"}}),
        (table(hours=8), {"comments": {"B3": "All times are UTC+8"}}),
        (table(hours=8), {"sheet_name": "Waves (UTC+8)"}),
        (table(hours=8), {"description": "Times are UTC+8"}),
        (table(**FEET), {"comments": {"B1": "in feet"}}),
        (table(titles="time,hs,tp,dir,depth", depth=30), {"comments": {"E1": "in feet"}}),
    ],
    ids=["on the title", "on a value", "sheet name", "property", "unit", "unit of another column"],
)
def test_a_workbooks_text_outside_its_cells_is_applied(tmp_path, text, remarks):
    assert_same(records(save_workbook(tmp_path, text, **remarks), station="b"), TRUTH)


@pytest.mark.parametrize(
    ("title", "role"),
    [
        ("Brise (kn)", "wind"),
        ("Wind over water", "wind"),
        ("Mittlere Periode", "tm"),
        ("Wind bearing", "wind_dir"),
    ],
)
def test_an_unread_column_like_a_missing_variable_is_named(tmp_path, title, role):
    path = save(tmp_path, table(titles=f"time,hs,tp,dir,{title}", extra=7))
    assert f"--column '{role}={title}'" in " ".join(read(path, station="b").warnings)


@pytest.mark.parametrize(
    "title", ["Gust (kn)", "Current speed (m/s)", "Tmax (s)", "Hmax (m)", "Swell period"]
)
def test_an_unread_column_of_something_else_draws_no_warning(tmp_path, title):
    assert read(save(tmp_path, table(titles=f"time,hs,tp,dir,{title}", extra=7)), station="b").warnings == []


UNDERSTOOD = {
    "direction by example": table("# Direction: 90 = waves moving eastward", **GOING_TO),
    "direction by running": table("# Direction: 0 means waves running north", **GOING_TO),
    "direction by subject": table("# Wind: nautical; waves: oceanographic", **GOING_TO),
    "running mean": table("# Direction is a running mean"),
    "unit before a code": table("# Wellenhöhe in Zentimetern, Fehlwert: 999", **CENTIMETRES),
    "adjective last": table(titles='time,"Wave height, significant [m]","Wave period, peak [s]",dir'),
    "summer offset": table("# Heure d'été (UTC+2)", hours=2),
    "zone of a person": table("# Clock is UTC; the author is based in Sydney (AEST)"),
    "no unit": table("# Wave heights are given in brackets"),
}


@pytest.mark.parametrize("case", UNDERSTOOD)
def test_what_is_understood_is_applied(tmp_path, case):
    assert_same(records(save(tmp_path, UNDERSTOOD[case]), station="b"), TRUTH)


@pytest.mark.parametrize(
    ("note", "option"),
    [
        ("Wave heights are expressed in cubits", "--unit hs="),
        ("Lisbon time", "--timezone"),
        ("Hs unit: shaku", "--unit hs="),
        ("Wellenhöhe in Zoll", "--unit hs="),
        ("Local time, with summer time (UTC+1)", "--timezone"),
    ],
)
def test_what_is_stated_but_not_understood_is_refused(tmp_path, note, option):
    with pytest.raises(InputError, match=option):
        read(save(tmp_path, table(f"# {note}")), station="b")


def test_each_variable_has_its_own_code_for_missing(tmp_path):
    text = table("# Samples taken on deck have Hs = 9.99 and Tp = 20", hs=[1, 9.99, 2, 3], tp=[8, 9, 20, 7])
    found = records(save(tmp_path, text), station="b")
    assert found["hs"].dropna().tolist() == [1, 2, 3]
    assert found["tp"].dropna().tolist() == [8, 9, 7]


def test_flags_may_be_letters_that_a_note_explains(tmp_path):
    text = table("# Flags: A accepted, R rejected", "time,hs,tp,dir,tp_flag", flag=list("ARAA"))
    assert records(save(tmp_path, text), station="b")["tp"].dropna().tolist() == [8, 11, 7]


def test_coordinates_may_be_parted_by_a_star(tmp_path):
    series = read(save(tmp_path, table("# LATITUDE: 54.5 * LONGITUDE: 6.25")), station="b").content
    assert (series.placement.lat, series.placement.lon) == (54.5, 6.25)


def test_an_angle_may_have_letters_for_its_marks(tmp_path):
    path = save(tmp_path, table("# Position: 10d 30m 36s South, 20d 15m 0s West"))
    placement = read(path, station="b").content.placement
    assert (placement.lat, placement.lon) == pytest.approx((-10.51, -20.25))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("# Position: 10 and a half, 20 and a third"), "--lat"),
        (table("# 観測値は三十分ごとに記録された"), "--timezone"),
        (table(titles="time,hs,tp,dir,log", log=["calm", "sensor fault", "", ""]), "'sensor fault'"),
    ],
    ids=["position", "script", "remark"],
)
def test_what_is_not_used_is_quoted(tmp_path, text, words):
    assert words in " ".join(read(save(tmp_path, text), station="b").warnings)


def test_a_zone_in_another_script_is_applied_or_refused(tmp_path):
    assert_same(records(save(tmp_path, table("# 北京时间", hours=8)), station="b"), TRUTH)
    with pytest.raises(InputError, match="--timezone"):
        read(save(tmp_path, table("# Время местное")), station="b")


def test_verdicts_are_flags_under_any_title(tmp_path):
    text = table(titles="time,hs,tp,dir,outcome", outcome=["approved", "discarded", "approved", "approved"])
    assert records(save(tmp_path, text), station="b")["tp"].dropna().tolist() == [8, 11, 7]


def test_a_footnote_bears_on_the_title_with_its_mark(tmp_path):
    text = table(titles="time,hs**,tp,dir,range*", **FEET, extra=3) + "* cm\n** international feet\n"
    assert_same(records(save(tmp_path, text), station="b"), TRUTH)


def test_a_code_for_missing_may_be_explained_in_french(tmp_path):
    text = table("# Une période de 20 indique une valeur absente", tp=[8, 9, 20, 7])
    assert records(save(tmp_path, text), station="b")["tp"].dropna().tolist() == [8, 9, 7]


def test_codes_with_a_legend_are_flags_under_any_title(tmp_path):
    text = table("# Class: A = good, X = faulty", "time,hs,tp,dir,Class", grade=list("AXAA"))
    assert records(save(tmp_path, text), station="b")["tp"].dropna().tolist() == [8, 11, 7]


def test_a_point_in_well_known_text_has_its_longitude_first(tmp_path):
    placement = read(save(tmp_path, table("# POINT(6.25 54.5)")), station="b").content.placement
    assert (placement.lat, placement.lon) == (54.5, 6.25)


def test_an_unread_netcdf_variable_like_a_missing_one_is_named(tmp_path):
    variables = {
        "hs": ("time", TRUTH["hs"].to_numpy(), {"units": "m"}),
        "angle": ("time", TRUTH["dir"].to_numpy(), {"units": "degree", "long_name": "Mean wave direction"}),
    }
    xr.Dataset(variables, {"time": TRUTH.index, "lat": 50.0, "lon": 5.0}).to_netcdf(path := tmp_path / "a.nc")
    assert "--column dir=angle" in " ".join(read(path, hindcast="m").warnings)
