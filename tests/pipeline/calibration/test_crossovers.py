"""Three missions and a Ka-band one over one synthetic sea, of which only the first meets the buoys."""

from contextlib import closing

import netCDF4
import numpy as np
import pandas as pd
import pytest

from swellmark.config.home import Home
from swellmark.config.settings import CalibrationSettings, Settings
from swellmark.db.connection import Database
from swellmark.db.records.input_files import ALL_LOADS
from swellmark.pipeline.calibration.crossovers import find_crossovers, plan_crossover_searches
from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
from swellmark.pipeline.workspace import Workspace
from swellmark_models.altimetry.wind import KA, KU, wind_speed
from tests.synthetic import OPEN_SEA, cell, table, times, track

PASSES = 240
RANDOM = np.random.default_rng(0)
DAYS = times("2015-01-01", PASSES, 6 * 86400)
HEIGHT, WIND = RANDOM.uniform(1, 6, PASSES), RANDOM.uniform(3, 17, PASSES)
DECIBELS = np.linspace(25, 5, 4000)
LINES = {
    "JASON-1": (1.1, -0.2, 1.0),
    "JASON-2": (0.95, 0.1, 2.5),
    "JASON-3": (1.05, 0, -0.5),
    "SARAL": (1, 0, 0),
}
STEP_AT = 120


def overfly(folder, mission, place, minutes):
    """Write a mission's passes over a place, some minutes after midnight, with its planted errors."""
    slope, intercept, offset = LINES[mission]
    records = [track(day + np.timedelta64(minutes, "m"), place=place) for day in DAYS]
    along = tuple(np.concatenate(columns) for columns in zip(*records, strict=True))
    step = 0.3 * (np.arange(PASSES) >= STEP_AT) * (mission == "JASON-3")
    hs = np.repeat((HEIGHT - intercept) / slope + step + RANDOM.normal(0, 0.05, PASSES), 15)
    model = KA if mission == "SARAL" else KU
    # The Ka band falls behind in strong winds.
    seen = (
        np.where(WIND > 10, 10 + (np.sqrt(1 + 0.4 * np.abs(WIND - 10)) - 1) / 0.2, WIND)
        if model is KA
        else WIND
    )
    sigma0 = (
        np.repeat(np.interp(seen + RANDOM.normal(0, 0.1, PASSES), wind_speed(DECIBELS, model), DECIBELS), 15)
        + offset
    )
    values = {"sigma0": sigma0, "wind_raw": wind_speed(sigma0, model)}
    cell(folder, hs + RANDOM.normal(0, 0.1, hs.size), along=along, mission=mission, values=values)


@pytest.fixture(scope="module")
def chained(new_home, tmp_path_factory):
    swellmark, folder = new_home(), tmp_path_factory.mktemp("inputs")
    overfly(folder / "cells", "JASON-1", (45.05, OPEN_SEA[1]), 0)
    for number, missions in enumerate([("JASON-1", "JASON-2", "SARAL"), ("JASON-2", "JASON-3")], 1):
        for later, mission in enumerate(missions):
            overfly(folder / "cells", mission, (45.05, OPEN_SEA[1] - 5 * number), 60 * number + 5 * later)
    swellmark("ingest", folder / "cells")
    buoy = table(
        folder / "b.csv", DAYS, hs=HEIGHT + RANDOM.normal(0, 0.15, PASSES), wind=WIND, lat=45.5, lon=-25.5
    )
    swellmark("ingest", buoy, "--station", "b")
    hindcast = table(
        folder / "m.csv",
        DAYS + np.timedelta64(7, "s"),
        hs=HEIGHT + RANDOM.normal(0, 0.2, PASSES),
        lat=45.6,
        lon=-25.5,
    )
    swellmark("ingest", hindcast, "--hindcast", "m")
    calibration = "method = 'separate'\nmin_stations = 1\nradius_km = 60"
    swellmark.configure(f"[correction]\nmethod = 'none'\n[calibration]\n{calibration}")
    swellmark("update")
    return swellmark


def test_workers_find_the_matchups_and_crossovers_that_one_process_does(chained):
    def search(parallel):
        with workspace.db.trial():  # nothing is cached before or after
            workspace.db.execute("delete from store.found")
            return (
                find_matchups(workspace, MatchupSearch("JASON-1", ALL_LOADS, settings), parallel),
                find_crossovers(workspace, first_year, parallel),
            )

    with closing(Database(chained.url)) as db:
        workspace = Workspace(Home(chained.home), Settings(workers=2), chained.url, db)
        settings = CalibrationSettings(radius_km=60)
        first_year = plan_crossover_searches(workspace, ALL_LOADS, settings)[0]
        for alone, shared in zip(search(False), search(True), strict=True):
            assert len(alone) > 100
            pd.testing.assert_frame_equal(alone, shared)


def read_fits(swellmark, mission, variable):
    return swellmark.rows(
        f"""select *, lower(valid) as start from waves.calibration
        where (mission, variable) = ('{mission}', '{variable}') order by valid"""
    )


