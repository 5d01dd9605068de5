"""The map's climate, the cells and the buoys, on a synthetic sea across the date line."""

import io
import threading
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from swellmark.config.home import Home
from swellmark.db.releases import portal_charts
from swellmark.portal import archive, sites
from swellmark.portal.app import create_app
from swellmark.portal.page import cells
from tests.browser import DESKTOP, PHONE, colour_on_map, fits_width, open_page, read_chart
from tests.hosting.running import service
from tests.reliability.earlier import RELEASED, run_at
from tests.synthetic import ODD_NAME, cell, table, times, track

MONTHLY_HS = [2 + month / 10 for month in range(1, 13)]
HIGHEST, TOO_FEW = "#440154", "#b9bfc4"
WEST_CELL = {"south": -31, "west": 179}


def write_passes(folder, starts, heights, lon, mission):
    passes = [track(start, place=(-30.95, lon)) for start in starts]
    along = tuple(np.concatenate(columns) for columns in zip(*passes, strict=True))
    cell(folder, 1, along=along, mission=mission, values={"hs_provider": np.repeat(heights, 15)})


@pytest.fixture(scope="module")
def pacific(new_home, tmp_path_factory):
    """West of the line there are passes in every month, and east of it one of 5 m in March."""
    swellmark, folder = new_home(), tmp_path_factory.mktemp("pacific")
    swellmark.configure(f'[release]\nredistributable_stations = ["{ODD_NAME}"]')
    for year, mission in ((2015, "JASON-2"), (2020, "JASON-3")):
        starts = [f"{year}-{month:02}-10" for month in range(1, 13)]
        write_passes(folder / "cells", starts, MONTHLY_HS, 179.5, mission)
    write_passes(folder / "cells", ["2020-03-20"], [5], -179.5, "JASON-3")
    swellmark("ingest", folder / "cells")
    # Two days in January and two in February. The last record is out of range.
    hs = np.concatenate([np.linspace(1, 2, 48), np.linspace(3, 4, 47), [45]])
    for name, lon in ((ODD_NAME, 179.1), ("closed", -179.1)):
        buoy = table(folder / f"{lon}.csv", times("2010-01-30", 96), hs=hs, lat=-30.9, lon=lon)
        swellmark("ingest", buoy, "--station", name)
    swellmark("update", "--version", "one")
    return swellmark


@pytest.fixture(scope="module")
def pacific_portal(pacific):
    with service(pacific, "serve", "--port", 0) as running:
        yield running.about["portal"]


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def page(browser, pacific_portal, request):
    with open_page(browser, pacific_portal, viewport=request.param, timezone_id="Pacific/Auckland") as tab:
        yield tab


@pytest.fixture
def client(pacific):
    return TestClient(create_app(Home(pacific.home, pacific.url)))


def test_the_map_opens_across_the_date_line_and_a_click_shows_a_cell(page):
    page.goto("/")
    expect(page.locator("#key")).to_contain_text("Mean Hs, whole year")
    assert colour_on_map(page, 35, 20) == TOO_FEW
    page.get_by_label("Month", exact=True).select_option(label="March")
    expect(page.locator("#key")).to_contain_text("Mean Hs, March")
    assert (colour_on_map(page, -35, 20), colour_on_map(page, 35, 20)) == ("#b5de2b", HIGHEST)
    expect(page.locator("#key .ends")).to_have_text("2.03.55.0 m")
    page.get_by_label("Colour the cells by").select_option(label="Number of records")
    expect(page.locator("#key")).to_contain_text("Altimeter records per cell15360")

    area = page.locator("#map").bounding_box()
    page.locator("#map").click(position={"x": area["width"] / 2 - 35, "y": area["height"] / 2})
    expect(page.locator("#detail h1")).to_have_text("Cell 30–31°S, 179–180°E")
    assert read_chart(page, "Seasonal cycle")["mean"]["y"] == pytest.approx(MONTHLY_HS)
    passes = read_chart(page, "Wave height of each pass")
    assert passes["JASON-2"]["y"] == passes["JASON-3"]["y"] == pytest.approx(MONTHLY_HS)
    assert passes["JASON-3"]["x"][0] == "2020-01-10T00:00:07.000"
    expect(page.get_by_role("row", name="JASON-2")).to_have_text("JASON-22015–201512180")
    assert fits_width(page)


def test_the_cell_in_the_middle_is_the_nearest_that_has_records(browser, pacific_portal):
    with open_page(browser, pacific_portal) as page:
        page.goto("/?at=-33,-178,5")
        page.get_by_role("button", name="take the one in the middle").click()
        expect(page.locator("#detail h1")).to_have_text("Cell 30–31°S, 179–180°W")


