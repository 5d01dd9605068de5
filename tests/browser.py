"""Look at the portal's page in Chromium."""

import io
import shutil
from contextlib import contextmanager

from matplotlib.colors import to_hex
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 700}

expect.set_options(timeout=30_000)


@contextmanager
def launch_browser():
    with sync_playwright() as driver:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=[only_loopback])


@contextmanager
def open_page(browser, portal, **options):
    """Any script error, any breach of the security policy, and any request to another host fails the test."""
    failures = []

    def check_host(request):
        if not request.url.startswith((portal, "data:")):
            failures.append(request.url)

    def check_policy(message):
        if "Content Security Policy" in message.text:
            failures.append(message.text)

    tab = browser.new_page(base_url=portal, **options)
    tab.on("pageerror", failures.append)
    tab.on("request", check_host)
    tab.on("console", check_policy)
    try:
        yield tab
    finally:
        tab.close()
    assert failures == []


def read_chart(page, name):
    """Wait until a chart is drawn, and return its traces by name."""
    chart = page.get_by_role("img", name=name, exact=True)
    expect(chart.locator(".main-svg").first).to_be_visible()
    return {trace.get("name"): trace for trace in chart.evaluate("chart => chart.data")}


def colour_on_map(page, east=0, south=0):
    """The colour that is shown at this many pixels from the middle of the map."""
    page.wait_for_function(
        """() => { const tiles = [...document.querySelectorAll('.leaflet-tile')];
        return tiles.length && tiles.every((tile) => tile.style.opacity === '1'); }"""
    )
    picture = imread(io.BytesIO(page.locator("#map").screenshot()))
    return to_hex(picture[len(picture) // 2 + south, picture.shape[1] // 2 + east])


def fits_width(page):
    return page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
