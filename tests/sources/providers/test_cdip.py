"""A historic file has no WMO number, and must still join its station's real-time records."""

import pytest

from tests.readers.buoy.test_cdip import historic, write_cdip

ROOT = "/fileServer/cdip"


@pytest.mark.parametrize(("named_by", "records"), [("table", 6), ("real-time file", 12)])
def test_a_historic_file_is_stored_under_its_wmo_number(
    swellmark, web, configure, tmp_path, named_by, records
):
    web.put(f"{ROOT}/archive/028p1/028p1_historic.nc", historic(tmp_path).read_bytes())
    if named_by == "table":  # a buoy that is no longer out has no real-time file
        web.put("/wmo_ids", b"027   46212\n028   46221\n")
    else:
        real_time = write_cdip(tmp_path / "028p1_rt.nc", 6, [(33.75, 387)], wmo_id="46221")
        web.put(f"{ROOT}/realtime/028p1_rt.nc", real_time.read_bytes())
    configure({"kind": "cdip", "url": web.url, "hashes_url": f"{web.url}/hashes.txt", "stations": ["028"]})
    swellmark("update")
    assert swellmark.column("select station from waves.buoy") == ["46221"] * records
