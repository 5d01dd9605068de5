"""Downloads and releases in S3, against a loopback S3 server."""

import json

import pytest
from s3fs import S3FileSystem

from tests.harness import contents
from tests.sources.provider_servers import source
from tests.synthetic import cell, track


@pytest.fixture
def in_bucket(swellmark, bucket):
    swellmark.configure(f"store = '{bucket.url}'")
    return swellmark


def test_the_whole_life_of_releases_in_a_bucket(in_bucket, new_home, bucket, web, tmp_path):
    web.put("/cells/a.nc", cell(tmp_path, 2).read_bytes())
    sources = source(kind="http", url=f"{web.url}/cells/")
    in_bucket.configure(f"store = '{bucket.url}'\n{sources}")
    on_disk = new_home()
    on_disk.configure(sources)
    for home in (in_bucket, on_disk):
        home("update", "--version", "one")
    bucket_files = bucket.contents("releases/one/")
    disk_files = contents(on_disk.latest)
    assert {path for path in disk_files if bucket_files[path] != disk_files[path]} <= {
        "manifest.json",
        "SHA256SUMS",
    }
    assert bucket.contents("downloads/") == {"http-cells/a.nc": web.files["/cells/a.nc"]}
    assert [path.name for path in in_bucket.home.iterdir()] == ["swellmark.toml"]

    in_bucket("ingest", cell(tmp_path, 2, along=track("2021-01-01", place=(10.05, -30))))
    assert in_bucket.json("publish", "--version", "two")["unchanged_files"] == 1
    assert in_bucket.json("releases", "diff", "one", "two")["records"][0]["added"] == 15
    in_bucket("releases", "use", "one")
    assert bucket.contents("releases/")["latest"] == b"one\n"
    in_bucket("releases", "prune", "two")
    assert {path.partition("/")[0] for path in bucket.contents("releases/")} == {"latest", "one"}
    assert in_bucket.json("releases", "verify")["intact"]


def test_an_interrupted_upload_leaves_no_release_and_the_manifest_comes_last(
    in_bucket, bucket, tmp_path, monkeypatch
):
    async def call(system, method, *arguments, **options):
        if len(written) in fail_after_uploads:
            raise ConnectionError("the line is cut")
        if method in ("put_object", "copy_object"):
            written.append(options["Key"].partition("releases/")[2])
        return await real_call(system, method, *arguments, **options)

    written = []
    fail_after_uploads = {2}
    real_call = S3FileSystem._call_s3
    monkeypatch.setattr(S3FileSystem, "_call_s3", call)
    in_bucket("ingest", *(cell(tmp_path, 2, mission=name) for name in ("GFO", "SARAL", "TOPEX")))
    assert "the store failed" in in_bucket("publish", status=1).err
    assert [path.rpartition(".")[2] for path in bucket.contents("releases/")] == ["nc", "parquet"]
    assert in_bucket.json("releases", "list") == []

    fail_after_uploads.clear()
    in_bucket("withdraw", "--mission", "GFO")
    version = in_bucket.json("publish")["version"]
    release_uploads = [path for path in written if path.startswith(version)]
    assert release_uploads[-1] == f"{version}/manifest.json"
    assert version.endswith(".1")
    assert json.loads(bucket.contents(f"releases/{version}/")["manifest.json"])["version"] == version
    assert in_bucket.json("releases", "verify")["intact"]
