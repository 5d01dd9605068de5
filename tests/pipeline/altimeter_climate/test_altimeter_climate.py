"""The altimeters' climate in SQL and in a release's file, through the life of a home."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.pipeline.altimeter_climate import run
from tests.compliance import cf_errors
from tests.synthetic import cell, overflown_buoys, times, track

FILE = "altimeter_climate/altimeter_climate.nc"
MONTHLY = "select * from waves.altimeter_climate order by cell, month"
ANNUAL = "select * from waves.altimeter_annual_climate order by cell"
NAMES_IN_FILE = {
    "passes": "swh_num",
    "years": "swh_num_years",
    "mean": "swh_mean",
    "standard_error": "swh_mean_standard_error",
    "p90": "swh_p90",
    "p99": "swh_p99",
    "max": "swh_max",
}


def write_passes(folder, starts, heights, place, mission="JASON-3", calibrated=True):
    """Passes of five records. Four are good, with the pass's height as their median but not their mean."""
    tracks = [track(start, 5, place) for start in starts]
    along = tuple(np.concatenate(columns) for columns in zip(*tracks, strict=True))
    hs = (np.asarray(heights)[:, None] + [-0.04, -0.01, 0.01, 0.08, 0.1]).ravel()
    values = {"hs_flag": np.tile([1, 1, 2, 1, 4], len(starts))} | ({"hs_provider": hs} if calibrated else {})
    return cell(folder, hs + 0.25, along=along, mission=mission, values=values)


def test_the_climate_is_of_each_passs_median_good_calibrated_height(swellmark, tmp_path):
    starts = times("2017-01-01T06", 480, 3 * 86400)
    heights = np.random.default_rng(0).uniform(1, 4, starts.size).round(2)
    write_passes(tmp_path, starts[::2], heights[::2], (-30.9, 179.5))
    write_passes(tmp_path, starts[1::2], heights[1::2], (-30.9, 179.5), mission="SARAL")
    write_passes(tmp_path, starts, heights + 3, (-30.9, 179.5), mission="CRYOSAT-2", calibrated=False)
    write_passes(tmp_path, starts[:1], [2.5], (-0.9, -179.5))
    write_passes(tmp_path, starts[:1], [2.5], (10.1, -30), calibrated=False)
    swellmark("ingest", tmp_path)
    assert swellmark.rows(MONTHLY) == []
    swellmark("publish", "--version", "one")

    monthly = pd.DataFrame(swellmark.rows(MONTHLY))
    annual = pd.DataFrame(swellmark.rows(ANNUAL))
    assert annual[["cell", "lat", "lon", "passes", "months", "missions"]].to_numpy().tolist() == [
        ["001S-180E", -0.5, -179.5, 1, 1, ["JASON-3"]],
        ["031S-179E", -30.5, 179.5, 480, 12, ["JASON-3", "SARAL"]],
    ]
    assert monthly.groupby("cell").passes.sum().tolist() == [1, 480]
    assert annual.loc[0, ["mean", "standard_error", "p90", "p99"]].isna().all()
    assert monthly.loc[0, ["month", "mean", "max"]].tolist() == [1, 2.5, 2.5]
    by_month = pd.Series(heights).groupby(pd.DatetimeIndex(starts).month)
    np.testing.assert_allclose(monthly["mean"][1:], by_month.mean(), rtol=1e-6)
    np.testing.assert_allclose(monthly["p90"][1:], by_month.quantile(0.9), rtol=1e-6)
    assert monthly.p99.isna().all()
    assert annual.p99[1] == pytest.approx(np.quantile(heights, 0.99), abs=0.01)
    near = "st_dwithin(geog, st_point(179.5, -30.5)::geography, 1000)"
    assert swellmark.value(f"select count(*) from waves.altimeter_climate where {near}") == 12
    passes = swellmark.rows("select * from waves.altimeter_passes('one', -30.2, 179.9)")
    assert [(row["hs"], row["records"]) for row in passes] == [(height, 4) for height in heights]
    assert swellmark.column("select hs from waves.altimeter_passes('one', -0.2, 180.2)") == [2.5]

    assert cf_errors(swellmark.latest / FILE) == []
    with xr.open_dataset(swellmark.latest / FILE) as grid:
        assert grid.swh_num.sum() == grid.swh_num_annual.sum() == 481
        assert grid.swh_mean.count() == 13
        for rows, ending, keys in (
            (monthly, "", ["month", "lat", "lon"]),
            (annual, "_annual", ["lat", "lon"]),
        ):
            found = grid.sel({key: xr.DataArray(rows[key].to_numpy()) for key in keys})
            for column, name in NAMES_IN_FILE.items():
                np.testing.assert_allclose(found[name + ending], rows[column].astype(float), rtol=1e-6)
    manifest = json.loads((swellmark.latest / "manifest.json").read_text())
    assert [file["records"] for file in manifest["files"] if file["path"] == FILE] == [481]


