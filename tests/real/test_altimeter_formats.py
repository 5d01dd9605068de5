"""Every along-track sample, against a count made here from the producer's own flags."""

import netCDF4
import numpy as np
import pytest

from swellmark.domain.records import Finality
from tests.harness import read

FLAT = ("swh_ku", lambda v: (v("surface_type") == 0) & (v("ice_flag") != 1))
SENTINEL_6 = (
    "data_01/ku/swh_ocean",
    lambda v: (v("data_01/surface_classification_flag") == 0) & (v("data_01/rad_sea_ice_flag") != 1),
)
LEVEL_3 = ("VAVH_UNFILTERED", lambda v: v("time") > 0)
FINAL, QUICK = Finality.FINAL, Finality.REAL_TIME
SAMPLES = {
    "gdr/jason/JA1_GPN*": ("JASON-1 GDR-E", FINAL, *FLAT),
    "gdr/jason/JA2_GPR*": ("JASON-2 GDR-D", FINAL, *FLAT),
    "gdr/jason/JA1_GPR*": (
        "JASON-1 GDR-C",
        FINAL,
        "swh_ku",
        lambda v: (v("rad_surf_type") + v("alt_echo_type") == 0) & (v("bathymetry") < 0),
    ),
    "gdr/hy2/*0042*": ("HY-2B GDR-C", FINAL, *FLAT),
    "gdr/hy2/*0044*": ("HY-2B GDR-C", FINAL, *FLAT),
    "gdr/hy2/*ODR*": ("HY-2B GDR-C", QUICK, *FLAT),
    "gdr/sentinel3/ref03*": (
        "SENTINEL-3A L2-005",
        FINAL,
        "swh_ocean_01_ku",
        lambda v: (v("surf_type_01") == 0) & (v("open_sea_ice_flag_01_ku") % 5 == 0),
    ),
    "gdr/sentinel6/*F00*": ("SENTINEL-6A HR-F00", QUICK, *SENTINEL_6),
    "gdr/sentinel6/*F08*": ("SENTINEL-6A LR-F08", FINAL, *SENTINEL_6),
    "gdr/sentinel6/ref04*": ("SENTINEL-6A LR-F09", FINAL, *SENTINEL_6),
    "globwave/*": (
        "ENVISAT GlobWave",
        FINAL,
        "swh",
        lambda v: v("rejection_flags") & (3 << 26 | 1 << 11) == 0,
    ),
    "cmems_l3/*s3a_2022*": ("SENTINEL-3A CMEMS-L3", QUICK, *LEVEL_3),
    "cmems_l3/*s3a_2023*": ("SENTINEL-3A CMEMS-L3", QUICK, *LEVEL_3),
    "cmems_l3/*s3b*": ("SENTINEL-3B CMEMS-L3", QUICK, *LEVEL_3),
    "cfosat/*": ("CFOSAT L2P-OP05", FINAL, "nadir_swh_box", lambda v: v("flag_valid_swh_box") == 0),
}


def packed(path, name):
    with netCDF4.Dataset(path) as file:
        file[name].set_auto_maskandscale(False)
        return file[name][:], getattr(file[name], "scale_factor", 1), getattr(file[name], "_FillValue", None)


@pytest.mark.parametrize("pattern", SAMPLES)
def test_a_sample_loads_with_its_records_over_open_sea(swellmark, sample, pattern):
    path = sample(f"altimeter/{pattern}")
    subject, finality, height, at_sea = SAMPLES[pattern]
    swellmark("ingest", path)
    rows = swellmark.rows(
        "select mission || ' ' || source as subject, hs_raw, hs_flag from waves.altimeter order by time"
    )
    values, scale, fill = packed(path, height)
    expected = np.where(values == fill, np.nan, values * scale)[at_sea(lambda name: packed(path, name)[0])]
    np.testing.assert_allclose(np.array([row["hs_raw"] for row in rows], float), expected, rtol=1e-6)
    assert {row["subject"] for row in rows} == {subject}
    assert read(path).finality == finality
    good = [row["hs_raw"] for row in rows if row["hs_flag"] <= 2]
    assert len(good) > 0.7 * len(rows)
    assert max(good) < 10, "a value from an ice edge passed"


def test_globwave_keeps_its_flags_and_its_calibration(swellmark, sample):
    swellmark("ingest", sample("altimeter/globwave"))
    assert swellmark.value("select count(*) from waves.altimeter where hs_flag = 1") == 979
    assert [calibration["origin"] for calibration in swellmark.json("calibrate")["calibrations"]] == [
        "provider",
        "none",
    ]


def test_a_level_3_product_is_never_fitted(swellmark, sample):
    swellmark("ingest", sample("altimeter/cmems_l3"))
    assert all(
        "calibrated already" in calibration["note"]
        for calibration in swellmark.json("calibrate")["calibrations"]
    )


def test_a_20_hz_pass_becomes_1_hz_records(swellmark, sample):
    path = sample("altimeter/gdr/sentinel3/*PEACHI*")
    assert "needs an offset" in swellmark("ingest", path).err
    heights, _, fill = packed(path, "swh_lrrmc_corr_hfa_20_ku")
    good = heights[(packed(path, "flag_mqe_lrrmc_20_ku")[0] == 0) & (heights != fill)]
    assert read(path).content.time.size == pytest.approx(58_858 * 0.051, rel=0.01)
    median = swellmark.value(
        "select percentile_cont(0.5) within group (order by hs_raw) from waves.altimeter"
    )
    assert median == pytest.approx(np.median(good), abs=0.15)


def test_the_rads_extract_is_rejected_for_having_no_waves(swellmark, sample):
    assert "no wave height" in swellmark("ingest", sample("altimeter/rads"), status=2).err


@pytest.mark.parametrize("order", [("standard", "reduced"), ("reduced", "standard")])
def test_sentinel_3_baseline_006_keeps_its_recommended_flag_in_either_order(swellmark, sample, order):
    paths = {name: sample(f"field/sentinel3_baseline006/{name}_measurement.nc") for name in order}
    for path in paths.values():
        assert "baseline" not in swellmark("ingest", path).err.replace(str(path), "")
    heights, scale, _ = packed(paths["standard"], "swh_ocean_01_ku")
    recommended = scale * heights[packed(paths["standard"], "quality_swh_ocean_01_ku")[0] == 0]
    usable = swellmark.column("select hs_raw from waves.altimeter where hs_flag <= 2")
    assert 0.95 * recommended.size < len(usable) <= recommended.size
    assert max(usable) == pytest.approx(recommended.max())


def test_a_day_of_the_sea_state_cci_is_five_missions(swellmark, sample):
    path = sample("field/cci/*.nc")
    swellmark("ingest", path)
    stored = swellmark.as_owner(
        "select mission, count(*), avg(hs_raw) as raw, avg(hs_provider) as adjusted "
        "from store.altimeter group by 1 order by 1"
    )
    codes = {"ENVISAT": 6, "ERS-2": 9, "GFO": 10, "JASON-1": 1, "TOPEX": 7}
    assert [row["mission"] for row in stored] == list(codes)
    for row in stored:
        is_own = packed(path, "satellite")[0] == codes[row["mission"]]
        assert row["count"] == pytest.approx(is_own.sum(), rel=0.03)  # lakes count as land
        assert row["raw"] == pytest.approx(packed(path, "swh")[0][is_own].mean(), rel=0.02)
        assert row["adjusted"] == pytest.approx(packed(path, "swh_adjusted")[0][is_own].mean(), rel=0.02)
