"""What is particular to each provider."""

import gzip
import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from swellmark.demo import formats
from swellmark.sources.remote_files import FetchContext
from tests.loopback import Answer
from tests.sources import provider_servers
from tests.sources.provider_servers import IMOS, era5_reply, netcdf, pass_name
from tests.synthetic import times


@pytest.fixture
def today(patch):
    return lambda day: patch.setattr(FetchContext, "today", date.fromisoformat(day))


def names(downloads):
    return [path.rpartition("/")[2] for path in downloads()]


def test_aodn_crosses_the_date_line_and_finds_a_border_cell_in_either_folder(
    swellmark, web, configure, downloads
):
    filed = {
        "SARAL/040S_160E": "020S-179E",
        "TOPEX/020S_160E": "020S-179E",
        "TOPEX/020S_180E": "020S-180E",
        "TOPEX/020S_180E/": "020S-181E",
        "TOPEX/000N_000E": "000N-000E",
    }
    for folder, label in filed.items():
        web.put(f"{IMOS}/{folder.rstrip('/')}/{folder[:5]}_{label}-DM00.nc", netcdf())
    configure({"kind": "aodn", "url": web.url}, top="region = [179, -20, -179, -19]")
    swellmark("fetch")
    assert [name[:15] for name in names(downloads)] == [
        "SARAL_020S-179E",
        "TOPEX_020S-179E",
        "TOPEX_020S-180E",
    ]
    assert not [request for request in web.asked if request.query.get("prefix", "").endswith("000N_000E/")]


def test_aodn_also_takes_the_cells_of_the_buoys_around_the_region(swellmark, web, patch, configure):
    buoys = provider_servers.ndbc(web, patch)
    web.put(buoys.paths[0], gzip.compress(b"synthetic"))
    for label in ("047N-334E", "045N-334E", "043N-334E"):
        web.put(f"{IMOS}/GFO/040N_320E/GFO_{label}-DM00.nc", netcdf())
    configure({"kind": "aodn", "url": web.url}, buoys.settings, top="region = [-26, 47, -25, 48]")
    coming = swellmark.json("fetch", "--dry-run")["sources"][1]["coming"]
    assert [file["file"][-17:-8] for file in coming] == ["045N-334E", "047N-334E"]
    swellmark("fetch", "ndbc")
    assert swellmark.json("fetch", "aodn")["sources"][0]["new"] == 2


@pytest.mark.parametrize("indexes", [True, False])
def test_ndbc_lets_each_later_tier_win(swellmark, web, patch, configure, today, tmp_path, indexes):
    def serve(path, hs, real_time=False):
        text = formats.write_ndbc(
            tmp_path / "file", times("2025-11-02", 2), {"hs": np.full(2, hs)}
        ).read_text()
        if real_time:
            text = text.replace("TIDE", "PTDY")
        web.put(f"/data/{path}", gzip.compress(text.encode()) if path.endswith(".gz") else text.encode())

    def heights():
        swellmark("update")
        return swellmark.column("select hs from waves.buoy where station = '62001'")

    web.indexes = indexes
    configure(provider_servers.ndbc(web, patch).settings | {"since": "2025-01-01", "until": "2030-01-01"})
    today("2025-12-16")
    serve("realtime2/62001.txt", 1, real_time=True)
    assert heights() == [1, 1]
    serve("stdmet/Nov/62001.txt", 2)
    assert heights() == [2, 2]
    serve("stdmet/Nov/62001112025.txt.gz", 3)
    serve("realtime2/62001.txt", 1.5, real_time=True)
    assert heights() == [3, 3]
    today("2026-02-20")
    serve("historical/stdmet/62001h2025.txt.gz", 4)
    assert heights() == [4, 4]
    serve("stdmet/Nov/62001b2025.txt.gz", 5)
    swellmark(
        "ingest",
        formats.write_ndbc(tmp_path / "62001b2025.txt", times("2025-11-02", 2), {"hs": np.full(2, 5)}),
    )
    assert heights() == [4, 4]
    assert not web.gets("b2025")


