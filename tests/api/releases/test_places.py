"""Where a release can be opened, and what is said when its files are not as published."""

import json
import re
import shutil
import socket

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from swellmark import InputError, open_release
from swellmark.api.releases import columns, files
from swellmark.products.parquet.writer import ParquetSummary, write_parquet
from tests.harness import contents
from tests.hosting.running import service
from tests.loopback import Answer
from tests.synthetic import times

JASON = "parquet/altimeter/mission=JASON-3/JASON-3.parquet"


@pytest.fixture
def copy(small, tmp_path):
    """A home with copies of the releases, which may be changed."""
    shutil.copytree(
        small.home / "releases", tmp_path / "releases", symlinks=True, copy_function=shutil.copyfile
    )
    return tmp_path


def assert_same_answers(release, small):
    on_disk = open_release(small.home / "releases" / release.version)
    pd.testing.assert_frame_equal(release.altimeter(), on_disk.altimeter())
    pd.testing.assert_frame_equal(release.series(45.5, -27.5), on_disk.series(45.5, -27.5))
    assert release.stations == on_disk.stations


def serve(web, folder, with_ranges=True):
    """Serve a release at /copy/, and return the list of the sizes sent of its Parquet files."""
    sizes = []

    def send(request, path):
        if not (folder / path).is_file():
            return Answer(status=404)
        data = (folder / path).read_bytes()
        if not with_ranges:
            return Answer(data)
        first, last = map(int, re.findall(r"\d+", request.headers["Range"]))
        sizes.extend([last + 1 - first] * path.endswith(".parquet"))
        return Answer(data[first : last + 1], 206, {"Content-Range": f"bytes {first}-{last}/{len(data)}"})

    web.routes["/copy/(.*)"] = send
    return sizes


@pytest.mark.parametrize("place", ["", "releases", "releases/latest", "releases/one/manifest.json"])
def test_the_latest_release_is_pinned_when_it_is_opened(copy, place):
    release = open_release(copy / place)
    (copy / "releases/latest").unlink()
    (copy / "releases/latest").symlink_to("cells")
    assert (release.version, len(release.buoy("44014"))) == ("one", 2)
    assert open_release(str(copy)).version == "cells"


def test_a_home_may_keep_its_releases_elsewhere(copy):
    (copy / "home").mkdir()
    (copy / "home/swellmark.toml").write_text("store = '..'")
    assert open_release(copy / "home").version == "one"


def test_a_portal_gives_the_same_records(small):
    with service(small, "serve", "--port", 0) as running:
        portal = running.about["portal"]
        for path, version in (("/", "one"), ("/releases/latest/", "one"), ("/releases/cells", "cells")):
            release = open_release(portal + path)
            assert repr(release) == f"<Release {version} at {portal}/releases/{version}>"
            assert_same_answers(release, small)
        with pytest.raises(InputError, match="holds no release"):
            open_release(f"{portal}/releases/none")


def test_a_bucket_gives_the_same_records(small, bucket):
    wanted = {f"one/{path}": data for path, data in contents(small.latest).items() if "stac/" not in path}
    for path, data in (wanted | {"latest": b"one\n"}).items():
        bucket.client.put_object(Bucket=bucket.name, Key=f"waves/releases/{path}", Body=data)
    assert_same_answers(open_release(bucket.url), small)


def test_a_server_without_ranges_gives_the_same_records(small, web):
    serve(web, small.latest, with_ranges=False)
    assert_same_answers(open_release(f"{web.url}/copy"), small)


def test_only_the_row_groups_of_the_box_are_fetched(copy, web):
    random, size = np.random.default_rng(0), 20_000

    def build_row_group(west):
        values = {name: random.random(size, np.float32) for name in ("lat", "hs", "hs_raw", "wind")}
        values |= {"time": times("2020-01-01", size, 1), "lon": west + values["lat"] / 2}
        return columns.build_table(columns.ALTIMETER, values | {"hs_flag": np.ones(size, np.int16)}, size)

    folder = copy / "releases/one"
    row_groups = [build_row_group(west).drop_columns("mission") for west in range(10)]
    plain = pa.schema(
        (f.name, pa.string() if f.type == columns.TEXT else f.type) for f in row_groups[0].schema
    )
    write_parquet([group.cast(plain) for group in row_groups], folder / JASON, ParquetSummary())
    entry = {"path": JASON, "size": (folder / JASON).stat().st_size, "sha256": ""}
    (folder / "manifest.json").write_text(json.dumps({"format_version": 2, "version": "x", "files": [entry]}))
    sizes = serve(web, folder)
    assert len(open_release(f"{web.url}/copy").altimeter(box=(3, 0, 3.9, 1))) == size
    assert sum(sizes) < 0.15 * entry["size"]


@pytest.mark.parametrize("block_bytes", [50, 700, 3000])
def test_a_long_manifest_is_read_from_its_ends(small, monkeypatch, block_bytes):
    whole = files.find_release(small.home)
    expected = [whole.list_folder(folder) for folder in ("calibration/", "hindcast/", "parquet/")]
    monkeypatch.setattr(files, "MANIFEST_BLOCK_BYTES", block_bytes)
    in_pieces = files.find_release(small.home)
    assert [in_pieces.list_folder(folder) for folder in ("calibration/", "hindcast/", "parquet/")] == expected
    assert in_pieces.notice == "SYNTHETIC data."


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[data.index(b"\x28\xb5\x2f\xfd") + 12 if path.suffix == ".parquet" else -100] ^= 1  # in a zstd frame
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "is damaged .it is not of the size"),
        (flip_a_byte, "is damaged .*checksum"),
    ],
)
@pytest.mark.parametrize(
    "pattern", [f"one/{JASON}", "cells/altimeter/JASON3/*/*045N*", "one/hindcast/a/*025.5*"]
)
def test_a_missing_or_damaged_file_is_named(copy, pattern, harm, message):
    (path,) = (copy / "releases").glob(pattern)
    harm(path)
    release = open_release(copy / "releases" / pattern.partition("/")[0])
    with pytest.raises(InputError, match=f"{re.escape(path.name)} {message}.*--repair"):
        release.series(45.5, -25.5) if "hindcast" in pattern else release.altimeter()
    assert len(release.altimeter(missions="HY-2")) == 15


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"format_version": 2', '"format_version": 99'), "format 99, from a later"),
        (lambda text: text[:200], "manifest.json is damaged"),
        (lambda text: text[:-200], "manifest.json is damaged"),
        (lambda text: "<html>", "is not a release's"),
        (lambda text: text.replace('"parquet/', '"parquet/altimeter/../../../'), "manifest.json is damaged"),
    ],
)
def test_a_manifest_that_cannot_be_used_is_refused(copy, change, message):
    manifest = copy / "releases/one/manifest.json"
    manifest.write_text(change(manifest.read_text()))
    with pytest.raises(InputError, match=message):
        open_release(copy).altimeter()


def test_a_place_without_a_release_is_refused(tmp_path, web):
    for place in (tmp_path, tmp_path / "none", web.url):
        with pytest.raises(InputError, match="holds no release"):
            open_release(place)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match=r"^http://127.0.0.1:\d+ cannot be reached"):
            open_release(f"http://me:made-up@127.0.0.1:{closed.getsockname()[1]}")


def test_a_connection_that_breaks_is_not_taken_for_damage(small, web):
    serve(web, small.latest)
    release = open_release(f"{web.url}/copy")
    web.fail("JASON-3.parquet", lambda answer: answer, Answer(b"x" * 100, 206, cut=True))
    with pytest.raises(ConnectionError, match="cannot be reached"):
        release.altimeter()
