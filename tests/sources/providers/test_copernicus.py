"""Which of a Copernicus Marine dataset's files are taken."""

from datetime import date

import pytest

from swellmark.sources.providers.copernicus_index import ALL_TIME, find_period_in_path
from tests.sources import provider_servers
from tests.sources.provider_servers import netcdf

ROOT = "/mdl/native/P/waves_202311"
IN_SITU = "cmems_obs-ins_glo_wav"
INDEX_HEADER = """# Title : in-situ files catalog
# Format version : 3.0
# product_id,file_name,geospatial_lat_min,geospatial_lat_max,geospatial_lon_min,geospatial_lon_max,\
time_coverage_start,time_coverage_end,institution,date_update,data_mode,parameters
"""
# Synthetic platforms: bounds as south, north, west and east; years; parameters.
PLATFORMS = {
    "GL_TS_MO_inside.nc": ("45.5,45.5,-25,-25", 2015, 2024, "DEPH VHM0 VTPK"),
    "GL_TS_MO_200501.nc": ("45.5,45.5,-24,-24", 2015, 2024, "VAVH"),
    "GL_TS_MO_wind.nc": ("45.5,45.5,-24,-24", 2015, 2024, "WSPD"),
    "GL_TS_MO_near.nc": ("46.5,46.5,-25,-25", 2015, 2024, "VHM0"),
    "GL_TS_MO_far.nc": ("-17,-17,-179,-179", 2015, 2024, "VHM0"),
    "GL_TS_MO_ended.nc": ("45.5,45.5,-25,-25", 1990, 1999, "VHM0"),
    "GL_TS_TS_ship.nc": ("-60,60,-170,170", 2015, 2024, "TEMP WSPD"),
}


@pytest.mark.parametrize(
    ("path", "first", "last"),
    [
        (
            "global_vavh_l3_rt_s3a_20220131T210000_20220201T000000_20220627T133409.nc",
            "2022-01-31",
            "2022-02-01",
        ),
        ("2005/08/ESACCI-SEASTATE-L3-SWH-MULTI_1D-20050826-fv01.nc", "2005-08-26", "2005-08-26"),
        ("ESACCI-SEASTATE-L2P-SWH-Jason-2-20170130T145103-fv01.nc", "2017-01-30", "2017-01-30"),
        ("latest/20230820/AR_TS_MO_A-Sulafjorden_20230820.nc", "2023-08-20", "2023-08-20"),
        ("monthly/MO/202002/NO_TS_MO_201001_202002.nc", "2020-02-01", "2020-02-29"),
        ("mfwamglocep_2020030100_R20200302_00H.nc", "2020-03-01", "2020-03-01"),
        ("IBI_01mav_20210101_20210131_R20251125_RE01.nc", "2021-01-01", "2021-01-31"),
        ("waves_202311/2020/03/undated.nc", "2020-03-01", "2020-03-31"),
        ("waves_202311/2020/undated.nc", "2020-01-01", "2020-12-31"),
    ],
)
def test_the_period_of_a_file(path, first, last):
    assert find_period_in_path(path) == (date.fromisoformat(first), date.fromisoformat(last))


@pytest.mark.parametrize("name", ["history/MO/GL_TS_MO_200501.nc", "IR_TS_MO_6200024.nc", "a_20209999.nc"])
def test_a_platforms_code_or_a_datasets_version_is_no_date(name):
    assert find_period_in_path(f"{ROOT}/{name}") == ALL_TIME


def test_since_and_until_choose_among_daily_files(swellmark, web, patch, configure, downloads):
    configure(provider_servers.copernicus(web, patch).settings)
    name = "ESACCI-SEASTATE-L3-SWH-MULTI_1D-2005082{}-fv01.nc"
    for day in range(4, 9):
        web.put(f"{ROOT}/2005/08/{name.format(day)}", netcdf(day))
    assert "none of its 5 files is in the period" in swellmark("fetch", "--since", "2006-01-01").out
    swellmark("fetch", "--since", "2005-08-26", "--until", "2005-08-27")
    assert list(downloads()) == [f"copernicus-waves/{name.format(day)}" for day in (6, 7)]


@pytest.fixture
def in_situ(web, patch):
    rows = ""
    for name, (bounds, first, last, parameters) in PLATFORMS.items():
        web.put(f"{ROOT}/history/MO/{name}", netcdf())
        period = f"{first}-01-01T00:00:00Z,{last}-12-31T23:00:00Z"
        rows += (
            f"COP,P/history/MO/{name},{bounds},{period},Ports, Spain,2025-01-01T00:00:00Z,R,{parameters}\n"
        )
    web.put(f"{ROOT}/index_history.txt", (INDEX_HEADER + rows).encode())
    web.put(f"{ROOT}/index_latest.txt", INDEX_HEADER.encode())
    web.put(f"{ROOT}/latest/20260101/GL_TS_MO_inside_20260101.nc", netcdf())
    provider = provider_servers.copernicus(web, patch, dataset=IN_SITU, parts=("latest", "history"))
    return provider.settings | {"dataset_part": "history", "since": "2020-01-01"}


@pytest.mark.parametrize(
    ("region", "margin_km", "expected"),
    [
        ("-26, 45, -23, 46", 0, ["200501", "inside", "wind"]),
        ("334, 45, 335.5, 46", 100, ["200501", "inside", "near", "wind"]),
        ("170, -20, -170, -10", 0, ["far"]),
    ],
)
def test_in_situ_files_are_cut_to_the_region_the_period_and_waves(
    swellmark, web, configure, in_situ, region, margin_km, expected
):
    configure(in_situ | {"margin_km": margin_km}, top=f"region = [{region}]")
    (result,) = swellmark.json("fetch", "--dry-run")["sources"]
    assert [file["file"] for file in result["coming"]] == [f"GL_TS_MO_{code}.nc" for code in expected]
    assert not web.gets("index_latest")


def test_an_empty_region_a_wrong_part_and_a_spoilt_index_are_explained(swellmark, web, configure, in_situ):
    configure(in_situ, top="region = [0, 0, 1, 1]")
    assert "raise `margin_km`" in swellmark("fetch").out
    configure(in_situ | {"dataset_part": "histroy"})
    assert "has no such `dataset_part`" in swellmark("fetch", status=1).err
    configure(in_situ)
    web.put(f"{ROOT}/index_history.txt", b"<html>Busy</html>")
    assert "index_history.txt came without its header" in swellmark("fetch", status=1).err
