"""Matchups of altimeter passes and buoy records (Ribal and Young 2019, "Calibration against in situ")."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from swellmark.shared.settings import CalibrationSettings
from swellmark.shared.text import as_datetime
from swellmark.store import observations
from swellmark.store.binary import Records
from swellmark.store.database import Database, Row
from swellmark.store.observations import Site
from swellmark_models.altimetry.passes import PASS_GAP_S, Passes


def find_matchups(
    db: Database, horizon: int, mission: str, sites: Sequence[Site], settings: CalibrationSettings
) -> dict[int, list[Row]]:
    """By source: one for each pass and station."""
    margin = timedelta(minutes=settings.window_minutes, seconds=PASS_GAP_S)
    found: dict[int, list[Row]] = defaultdict(list)
    for site in sites:
        records = observations.raw_records_near(db, horizon, mission, site, settings.radius_km, margin)
        for source_id in np.unique(records["source_id"]).tolist():
            found[source_id] += _match(
                db, horizon, site, records[records["source_id"] == source_id], settings
            )
    return {source_id: _once_per_pass(rows) for source_id, rows in found.items()}


def _match(
    db: Database, horizon: int, site: Site, records: Records, settings: CalibrationSettings
) -> Iterator[Row]:
    passes = Passes.of(records["time"])
    steady = passes.steady(records["raw"], settings.min_points, settings.max_variation)
    time = passes.mean_time(records["time"])[steady]
    buoy = observations.nearest_heights(db, horizon, site, time, timedelta(minutes=settings.window_minutes))
    raw, provider = passes.mean(records["raw"])[steady], passes.mean(records["provider"])[steady]
    points, distance = passes.points[steady], passes.least(records["distance_km"])[steady]
    for row in np.flatnonzero(~np.isnan(buoy)):
        yield {
            "station": site.station,
            "time": as_datetime(time[row]),
            "lat": site.lat,
            "lon": site.lon,
            "altimeter_value": round(float(raw[row]), 6),
            "provider_value": None if math.isnan(provider[row]) else round(float(provider[row]), 6),
            "buoy_value": float(buoy[row]),
            "points": int(points[row]),
            "distance_km": round(float(distance[row]), 3),
        }


def _once_per_pass(rows: list[Row]) -> list[Row]:
    """On the day that a buoy moved, a pass can match it at both places."""
    rows.sort(key=lambda row: (row["station"], row["time"]))
    return [
        row
        for before, row in zip([None, *rows], rows, strict=False)
        if not before
        or before["station"] != row["station"]
        or (row["time"] - before["time"]).total_seconds() > PASS_GAP_S
    ]
