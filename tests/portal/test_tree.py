import hashlib
import http.client
import subprocess
from urllib.parse import urlsplit

import fsspec
import pystac
import pytest
import requests
import xarray as xr

from tests.harness import contents

NODE = "hindcast/synthetic/synthetic_45.5000N-025.5000W.nc"


def test_wget_mirrors_a_release_that_passes_its_checksums(portal, ocean, tmp_path):
    subprocess.run(
        ["wget", "-q", "-r", "-l", "inf", "-np", "-nH", f"{portal}/releases/latest/"],
        cwd=tmp_path,
        check=True,
    )
    mirror = tmp_path / "releases/latest"
    subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=mirror, check=True)
    assert contents(ocean.latest).items() <= contents(mirror).items()


def test_ranges_etags_and_latest_without_a_redirect(get, portal, ocean):
    content = (ocean.latest / NODE).read_bytes()
    tag = get(f"releases/latest/{NODE}").headers["ETag"]
    assert tag == f'"{hashlib.sha256(content).hexdigest()}"'
    assert (
        get(f"releases/two/{NODE}", 206, {"Range": "bytes=10-19", "If-Range": tag}).content == content[10:20]
    )
    assert get(f"releases/two/{NODE}", 200, {"Range": "bytes=10-19", "If-Range": '"old"'}).content == content
    get(f"releases/two/{NODE}", 416, {"Range": f"bytes={len(content)}-"})
    get(f"releases/two/{NODE}", 304, {"If-None-Match": tag})
    assert requests.head(f"{portal}/releases/two/{NODE}").headers["Content-Length"] == str(len(content))
    assert get("releases/two/hindcast", 301).headers["Location"] == "./hindcast/"


def test_xarray_opens_a_file_over_http(portal, ocean):
    local = xr.load_dataset(ocean.latest / NODE)
    url = f"{portal}/releases/latest/{NODE}"
    with fsspec.open(url) as file:
        assert xr.load_dataset(file, engine="h5netcdf")["hs"].equals(local["hs"])
    assert xr.load_dataset(f"{url}#mode=bytes", engine="netcdf4")["hs"].equals(local["hs"])


def test_pystac_walks_a_valid_catalogue_to_every_data_file(portal, ocean):
    root = f"{portal}/releases/two/"
    catalogue = pystac.Catalog.from_file(f"{root}catalog.json")
    assert catalogue.validate_all() == 11
    assets = [asset for item in catalogue.get_items(recursive=True) for asset in item.assets.values()]
    asset_paths = {asset.get_absolute_href().removeprefix(root) for asset in assets}
    assert asset_paths == {path for path in contents(ocean.latest) if path.endswith((".nc", ".parquet"))}
    assert catalogue.get_child("altimeter-SYNTHETIC-B").extent.spatial.bboxes == [[-26, 44, -24, 48]]


def test_the_citation_names_the_release_its_methods_and_its_sources(get):
    text = " ".join(get("releases/one/CITATION.txt").text.split())
    for phrase in ("SYNTHETIC data", "release one", "Ribal and Young", "Buoy Center: station SYN01"):
        assert phrase in text


@pytest.mark.parametrize(
    "path",
    [
        "../swellmark.toml",
        "two/../../swellmark.toml",
        "two/%2e%2e/%2e%2e/swellmark.toml",
        "/etc/passwd",
        ".staging/",
        "two/%00",
    ],
)
def test_no_path_leads_out_of_the_tree(portal, path):
    connection = http.client.HTTPConnection(urlsplit(portal).netloc)  # it sends a path as it is
    connection.request("GET", f"/releases/{path}")
    assert connection.getresponse().status == 404
