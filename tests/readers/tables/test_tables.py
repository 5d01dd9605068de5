import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swellmark.util.errors import InputError
from tests.harness import read

PLAIN = "time,hs,dir\n2020-01-13 00:00,1.5,99\n2020-01-13 01:00,2.25,350\n"
TIMES = np.array(["2020-01-13T00", "2020-01-13T01"], "datetime64[us]")
REUSING_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read_series(tmp_path):
    def parse(content, **options):
        path = tmp_path / "buoy.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, station="b", **options).content

    return parse


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("\n", "\r\n").rstrip(),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "  "),
        "Wave buoy export, time series of Hs\n\n" + PLAIN + "\n,,\n",
        "time,hs,dir\n2020-01-13T01:00Z,2.25,350\n2020-01-13T00:00Z,1.5,99\n2020-01-13T00:00Z,1.5,99\n",
        "Date/Time,Hm0 (cm),MWD\n13-JAN-2020 00:00,150,99\n13-JAN-2020 01:00,225,350\n",
        "time,hs,dir\n13/01/2020 12:00 AM,1.5,99\n13/01/2020 1:00 AM,2.25,350\n",
        "time,hs,dir\n2020-01-13T10:00+10:00,1.5,99\n2020-01-12T22:00-03:00,2.25,350\n",
        "time,hs,Tz,dir\n2020-01-13 00:00,1.5,10,99\n2020-01-13 01:00,2.25,10,350\n",
        "year,month,day,hour,hs,dir\n2020,1,13,0,1.5,99\n2020,1,13,1,2.25,350\n",
    ],
    ids=lambda content: None if isinstance(content, str) else "bytes",
)
def test_every_spelling_gives_the_same_series(read_series, content):
    series = read_series(content)
    assert series.time.tolist() == TIMES.tolist()
    assert series.values["hs"].tolist() == [1.5, 2.25]
    assert series.values["dir"].tolist() == [99, 350]