def test_the_legend_hides_no_buoy_when_the_map_opens(browser, pacific_portal):
    def add_a_buoy_in_the_south_west(route):
        contents = route.fetch().json()
        contents["stations"].append(contents["stations"][0] | {"station": "corner", "lat": -36, "lon": 173})
        route.fulfill(json=contents)

    with open_page(browser, pacific_portal) as page:
        page.route("**/page/contents*", add_a_buoy_in_the_south_west)
        page.goto("/")
        expect(page.locator("#key")).to_contain_text("Mean Hs")
        _, middle_lon, zoom = map(float, parse_qs(urlsplit(page.url).query)["at"][0].split(","))
        area, legend = page.locator("#map").bounding_box(), page.locator("#key").bounding_box()
        pixels_per_degree = 256 * 2**zoom / 180
        buoy_x = area["x"] + area["width"] / 2 + (173 - middle_lon) * pixels_per_degree
        assert legend["x"] + legend["width"] < buoy_x < area["x"] + area["width"]


def test_a_buoy_shows_its_statistics_and_its_series_only_if_it_is_free_to_pass_on(page):
    page.goto("/?station=closed")
    expect(page.locator(".figures")).to_contain_text("Mean Hs2.49 m")
    expect(page.locator("#detail")).to_contain_text(
        "closed measured from 2010-01-30 to 2010-02-02, and the passes"
    )
    expect(page.locator("#detail")).to_contain_text("not free to pass on")
    assert read_chart(page, "Seasonal cycle")["mean"]["y"][:3] == [
        pytest.approx(1.5),
        pytest.approx(3.5),
        None,
    ]
    assert page.get_by_role("link", name="Series as CSV").count() == 0

    page.get_by_role("button", name="Back").click()
    page.get_by_label("A buoy or a node").select_option(index=0)
    page.get_by_role("button", name="Show").click()
    daily_highest = [1 + 23 / 47, 2, 3.5, 4]
    assert read_chart(page, "Wave height over time")["buoy"]["y"] == pytest.approx(daily_highest)
    with page.expect_download() as download:
        page.get_by_role("link", name="Series as CSV").click()
    assert download.value.suggested_filename.endswith("_one_2010-01-30_to_2010-02-02.csv")
    assert len(pd.read_csv(download.value.path())) == 95
    assert fits_width(page)


def test_a_chart_zooms_and_has_tooltips_in_which_a_name_stays_text(browser, pacific_portal):
    stations = [{"station": "<a href='x'>b</a>", "matchups": 30, "bias": 0.1}]
    fit = dict.fromkeys(("mission", "source", "note"), "synthetic") | {"valid": "(,)", "origin": "none"}
    answer = {"fits": [fit], "samples": [], "stations": stations, "is_joint": False}
    with open_page(browser, pacific_portal) as page:
        page.route("**/page/calibrations*", lambda route: route.fulfill(json=answer))
        page.goto("/?view=calibrations")
        chart = page.get_by_role("img", name="Each station's bias")
        chart.locator(".point").hover(force=True)
        expect(chart.locator(".hovertext")).to_have_text("<a href='x'>b</a>: 0.100")
        page.mouse.down()
        page.mouse.move(
            chart.bounding_box()["x"] + 500, chart.locator(".point").bounding_box()["y"] + 4, steps=4
        )
        page.mouse.up()
        page.wait_for_function("() => document.querySelector('wave-chart').layout.xaxis.range[0] > 0.02")


def test_the_climate_is_sent_compressed_and_only_once(client, pacific):
    response = client.get("/page/climate", params={"month": 3})
    assert response.headers["Content-Encoding"] == "gzip"
    answer = response.json()["cells"]
    assert dict(zip(answer["west"], answer["mean"], strict=True)) == {179: 2.3, -180: 5}
    assert client.get("/page/climate?month=3", headers={"Accept-Encoding": ""}).content == response.content
    assert (
        client.get("/page/climate?month=3", headers={"If-None-Match": response.headers["ETag"]}).status_code
        == 304
    )


def test_a_release_with_no_calibrated_height_has_no_climate(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    swellmark("publish")
    client = TestClient(create_app(Home(swellmark.home, swellmark.url)))
    assert client.get("/page/climate").json()["has_climate"] is False
    answer = client.get("/page/cell", params={"south": 45, "west": -26}).json()
    assert (answer["months"], answer["missions"][0]["records"]) == ([], 15)


def test_a_short_record_opens_on_a_month_that_it_has(swellmark, tmp_path):
    write_passes(tmp_path / "cells", ["2020-03-20"], [5], 10.5, "JASON-3")
    swellmark("ingest", tmp_path / "cells")
    swellmark("publish")
    answer = TestClient(create_app(Home(swellmark.home, swellmark.url))).get("/page/climate").json()
    assert (answer["month"], answer["cells"]["mean"]) == (3, [5])


def test_a_cell_of_many_passes_keeps_its_highest(client, monkeypatch):
    monkeypatch.setattr(cells, "MAX_PASSES", 10)
    monkeypatch.setattr(cells, "_HIGHEST_PASSES_KEPT", 4)
    missions = client.get("/page/cell", params=WEST_CELL).json()["missions"]
    shown = sorted(hs for mission in missions for hs in mission["hs"])
    assert len(shown) <= 10
    assert shown[-4:] == pytest.approx([3.1, 3.1, 3.2, 3.2])
    assert [mission["passes"] for mission in missions] == [12, 12]


def test_a_buoys_download_is_what_sql_gives(client, pacific):
    query = {"station": ODD_NAME, "since": "2010-02-02", "flagged": True}
    response = client.get("/api/buoy/csv", params=query)
    expected = pd.DataFrame(
        pacific.rows(
            """select time, lat, lon, hs, hs_flag from waves.buoy
            where lon > 0 and time >= '2010-02-02Z' order by time"""
        )
    )
    assert expected["hs_flag"].tolist() == [1] * 23 + [4]
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(response.content))[expected.columns], expected)
    assert "<" not in response.headers["Content-Disposition"] + response.text
    hourly = client.get("/page/buoy-series", params={"station": ODD_NAME, "year": 2010}).json()
    assert len(hourly["hs"]) == 95


