"""The portal in this process, on homes that the tests change."""

import errno
import io

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from swellmark.config.home import Home
from swellmark.pipeline.release.run import prepare_release
from swellmark.pipeline.workspace import open_workspace
from swellmark.portal import downloads
from swellmark.portal.app import create_app
from swellmark.util.storage import RemoteStoragePath
from tests.synthetic import cell, track

WORLD = {"box": "-180,-90,180,90"}


@pytest.fixture
def home(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    return Home(swellmark.home, swellmark.url)


def test_a_candidate_is_never_visible_and_latest_holds_through_a_switch(swellmark, home, monkeypatch):
    client = TestClient(create_app(home))
    assert "no release yet" in client.get("/releases/latest/").json()["detail"]
    swellmark("publish", "--version", "one")
    with open_workspace(home) as workspace:
        prepare_release(workspace, "two", None, None)
    assert client.get("/releases/two/").status_code == 404
    assert swellmark.column("select distinct version from waves.altimeter_by_release") == ["one"]

    def fail_for_the_new(releases, version):
        if version == "two":
            raise OSError(errno.EIO, "Input/output error")
        return True

    monkeypatch.setattr("swellmark.products.release.staging.activate_folder", fail_for_the_new)
    swellmark("publish", "--version", "two", status=1)
    assert client.get("/releases/latest/manifest.json").json()["version"] == "one"
    assert client.get("/health").status_code == 503
    monkeypatch.undo()
    swellmark("publish")
    assert client.get("/releases/latest/manifest.json").json()["version"] == "two"


def test_a_link_or_a_stray_file_in_a_release_is_not_served(swellmark, home):
    swellmark("publish")
    swellmark.configure("# private")
    (swellmark.latest / "stray.txt").write_text("private")
    (swellmark.latest / "CITATION.txt").unlink()
    (swellmark.latest / "CITATION.txt").symlink_to(home.settings_file)
    client = TestClient(create_app(home))
    assert client.get("/releases/latest/stray.txt").status_code == 404
    assert client.get("/releases/latest/CITATION.txt").status_code == 404


def test_a_large_extract_is_refused_and_pointed_to_the_bulk_route(swellmark, home, monkeypatch):
    swellmark("publish")
    monkeypatch.setattr(downloads, "MAX_RECORDS", 14)
    monkeypatch.setattr(downloads, "MAX_ZIP_BYTES", 1000)
    client = TestClient(create_app(home))
    for form in ("csv", "nc", "zip"):
        response = client.get(f"/api/altimeter/{form}", params=WORLD)
        assert response.status_code == 413
        assert "/api/altimeter/urls" in response.text
    assert client.get("/api/altimeter/urls", params=WORLD).text.count("\n") == 1
    monkeypatch.setattr(downloads, "MAX_COUNTED", 14)
    assert client.get("/api/altimeter/size", params={"box": "-26,45,-25.8,46"}).json()["records"] == 15 / 5


def test_good_records_have_a_height_and_an_uncalibrated_mission_keeps_its_raw_ones(swellmark, home, tmp_path):
    provider_heights = [np.nan] * 2 + [2.5] * 13
    swellmark(
        "ingest",
        cell(
            tmp_path,
            2,
            mission="JASON-2",
            values={"hs_provider": provider_heights},
            along=track("2015-03-01"),
        ),
    )
    swellmark("publish")
    client = TestClient(create_app(home))

    def download(**query):
        return pd.read_csv(io.BytesIO(client.get("/api/altimeter/csv", params=WORLD | query).content))

    assert download(missions="JASON-2")["hs"].tolist() == [2.5] * 13
    assert download(missions="JASON-2", flagged=True)["hs"].isna().sum() == 2
    assert download(missions="JASON-3")["hs_raw"].tolist() == [2] * 15
    assert client.get("/api/altimeter/size", params=WORLD).json()["records"] == 13 + 15


def test_it_uses_the_read_role_and_outlives_its_connections(swellmark, home):
    app = create_app(home)
    client = TestClient(app)
    with app.state.archive.database() as db:
        assert db.value("select current_user") == "swellmark_read"
        swellmark.as_owner(
            "select pg_terminate_backend(%(pid)s, 5000)", pid=db.value("select pg_backend_pid()")
        )
    assert client.get("/health").json() == {"status": "ok", "release": None}


def test_it_serves_releases_from_a_bucket(swellmark, home, bucket, monkeypatch):
    swellmark.configure(f"store = '{bucket.url}'")
    swellmark("publish", "--version", "one")
    client = TestClient(create_app(home))
    (url,) = client.get("/api/altimeter/urls", params=WORLD).text.split()
    stored = bucket.contents("releases/")[url.partition("releases/")[2]]
    assert client.get(url, headers={"Range": "bytes=5-", "If-Range": '"old"'}).content == stored
    assert client.get(url, headers={"Range": f"bytes={len(stored)}-"}).status_code == 416
    monkeypatch.delattr(RemoteStoragePath, "local_copy")  # a range must not cost the whole file
    for span, part in {
        "5-": stored[5:],
        "10-19": stored[10:20],
        "-8": stored[-8:],
        "9-999999999": stored[9:],
    }.items():
        response = client.get(url, headers={"Range": f"bytes={span}"})
        assert (response.status_code, response.content) == (206, part)
    assert response.headers["Content-Range"] == f"bytes 9-{len(stored) - 1}/{len(stored)}"
    assert client.head(url).headers["Content-Length"] == str(len(stored))
    assert stored in client.get("/api/altimeter/zip", params=WORLD).content