@pytest.mark.parametrize("gap", ["", "NaN", "MM", "99.00", "-999", "9999"])
def test_a_missing_value_is_no_measurement(read_series, gap):
    assert np.isnan(read_series(PLAIN.replace("1.5", gap)).values["hs"]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.replace("2.25", "high"), "line 3 has 'high'"),
        (PLAIN.replace("01-13 01", "02-30 01"), "line 3 has no possible date"),
        (PLAIN[:-7], "truncated"),
        (PLAIN.replace("1.5", "1,5"), "line 2 has 4 fields"),
        ("time,hs\n", "no records"),
        ("time,hs\n03/04/2020 00:00,1\n", "--date-order"),
        ("time,hs,swh\n2020-01-01,1,2\n", "--column hs=NAME"),
        ("time,hs (fathoms)\n2020-01-01,1\n", "no known unit"),
        ("time (EST),hs\n2020-01-01 00:00,1\n", "--timezone"),
        ("time,hs\n13/01/2020,1\n01/14/2020,1\n", "--date-order"),
        ("time,hs\n43843.5,1\n", "format the column as dates"),
        ("time,Hmax\n2020-01-01,1\n", "--column hs=NAME"),
        ("time,Wave height (max)\n2020-01-01,1\n", "no known unit"),
        ("2020-01-01,1\n2020-01-02,1\n", "no header"),
        ("# directions: anticlockwise\n" + PLAIN, "--directions"),
        ("time,hs\n2020-01-01 00:00+10,1\n2020-01-01 01:00,1\n", "line 3 has no UTC offset"),
        ("time,hs\n" + "".join(f"2020-01-01,{hs}\n" for hs in range(1, 9)), "repeat a time"),
        ("The time and hs are logged\nby a buoy,\nwhich is yellow\nand round.\n", "format is unknown"),
        ("time,station,hs\n2020-01-01,a,1\n2020-01-02,b,1\n", "one file for each"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cause(read_series, content, cause):
    with pytest.raises(InputError, match=cause):
        read_series(content)


def test_no_period_stands_in_for_another(read_series):
    assert set(read_series("time,hs,Hmax,Tp,Tmax\n2020-01-01,1,2,9,12\n").values) == {"hs", "tp"}
    assert set(read_series("time,swh,mwp,tp\n2020-01-01,1,8,0.002\n").values) == {"hs", "tm"}


@pytest.mark.parametrize(("others", "expected"), [(250, np.nan), (950, 9.99)])
def test_999_cm_is_a_gap_unless_the_sea_was_that_high(read_series, others, expected):
    series = read_series(f"time,hs (cm)\n2020-01-01,99\n2020-01-02,999\n2020-01-03,{others}\n")
    np.testing.assert_allclose(series.values["hs"], [0.99, expected, others / 100])


def test_skipped_lines_are_counted_and_shown(tmp_path):
    (path := tmp_path / "b.csv").write_text(
        PLAIN + "2020-01-13 01:00,2.5,350\n" * 2 + "# serviced\nMean,1.9,\n"
    )
    assert read(path, station="b").warnings == [
        "2 lines skipped as no record, such as line 6: '# serviced'",
        "1 row dropped for repeating a time with other values, such as 2020-01-13T01:00:00Z",
        "1 row dropped for repeating another, such as 2020-01-13T01:00:00Z",
    ]


def test_options_settle_the_zone_the_date_order_and_the_column(read_series):
    series = read_series(
        "when,a,b\n03/04/2020 10:00,1,2\n",
        timezone="UTC+10",
        date_order="dmy",
        columns={"time": "when", "hs": "b"},
    )
    assert str(series.time[0]) == "2020-04-03T00:00:00.000000"
    assert series.values["hs"].tolist() == [2]


def test_the_hour_that_comes_twice_is_told_apart(read_series):
    rows = "".join(f"2020-10-25 0{hour}:00,1\n" for hour in (1, 2, 2, 3))
    time = read_series("time,hs\n" + rows, timezone="Europe/Madrid").time
    assert time.tolist() == np.arange("2020-10-24T23", "2020-10-25T03", dtype="datetime64[h]").tolist()


@REUSING_FOLDER
@given(st.dictionaries(st.integers(0, 2 * 10**15), st.floats(0.01, 29), min_size=1, max_size=20))
def test_times_and_values_come_back_exactly(read_series, records):
    rows = "".join(f"{np.datetime64(when, 'us')}Z,{hs!r}\n" for when, hs in records.items())
    series = read_series("time,hs\n" + rows)
    assert dict(zip(series.time.astype(int).tolist(), series.values["hs"].tolist(), strict=True)) == records


@REUSING_FOLDER
@given(st.integers(0, len(PLAIN)), st.binary(max_size=6), st.integers(0, 5))
def test_a_damaged_table_is_read_in_order_or_refused(read_series, place, inserted, cut):
    with suppress(InputError):
        series = read_series(PLAIN.encode()[:place] + inserted + PLAIN.encode()[place + cut :])
        assert (np.diff(series.time) > np.timedelta64(0)).all()


@pytest.mark.parametrize(
    "content",
    [
        "time,timezone,hs\n2020-01-13 10:00,+10:00,1\n",
        "time,tz,hs\n2020-01-13 10:00,UTC+10,1\n",
        "# Time zone: UTC+10\ntime,hs\n2020-01-13 10:00,1\n",
    ],
)
def test_a_zone_stated_beside_the_times_is_used(read_series, content):
    assert read_series(content).time[0] == TIMES[0]


@pytest.mark.parametrize(
    ("cells", "expected"), [("-1 -99.9 270", [np.nan, np.nan, 270]), ("-1 -99.9 -20", [-1, -99.9, -20])]
)
def test_a_negative_direction_is_a_gap_unless_the_column_is_signed(read_series, cells, expected):
    rows = "".join(f"2020-01-1{day},1,{cell}\n" for day, cell in enumerate(cells.split()))
    np.testing.assert_array_equal(read_series("time,hs,dir\n" + rows).values["dir"], expected)


def test_a_last_number_that_may_be_cut_is_pointed_out(tmp_path):
    (path := tmp_path / "b.csv").write_text(PLAIN[:-3])
    assert "cut short" in read(path, station="b").warnings[0]
