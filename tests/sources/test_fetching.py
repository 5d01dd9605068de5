"""Retries, checks and alerts, which all sources share."""

import json
import time
from dataclasses import replace
from email.utils import formatdate

import pytest

from tests.harness import Swellmark
from tests.loopback import Answer, Loopback
from tests.sources import provider_servers
from tests.sources.provider_servers import netcdf
from tests.synthetic import cell, table, times


@pytest.fixture
def site(web):
    web.put("/waves/a.nc", netcdf())
    return {"kind": "http", "url": f"{web.url}/waves/"}


@pytest.mark.parametrize(
    "after", [lambda: 1, lambda: formatdate(time.time() + 2.5, usegmt=True)], ids=["s", "date"]
)
def test_retry_after_is_honoured(swellmark, web, site, configure, after):
    configure(site)
    web.fail("a.nc", lambda answer: Answer(status=429, headers={"Retry-After": after()}))
    swellmark("fetch")
    first, second = web.gets("a.nc")
    assert second.at - first.at >= 1


def test_a_long_retry_after_keeps_later_runs_away_too(swellmark, web, site, configure):
    configure(site)
    web.fail("a.nc", Answer(status=503, headers={"Retry-After": 7200}))
    for _ in range(2):
        assert "left alone until" in swellmark("fetch", status=1).err
    assert len(web.asked) == 2


def test_the_waits_between_tries_double(swellmark, web, site):
    swellmark.configure("[fetch]\nbackoff_s = 0.1\nattempts = 3\n" + provider_servers.source(**site))
    web.fail("a.nc", *[Answer(status=500)] * 9)
    swellmark("fetch", status=1)
    first, second, third = (request.at for request in web.gets("a.nc"))
    assert second - first >= 0.1
    assert third - second >= 0.2


@pytest.mark.parametrize(
    "provider", [provider_servers.http, provider_servers.eumetsat, provider_servers.podaac]
)
def test_a_silent_server_times_out(swellmark, web, patch, configure, provider):
    server = provider(web, patch)
    configure(server.settings, fetch="timeout_s = 0.05\nattempts = 1")
    web.fail("", *[Answer(delay_s=3)] * 3)
    stderr = swellmark("fetch", status=1).err
    assert "timed out" in stderr or "did not answer in time" in stderr


@pytest.mark.parametrize(
    "spoil",
    [
        lambda answer: replace(answer, cut=True, headers={"Content-Length": None}),
        Answer('<?xml version="1.0"?><Error><Code>SlowDown</Code></Error>'),
        Answer({"error": "quota"}),
        Answer("Service unavailable"),
        Answer(b""),
    ],
    ids=["cut unannounced", "xml", "json", "text", "empty"],
)
def test_a_bad_download_never_replaces_a_good_one(swellmark, web, site, configure, downloads, spoil):
    configure(site)
    swellmark("fetch")
    before = downloads()
    web.put("/waves/a.nc", netcdf(1))
    web.fail("a.nc", *[spoil] * 5)
    assert "a.nc came wrong" in swellmark("fetch", status=1).err
    assert downloads() == before
    assert swellmark.json("fetch")["sources"][0]["revised"] == 1


@pytest.mark.parametrize(
    ("fault", "new_by_run", "requests"),
    [(Answer(status=403), [1], 6), (Answer(b""), [1], 9), (Answer(status=500), [0, 0, 1], 12)],
    ids=["forbidden", "spoilt", "as if down"],
)
def test_files_that_always_fail_hold_up_no_other(
    swellmark, web, configure, patch, fault, new_by_run, requests
):
    patch.setattr("swellmark.config.sources.HttpSource.connections", 1)
    for name in "abcdefz":
        web.put(f"/waves/{name}.csv", b"time,hs")
    web.routes["/waves/[a-f].csv"] = lambda request: fault
    configure({"kind": "http", "url": f"{web.url}/waves/"}, fetch="attempts = 2")
    for new in new_by_run:
        web.asked.clear()
        assert swellmark.json("fetch", status=1)["sources"][0]["new"] == new
    assert len(web.gets("[a-f].csv")) == requests


def test_a_closed_folder_holds_up_no_other_and_can_be_excluded(swellmark, web, configure, downloads):
    for name in ("2020/closed/a", "2020/open/b", "c"):
        web.put(f"/waves/{name}.csv", b"time,hs")
    web.routes["/waves/2020/closed/"] = lambda request: Answer(status=403)
    site = {"kind": "http", "url": f"{web.url}/waves/"}
    configure(site)
    assert "closed/ answered 403" in swellmark("fetch", status=1).err
    assert list(downloads()) == ["http-waves/2020/open/b.csv", "http-waves/c.csv"]
    for pattern in ("closed", "2020/closed/*"):
        configure(site | {"exclude": [pattern]})
        assert swellmark.json("fetch")["sources"][0]["unchanged"] == 2


def test_a_checksum_catches_a_changed_byte(swellmark, web, configure):
    web.put("/open/a.csv", b"time,hs\n2020-01-01,1")
    configure({"kind": "s3", "url": "s3://open", "endpoint": web.url, "anonymous": True})
    web.fail("a.csv", *[Answer(b"time,hs\n2020-01-01,7")] * 5)
    assert "wrong checksum" in swellmark("fetch", status=1).err


def test_a_servers_names_cannot_leave_the_downloads(swellmark, web, configure, downloads):
    web.put("/open/../../out.csv", b"x")
    web.put("/index/", b'Index of <a href="..%2F..%2Fout.csv">a</a> <a href="/elsewhere/b.csv">b</a>')
    bucket = {"kind": "s3", "url": "s3://open", "endpoint": web.url, "anonymous": True}
    configure(bucket, {"kind": "http", "url": f"{web.url}/index/"})
    assert "cannot be a file's name" in swellmark("fetch").err
    assert downloads() == {}
    assert web.gets("csv") == []


