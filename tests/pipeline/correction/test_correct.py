import json
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swellmark.db.records import observations
from swellmark.demo import formats
from swellmark.pipeline.correction import batches
from tests.simulation import weather
from tests.synthetic import AT_OPEN_SEA, sea_states, table, times

TIME = times("2015-01-01", 4 * 365 * 4, 6 * 3600)
HEIGHT, DIRECTION = sea_states(TIME.size)
CHOSEN = "select * from waves.correction where chosen and variable = 'hs' order by hindcast, node"


@pytest.fixture
def sea(swellmark, tmp_path):
    """Loads nodes and buoys that share one weather."""
    swellmark.configure("workers = 1\n[correction]\nmethod = 'power'\nbootstrap_samples = 0\n")

    class Sea:
        def node(self, lat, lon, *flags, name="m", **columns):
            # A distinct first value, as the same bytes at another place would be taken for a mended position.
            values = {
                "hs": np.append(2 + lat / 1e3 + lon / 1e5, HEIGHT[1:]),
                "dir": DIRECTION,
                "tp": 10,
            } | columns
            swellmark(
                "ingest",
                table(tmp_path / f"{name}{lat}{lon}.csv", TIME, **values),
                "--hindcast",
                name,
                "--lat",
                lat,
                "--lon",
                lon,
                *flags,
            )

        def buoy(self, lat, lon, *flags, rows=slice(None), **columns):
            values = {name: values[rows] for name, values in ({"hs": 1.25 * HEIGHT} | columns).items()}
            path = table(tmp_path / f"b{lat}{lon}.csv", TIME[rows], **values)
            swellmark("ingest", path, "--station", path.stem, "--lat", lat, "--lon", lon, *flags)

        def passes(self, lat, lon, rows, factor=1.25, flag=1, calibrated=True, mission="JASON-3"):
            time = (TIME[rows, None] + np.arange(8).astype("m8[s]")).ravel()
            values = {"hs_raw": np.repeat(HEIGHT[rows], 8), "hs_flag": np.full(time.size, flag)}
            values |= {"hs_provider": factor * values["hs_raw"]} if calibrated else {}
            along = lat + np.resize(np.arange(8) / 100, time.size), np.full(time.size, lon)
            swellmark("ingest", *formats.write_imos_cells(tmp_path, mission, time, *along, values))

        def add_settings(self, text):
            swellmark.configure((swellmark.home / "swellmark.toml").read_text() + text)

        def correct(self):
            """Run an update, and return the correction of each node's wave height."""
            swellmark("update", "--min-matchups", 9999)
            return swellmark.rows(CHOSEN)

    return Sea()


def test_the_hindcast_is_taken_at_the_observation_not_at_the_node(swellmark, sea, tmp_path):
    lats, lons = (45.0, 45.5, 46.0), (179.5, -180.0, -179.5)
    field = HEIGHT[:, None, None] * (1 + np.array([0, 0.2, 0.4])) * np.ones((3, 1))
    values = {"hs": field, "dir": DIRECTION[:, None, None] + 0 * field}
    swellmark("ingest", formats.write_grid(tmp_path / "m.nc", TIME, lats, lons, values))
    sea.buoy(45.6, -179.875, hs=1.25 * 1.25 * HEIGHT)
    power_laws = [node["fit"]["law"] for node in sea.correct()]
    assert [(law["a"], law["b"]) for law in power_laws] == [pytest.approx((1.25, 1), abs=0.003)] * 9


def test_only_good_calibrated_passes_are_paired_and_each_once(sea):
    sea.node(45.5, -25.5, name="era5")
    sea.passes(45.1, -25.5, np.arange(1, 5000, 25))
    sea.passes(45.1, -25.5, np.arange(2, 5000, 25), 3, flag=3, mission="CRYOSAT-2")
    sea.passes(45.1, -25.5, np.arange(3, 5000, 25), calibrated=False, mission="SARAL")
    sea.passes(47.1, -25.5, np.arange(4, 5000, 25), 3)
    (node,) = sea.correct()
    assert node["origin"] == "altimeters"
    assert node["pairs"] == 200
    assert node["altimeters_independent"] is False
    assert node["fit"]["law"]["a"] == pytest.approx(1.25, abs=0.003)
    assert "not independent" in node["warnings"][0]


