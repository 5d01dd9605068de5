import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests
import xarray as xr
from fastapi.testclient import TestClient

from swellmark.config.home import Home
from swellmark.portal import sites
from swellmark.portal.app import create_app
from swellmark.portal.file_responses import send_generated_file
from tests.compliance import cf_errors

BOX = {"box": "-25.6,45.25,-24.9,46.5", "since": "2021-06-01", "until": "2022-05-31"}
DATE_LINE = {"box": "179,-31,-179,-30"}
BETWEEN_STEPS = {"lat": 45, "lon": -25, "since": "2022-01-01T01:00Z", "until": "2022-01-01T02:00Z"}
SAME_IN_SQL = """select time, lat, lon, hs, hs_raw, hs_uncertainty, wind from waves.altimeter
    where lon between -25.6 and -24.9 and lat between 45.25 and 46.5 and hs_flag <= 2
    and time >= '2021-06-01Z' and time < '2022-06-01Z' order by time"""


def read_csv(response):
    return pd.read_csv(io.BytesIO(response.content))


def test_csv_and_netcdf_hold_exactly_what_sql_gives(get, ocean, tmp_path):
    expected = pd.DataFrame(ocean.rows(SAME_IN_SQL))
    pd.testing.assert_frame_equal(read_csv(get("api/altimeter/csv", **BOX))[expected.columns], expected)
    assert get("api/altimeter/size", **BOX).json()["records"] == len(expected)

    path = tmp_path / "merged.nc"
    path.write_bytes(get("api/altimeter/nc", **BOX).content)
    merged = xr.load_dataset(path)
    for name in expected.columns[1:]:
        np.testing.assert_array_equal(merged[name], expected[name].astype("f4"))
    expected_time = pd.to_datetime(expected["time"]).dt.tz_convert(None)
    assert abs(merged["time"].values - expected_time).max() < pd.Timedelta("1us")
    missions = np.array(merged["mission"].flag_meanings.split())[merged["mission"] - 1]
    assert set(missions) == {"SYNTHETIC-B"}
    assert merged["mission_name"].values.tolist() == missions.tolist()
    assert "SYNTHETIC" in merged.comment
    assert cf_errors(path) == []


@pytest.mark.parametrize(
    ("query", "cells", "records"),
    [
        ({"box": "179,-31,-179,-30"}, 2, 28),
        ({"box": "179,-31,181,-30", "flagged": True}, 2, 30),
        ({"box": "179,-31,179.9,-30"}, 1, 14),
        ({"box": "-180,89,180,90"}, 2, 28),
        ({"box": "-180,-90,180,90", "missions": "jason3", "until": "2020-03-01"}, 1, 14),
    ],
)
def test_boxes_across_the_date_line_and_at_the_pole(get, query, cells, records):
    table = read_csv(get("api/altimeter/csv", **query))
    assert len(table) == records
    assert table["wind"].isna().sum() == (0 if "flagged" in query else cells)
    query.pop("flagged", None)
    assert len(get("api/altimeter/urls", **query).text.split()) == cells


@pytest.mark.parametrize("missions", ["JASON-3,SYNTHETIC-B", ["JASON-3", "SYNTHETIC-B"]])
def test_missions_are_listed_by_commas_or_repeated(get, missions):
    urls = get("api/altimeter/urls", box="-180,-90,180,90", missions=missions).text
    assert (urls.count("_JASON-3_"), urls.count("_SYNTHETIC-B_")) == (4, 8)