def test_a_chain_of_crossovers_carries_the_buoys_calibration(chained):
    for mission, chain in (("JASON-1", []), ("JASON-2", ["JASON-1"]), ("JASON-3", ["JASON-2", "JASON-1"])):
        height, (wind,) = read_fits(chained, mission, "hs")[0], read_fits(chained, mission, "wind")
        assert height["origin"] == ("crossovers" if chain else "buoys")
        assert height["chain"] == chain
        assert wind["chain"] == chain
        assert (height["slope"], height["intercept"], -wind["sigma0_offset"]) == pytest.approx(
            LINES[mission], abs=0.06
        )


def test_a_step_is_found_and_gone_from_the_calibrated_values(chained):
    _, later = read_fits(chained, "JASON-3", "hs")
    assert DAYS[STEP_AT - 1] < np.datetime64(later["start"].removesuffix("Z")) < DAYS[STEP_AT]
    heights = chained.column(
        "select avg(hs) from waves.altimeter where mission = 'JASON-3' group by time::date order by "
        "time::date"
    )
    assert np.abs((heights - HEIGHT).reshape(2, -1).mean(axis=1)).max() < 0.03


def test_saral_gets_its_quadratic(chained):
    (fit,) = read_fits(chained, "SARAL", "wind")
    assert np.polynomial.polynomial.polyval(10, fit["tail"]) == pytest.approx(10)
    winds = chained.column(
        "select avg(wind) from waves.altimeter where mission = 'SARAL' group by time::date order by "
        "time::date"
    )
    assert np.sqrt(np.mean((winds - WIND)[WIND > 14] ** 2)) < 0.4


def test_every_pair_that_met_is_cross_validated_and_marked(chained):
    rows = chained.rows("select * from waves.cross_validation where variable = 'hs' order by 1, 2")
    assert [(row["mission"], row["reference"], row["crossovers"], row["used_in_fit"]) for row in rows] == [
        ("JASON-2", "JASON-1", PASSES, True),
        ("JASON-3", "JASON-2", PASSES, True),
        ("SARAL", "JASON-1", PASSES, True),
        ("SARAL", "JASON-2", PASSES, False),
    ]
    for row in rows:
        assert (row["bias"], row["rmse"], row["slope"]) == pytest.approx((0, 0.08, 1), abs=0.015)
    assert chained.column("select distinct mission from waves.matchup") == ["JASON-1"]


def test_the_uncertainty_is_of_a_record_and_grows_with_height_and_along_the_chain(chained):
    assert read_fits(chained, "JASON-1", "hs")[0]["uncertainty_method"] == "triple collocation"
    query = "select hs, hs_uncertainty from waves.altimeter where mission = '{}' and lon {} order by time"
    first, last = (
        np.array([[*row.values()] for row in chained.rows(query.format(mission, longitudes))])
        for mission, longitudes in (("JASON-1", "> -26"), ("JASON-3", "< 0"))
    )
    assert np.std((first[:, 0] - np.repeat(HEIGHT, 15)) / first[:, 1]) == pytest.approx(0.85, abs=0.2)
    assert (np.diff(first[first[:, 0].argsort(), 1]) >= 0).all()
    assert last[:, 1].mean() > first[:, 1].mean()
    with netCDF4.Dataset(next(chained.latest.glob("altimeter/JASON3/*/*"))) as file:
        assert file["SWH_KU_CAL_uncertainty"][:].tolist() == pytest.approx(last[:, 1])
        assert "through JASON-2, JASON-1" in file["SWH_KU_CAL"].calibration


def test_the_uncertainty_grows_faster_beyond_the_fitted_range(chained, tmp_path):
    (fit,) = read_fits(chained, "JASON-1", "hs")
    chained("ingest", cell(tmp_path, 15, along=track("2022-01-01"), mission="JASON-1"))
    rows = chained.rows("select distinct hs, hs_uncertainty from waves.altimeter where provisional")
    hs, uncertainty = rows[0].values()
    floor, share, top, _ = fit["uncertainty"]
    assert uncertainty == pytest.approx(np.linalg.norm([floor, share * hs, 0.1 * (hs - top)]), abs=0.001)
    assert uncertainty > 1


def test_the_report_has_every_part(chained):
    page = (chained.latest / "report/index.html").read_text()
    assert page.count('src="data:image/png') == 1 + 4 * 2 + 4 * 2
    for part in (
        "Map of the buoys",
        "JASON-3 (IMOS) against JASON-2",
        "RMSE below the diagonal",
        "by reason",
        "*</td>",
    ):
        assert part in page