def test_flagged_buoy_records_are_not_paired(sea):
    sea.node(45.5, -25.5)
    bad = np.arange(TIME.size) % 1000 < 100
    sea.buoy(45.6, -25.5, hs=np.where(bad, 1.6, 1.25) * HEIGHT, hs_flag=np.where(bad, 4, 1))
    (node,) = sea.correct()
    assert node["pairs"] == (~bad).sum()
    assert node["fit"]["law"]["a"] == pytest.approx(1.25, abs=0.003)


def test_a_buoy_behind_land_is_left_out(sea):
    sea.add_settings("[hindcasts.m]\nallow_far_observations = true")
    sea.node(50.0, -4.6)  # south of Cornwall
    sea.buoy(50.7, -5.1, hs=2 * HEIGHT)
    sea.buoy(49.6, -4.6)
    (node,) = sea.correct()
    assert [buoy["lat"] for buoy in node["observations"]["buoys"]] == [49.6]
    assert "behind land" in node["note"]


def test_a_buoy_in_another_climate_is_left_out(sea):
    other, turning = sea_states(TIME.size, seed=1)
    sea.node(45.0, -25.5)
    sea.node(45.6, -25.5, hs=other, dir=turning)
    sea.buoy(45.55, -25.5, hs=1.25 * other)
    far, near = sea.correct()
    assert (far["method"], near["method"]) == ("none", "power")
    assert "vector correlation" in far["note"]


def test_a_shallow_node_is_not_corrected_to_deep_water_unless_told(sea):
    sea.node(45.5, -25.5, "--depth", 8)
    sea.buoy(45.6, -25.5, "--depth", 600)
    (node,) = sea.correct()
    assert node["method"] == "none"
    assert node["observations"]["refused"] == {"deep": TIME.size}
    sea.add_settings("[hindcasts.m]\nallow_deeper_observations = true")
    assert sea.correct()[0]["method"] == "power"


def test_a_wrong_time_zone_is_warned_of(swellmark, sea):
    smooth = np.convolve(HEIGHT, np.ones(8) / 8, "same")
    sea.node(45.5, -25.5, hs=smooth)
    sea.buoy(45.6, -25.5, hs=np.roll(smooth, 2))
    assert "time shift of about -12 h" in swellmark("correct").err


def test_every_variable_reaches_sql_and_the_file_with_its_interval(swellmark, sea, tmp_path):
    raw = {"hs": HEIGHT, "tp": 4 + 2 * HEIGHT, "tm": 3 + HEIGHT, "wind": 3 * HEIGHT}
    storm = {name: np.append(values[:-2], [np.nan, 1.2 * values.max()]) for name, values in raw.items()}
    sea.node(45.5, -25.5, **storm, wind_dir=DIRECTION)
    noise = np.random.default_rng(2).lognormal(0, 0.02, TIME.size)
    sea.buoy(
        45.6,
        -25.5,
        "--anemometer-height",
        4,
        rows=slice(4 * 365 * 3),
        **{name: 1.1 * values * noise for name, values in raw.items()},
    )
    swellmark("correct", "--method", "directional")
    swellmark("publish")

    rows = swellmark.rows("select * from waves.hindcast order by time")
    with xr.open_dataset(next(swellmark.latest.glob("hindcast/m/*"))) as file:
        for name in raw:
            in_sql = {
                part: np.array([row[name + part] for row in rows], "f4")
                for part in ("", "_raw", "_low", "_high", "_extrapolated", "_unverified")
            }
            for part, values in in_sql.items():
                np.testing.assert_allclose(
                    file[name + part], values, rtol=1e-6 if part in ("_low", "_high") else 0
                )
            ratio = 1.1 * 1.0866 if name == "wind" else 1.1
            assert np.nanmean(in_sql[""] / in_sql["_raw"]) == pytest.approx(ratio, abs=0.01)
            assert np.nanmean(in_sql["_high"] / in_sql["_low"]) == pytest.approx(1.08, abs=0.015)
            assert np.isnan(in_sql[""]).sum() == 1
            assert in_sql["_extrapolated"][-1] == 1
            assert in_sql["_extrapolated"].sum() < 20
            assert in_sql["_unverified"].tolist() == (np.datetime64("2018") <= TIME).tolist()
        (tmp_path / "fit.json").write_text(file["hs"].attrs["correction_fit"])
        swellmark("apply", tmp_path / "fit.json", file.encoding["source"], "--out", tmp_path / "again.nc")
        with xr.open_dataset(tmp_path / "again.nc") as again:
            np.testing.assert_allclose(again["hs"], file["hs"], rtol=1e-6)


