"""Pair a hindcast node with the buoys and altimeter passes near it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from swellmark.shared.records import Node
from swellmark.shared.settings import CorrectionSettings
from swellmark.store import calibrations, observations
from swellmark.store.corrections import StoredSeries
from swellmark.store.database import Database
from swellmark.store.observations import Circle
from swellmark_models.altimetry.passes import Passes
from swellmark_models.arrays import Bools, Floats, Times
from swellmark_models.circular import distance_km
from swellmark_models.corrections.pairing import Interpolation
from swellmark_models.corrections.selection import Pairs


@dataclass(frozen=True)
class NodePairs:
    pairs: Pairs
    from_buoy: Bools
    observations: dict[str, list[dict[str, Any]]]
    """Where they were: a correction moves the node towards the climate there."""


@dataclass(frozen=True)
class _Observed:
    kind: str
    about: dict[str, Any]
    time: Times
    value: Floats
    distance_km: Floats


def pair_node(
    db: Database, horizon: int, node: Node, series: StoredSeries, settings: CorrectionSettings
) -> NodePairs:
    circle = Circle(node.lat, node.lon, settings.radius_km)
    absent = np.full(series.time.size, np.nan)
    height, direction = (series.values.get(name, absent).astype(float) for name in ("hs", "dir"))
    parts = [Pairs(series.time[:0], np.empty(0), np.empty(0), np.empty(0))]
    from_buoy = [np.empty(0, bool)]
    where: dict[str, list[dict[str, Any]]] = {"buoys": [], "altimeters": []}
    nearby = (*_buoys(db, horizon, circle, series.time), *_passes(db, horizon, circle, series.time, settings))
    for observed in nearby:
        at = Interpolation.between(series.time, observed.time, settings.max_step_hours * 3600)
        pairs = Pairs(observed.time, at.linear(height), at.circular(direction), observed.value)
        if (usable := (pairs.model > 0) & (pairs.observed > 0)).any():
            parts.append(pairs.where(usable))
            from_buoy.append(np.full(usable.sum(), observed.kind == "buoys"))
            distance = round(float(observed.distance_km[usable].mean()), 1)
            where[observed.kind].append(
                observed.about | {"pairs": int(usable.sum()), "distance_km": distance}
            )
    joined = Pairs(
        *(np.concatenate(columns) for columns in zip(*(vars(one).values() for one in parts), strict=True))
    )
    return NodePairs(joined, np.concatenate(from_buoy), where)


def _buoys(db: Database, horizon: int, circle: Circle, period: Times) -> Iterator[_Observed]:
    for site in observations.sites(db, horizon, circle):
        records = observations.buoy_heights(db, horizon, site, period)
        distance = distance_km(
            np.full(records.size, site.lat), np.full(records.size, site.lon), circle.lat, circle.lon
        )
        about = {"station": site.station, "lat": site.lat, "lon": site.lon, "depth_m": site.depth_m}
        yield _Observed("buoys", about, records["time"], records["value"].astype(float), distance)


def _passes(
    db: Database, horizon: int, circle: Circle, period: Times, settings: CorrectionSettings
) -> Iterator[_Observed]:
    """One value for each pass, as its records are not independent."""
    nearby = observations.calibrated_records_near(db, horizon, circle, period, settings.min_coast_km)
    for source in calibrations.named(db, np.unique(nearby["source_id"]).tolist()):
        records = nearby[nearby["source_id"] == source["id"]]
        passes = Passes.of(records["time"])
        distance = distance_km(records["lat"], records["lon"], circle.lat, circle.lon)
        yield _Observed(
            "altimeters",
            {"mission": source["mission"], "source": source["name"]},
            passes.mean_time(records["time"]),
            passes.mean(records["value"]),
            passes.mean(distance),
        )