def test_an_operator_can_set_a_break_or_forbid_the_search(chained):
    settings = (chained.home / "swellmark.toml").read_text()
    chained.configure(
        f"{settings}\n[missions.jason-3.hs]\nfind_changes = false\n[missions.JASON-2.hs]\nbreaks = "
        "[2016-06-01]"
    )
    calibrations = chained.json("calibrate")["calibrations"]
    periods = {
        name: [row["valid"] for row in calibrations if (row["mission"], row["variable"]) == (name, "hs")]
        for name in LINES
    }
    assert periods["JASON-3"] == ["(,)"]
    assert periods["JASON-2"] == ["(,2016-06-01T00:00:00Z)", "[2016-06-01T00:00:00Z,)"]


def test_a_period_without_buoys_goes_through_crossovers(swellmark, tmp_path):
    for minutes, mission in enumerate(("JASON-1", "JASON-2")):
        overfly(tmp_path / "cells", mission, (45.05, OPEN_SEA[1]), 5 * minutes)
    swellmark("ingest", tmp_path / "cells")
    buoy = table(tmp_path / "b.csv", DAYS[:STEP_AT], hs=HEIGHT[:STEP_AT], lat=45.5, lon=-25.5)
    swellmark("ingest", buoy, "--station", "b")
    swellmark.configure("[missions.JASON-2.hs]\nbreaks = [2017-06-01]")
    swellmark("update", "--min-stations", 1, "--calibration", "separate")
    early, late = read_fits(swellmark, "JASON-2", "hs")
    assert early["origin"] == "buoys"
    assert late["origin"] == "crossovers"
    assert late["chain"] == ["JASON-1"]
    assert late["start"] == "2017-06-01T00:00:00Z"
    assert late["uncertainty_method"] == "crossovers"
    assert (late["slope"], late["intercept"]) == pytest.approx(LINES["JASON-2"][:2], abs=0.05)
    assert swellmark.value("select count(*) from waves.altimeter where hs is null") == 0
    assert swellmark.value("select used_in_fit from waves.cross_validation where variable = 'hs'")


def test_the_joint_adjustment_reaches_sql_the_files_and_the_report(swellmark, tmp_path):
    overfly(tmp_path / "cells", "JASON-1", (45.05, OPEN_SEA[1]), 0)
    for number, missions in enumerate([("JASON-1", "JASON-2"), ("JASON-2", "JASON-3")], 1):
        for later, mission in enumerate(missions):
            overfly(tmp_path / "cells", mission, (45.05, OPEN_SEA[1] - 5 * number), 60 * number + 5 * later)
    swellmark("ingest", tmp_path / "cells")
    for name, lat, bias in (("a", 45.4, 0), ("b", 45.45, 0), ("c", 45.5, 0), ("odd", 45.55, 0.3)):
        heights = HEIGHT + bias + RANDOM.normal(0, 0.1, PASSES)
        swellmark(
            "ingest", table(tmp_path / "b.csv", DAYS, hs=heights, lat=lat, lon=-25.5), "--station", name
        )
    swellmark("update", "--radius-km", 70)

    (first,), (second,) = (read_fits(swellmark, mission, "hs") for mission in ("JASON-1", "JASON-2"))
    assert (first["origin"], second["origin"]) == ("buoys", "crossovers")
    assert sorted(second["chain"]) == ["JASON-1", "JASON-3"]
    for fit in (first, second):
        assert fit["method"] == "joint"
        slope, intercept, _ = LINES[fit["mission"]]
        assert abs(fit["slope"] - slope) < 2 * fit["slope_error"] < 0.04
        assert abs(fit["intercept"] - intercept) < 2 * fit["intercept_error"] < 0.15
        assert fit["crossover_rmse_held_out"] < 0.09 < fit["crossover_rmse_raw"]
    assert first["rmse_separate"] is not None
    scores = f"{first['crossover_rmse_held_out']:.3f} against {first['crossover_rmse_raw']:.3f} raw"
    assert f"at held-out crossovers ({PASSES}), {scores}" in first["note"]
    assert "at held-out crossovers" not in second["note"]  # its main score is of crossovers already
    assert len(read_fits(swellmark, "JASON-3", "hs")) == 2
    heights = swellmark.column(
        "select avg(hs) from waves.altimeter where mission = 'JASON-3'"
        " group by time::date order by time::date"
    )
    assert np.abs((heights - HEIGHT).reshape(2, -1).mean(axis=1)).max() < 0.04
    assert (
        swellmark.column("select used_in_fit from waves.cross_validation where variable = 'hs'")
        == [False] * 2
    )

    biases = {row["station"]: row for row in swellmark.rows("select * from waves.station_bias")}
    assert biases["odd"]["low"] < 0.3 < biases["odd"]["high"]
    assert biases["a"]["low"] < 0 < biases["a"]["high"] < 0.1
    assert "odd,hs,45.55,-25.5,240," in (swellmark.latest / "calibration/station_bias.csv").read_text()
    page = (swellmark.latest / "report/index.html").read_text()
    assert "Map of the stations' biases" in page
    assert "The joint adjustment beside the alternatives" in page
    assert swellmark.json("doctor")["healthy"]
