import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.compliance import cf_errors
from tests.synthetic import AT_OPEN_SEA, cell, gdr, sea_states, table, times, track

IMOS_VARIABLES = """
    TIME LATITUDE LONGITUDE BOT_DEPTH DIST2COAST
    SIG0_C SIG0_C_quality_control SIG0_C_num_obs SIG0_C_std_dev
    SIG0_KU SIG0_KU_quality_control SIG0_KU_num_obs SIG0_KU_std_dev
    SWH_C SWH_C_quality_control SWH_C_num_obs SWH_C_std_dev
    SWH_KU SWH_KU_CAL SWH_KU_quality_control SWH_KU_num_obs SWH_KU_std_dev
    UWND VWND WSPD WSPD_CAL WSPD_quality_control SWH_KU_CAL_uncertainty SOURCE
"""


@pytest.fixture(scope="module")
def released(new_home, tmp_path_factory):
    swellmark = new_home()
    folder = tmp_path_factory.mktemp("inputs")
    south = track(place=(-35.95, 153.5))
    gdr(folder, 15, along=south, values={"model_wind_east": -7.5})
    cell(folder, 2, mission="SARAL", values={"hs_provider": 2.1, "wind_raw": 25})
    swellmark("ingest", folder)
    hs, direction = sea_states(6000)
    time = times("2015-01-01", 6000, 6 * 3600)
    observed = hs * (1.2 + 0.2 * np.cos(np.radians(direction)))
    model = table(folder / "m.csv", time, hs=hs, dir=direction, tp=9, tm=7, wind=5, wind_dir=10)
    swellmark("ingest", model, "--hindcast", "m", *AT_OPEN_SEA, "--depth", 3000)
    swellmark("ingest", table(folder / "b.csv", time, hs=observed), "--station", "b", *AT_OPEN_SEA)
    swellmark("correct", "--method", "directional")
    swellmark("publish")
    return swellmark


def test_a_raw_pass_in_the_imos_layout(released):
    name = "altimeter/JASON3/040S_140E/IMOS_SRS-Surface-Waves_MW_JASON-3_FV02_036S-153E-DM00.nc"
    with netCDF4.Dataset(released.latest / name) as file:
        assert list(file.variables) == IMOS_VARIABLES.split()
        assert file["SWH_KU"][:].tolist() == pytest.approx([15] * 15)
        assert file["SWH_KU_quality_control"][:].tolist() == [1] * 15
        assert file["UWND"][:].tolist() == pytest.approx([-7.5] * 15)
        assert file["SWH_C"][:].mask.all()
        assert file["SWH_KU_CAL"][:].mask.all()
        assert file["SWH_KU_CAL"].calibration_origin == "none"


def test_saral_has_ka_names_and_its_own_wind_limit(released):
    (path,) = released.latest.glob("altimeter/SARAL/040N_320E/*")
    with netCDF4.Dataset(path) as file:
        assert list(file.variables) == IMOS_VARIABLES.replace("_KU", "_KA").split()
        assert file["SWH_KA_CAL"][0] == pytest.approx(2.1)
        assert file["SWH_KA_CAL"].calibration_origin == "provider"
        assert file["LONGITUDE"][0] == 334.5
        assert file["WSPD_quality_control"][0] == 4


def test_a_nodes_file_agrees_with_sql_and_with_its_own_coefficients(released):
    with xr.open_dataset(released.latest / "hindcast/m/m_45.5000N-025.5000W.nc") as node:
        for name in ("hs_raw", "hs", "tp", "dir"):
            in_sql = released.column(f"select {name} from waves.hindcast order by time")
            np.testing.assert_array_equal(node[name], np.array(in_sql, "f4"))
        assert node["hs"].attrs["correction_method"] == "directional"
        a, b = (np.interp(node["dir"], node["hs_knot"], node[name], period=360) for name in ("hs_a", "hs_b"))
        assert node["hs"].values == pytest.approx(a * node["hs_raw"].values ** b, rel=0.02)
        assert node["hs_a"].sel(hs_knot=[0, 180]).values == pytest.approx([1.4, 1.0], abs=0.02)


def test_the_files_follow_cf(released):
    assert [cf_errors(path) for path in released.latest.rglob("*.nc")] == [[]] * 4


def test_a_released_cell_keeps_its_source_in_another_home(released, swellmark):
    swellmark("ingest", released.latest / "altimeter/JASON3")
    assert swellmark.column("select distinct source from waves.altimeter") == ["GDR-F"]