def test_ndbcs_history_comes_only_for_its_own_stations_and_is_no_new_data(swellmark, web, patch, configure):
    def revised(old, new):
        path = "/metadata/stationmetadata.xml"
        web.put(path, web.files[path].replace(old, new))
        return swellmark.json("fetch")["sources"][0]["revised"]

    configure(provider_servers.ndbc(web, patch).settings)
    swellmark("fetch")
    swellmark.as_owner("update store.delivery set arrived_at = '2020-01-01Z'")
    far = b'<station id="41001"><history start="2000-01-01" stop="" lat="34" lng="-72"/></station>'
    assert revised(b"<stations>", b'<stations created="2026-01-01">' + far) == 0
    assert revised(b'lat="45.5"', b'lat="45.6"') == 1
    assert swellmark.value("select last_new_at from waves.source") == "2020-01-01T00:00:00Z"


def test_ndbc_reports_a_maintenance_page_and_a_mistyped_station(swellmark, web, patch, configure):
    buoys = provider_servers.ndbc(web, patch)
    web.put(buoys.paths[0], gzip.compress(b"synthetic"))
    configure(buoys.settings | {"stations": ["62001", "6200l"]})
    web.fail("stdmet/$", *[Answer('<h1>Back soon</h1><a href="contact.html">Write to us</a>')] * 6)
    assert "other than an index" in swellmark("fetch", status=1).err
    (report,) = swellmark.json("fetch", status=1)["sources"]
    assert report["new"] == 1
    assert report["error"] == "NDBC has no station 6200L; check `stations`"


def test_ncei_takes_each_pass_once_in_its_latest_baseline_and_within_the_period(
    swellmark, web, configure, downloads
):
    for folder, number, baseline in (
        ("", 1, "d"),
        ("", 1, "f"),
        ("", 1, "T"),
        ("gdr/", 1, "f"),
        ("", 2, "d"),
        ("gdr/", 2, "T"),
        ("", 3, "T"),
    ):
        web.put(f"/jason3/gdr/gdr/{folder}cycle001/{pass_name(number, baseline)}", netcdf())
    configure({"kind": "ncei", "url": web.url, "until": "2020-03-02"})
    swellmark("fetch")
    assert names(downloads) == [pass_name(2, "d"), pass_name(1, "f")]
    assert swellmark.json("fetch", "--until", "2020-03-03")["sources"][0]["new"] == 1


def test_final_era5_replaces_era5t_however_late_it_comes(swellmark, web, patch, configure, today):
    def update(day, version, height):
        today(day)
        web.put("/cache/2020-01.nc", era5_reply(times("2020-01-01", 3), version, height))
        swellmark("update")
        return swellmark.column("select distinct hs_raw from waves.hindcast"), len(web.gets("/cache/"))

    configure(provider_servers.era5(web, patch).settings | {"until": "2020-01-31"})
    assert update("2020-02-03", "0005", 1) == ([], 0)
    assert update("2020-02-08", "0005", 1) == ([1], 1)
    assert update("2020-03-08", "0005", 1) == ([1], 1)
    assert update("2020-04-08", "0005", 1) == ([1], 2)
    assert update("2020-05-08", "0001", 2) == ([2], 3)
    assert update("2020-06-08", "0001", 2) == ([2], 3)
    winds = swellmark.rows("select distinct lat, lon, wind_raw, wind_dir from waves.hindcast")
    assert [(row["wind_raw"], row["wind_dir"]) for row in winds] == [(-row["lon"], 270) for row in winds]
    assert len(winds) == 9


def test_era5_picks_up_its_queued_request(swellmark, web, patch, configure):
    configure(
        provider_servers.era5(web, patch).settings | {"until": "2020-01-31", "queue_hours": 1e-9},
        top="region = [170.2, -20.1, -170.2, -10]",
        fetch="longest_wait_s = 0",
    )
    web.put("/cache/2020-01.nc", netcdf())
    assert "still queued" in swellmark("fetch", status=1).err
    swellmark.as_owner("update store.source_state set not_before = null")
    swellmark("fetch")
    (submitted,) = (json.loads(request.body)["inputs"] for request in web.asked if request.method == "POST")
    assert submitted["data_format"] == "netcdf"
    assert "format" not in submitted
    assert submitted["area"] == [-10, 170, -20.5, 190]
    assert len(submitted["day"]) == 31