def test_mean_periods_of_different_kinds_are_not_paired(swellmark, sea):
    sea.node(45.5, -25.5, te=3 + HEIGHT)
    sea.buoy(45.6, -25.5, tm02=2 + HEIGHT)
    assert "is te and that of station" in swellmark("update").err
    assert swellmark.column("select pairs from waves.correction where variable = 'tm'") == [0]


def test_years_that_come_after_a_release_are_corrected_by_it(swellmark, sea, tmp_path):
    sea.node(45.5, -25.5)
    sea.buoy(45.6, -25.5)
    swellmark("update")
    swellmark(
        "ingest", table(tmp_path / "new.csv", times("2024-01-01", 1), hs=2), "--hindcast", "m", *AT_OPEN_SEA
    )
    assert swellmark.value("select hs from waves.hindcast where provisional") == pytest.approx(2.5, abs=0.003)


def test_only_nodes_whose_inputs_or_settings_changed_are_fitted_again(swellmark, sea):
    def states(*flags):
        return [
            row["state"]
            for row in swellmark.json("correct", *flags)["corrections"]
            if row["variable"] == "hs"
        ]

    for lat in (40.5, 45.5):
        sea.node(lat, -25.5)
        sea.buoy(lat, -25.4)
    assert states() == ["fitted"] * 2
    assert states() == ["unchanged"] * 2
    sea.passes(45.1, -25.5, np.arange(1, 5000, 25))
    assert states() == ["unchanged", "fitted"]
    assert states("--method", "delta") == ["fitted"] * 2


def test_observations_are_read_again_only_after_a_new_load_or_calibration(swellmark, sea):
    def count_readings():
        with mock.patch.object(observations, "read_calibrated_records_near", wraps=read_records) as reading:
            swellmark("correct")
        return reading.call_count

    read_records = observations.read_calibrated_records_near
    sea.node(45.5, -25.5)
    sea.passes(45.1, -25.5, np.arange(1, 5000, 25))
    assert [count_readings(), count_readings()] == [1, 0]
    swellmark("calibrate")
    assert [count_readings(), count_readings()] == [1, 0]
    sea.buoy(45.5, -25.4)
    assert [count_readings(), count_readings()] == [1, 0]


def test_a_node_that_fails_stops_no_other_and_keeps_its_earlier_fit(swellmark, sea, monkeypatch):
    sea.node(45.5, -25.5)
    sea.buoy(45.6, -25.5)
    swellmark("correct")
    sea.node(44.9, -25.5)
    sea.node(45.7, -25.5)
    save_fit = batches._save_fit

    def save_only_in_the_north(criteria, *arguments):
        if criteria.node.lat <= 45.6:
            raise ZeroDivisionError
        return save_fit(criteria, *arguments)

    monkeypatch.setattr(batches, "_save_fit", save_only_in_the_north)
    messages = swellmark("update", status=1).err
    assert "44.9000N-025.5000W: hs failed (ZeroDivisionError" in messages
    assert "in save_only_in_the_north" in messages
    assert [row["method"] for row in swellmark.rows(CHOSEN)] == ["none", "power", "power"]
    monkeypatch.undo()
    assert [row["method"] for row in sea.correct()] == ["power"] * 3


@pytest.mark.parametrize(
    ("own_passes", "origin"),
    [
        ({"lat": 46.9, "factor": 1.25}, "neighbours"),
        ({"lat": 48.1, "factor": 1.25}, "none"),
        ({"lat": 46.9, "factor": 1.0}, "altimeters"),
        (None, "none"),
    ],
)
def test_a_node_borrows_only_what_helps_on_unused_observations(swellmark, sea, own_passes, origin):
    for lat in (45.0, 46.6):
        sea.node(lat, -25.5)
    sea.buoy(45.1, -25.5)
    if own_passes:
        sea.passes(lon=-25.5, rows=np.arange(1, 5000, 100), **own_passes)
    donor, borrower = sea.correct()
    assert borrower["origin"] == origin
    ratio = swellmark.value("select avg(hs / hs_raw) from waves.hindcast where lat > 46")
    assert ratio == pytest.approx(1.25 if origin == "neighbours" else 1, abs=0.003)
    if origin == "neighbours":
        assert borrower["pairs"] == 50
        assert borrower["observations"]["buoys"] == []
        assert donor["node"] in borrower["note"]
    assert {row["state"] for row in swellmark.json("correct")["corrections"]} == {"unchanged"}


