"""Altimeter calibration on real files. The IMOS files' own calibrated values are the first test's reference.

The other figures come from an independent implementation. It is not in the repository, so they
cannot be computed again from here.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from scripts.results.calibration import (
    calibrate_hawaii_winds,
    calibrate_without_safeguards,
    ingest_bilbao_buoy,
)
from swellmark.domain.missions import find_mission
from swellmark_models.altimetry.uncertainty import triple_collocation


def test_imos_relations_in_our_sql_reproduce_its_calibrated_values(new_home, sample):
    relations = pd.read_csv(sample("altimeter/imos_relations.tsv"), sep="\t").fillna({"extra": ""})
    checked = 0
    for region in ("biscay", "nsw", "oahu"):
        swellmark = new_home()
        swellmark("ingest", sample(f"altimeter/imos/{region}"))
        for row in relations[relations["folders"].str.contains(region)].itertuples():
            comparison = compare_with_provider(swellmark, row)
            # Half a step of our packing and of theirs, and the rounding of the table's coefficients.
            assert comparison["worst"] <= (0.002 if row.quantity == "SWH" else 0.021), row
            checked += comparison["records"]
    assert checked > 0.95 * relations["n"].sum()


def compare_with_provider(swellmark, row):
    extra = dict(item.split("=") for item in row.extra.split(";") if item)
    variable, limits = (
        ("hs", "hs_raw between 0 and 20") if row.quantity == "SWH" else ("wind", "sigma0 between 5 and 30")
    )
    fields = {"origin": "buoys", "slope": row.a, "intercept": row.b}
    if variable == "wind":
        fields |= {
            "sigma0_offset": row.sig0_offset,
            "wind_model": list(map(str, find_mission(row.mission).wind_model)),
        }
    if row.form == "drift":
        fields |= {
            "drift_from": f"{extra['t0']}Z",
            "drift_years": 99,
            "drift": [extra[name] for name in sorted(extra) if name[0] == "c"],
        }
    if row.form == "quadratic":
        fields |= {"tail_from": 0, "tail": [extra[f"q{power}"] for power in range(3)]}
    return swellmark.as_owner(
        f"""select count(*) as records, coalesce(max(abs(ours.value - {variable}_provider)), 0) as worst
        from store.altimeter as a, jsonb_populate_record(null::store.calibration, %(fields)s) as c,
        store.calibrated(c, time, {variable}_raw, null, sigma0, %(step)s, 99000) as ours
        where mission = %(mission)s and time between %(first)s and %(last)s and {variable}_flag <= 3
        and {limits}
        and {variable}_provider between %(low)s and %(high)s""",
        fields=fields,
        step=0.001 if variable == "hs" else 0.01,
        mission=row.mission,
        first=row.first_time,
        last=row.last_time,
        low=float(extra.get("valid_from", -0.15)) + 0.15,
        high=float(extra.get("valid_to", 99)),
    )[0]


def test_the_jasons_are_chained_to_the_bilbao_buoy(swellmark, sample):
    def jasons(region):
        return sample(f"altimeter/imos/{region}").glob("*JASON*")

    def run_calibration():
        result = calibrate_without_safeguards(swellmark)
        cross_validations = {
            row["mission"]: row
            for row in result["cross_validations"]
            if row["variable"] == "hs" and row["crossovers"] > 25
        }
        fits = {row["mission"]: row for row in result["calibrations"] if row["variable"] == "hs"}
        return fits, cross_validations

    swellmark("ingest", *jasons("oahu"))
    _, by_imos = run_calibration()
    assert [by_imos[name]["crossovers"] for name in ("JASON-2", "JASON-3")] == [59, 69]

    swellmark("ingest", *jasons("biscay"))
    ingest_bilbao_buoy(swellmark, sample)
    fits, ours = run_calibration()
    assert [fits[name]["chain"] for name in ("JASON-2", "JASON-3")] == [["JASON-1"], ["JASON-2", "JASON-1"]]
    for name, theirs in (("JASON-2", 0.068), ("JASON-3", 0.071)):
        assert by_imos[name]["rmse"] == pytest.approx(theirs, abs=0.01)
        assert ours[name]["used_in_fit"]
        assert max(ours[name]["rmse"], fits[name]["rmse_held_out"]) < theirs


def test_wind_west_of_hawaii(swellmark, sample):
    winds = calibrate_hawaii_winds(swellmark, sample)
    assert len(winds) == 8
    assert max(abs(fit["bias_held_out"]) for fit in winds.values()) < 0.3
    lowest = winds.pop("HY-2")["sigma0_offset"]
    assert all(2 <= fit["sigma0_offset"] - lowest <= 3 for fit in winds.values())


def test_triple_collocation_at_norne(sample):
    heights = [
        xr.load_dataset(sample(f"pairs/norne/Norne_{kind}co.nc"), decode_times=False)["Hs"].values
        for kind in "ims"
    ]
    assert triple_collocation(*np.array(heights, float)) == pytest.approx([0.332, 0.314, 0.111], abs=0.0006)
