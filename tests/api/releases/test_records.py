"""A release's files give the same records as SQL."""

import datetime

import numpy as np
import pandas as pd
import pytest

import swellmark
from swellmark import InputError, open_release
from tests.synthetic import ODD_NAME

GOOD = "hs_flag in (1, 2) and (hs is not null or hs_origin = 'none')"


def assert_same_as_sql(frame, home, relation, order="time", without=()):
    in_sql = pd.read_sql(f"select * from waves.{relation} order by {order}", home.url).drop(columns="geog")
    assert list(frame.columns) == list(in_sql.columns)
    assert len(frame)
    kept = frame.columns.drop(list(without))
    pd.testing.assert_frame_equal(frame[kept], in_sql[kept].astype(frame.dtypes[kept]), check_exact=True)


@pytest.fixture(scope="module")
def release(small):
    return open_release(small.home)


def test_a_calibrated_box_and_a_corrected_series_equal_sql(ocean):
    release = open_release(ocean.home / "releases/one")
    records = release.altimeter(box=(-26, 45.25, -24.5, 46), since="2019-01-01")
    where = f"lon between -26 and -24.5 and lat between 45.25 and 46 and time >= '2019-01-01Z' and {GOOD}"
    assert_same_as_sql(records, ocean, f"altimeter_at('one') where {where}", "time, mission")
    assert (records["hs"] != records["hs_raw"]).any()

    series = release.series(45.52, 334.49)
    assert_same_as_sql(series, ocean, "hindcast_at('one') where node = '45.5000N-025.5000W'")
    assert series.attrs["distance_km"] == pytest.approx(2.356, abs=0.001)
    assert series.attrs["notice"] == "SYNTHETIC data."


def test_a_series_and_a_buoy_can_be_given_to_the_other_functions(ocean):
    series = open_release(ocean.home).series(45.5, -25.5, until="2021")
    observed = series[["time"]].assign(hs=series["hs_raw"] + 0.25)
    correction = swellmark.fit(series, observed, method="delta")
    assert correction.rmse_raw == pytest.approx(0.25, abs=1e-5)
    np.testing.assert_allclose(correction.apply(series)["hs"], observed["hs"], rtol=1e-5)


@pytest.mark.parametrize("version", ["one", "cells"])
def test_parquet_and_cells_give_every_record_or_the_good_ones(small, version):
    release = open_release(small.home / "releases" / version)
    # The cells have no reasons, and their distance to the coast is in whole kilometres.
    without = ("hs_reason", "wind_reason", "coast_km") if version == "cells" else ()
    for flagged, where, count in ((True, "true", 45), (False, GOOD, 41)):
        records = release.altimeter(flagged=flagged)
        assert len(records) == count
        assert_same_as_sql(records, small, f"altimeter_at('{version}') where {where}", without=without)
    in_sql = small.column("select coast_km from waves.altimeter order by time")
    np.testing.assert_allclose(release.altimeter(flagged=True)["coast_km"], in_sql, atol=0.5)
    assert release.missions == ["HY-2", "JASON-3"]


@pytest.mark.parametrize("version", ["one", "cells"])
@pytest.mark.parametrize(
    ("box", "longitudes"),
    [
        ((179, -31, -179, -30), {179.5, -179.5}),
        ("179.5,-31,180.5,-30", {179.5, -179.5}),
        ((179.6, -31, -179.5, -30), {-179.5}),
        ((-179.5, -90, 179.5, 90), {179.5, -179.5, -25.5}),
        ((-179.4, -90, 179.4, 90), {-25.5}),
        ((0, -90, 360, 0), {179.5, -179.5}),
        ((334.5, 45, 335, 46), {-25.5}),
        ((-26, 45, -25.500001, 46), set()),
    ],
)
def test_a_box_has_its_edges_and_may_cross_the_date_line(small, version, box, longitudes):
    assert set(open_release(small.home / "releases" / version).altimeter(box=box)["lon"]) == longitudes


