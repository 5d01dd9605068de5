import json

from tests import open_services


def test_a_region_and_an_update_end_in_a_release_and_a_second_update_does_nothing(swellmark, web, sample):
    folders = ("altimeter/imos", "buoy/ndbc/stdmet", "buoy/ndbc/metadata", "pairs/hawaii_51003")
    open_services.serve(web, (path for folder in folders for path in sample(folder).rglob("*")))
    open_services.init(swellmark, web, "-159,21,-158,22")
    coming = swellmark.json("fetch", "--dry-run")["sources"]
    first = swellmark.json("update")
    assert [(source["new"], source["bytes"]) for source in first["fetch"]] == [
        (source["new"], source["bytes"]) for source in coming
    ]
    assert swellmark.column("select station from waves.station") == ["51003"]
    files = json.loads((swellmark.latest / "manifest.json").read_text())["files"]
    # Cell 019N-200E is served too, but lies beyond the matchup radius of the buoy's every position.
    assert {file["path"][-17:-8] for file in files if file["path"].endswith("DM00.nc")} == {"021N-201E"}
    assert swellmark.value("select avg((hs is not null)::int) from waves.altimeter where hs_flag = 1") > 0.999

    web.asked.clear()
    assert swellmark.json("update")["release"]["published"] is False
    assert not web.gets(r"\.(nc|gz)$")