@pytest.mark.parametrize(
    ("provider", "remedy"),
    [
        (provider_servers.podaac, "set EARTHDATA_TOKEN"),
        (provider_servers.eumetsat, "eumdac set-credentials"),
        (provider_servers.copernicus, "copernicusmarine login"),
        (provider_servers.era5, "set CDSAPI_KEY"),
        (provider_servers.s3, "no AWS credentials"),
    ],
)
def test_without_a_login_it_says_how_to_give_one_and_never_prompts(
    swellmark, web, patch, configure, provider, remedy
):
    configure(provider(web, patch).settings)
    for name in (
        "EARTHDATA_TOKEN",
        "EUMDAC_CONFIG_DIR",
        "CDSAPI_KEY",
        "AWS_ACCESS_KEY_ID",
        "AWS_SECRET_ACCESS_KEY",
    ):
        patch.delenv(name, raising=False)
    if provider is provider_servers.copernicus:
        patch.setattr(
            "copernicusmarine.core_functions.credentials_utils.COPERNICUSMARINE_SERVICE_PASSWORD", None
        )
        patch.setattr("getpass.getpass", lambda prompt: input())
    assert remedy in swellmark("fetch", status=1).err


def test_copernicus_refuses_a_wrong_password_and_an_unknown_dataset(swellmark, web, patch, configure):
    configure(provider_servers.copernicus(web, patch).settings | {"dataset": "renamed"})
    assert "has no dataset renamed" in swellmark("fetch", status=1).err
    patch.setattr(
        "copernicusmarine.core_functions.credentials_utils.COPERNICUSMARINE_SERVICE_PASSWORD", "wrong"
    )
    assert "refused the login" in swellmark("fetch", status=1).err


def test_copernicus_cuts_a_region_from_a_grid_month_by_month(swellmark, web, patch, configure, tmp_path):
    time = times("2020-01-30", 4, 86400).astype("datetime64[ms]")
    axes = {"time": time, "latitude": np.arange(40.0, 50), "longitude": np.arange(-30.0, -20)}
    heights = np.arange(1, 5, dtype="f4")[:, None, None] * np.ones((10, 10), "f4")
    grid = xr.Dataset({"VHM0": (tuple(axes), heights, {"units": "m"})}, axes)
    grid.to_zarr(tmp_path / "zarr", zarr_format=2, consolidated=True)
    for path in filter(Path.is_file, (tmp_path / "zarr").rglob("*")):
        web.put(f"/arco/grid.zarr/{path.relative_to(tmp_path / 'zarr')}", path.read_bytes())
    web.routes["/arco/.*"] = lambda request: None if request.path in web.files else Answer(status=404)
    numbers = axes | {"time": time.astype("i8")}
    coordinates = {
        name: {"min": values[0].item(), "max": values[-1].item(), "step": np.diff(values)[0].item()}
        for name, values in numbers.items()
    }
    view = {
        name: {"coords": extent, "chunkLen": {"VHM0": 10}, "units": "degrees"}
        for name, extent in coordinates.items()
    }
    view["time"]["units"] = "milliseconds since 1970-01-01 00:00:00Z (no leap seconds)"
    asset = {"href": f"{web.url}/arco/grid.zarr", "type": "application/vnd+zarr", "viewDims": view}
    cube = {
        "cube:variables": {"VHM0": {"id": "VHM0", "standardName": None, "dimensions": list(axes)}},
        "cube:dimensions": {name: {"axis": axis} for name, axis in zip(axes, "tyx", strict=True)},
    }
    item = {
        "assets": {"timeChunked": asset, "geoChunked": asset},
        "properties": cube,
        "bbox": [-30, 40, -21, 49],
    }
    configure(
        provider_servers.copernicus(web, patch, item).settings
        | {"hindcast": "waverys", "variables": ["VHM0"]}
    )
    assert swellmark.json("update")["fetch"][0]["new"] == 2
    stored = swellmark.rows("select hs_raw, count(*) from waves.hindcast group by time, 1 order by time")
    assert stored == [{"hs_raw": height, "count": 2 * 4} for height in (1, 2, 3, 4)]
    assert swellmark.json("fetch")["sources"][0]["unchanged"] == 2
