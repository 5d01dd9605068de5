import gzip

import netCDF4
import pytest

from tests.harness import read


def test_the_jason_1_pass(swellmark, sample):
    path = sample("altimeter/gdr/jason/JA1_GPN_2Pe*")
    assert read(path).content.time.size == 2240
    swellmark("ingest", path)
    swellmark("publish")
    flags = {
        row["hs_flag"]: row["count"]
        for row in swellmark.rows("select hs_flag, count(*) from waves.altimeter group by 1")
    }
    assert sum(flags.values()) == 1851
    assert flags[9] == 5

    noisy = []
    for cell in swellmark.latest.glob("altimeter/**/*.nc"):
        with netCDF4.Dataset(cell) as file:
            noisy += file["SWH_KU_quality_control"][:][file["SWH_KU_std_dev"][:].filled(0) > 2.5].tolist()
    assert noisy == [4, 4, 4]
    assert (flags[4] - 3) / 1851 == pytest.approx(0.01, abs=0.005)


def test_29_years_of_ndbc_files(swellmark, sample):
    folder = sample("buoy/ndbc/stdmet")
    swellmark("ingest", folder, sample("buoy/ndbc/metadata/stationmetadata.xml"))
    (counts,) = swellmark.rows(
        "select count(*) n, count(distinct time) times, count(lat) placed from waves.buoy where hs > 0"
    )
    assert counts == {"n": 213_715, "times": 213_715, "placed": 213_715}

    rows = [
        line.split() for line in gzip.decompress((folder / "44014h2015.txt.gz").read_bytes()).splitlines()
    ]
    from_99 = sum(row[11] == b"99" for row in rows)
    assert from_99 > 10
    assert (
        swellmark.value("select count(*) from waves.buoy where dir = 99 and extract(year from time) = 2015")
        == from_99
    )


@pytest.mark.parametrize("region", [pytest.param("oahu", marks=pytest.mark.slow), "nsw"])
def test_other_imos_regions_come_out_under_their_own_names(swellmark, sample, region):
    folder = sample(f"altimeter/imos/{region}")
    swellmark("ingest", folder)
    swellmark("publish")
    assert {path.name for path in swellmark.latest.glob("altimeter/**/*.nc")} == {
        path.name for path in folder.rglob("*.nc")
    }


def test_a_cdip_file_from_before_its_deployment_has_no_good_record(swellmark, sample):
    assert "every record in it as unusable" in swellmark("ingest", sample("buoy/cdip/*.nc")).err
    assert swellmark.rows("select distinct station, hs_flag from waves.buoy") == [
        {"station": "46221", "hs_flag": 4}
    ]
