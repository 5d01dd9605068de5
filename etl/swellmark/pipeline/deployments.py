"""Resolve what files say of a station into one position and mast height for every time."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from swellmark.shared.coast import coast_km
from swellmark.shared.records import Deployment, Placement
from swellmark_models.buoys import wind_factor

_DAWN, _DUSK = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def resolve(placements: Sequence[Placement]) -> list[Deployment]:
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


def _distance(placement: Placement, start: datetime, stop: datetime) -> tuple[bool, timedelta]:
    gap = max((placement.start or _DAWN) - stop, start - (placement.stop or _DUSK))
    covers = gap < timedelta(0)
    return not covers, timedelta(0) if covers else gap


def _during(nearest_first: Sequence[Placement], start: datetime, stop: datetime) -> Deployment:
    place = next((one for one in nearest_first if one.lat is not None), None)
    lat, lon = (place.lat, place.lon) if place else (None, None)
    coast = None if place is None else round(max(float(coast_km(np.array([lat]), np.array([lon]))[0]), 0), 1)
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
        wind_factor=unknown if height is None else wind_factor(height),
    )