@pytest.mark.parametrize(
    ("path", "query", "status", "why"),
    [
        ("api/buoy/csv", {"station": "closed"}, 403, "not free to pass on"),
        ("page/buoy-series", {"station": "closed"}, 403, "not free to pass on"),
        ("api/buoy/csv", {"station": "absent"}, 404, "no station 'absent'"),
        ("api/buoy/csv", {"station": ODD_NAME, "since": "2011-01-01"}, 404, "in that period"),
        ("api/buoy/csv", {"station": "a\0"}, 422, "control character"),
        ("api/buoy/csv", {}, 422, "station: Field required"),
        ("page/buoy", {"station": "absent"}, 404, "no station 'absent'"),
        ("page/buoy-series", {"station": ODD_NAME, "year": 10**20}, 422, "year:"),
        ("page/climate", {"month": 13}, 422, "month:"),
        ("page/climate", {"release": "two"}, 404, "no release 'two'"),
        ("page/cell", {"south": 0, "west": 0}, 404, "no altimeter record in that cell"),
        ("page/cell", {"south": 90, "west": 0}, 422, "south:"),
        ("page/calibrations", {"variable": "tp"}, 422, "'hs' or 'wind'"),
        ("api/statistics/json", {"lat": 1}, 422, "either `lat` and `lon`, or `study` and `point`"),
        ("api/statistics/json", {"lat": 1, "lon": 1, "point": "a"}, 422, "either `lat` and `lon`"),
        ("api/statistics/html", {"lat": 1, "lon": 1}, 404, "has no hindcast"),
        ("api/statistics/html", {"study": "../a", "point": "b"}, 404, "no such coastal point for `study`"),
    ],
)
def test_a_bad_request_is_told_why(client, path, query, status, why):
    response = client.get(f"/{path}", params=query)
    assert response.status_code == status
    assert why in response.json()["detail"]


def test_a_request_over_a_limit_of_size_time_or_turns_is_refused(client, monkeypatch):
    monkeypatch.setattr(sites, "MAX_BUOY_RECORDS", 94)
    assert client.get("/api/buoy/csv", params={"station": ODD_NAME}).status_code == 413

    started, may_end = threading.Barrier(archive.SUMMARIES_AT_ONCE + 1), threading.Event()

    def hold_a_turn():
        with client.app.state.archive.limited_database():
            started.wait()
            may_end.wait()

    for _ in range(archive.SUMMARIES_AT_ONCE):
        threading.Thread(target=hold_a_turn, daemon=True).start()
    started.wait(30)
    with monkeypatch.context() as patch:
        patch.setattr(archive, "MAX_WAIT_S", 0)
        assert client.get("/page/cell", params=WEST_CELL).status_code == 429
    assert client.get("/health").status_code == 200
    may_end.set()

    with monkeypatch.context() as patch:
        patch.setattr(archive, "MAX_QUERY_S", 0.05)
        patch.setattr(portal_charts, "summarise_buoy", lambda db, station: db.rows("select pg_sleep(30)"))
        assert "takes over 0.05 s" in client.get("/page/buoy?station=closed").json()["detail"]
    assert client.get("/page/buoy?station=closed").status_code == 200


@pytest.mark.slow
def test_a_release_of_the_first_format_shows_counts_and_says_why(browser, private, tmp_path):
    write_passes(tmp_path / "cells", ["2020-03-20"], [5], 10.5, "JASON-3")
    first_commit = next(iter(RELEASED.values()))
    run_at(first_commit, tmp_path / "code", private, [("ingest", tmp_path / "cells"), ("publish",)])
    with (
        service(private, "serve", "--port", 0) as running,
        open_page(browser, running.about["portal"]) as page,
    ):
        page.goto("/")
        expect(page.locator("#key")).to_contain_text("Altimeter records per cell")
        expect(page.locator("#key")).to_contain_text("This release has no wave climate")
        page.get_by_role("button", name="take the one in the middle").click()
        expect(page.locator("#detail")).to_contain_text("no wave climate of this cell")
        expect(page.get_by_role("row", name="JASON-3")).to_have_text("JASON-32020–2020–15")
        page.get_by_role("link", name="Calibrations").click()
        expect(page.locator("article", has_text="JASON-3")).to_contain_text("the provider's")