def test_passes_that_the_donor_used_prove_nothing(sea):
    for lat in (45.0, 46.6):
        sea.node(lat, -25.5)
    sea.passes(45.1, -25.5, np.arange(1, 5000, 25))
    assert [row["origin"] for row in sea.correct()] == ["altimeters", "none"]


def test_workers_give_what_one_process_does_with_every_candidate_scored(swellmark, sea):
    for lat in (43.6, 43.8, 44.0, 44.2, 44.4):
        sea.node(lat, -25.5)
    sea.buoy(44.1, -25.5)
    results = []
    for workers in (1, 2):
        swellmark.configure(f"workers = {workers}\n[correction]\nbootstrap_samples = 5")
        swellmark.as_owner("truncate store.own_correction")
        results.append(json.dumps(sea.correct()))
    assert results[0] == results[1]
    assert swellmark.value("select count(rmse_held_out) from waves.correction where variable = 'hs'") == 5 * 9


@pytest.mark.parametrize(("flags", "ratio"), [(("--depth", 3000), 1.25), ((), 1)])
def test_a_shallow_neighbour_never_inflates_a_deep_node(swellmark, sea, flags, ratio):
    for lat in (45.25, 45.75):
        sea.node(lat, -25.6, "--depth", 3000)
        sea.node(lat, -25.0, "--depth", 6, hs=HEIGHT / 2 + lat / 1e5)
    sea.buoy(45.5, -25.2, *flags)
    sea.correct()
    assert swellmark.value("select avg(hs / hs_raw) from waves.hindcast where lon < -25.5") == pytest.approx(
        ratio, abs=0.003
    )


def test_a_month_of_buoy_records_does_not_undo_years_of_passes(swellmark, sea):
    swellmark.configure("[correction]\nbootstrap_samples = 0")
    sea.node(45.5, -25.5)
    sea.passes(45.1, -25.5, np.arange(1, 5000, 45))
    sea.buoy(45.6, -25.5, rows=slice(240, 360))
    (node,) = sea.correct()
    assert node["origin"] == "buoys+altimeters"
    assert node["fit"]["held_out"] == "years"
    assert node["fit"]["ratio"] == pytest.approx(1.25, abs=0.003)


def test_passes_are_not_paired_with_means_and_the_note_says_so(sea):
    sea.add_settings("[hindcasts.m]\naveraging = 'mean'")
    sea.node(45.5, -25.5)
    sea.passes(45.1, -25.5, np.arange(1, 5000, 25))
    (node,) = sea.correct()
    assert node["pairs"] == 0
    assert "a hindcast's means" in node["note"]


def test_a_lone_node_takes_a_far_buoy_only_if_asked_and_then_everything_says_so(swellmark, sea):
    sea.node(45.5, -25.5)
    sea.buoy(46.0, -25.5)
    (node,) = sea.correct()
    assert node["method"] == "none"
    assert node["observations"]["refused"] == {"far": TIME.size}
    assert "allow_far_observations" in node["note"]

    sea.add_settings("[hindcasts.m]\nallow_far_observations = true")
    (node,) = sea.correct()
    assert node["fit"]["ratio"] == pytest.approx(1.25, abs=0.003)
    assert "up to 56 km from a node" in node["warnings"][0]
    with xr.open_dataset(next(swellmark.latest.glob("hindcast/m/*"))) as file:
        assert "far observations were asked for" in str(file["hs"].attrs["correction_warnings"])
    assert "far observations were asked for" in (swellmark.latest / "report/index.html").read_text()