def test_a_server_that_gives_no_dates_is_asked_and_one_that_knows_none_is_compared(
    swellmark, web, site, configure
):
    web.put("/waves/", b'<a href="a.nc">a.nc</a><a href="b.nc">b.nc</a>')
    web.routes["/waves/b.nc"] = lambda request: Answer(netcdf())
    configure(site)
    swellmark("fetch")
    assert swellmark.json("fetch")["sources"][0]["unchanged"] == 2
    assert len(web.gets("a.nc")) == 1
    assert len(web.gets("b.nc")) == 2


def test_a_source_that_is_down_stops_neither_the_others_nor_the_release(swellmark, web, configure, tmp_path):
    with Loopback() as closed:
        pass
    web.put("/cells/a.nc", cell(tmp_path, 2).read_bytes())
    configure({"kind": "aodn", "url": closed.url}, {"kind": "http", "url": f"{web.url}/cells/"})
    report = swellmark.json("update", status=1)
    assert report["release"]["altimeter_records"] == 15
    assert "connection" in report["fetch"][0]["error"]
    assert [source["state"] for source in swellmark.json("status")["sources"]] == ["failed", "ok"]


def test_a_watched_folder_gives_what_is_new_or_changed_and_follows_its_options(
    swellmark, configure, tmp_path
):
    def update():
        report = swellmark.json("update")["ingest"]
        return len(report["files"]), swellmark.rows("select hs, lat from waves.buoy order by time")

    folder = {
        "kind": "folder",
        "path": str(tmp_path),
        "station": "b",
        "lat": 45,
        "lon": -25,
        "exclude": ["*.md"],
    }
    configure(folder)
    table(tmp_path / "50% \udce9.csv", times("2020-01-01", 1), hs=1)
    for name in ("notes.md", "b.csv.part"):
        (tmp_path / name).touch()
    assert update() == (1, [{"hs": 1, "lat": 45}])
    assert update()[0] == 0
    table(tmp_path / "50% \udce9.csv", times("2020-01-01", 1), hs=2)
    assert update() == (1, [{"hs": 2, "lat": 45}])
    configure(folder | {"lat": 46})
    assert update() == (1, [{"hs": 2, "lat": 46}])


def test_each_alert_shows_in_status_is_posted_once_and_passes_with_its_cause(
    swellmark, web, configure, tmp_path
):
    def alerts(status):
        """Update, and return the kinds of alert in `status`, then those last posted, if any were."""
        stderr = swellmark("update", status=status).err
        assert "hook/key" not in stderr
        posted = [json.loads(request.body)["alerts"] for request in web.asked]
        web.asked.clear()
        return [
            [alert["kind"] for alert in listed]
            for listed in (swellmark.json("status")["alerts"], *posted[-1:])
        ]

    web.routes["/hook/key"] = lambda request: Answer()
    configure(
        {"kind": "folder", "path": str(tmp_path / "in"), "stale_days": 5},
        top=f"webhook = '{web.url}/hook/key'",
    )
    assert alerts(1) == [["failed"], ["failed"]]
    cell(tmp_path / "in", 2)
    (tmp_path / "in/empty.nc").touch()
    assert alerts(2) == [["rejected"], ["rejected"]]
    assert alerts(2) == [["rejected"]]
    (tmp_path / "in/empty.nc").unlink()
    assert alerts(0) == [[]]
    assert swellmark.json("status")["rejected"] == []

    swellmark.as_owner("update store.delivery set arrived_at = now() - interval '6 days'")
    web.fail("hook", *[Answer(status=500)] * 5)
    assert alerts(0) == [["stale"], ["stale"]]
    swellmark("withdraw", "--mission", "JASON-3")
    assert alerts(3) == [["held", "stale"], ["held", "stale"]]
    assert "Alert: release, held: JASON-3: 15 records vanished" in swellmark("status").out


def test_a_feeder_leaves_the_main_homes_sources_and_alerts_alone(swellmark, web, site, configure, tmp_path):
    web.routes["/hook"] = lambda request: Answer()
    configure({"kind": "folder", "path": "gone"}, top=f"webhook = '{web.url}/hook'")
    feeder = Swellmark(tmp_path / "feeder", swellmark.url)
    feeder.configure(provider_servers.source(**site))
    swellmark("fetch", status=1)
    feeder("fetch")
    assert [source["state"] for source in swellmark.json("status")["sources"]] == ["failed"]
    swellmark("fetch", status=1)
    assert [request.path for request in web.asked].count("/hook") == 1
    configure()
    swellmark("update")
    assert swellmark.rows("select * from waves.source where source = 'folder-gone'") == []


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ([{"kind": "http", "url": "http://me:hunter2@127.0.0.1/"}], "put that in ~/.netrc"),
        ([{"kind": "http", "url": "127.0.0.1/waves"}], "must start with https://"),
        ([{"kind": "gopher", "password": "hunter2"}], "'folder', 'http'"),
        ([{"kind": "era5"}], "since: it is needed"),
        (
            [{"kind": "folder", "path": "a/in"}, {"kind": "folder", "path": "b/in"}],
            "give one of them a `name`",
        ),
        ([{"kind": "folder", "path": "a", "name": "../up"}], "cannot name a source"),
    ],
)
def test_a_faulty_source_is_explained(swellmark, configure, sources, cause):
    configure(*sources)
    stderr = swellmark("fetch", status=2).err
    assert cause in stderr
    assert "hunter2" not in stderr
