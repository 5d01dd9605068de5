import numpy as np
import pytest

from swellmark_models.altimetry.wind import KU, wind_speed
from tests.synthetic import cell, table, times, track

PLACE = "geog, lat, lon"
CONTRACT = {
    "altimeter": "mission, time, hs_raw, hs, hs_flag, hs_uncertainty, wind_raw, wind, wind_flag, sigma0, "
    f"coast_km, provisional, {PLACE}",
    "buoy": f"station, time, hs, tp, tm, dir, wind_raw, wind, wind_dir, hs_flag, wind_flag, {PLACE}",
    "station": f"station, coast_km, first_time, last_time, {PLACE}",
    "matchup": "mission, station, variable, time, altimeter_value, buoy_value, points, distance_km, outlier",
    "calibration": "mission, source, variable, valid, slope, intercept, sigma0_offset, matchups, origin, "
    "rmse_raw, rmse_held_out",
    "cross_validation": "mission, reference, variable, crossovers, bias, rmse, scatter_index, correlation",
    "node": f"hindcast, node, {PLACE}",
    "hindcast": f"hindcast, node, time, hs_raw, hs, tp_raw, tp, dir, wind_raw, wind, {PLACE}",
    "correction": "hindcast, node, variable, method, chosen, origin, pairs, rmse_raw, rmse_held_out",
    "monthly_climate": f"hindcast, node, month, mean_raw, std_raw, mean, std, {PLACE}",
    "coastal": f"study, point, time, hs, tp, dir, {PLACE}",
    "release": "version, published_at, is_current",
    "input_file": "name, sha256, format, status, records, reason",
}


def test_every_view_has_its_promised_columns(swellmark):
    for view, columns in CONTRACT.items():
        assert swellmark("sql", f"select {columns} from waves.{view}", "--csv").out.split() == [
            columns.replace(" ", "")
        ]


def test_a_plain_distance_query_uses_the_index(swellmark, tmp_path):
    lon = np.linspace(-170, -100, 20_000)
    path = table(tmp_path / "track.csv", times("2020-01-01", lon.size, 1), lat=-50, lon=lon, hs=2)
    swellmark("ingest", path, "--mission", "JASON-3")
    swellmark("publish", "--version", "v")
    for source in ("waves.altimeter", "waves.altimeter_at('v')"):
        query = f"select * from {source} where st_dwithin(geog, st_makepoint(-150, -50)::geography, 50000)"
        assert "st_makepoint_idx" in swellmark("sql", f"explain {query}").out
        assert len(swellmark.rows(query)) == pytest.approx(100 / 71.7 / 70 * lon.size, abs=2)


def test_a_calibration_can_hold_an_offset_a_drift_and_a_tail(swellmark, tmp_path):
    sigma0 = np.linspace(7, 21, 15)
    swellmark("ingest", cell(tmp_path, 2, along=track("2021-12-31T12:00"), values={"sigma0": sigma0}))
    swellmark("publish")
    swellmark.as_owner(
        f"""update store.calibration set origin = 'buoys', slope = 1.1, intercept = -0.2,
        sigma0_offset = -0.5, wind_model = array{list(KU)}::float8[], drift_from = '2020-01-01Z',
        drift_years = 9, drift = array[0.1, 0.05], tail_from = 10, tail = array[1, 0.8, 0.01]
        where variable = 'wind'"""
    )
    line = 1.1 * wind_speed(sigma0 - 0.5, KU) - 0.2 + 0.1 * 2 + 0.05 * 2**2
    expected = np.where(line > 10, 1 + 0.8 * line + 0.01 * line**2, line)
    assert swellmark.column("select wind from waves.altimeter order by time") == pytest.approx(
        expected, abs=0.006
    )


def test_a_calibrated_height_is_never_negative_too_large_or_made_from_nothing(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, [0.05, 0.1, 2, 15.1, 15.2, np.nan], along=track(count=6)))
    swellmark("publish")
    swellmark.as_owner(
        """update store.calibration set origin = 'buoys', slope = 2, intercept = -0.2001,
        uncertainty = '{0.3, 0.1, 10, 0.2}' where variable = 'hs'"""
    )
    rows = swellmark.rows("select hs::text, hs_uncertainty from waves.altimeter order by time")
    assert [row["hs"] for row in rows] == ["0", "0", "3.8", "30", None, None]
    assert [row["hs_uncertainty"] for row in rows] == [0.3, 0.3, 0.484, 5.009, None, None]