def test_the_netcdf_extract_names_each_records_mission(get, tmp_path):
    query = {"box": "-180,-90,180,90", "until": "2021-02-01"}
    path = tmp_path / "mixed.nc"
    path.write_bytes(get("api/altimeter/nc", **query).content)
    expected = read_csv(get("api/altimeter/csv", **query))["mission"]
    assert expected.str.len().nunique() > 1
    assert xr.load_dataset(path)["mission_name"].values.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("path", "query", "name"),
    [
        (
            "altimeter/csv",
            BOX,
            "altimeter_two_SYNTHETIC_25.6W_45.25N_24.9W_46.5N_2021-06-01_to_2022-05-31.csv",
        ),
        (
            "altimeter/zip",
            DATE_LINE,
            "altimeter_two_SYNTHETIC_179E_31S_179W_30S_2020-03-01_to_2020-03-02.zip",
        ),
        (
            "altimeter/nc",
            DATE_LINE | {"missions": "jason3", "until": "2020-03-01T15:30+02:00", "flagged": True},
            "altimeter_two_SYNTHETIC_179E_31S_179W_30S_2020-03-01_to_2020-03-01T133000Z_JASON-3_flagged.nc",
        ),
        (
            "altimeter/urls",
            {"box": "0,0,1,1", "since": "2020", "until": "2021-02"},
            "altimeter_two_SYNTHETIC_0E_0N_1E_1N_2020-01-01_to_2021-02-28.txt",
        ),
        ("altimeter/urls", {"box": "0,0,1,1"}, "altimeter_two_SYNTHETIC_0E_0N_1E_1N_start_to_end.txt"),
        (
            "series/csv",
            {"lat": 45.5, "lon": -25.5, "since": "2023-12-01"},
            "synthetic_45.5000N-025.5000W_two_SYNTHETIC_2023-12-01_to_2023-12-31.csv",
        ),
    ],
)
def test_a_downloads_name_tells_its_place_and_period(get, path, query, name):
    header = get(f"api/{path}", **query).headers["Content-Disposition"]
    assert header == f'attachment; filename="{name}"'


def test_a_name_with_several_missions_is_in_the_form_that_curl_reads():
    response = send_generated_file("a_JASON-1+JASON-2.csv", Path.touch, {})
    with response.cleanup:
        assert response.headers["Content-Disposition"] == 'attachment; filename="a_JASON-1+JASON-2.csv"'


def test_a_box_between_the_tracks_gives_files_without_records(get, tmp_path):
    query = {"box": "-25.2,45,-25.1,46"}
    assert get("api/altimeter/size", **query).json()["records"] == 0
    path = tmp_path / "none.nc"
    path.write_bytes(get("api/altimeter/nc", **query).content)
    assert len(read_csv(get("api/altimeter/csv", **query))) == xr.load_dataset(path)["hs"].size == 0


def test_the_list_and_the_zip_are_the_releases_own_files(get, ocean):
    urls = get("api/altimeter/urls", release="one", **BOX).text.split()
    with zipfile.ZipFile(io.BytesIO(get("api/altimeter/zip", release="one", **BOX).content)) as zip_file:
        files = {name: zip_file.read(name) for name in zip_file.namelist()}
    assert [url[-17:-8] for url in urls] == ["045N-334E", "045N-335E", "046N-334E", "046N-335E"]
    assert all(files[url.partition("releases/")[2]] == requests.get(url).content for url in urls)
    assert all((ocean.home / "releases" / name).read_bytes() == content for name, content in files.items())
    assert b"release one" in files["one/CITATION.txt"]


def test_a_point_gives_the_nearest_nodes_series(get, ocean, tmp_path):
    query = {"lat": 45.4, "lon": 334.6, "since": "2022-03-01", "until": "2022-03-02"}
    response = get("api/series/csv", **query)
    expected = pd.DataFrame(
        ocean.rows(
            """select time, lat, lon, hs_raw, hs, hs_low, hs_high, hs_extrapolated, dir
            from waves.series_near(45.4, -25.4, 'synthetic', '2022-03-01Z', '2022-03-03Z')"""
        )
    )
    pd.testing.assert_frame_equal(read_csv(response)[expected.columns], expected)
    assert len(expected) == 16
    assert expected["lon"][0] == -25.5
    assert response.headers["Swellmark-Distance-Km"] == "13.6"
    path = tmp_path / "node.nc"
    path.write_bytes(get("api/series/nc", **query).content)
    np.testing.assert_allclose(xr.load_dataset(path)["hs_high"], expected["hs_high"], rtol=1e-6)
    assert cf_errors(path) == []