def test_a_latitude_on_the_edge_is_compared_as_sql_does(small, release):
    for south, north in ((45.17, 45.29), (45.23, 45.35)):
        in_sql = small.value(f"select count(*) from waves.altimeter where lat between {south} and {north}")
        assert len(release.altimeter((-26, south, -25, north))) == in_sql < 3


@pytest.mark.parametrize(
    ("period", "count"),
    [
        ({"until": "2020-03-01"}, 10),
        ({"until": datetime.date(2020, 3, 1)}, 10),
        ({"until": np.datetime64("2020-03-01")}, 10),
        ({"until": "2020-03"}, 15),
        ({"since": "2020", "until": "2020"}, 30),
        ({"until": "2020-03-01T23:59:52"}, 2),
        ({"until": pd.Timestamp("2020-03-02T00:59:52+01:00")}, 2),
        ({"since": "2020-03-02", "until": "2020-03-02"}, 5),
        ({"since": "2020-04-01T00:00Z"}, 15),
    ],
)
def test_until_includes_a_day_and_not_a_time(release, period, count):
    assert len(release.altimeter(missions="JASON-3", flagged=True, **period)) == count


@pytest.mark.parametrize("missions", ["hy2", ["HaiYang-2A"], ("HY-2", "hy-2a")])
def test_a_mission_has_any_of_its_spellings(release, missions):
    assert release.altimeter(missions=missions)["mission"].tolist() == 15 * ["HY-2"]


def test_an_empty_answer_has_the_columns_and_their_types(release):
    for read in (
        release.altimeter,
        lambda **period: release.series(45.5, -25.5, **period),
        lambda **period: release.buoy("44014", **period),
    ):
        pd.testing.assert_frame_equal(read(since="2030-01-01"), read()[:0])


def test_a_series_is_of_the_nearest_node_of_the_hindcast(small, release):
    assert release.hindcasts == ["a", "b c"]
    assert_same_as_sql(release.series(45.5, -26.9, hindcast="a"), small, "hindcast where lon = -26")
    assert_same_as_sql(release.series(45.5, -30, within_km=200), small, "hindcast where lon = -27.5")
    assert len(release.series(45.5, -25.5, until="2021-01-02")) == 2


def test_a_buoy_gives_its_good_records_or_all(small, release):
    assert release.stations == ["44014", ODD_NAME]
    assert release.buoy(44014)["hs"].tolist() == [1, 2]
    assert release.buoy(ODD_NAME.upper(), since="2021-01-02")["station"].tolist() == [ODD_NAME]
    assert_same_as_sql(release.buoy("44014", flagged=True), small, "buoy where station = '44014'")


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("altimeter", {"box": (45, -126, 46, -125)}, "the order is W,S,E,N"),
        ("altimeter", {"box": (1, 2, 3)}, "is no box"),
        ("altimeter", {"since": "01/02/2020"}, "since: '01/02/2020' is no date"),
        ("altimeter", {"until": pd.NaT}, "until: NaT is no date"),
        ("altimeter", {"since": "2021", "until": "2020"}, "ends before it starts"),
        ("altimeter", {"missions": ["altika"]}, "release one has no mission SARAL; it has HY-2, JASON-3"),
        ("altimeter", {"missions": 3}, "missions cannot be 3"),
        ("series", {"lat": 45.5, "lon": 25.5}, r"45.5000N-025.5000W, is 3,9\d\d km away"),
        ("series", {"lat": 45.5, "lon": -26.75}, "several hindcasts are there; .* a, b c"),
        ("series", {"lat": 45.5, "lon": -25.5, "hindcast": "era5"}, "no hindcast 'era5'; it has a, b c"),
        ("series", {"lat": -125, "lon": 45}, "is no position"),
        ("buoy", {"station": "closed"}, r"no records of station 'closed'.* free to pass on \(44014"),
    ],
)
def test_a_wrong_question_is_refused_with_its_cause(release, method, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(release, method)(**arguments)
