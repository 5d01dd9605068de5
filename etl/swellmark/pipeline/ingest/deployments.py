"""Resolve what files say of a station into one position and anemometer height for every time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise, product

import numpy as np

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Deployment, Placement
from swellmark_models.buoys import wind_factor_to_10m
from swellmark_models.circular import distance_km

MAX_DISAGREEMENT_KM = 50
"""Between a data file's position and that in the provider's station history."""
MAX_MOVE_KM = 300
"""Between one placement of a station and the next."""

# These stand in for the open ends of a period.
_EARLIEST = datetime.min.replace(tzinfo=UTC)
_LATEST = datetime.max.replace(tzinfo=UTC)


def resolve_deployments(placements: Sequence[Placement]) -> list[Deployment]:
    """Combine a station's placements, which come best first, into deployments that cover all time.

    Where no placement covers a period, the nearest in time is assumed.
    """
    edges = {edge for placement in placements for edge in (placement.start, placement.stop) if edge}
    timeline: list[Deployment] = []
    for start, stop in pairwise([_EARLIEST, *sorted(edges), _LATEST]):
        deployment = _deployment_during(placements, start, stop)
        if timeline and _differ_only_in_period(timeline[-1], deployment):
            deployment = replace(deployment, start=timeline.pop().start)
        timeline.append(deployment)
    return timeline


def check_position(placements: Sequence[Placement]) -> str | None:
    """Return a warning if a position is probably a mistake, such as one in the wrong hemisphere."""
    positioned = [placement for placement in placements if placement.lat is not None]
    from_data = [placement for placement in positioned if not placement.from_history]
    from_history = [placement for placement in positioned if placement.from_history]
    for stated, historical in product(from_data, from_history):
        if not _overlaps(historical, stated.start or _EARLIEST, stated.stop or _LATEST):
            continue
        apart_km = _distance_between_km(stated, historical)
        if apart_km > MAX_DISAGREEMENT_KM:
            return (
                f"is placed at {stated.lat:g}, {stated.lon:g}, but its provider's history has it "
                f"{apart_km:.0f} km from there; if that is wrong, ingest its file again with the right --lat "
                "and --lon"
            )
    in_time_order = sorted(positioned, key=lambda placement: placement.start or _EARLIEST)
    for before, after in pairwise(in_time_order):
        moved_km = _distance_between_km(before, after)
        if moved_km > MAX_MOVE_KM:
            return (
                f"jumps {moved_km:.0f} km, from {before.lat:g}, {before.lon:g} to {after.lat:g}, "
                f"{after.lon:g}; check both positions, and that they are of one buoy"
            )
    return None


def _deployment_during(placements: Sequence[Placement], start: datetime, stop: datetime) -> Deployment:
    """Take each fact from the best placement that covers the period, or else from the nearest in time."""

    def remoteness(placement: Placement) -> tuple[bool, timedelta]:
        if _overlaps(placement, start, stop):
            return False, timedelta(0)  # all equal, so the sort keeps the best first
        return True, _time_gap(placement, start, stop)

    nearest_first = sorted(placements, key=remoteness)
    lat = lon = coast_km = None
    position_assumed = False
    if positioned := next((placement for placement in nearest_first if placement.lat is not None), None):
        lat, lon = positioned.lat, positioned.lon
        signed_coast_km = float(distance_to_coast_km(np.array([lat]), np.array([lon]))[0])
        coast_km = round(max(signed_coast_km, 0), 1)
        position_assumed = not _overlaps(positioned, start, stop)
    anemometer_m = _first_known(placement.anemometer_m for placement in nearest_first)
    return Deployment(
        None if start == _EARLIEST else start,
        None if stop == _LATEST else stop,
        lat,
        lon,
        position_assumed=position_assumed,
        coast_km=coast_km,
        depth_m=_first_known(placement.depth_m for placement in nearest_first),
        anemometer_m=anemometer_m,
        wind_factor=_find_wind_factor(anemometer_m, nearest_first),
    )


def _find_wind_factor(anemometer_m: float | None, nearest_first: Sequence[Placement]) -> float | None:
    """Return the factor that brings the measured wind to 10 m, or None if it is unknown."""
    if anemometer_m is not None:
        return wind_factor_to_10m(anemometer_m)
    # A table's wind is taken to be at 10 m, but NDBC's never is: its masts are mostly 4 or 5 m.
    from_data = next((placement for placement in nearest_first if not placement.from_history), None)
    return 1.0 if from_data and from_data.wind_at_10_m_unless_known else None


def _first_known(values: Iterable[float | None]) -> float | None:
    return next((value for value in values if value is not None), None)


def _differ_only_in_period(first: Deployment, second: Deployment) -> bool:
    return replace(first, start=second.start, stop=second.stop) == second


def _distance_between_km(first: Placement, second: Placement) -> float:
    lat = np.array([first.lat, second.lat], float)
    lon = np.array([first.lon, second.lon], float)
    return float(distance_km(lat[:1], lon[:1], lat[1], lon[1])[0])


def _time_gap(placement: Placement, start: datetime, stop: datetime) -> timedelta:
    """Return the time between the placement and the period, which is negative if they overlap."""
    return max((placement.start or _EARLIEST) - stop, start - (placement.stop or _LATEST))


def _overlaps(placement: Placement, start: datetime, stop: datetime) -> bool:
    return _time_gap(placement, start, stop) < timedelta(0)
