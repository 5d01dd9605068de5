"""Matchups of altimeter passes and buoy records (Ribal and Young 2019, "Calibration against in situ")."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
from scipy.sparse.csgraph import connected_components

from swellmark.shared.settings import CalibrationSettings
from swellmark.shared.text import as_datetime
from swellmark.store import observations
from swellmark.store.binary import Records
from swellmark.store.database import Database, Row
from swellmark.store.observations import Site
from swellmark_models.altimetry.passes import PASS_GAP_S, Passes
from swellmark_models.circular import distance_km

SAME_PLACE_KM = 2.0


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
    place = places(sites) if found else {}
    return {source_id: _once_per_pass(rows, place) for source_id, rows in found.items()}


def places(sites: Sequence[Site]) -> dict[str, int]:
    """A number for each station, shared by those at one spot, as a second name is no second witness."""
    names, station = np.unique([site.station for site in sites], return_inverse=True)
    lat, lon = np.array([(site.lat, site.lon) for site in sites]).reshape(-1, 2).T
    linked = np.zeros((names.size, names.size), bool)
    for own, site in zip(station, sites, strict=True):
        linked[own, station[distance_km(lat, lon, site.lat, site.lon) <= SAME_PLACE_KM]] = True
    return dict(zip(names.tolist(), connected_components(linked)[1].tolist(), strict=True))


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


def _once_per_pass(rows: list[Row], place: dict[str, int]) -> list[Row]:
    """A pass can match a buoy under two names, or at both positions on the day that it moved."""
    rows.sort(key=lambda row: (place[row["station"]], row["time"], row["station"]))
    return [
        row
        for before, row in zip([None, *rows], rows, strict=False)
        if not before
        or place[before["station"]] != place[row["station"]]
        or (row["time"] - before["time"]).total_seconds() > PASS_GAP_S
    ]
