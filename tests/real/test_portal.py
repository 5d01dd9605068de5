"""The portal's page in Chromium, on the IMOS cells of Biscay and Oahu, two buoys and a hindcast."""

import io

import pandas as pd
import pytest
import requests
from playwright.sync_api import expect

from tests.browser import DESKTOP, PHONE, fits_width, launch_browser, open_page, read_chart
from tests.hosting.running import service


@pytest.fixture(scope="module")
def home(new_home, sample):
    swellmark = new_home()
    swellmark.configure("""
        release.redistributable_stations = ['51003']
        correction = { method = 'power', bootstrap_samples = 0 }
        hindcasts.gow.allow_far_observations = true""")
    oahu_cells = sorted(sample("altimeter/imos/oahu").glob("*022N-20[12]E*"))
    swellmark("ingest", sample("altimeter/imos/biscay"), *oahu_cells)
    swellmark("ingest", sample("buoy/bilbao"), "--station", "bilbao", "--lat", 43.64, "--lon", -3.05)
    buoy_years = sorted(sample("pairs/hawaii_51003").glob("*.txt"))
    swellmark("ingest", sample("buoy/ndbc/metadata/stationmetadata.xml"), *buoy_years)
    gow = sample("pairs/santander_gow/gow_santander.csv")
    swellmark("ingest", gow, "--hindcast", "gow", "--lat", 43.5, "--lon", -3.75)
    swellmark("update", "--min-offshore-km", 0, "--min-stations", 1)
    return swellmark


@pytest.fixture(scope="module")
def portal(home):
    with service(home, "serve", "--port", 0) as running:
        yield running.about["portal"]


@pytest.fixture(scope="module")
def browser():
    with launch_browser() as chromium:
        yield chromium


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def page(browser, portal, request):
    with open_page(browser, portal, viewport=request.param) as tab:
        yield tab
        assert fits_width(tab)


def test_the_map_opens_on_oahu_and_a_cell_shows_its_winter_swell(page, home):
    page.goto("/")
    expect(page.locator("#key")).to_contain_text("Mean Hs, whole year")
    area = page.locator("#map").bounding_box()
    page.locator("#map").click(position={"x": area["width"] / 2 + 10, "y": 0.2 * area["height"]})
    expect(page.locator("#detail h1")).to_have_text("Cell 22–23°N, 158–159°W")
    means = read_chart(page, "Seasonal cycle")["mean"]["y"]
    assert means == home.column(
        "select mean from waves.altimeter_climate where cell = '022N-201E' order by month"
    )
    assert means[0] > means[6] + 0.5
    assert len(read_chart(page, "Wave height of each pass")) == 14


def test_ten_years_of_a_buoy_far_from_the_tracks(page, home):
    page.goto("/?station=51003")
    good = "from waves.buoy where station = '51003' and hs_flag <= 2"
    expect(page.locator(".figures")).to_contain_text(f"Mean Hs{home.value(f'select avg(hs) {good}'):.2f} m")
    expect(page.locator("#detail")).to_contain_text(
        "no usable altimeter wave height is within 200 km of 51003"
    )
    daily_highest = read_chart(page, "Wave height over time")["buoy"]["y"]
    assert max(filter(None, daily_highest)) == home.value(f"select max(hs) {good}")


def test_a_buoy_that_is_not_free_to_pass_on_gives_matchups_and_no_series(page, home):
    page.goto("/?station=bilbao")
    matchups = home.value("select count(*) from waves.matchup where station = 'bilbao' and variable = 'hs'")
    assert len(read_chart(page, "Altimeter against buoy")["calibrated"]["y"]) == matchups > 250
    expect(page.locator("#detail")).to_contain_text("not free to pass on")
    assert page.request.get("/api/buoy/csv?station=bilbao").status == 403


def test_the_calibrations_and_a_nodes_site_statistics(page):
    page.goto("/?view=calibrations")
    assert len(read_chart(page, "JASON-1 against buoys")["raw"]["y"]) == pytest.approx(139, abs=1)
    assert read_chart(page, "JASON-2 against other missions")["calibrated"]["y"]
    assert fits_width(page)
    page.goto("/?node=gow,43.5,-3.75")
    page.get_by_role("link", name="Site statistics").click()
    expect(page.get_by_role("heading").first).to_contain_text("gow")


def test_no_good_record_has_a_blank_height(portal, home):
    flagged_good = home.rows("select count(*), count(hs) as heights from waves.altimeter where hs_flag <= 2")[
        0
    ]
    assert flagged_good["heights"] < flagged_good["count"]
    content = requests.get(f"{portal}/api/altimeter/csv?box=-180,-90,180,90").content
    heights = pd.read_csv(io.BytesIO(content))["hs"]
    assert len(heights) == heights.count() == flagged_good["heights"]