def corrected_ratio(swellmark):
    """Return the one node's ratio of corrected to raw heights, and its note."""
    (result,) = (row for row in swellmark.json("correct")["corrections"] if row["variable"] == "hs")
    rows = swellmark.as_owner("select fit from store.correction where variable = 'hs' order by id")
    return rows[-1]["fit"]["ratio"] or 1, result["note"]


def test_nearer_observations_weigh_more_and_a_buoy_on_the_node_decides(swellmark, sea):
    swellmark.configure("[correction]\nmethod = 'delta'\nbootstrap_samples = 0")
    sea.node(45.5, -25.5, "--depth", 3000)
    sea.buoy(45.59, -25.5, "--depth", 3000, hs=1.1 * HEIGHT)  # at 10 km, so its weight is 0.9
    sea.buoy(46.31, -25.5, "--depth", 3000, hs=1.4 * HEIGHT)  # at 90 km, 0.1
    # Training rounds the weights to whole repeats. Equal weights would give 1.25.
    assert corrected_ratio(swellmark)[0] == pytest.approx(0.9 * 1.1 + 0.1 * 1.4, abs=0.025)
    sea.buoy(45.51, -25.5, rows=slice(1500), hs=HEIGHT)
    ratio, note = corrected_ratio(swellmark)
    assert ratio == pytest.approx(1, abs=0.002)
    assert "the buoy on it decides" in note


def test_a_short_record_on_the_node_can_refuse_what_other_instruments_ask(swellmark, sea):
    swellmark.configure("[correction]\nbootstrap_samples = 0")
    sea.node(45.5, -25.5)
    sea.passes(45.4, -25.5, np.arange(1, 5000, 25))
    sea.buoy(45.5, -25.5, rows=slice(240, 360), hs=HEIGHT)
    ratio, note = corrected_ratio(swellmark)
    assert ratio == 1
    assert "raises the error at the buoy on the node" in note


def test_daily_means_are_paired_as_means(swellmark, sea):
    smooth = np.exp(0.4 * weather(np.random.default_rng(0), TIME.size, 0.8))
    sea.node(45.5, -25.5, hs=smooth)
    sea.buoy(
        45.5, -25.5, rows=slice(None, None, 4), hs=np.repeat(1.25 * smooth.reshape(-1, 4).mean(axis=1), 4)
    )
    (result,) = (row for row in swellmark.json("correct")["corrections"] if row["variable"] == "hs")
    assert result["rmse_held_out"] < 0.003
    assert "means over 24 h" in result["warnings"][0]
    assert "time shift" not in " ".join(result["warnings"])


def test_the_time_bounds_of_a_stored_hindcast_are_used(swellmark, sea, tmp_path):
    end = TIME[::4] + np.timedelta64(1, "D")
    means = xr.Dataset(
        {
            "hs": ("time", HEIGHT.reshape(-1, 4).mean(axis=1), {"units": "m", "cell_methods": "time: mean"}),
            "time_bnds": (("time", "nv"), np.column_stack([TIME[::4], end])),
        },
        {"time": ("time", pd.DatetimeIndex(end), {"bounds": "time_bnds"})},
    )
    means.to_netcdf(tmp_path / "m.nc", encoding={"time": {"units": "hours since 2015-01-01"}})
    swellmark("ingest", tmp_path / "m.nc", "--hindcast", "m", *AT_OPEN_SEA)
    sea.buoy(45.5, -25.5)
    (result,) = swellmark.json("correct")["corrections"]
    assert result["pairs"] == end.size
    assert result["rmse_held_out"] < 0.003


def test_a_node_without_observations_says_what_is_missing(swellmark, sea, tmp_path):
    def notes():
        return {row["variable"]: row["note"] for row in swellmark.json("correct")["corrections"]}

    sea.node(45.5, -25.5)
    assert "no buoy is stored" in notes()["hs"]
    sea.buoy(47.5, -25.5)
    assert "is 222 km away and the limit is 111 km" in notes()["hs"]
    later = table(tmp_path / "later.csv", times("2024-01-01", 2), hs=[1, 2])
    swellmark("ingest", later, "--station", "later", *AT_OPEN_SEA)
    assert "from 2024 to 2024 and the hindcast from 2015 to 2018" in notes()["hs"]
    sea.buoy(45.6, -25.5)
    assert "ingest a buoy that measures it" in notes()["tp"]