@pytest.mark.parametrize(
    ("path", "query", "status", "why"),
    [
        ("altimeter/csv", {}, 422, "box: Field required"),
        ("altimeter/csv", {"box": "1,2,3"}, 422, "W,S,E,N"),
        ("altimeter/csv", BOX | {"mision": "x"}, 422, "mision: no such parameter"),
        ("altimeter/csv", BOX | {"missions": "GFO"}, 422, "has no mission GFO"),
        ("altimeter/csv", BOX | {"missions": "x'; drop table"}, 422, "cannot name a mission"),
        ("altimeter/csv", BOX | {"since": "03/04/2021"}, 422, "no date or time"),
        ("altimeter/csv", BOX | {"until": "9999-12-31"}, 422, "no date or time"),
        ("altimeter/csv", BOX | {"since": "2030-01-01"}, 422, "ends before it starts"),
        ("altimeter/csv", BOX | {"release": "candidate"}, 404, "no release 'candidate'"),
        ("altimeter/csv", BOX | {"release": "a\0"}, 422, "control character"),
        ("altimeter/zip", {"box": "179,-31,-179,-30", "release": "one"}, 404, "no record in that box"),
        ("altimeter/csv", BOX | {"since": ["2021-01-01", "2022-01-01"]}, 422, "since: it is given 2 times"),
        ("altimeter/xlsx", BOX, 422, "'csv' or 'nc'"),
        ("series/csv", {"lat": 95, "lon": 0}, 422, "lat: Input should be less"),
        ("series/csv", {"lat": "nan", "lon": 0}, 422, "lat:"),
        ("series/csv", {"lat": -25, "lon": 45}, 404, "km away"),
        ("series/csv", {"lat": 45, "lon": -25, "hindcast": "era5"}, 404, "no hindcast era5"),
        ("series/csv", {"lat": 45, "lon": -25, "since": "2030-01-01"}, 404, "runs from 2021-01-01"),
        ("series/csv", BETWEEN_STEPS, 404, "no step in that period"),
        ("series/nc", BETWEEN_STEPS, 404, "no step in that period"),
    ],
)
def test_a_bad_request_is_told_why(get, path, query, status, why):
    assert why in get(f"api/{path}", status, **query).json()["detail"]


def test_a_buoy_with_matchups_is_given_no_reason_for_having_none(get, ocean):
    station = ocean.value("select min(station) from waves.matchup where variable = 'hs'")
    assert "has matchups" in get("page/no-matchups", 404, station=station).json()["detail"]


def test_site_statistics_are_those_of_the_command(get, ocean, monkeypatch):
    expected = ocean.json("stats", "--lat", 45.4, "--lon", -25.4)
    answer = get("api/statistics/json", lat=45.4, lon=-25.4).json()
    assert answer == {name: expected[name] for name in answer}
    assert {"extremes", "windows"} <= answer.keys()
    assert "SYNTHETIC" in answer["notice"]
    monkeypatch.setattr(sites, "MAX_STEPS", 100)
    client = TestClient(create_app(Home(ocean.home, ocean.url)))
    assert client.get("/api/statistics/html?study=island&point=west").status_code == 413


def test_the_page_is_told_of_an_unknown_station(get):
    assert "no station 'SYN1'" in get("page/matchups", 404, station="SYN1").json()["detail"]


def test_health_metrics_and_the_api_description(get):
    assert get("health").json() == {"status": "ok", "release": "two"}
    metrics = get("metrics").text
    assert 'swellmark_input_files{status="rejected"} 0.0' in metrics
    assert (
        'swellmark_release_last_record_timestamp_seconds{kind="hindcast",name="synthetic"} 1.7040564e+09'
        in metrics
    )
    assert {"/api/altimeter/zip", "/api/series/{form}", "/releases/{path}"} <= set(
        get("openapi.json").json()["paths"]
    )
