"""The page, in Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import DESKTOP, PHONE, fits_width, open_page, read_chart
from tests.synthetic import ODD_NAME


@pytest.fixture
def page(browser, portal):
    with open_page(browser, portal) as tab:
        yield tab


def test_a_drawn_box_downloads_what_sql_gives_and_its_link_shows_the_same(page, ocean):
    page.goto("/?at=46,-25,6")
    page.get_by_role("button", name="Draw a box").click()
    area = page.locator("#map").bounding_box()
    x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] / 2
    page.mouse.move(x - 91, y - 45)  # 91 pixels are a degree at this zoom
    page.mouse.down()
    page.mouse.move(x, y + 91, steps=3)
    page.mouse.up()
    page.get_by_label("From", exact=True).fill("2022-01-01")
    expect(page.get_by_role("link", name="CSV")).to_have_attribute("href", re.compile("since=2022"))
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()

    box = [float(edge) for edge in parse_qs(urlsplit(page.url).query)["box"][0].split(",")]
    assert box == pytest.approx([-26, 45, -25, 46.5], abs=0.03)
    expected = ocean.rows(
        """select time, lat, lon, hs from waves.altimeter where hs_flag <= 2 and time >= '2022-01-01Z'
        and lon between {0} and {2} and lat between {1} and {3} order by time""".format(*box)
    )
    assert len(expected) > 500
    assert pd.read_csv(download.value.path())[["time", "lat", "lon", "hs"]].to_dict("records") == expected

    size = page.locator("#size").inner_text()
    page.reload()
    expect(page.locator("#size")).to_have_text(size, use_inner_text=True)


def test_a_click_on_a_node_shows_its_series_rose_quantiles_and_score(page, ocean):
    page.goto("/?at=46.5,-24.5,7")
    expect(page.locator("#key")).to_contain_text("Mean Hs")
    page.locator("#map").click()
    score = ocean.value(
        "select rmse_held_out from waves.correction where chosen and variable = 'hs' and node = "
        "'46.5000N-024.5000W'"
    )
    expect(page.locator(".figures")).to_contain_text(f"Held out{score:.3f} m")
    for name in ("Wave height over time", "Wave rose", "Q–Q plot"):
        assert read_chart(page, name)
    page.go_back()
    expect(page.get_by_role("button", name="Draw a box")).to_be_visible()


def test_by_keyboard_at_phone_width(page, ocean):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/")
    expect(page.get_by_label("West")).to_be_visible()  # a hidden field takes no focus
    page.get_by_label("West").focus()
    for edge in ("179", "-31", "-179", "-30"):
        page.keyboard.type(edge)
        page.keyboard.press("Tab")
    expect(page.locator("#size")).to_contain_text("About 28 records, in 2 cell files")
    page.get_by_label("A buoy or a node").focus()
    for keys in ("S", "Tab", "Enter"):
        page.keyboard.press(keys)
    matchups = ocean.value("select count(*) from waves.matchup where station = 'SYN01' and variable = 'hs'")
    expect(page.locator("#detail tr").nth(1)).to_contain_text(f"SYNTHETIC-B{matchups}")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_name_from_a_file_stays_text(page):
    page.goto("/")
    page.get_by_label("A buoy or a node").select_option(index=0)
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#detail h1")).to_have_text(f"Buoy {ODD_NAME}")
    assert page.locator("img[src=x]").count() == 0


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_calibrations_show_each_missions_pairs_and_each_stations_bias(page, ocean, screen):
    page.set_viewport_size(screen)
    page.goto("/")
    page.get_by_role("link", name="Calibrations").click()
    expect(page.locator("#notice")).to_have_text("SYNTHETIC data.")
    biases = ocean.rows("select station, bias from waves.station_bias order by 1")
    (shown,) = read_chart(page, "Each station's bias").values()
    assert dict(zip(shown["text"], shown["x"], strict=True)) == {
        row["station"]: row["bias"] for row in biases
    }
    traces = read_chart(page, "SYNTHETIC-B against buoys")
    matchups = ocean.rows(
        """select buoy_hs, altimeter_hs_raw, altimeter_hs
        from waves.station, waves.station_comparison(station, 0) where mission = 'SYNTHETIC-B'"""
    )
    plotted = zip(traces["raw"]["x"], traces["raw"]["y"], traces["calibrated"]["y"], strict=True)
    np.testing.assert_allclose(sorted(plotted), sorted(tuple(row.values()) for row in matchups), rtol=1e-6)
    expect(page.locator("article", has_text="JASON-3").last).to_contain_text("It has no pairs to plot")
    assert fits_width(page)


def test_a_node_and_a_coastal_point_lead_to_their_site_statistics(page, get):
    page.goto("/?node=synthetic,45.5,-25.5")
    link = page.get_by_role("link", name="Site statistics")
    expect(link).to_have_attribute("href", re.compile(r"hindcast=synthetic&lat=45.5&lon=-25.5&release=two$"))
    page.goto("/")
    page.get_by_label("A buoy or a node").select_option(label="west: 45.50°N, 25.34°W")
    page.get_by_role("button", name="Show").click()
    link.click()
    expect(page.get_by_role("heading").first).to_contain_text("west")
    expect(page.locator("body")).to_contain_text("SYNTHETIC")
    assert page.locator("img").first.evaluate("picture => picture.naturalWidth") > 0


def test_releases_sources_and_the_api_page(page):
    page.goto("/?view=releases")
    expect(page.locator("details", has_text="What changed since one")).to_contain_text(
        "JASON-3 (altimeter)400+60"
    )
    page.get_by_role("link", name="Sources").click()
    expect(page.locator("#sheet")).to_contain_text("files loaded")
    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("/api/altimeter/zip").first).to_be_visible()


@pytest.mark.parametrize(
    ("tab", "pictures", "query"),
    [
        ("Climate", 3, "select count(*)::text from waves.station where station like 'SYN%'"),
        ("Coast", 3, "select round(max(hs)::numeric, 2)::text from waves.coastal where point = 'west'"),
    ],
)
def test_the_climate_and_the_coast_show_their_figures_and_files(page, ocean, tab, pictures, query):
    page.goto("/")
    page.get_by_role("link", name=tab).click()
    expect(page.get_by_role("cell", name=ocean.value(query), exact=True).first).to_be_visible()
    urls = [image.get_attribute("src") for image in page.locator("article img").all()]
    assert [page.request.get(url).body()[1:4] for url in urls] == [b"PNG"] * pictures
    assert page.request.get(page.get_by_role("link", name="NetCDF").first.get_attribute("href")).ok


def test_empty_loading_and_error_states(page):
    waiting = []
    page.route("**/page/releases", lambda route: waiting.append(route))

    def take_request():
        for _ in range(300):  # the page says that it is loading before it asks
            if not waiting:
                page.wait_for_timeout(100)
        return waiting.pop()

    page.goto("/")
    expect(page.get_by_role("status")).to_have_text("Loading")
    take_request().abort()
    expect(page.get_by_role("alert")).to_have_text("the portal cannot be reached.")
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_role("status")).to_have_text("Loading")
    take_request().fulfill(json=[])
    expect(page.get_by_role("heading")).to_have_text("There is no release yet")

    page.unroute("**/page/releases")
    page.goto("/?box=0,0,1,1")
    expect(page.locator("#size")).to_have_text("There are no records in that box and period.")
    page.goto("/?box=0,5,1,1")
    expect(page.get_by_role("alert")).to_contain_text("south to north")