def test_the_climate_follows_the_records_and_fits_and_equals_one_made_afresh(new_home, tmp_path, monkeypatch):
    computed = []
    compute_climate = run.compute_climate

    def count_passes(time, height):
        computed.append(time.size)
        return compute_climate(time, height)

    monkeypatch.setattr(run, "compute_climate", count_passes)
    monkeypatch.setattr(run, "_CELLS_PER_BATCH", 2)
    swellmark = new_home()
    means = "select mean from waves.altimeter_climate where cell = '045N-334E' order by month"
    cells, *buoys = overflown_buoys(tmp_path, 1.1, 0, provider=True)
    withdrawn = write_passes(tmp_path / "withdrawn", times("2019-05-01", 2, 86400), [2, 3], (10.1, -30))
    swellmark("ingest", *cells, withdrawn)
    swellmark("publish", "--version", "one")
    first = swellmark.rows(MONTHLY)
    means_before = np.array(swellmark.column(means))
    assert sorted(computed) == [2, 40, 40, 40]

    computed.clear()
    added = write_passes(tmp_path / "added", times("2019-05-01", 3, 86400), [2, 3, 4], (45.1, -27.5), "SARAL")
    swellmark("ingest", added)
    assert swellmark.rows(MONTHLY) == first
    swellmark("withdraw", "--mission", "JASON-3", withdrawn)
    swellmark("publish", "--version", "two", "--force", "a file was withdrawn")
    assert computed == [43]
    assert [row["passes"] for row in swellmark.rows(ANNUAL)] == [40, 43, 40]

    monkeypatch.setattr(run, "_CELLS_PER_BATCH", 1)  # so that workers share the cells
    afresh = new_home()
    afresh("ingest", added, *cells)
    afresh("publish")
    assert (afresh.latest / FILE).read_bytes() == (swellmark.latest / FILE).read_bytes()

    for arguments in buoys:
        swellmark("ingest", *arguments)
    swellmark("calibrate")
    swellmark("publish", "--version", "three", "--force", "the first fit")
    np.testing.assert_allclose(swellmark.column(means), 1.1 * means_before, atol=0.02)
    third = swellmark.rows(MONTHLY)
    swellmark("releases", "use", "one")
    assert swellmark.rows(MONTHLY) == first

    swellmark("releases", "use", "three")
    swellmark("releases", "prune", "one", "two")
    stored = (
        "select (select count(*) from store.cell_climate) as cells, count(*) as files from store.cell_passes"
    )
    assert swellmark.as_owner(stored) == [{"cells": 3, "files": 4}]
    swellmark("db", "backup", tmp_path / "backup")
    restored = new_home()
    restored("db", "restore", tmp_path / "backup")
    assert restored.rows(MONTHLY) == third
    (restored.latest / FILE).unlink()
    restored("releases", "verify", "three", "--repair")
    assert (restored.latest / FILE).read_bytes() == (swellmark.latest / FILE).read_bytes()
    restored("publish", "--version", "four")
    assert (restored.latest / FILE).samefile(restored.home / "releases/three" / FILE)
