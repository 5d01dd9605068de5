"""Resolve what files say of a station into one position and mast height for every time."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Deployment, Placement
from swellmark_models.buoys import wind_factor_to_10m
from swellmark_models.circular import distance_km

MAX_DISAGREEMENT_KM = 50
LONGEST_MOVE_KM = 300
_DAWN, _DUSK = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def resolve_deployments(placements: Sequence[Placement]) -> list[Deployment]:
    """`placements` come best first. Where none covers a period, the nearest in time is assumed."""
    edges = {edge for one in placements for edge in (one.start, one.stop) if edge}
    timeline: list[Deployment] = []
    for start, stop in pairwise([_DAWN, *sorted(edges), _DUSK]):
        nearest_first = sorted(placements, key=lambda one: _distance(one, start, stop))
        deployment = _during(nearest_first, start, stop)
        if timeline and replace(timeline[-1], start=deployment.start, stop=deployment.stop) == deployment:
            deployment = replace(deployment, start=timeline.pop().start)
        timeline.append(deployment)
    return timeline


def check_position(placements: Sequence[Placement]) -> str | None:
    """Of a position that is probably a mistake, such as one in the wrong hemisphere."""
    placed = [one for one in placements if one.lat is not None]
    history = [one for one in placed if one.from_history]
    pairs = (
        (own, theirs)
        for own in placed
        for theirs in history
        if not own.from_history and not _distance(theirs, own.start or _DAWN, own.stop or _DUSK)[0]
    )
    for own, theirs in pairs:
        if (away := _apart_km(own, theirs)) > MAX_DISAGREEMENT_KM:
            return (
                f"is placed at {own.lat:g}, {own.lon:g}, but its provider's history has it {away:.0f} km "
                "from there; if that is wrong, ingest its file again with the right --lat and --lon"
            )
    for before, after in pairwise(sorted(placed, key=lambda one: one.start or _DAWN)):
        if (away := _apart_km(before, after)) > LONGEST_MOVE_KM:
            return (
                f"jumps {away:.0f} km, from {before.lat:g}, {before.lon:g} to {after.lat:g}, {after.lon:g}; "
                "check both positions, and that they are of one buoy"
            )
    return None


def _apart_km(one: Placement, other: Placement) -> float:
    lat, lon = np.array([[one.lat, other.lat], [one.lon, other.lon]], float)
    return float(distance_km(lat[:1], lon[:1], lat[1], lon[1])[0])


def _distance(placement: Placement, start: datetime, stop: datetime) -> tuple[bool, timedelta]:
    gap = max((placement.start or _DAWN) - stop, start - (placement.stop or _DUSK))
    covers = gap < timedelta(0)
    return not covers, timedelta(0) if covers else gap


def _during(nearest_first: Sequence[Placement], start: datetime, stop: datetime) -> Deployment:
    place = next((one for one in nearest_first if one.lat is not None), None)
    lat, lon = (place.lat, place.lon) if place else (None, None)
    coast = (
        None
        if place is None
        else round(max(float(distance_to_coast_km(np.array([lat]), np.array([lon]))[0]), 0), 1)
    )
    height = next((one.anemometer_m for one in nearest_first if one.anemometer_m is not None), None)
    # A table's wind is taken to be at 10 m, but NDBC's never is: its masts are mostly 4 or 5 m.
    own_file = next((one for one in nearest_first if not one.from_history), None)
    unknown = 1.0 if own_file and own_file.wind_at_10_m_unless_known else None
    return Deployment(
        None if start == _DAWN else start,
        None if stop == _DUSK else stop,
        lat,
        lon,
        position_assumed=place is not None and _distance(place, start, stop)[0],
        coast_km=coast,
        depth_m=next((one.depth_m for one in nearest_first if one.depth_m is not None), None),
        anemometer_m=height,
        wind_factor=unknown if height is None else wind_factor_to_10m(height),
    )
