"""Say why a buoy gives no matchups, and what to change. `calibrate` and the portal both use these words."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from swellmark.config.settings import CalibrationSettings
from swellmark.db.connection import Database, Row
from swellmark.db.records.buoy_surroundings import BuoySurroundings
from swellmark.util.formatting import format_count

NOT_CALIBRATED = "`swellmark calibrate` has not run on it"
"""The reason in the note of a product that a release holds without a fit."""
_MAX_NAMED_STATIONS = 3
_SEARCH_RADII = 4  # how far to look for the nearest record, in radii of a matchup
_VARIABLE_WORDS = {"hs": "wave height", "wind": "wind at 10 m"}


def explain_lack_of_matchups(
    db: Database,
    stations: Sequence[Row],
    matched: Collection[str],
    mission: str,
    variable: str,
    settings: CalibrationSettings,
) -> list[str]:
    """Return remarks on why a mission has too few matchups, and what to change.

    `stations` are the rows of `waves.station` that have a position. `matched` names those with matchups.
    """
    if not stations:
        return ["no buoy with a position is stored; ingest one, with --lat and --lon if its file has none"]
    unmatched = [station for station in stations if station["station"] not in matched]
    coastal = [station for station in unmatched if station["coast_km"] < settings.min_offshore_km]
    offshore = [station for station in unmatched if station not in coastal]

    remarks = []
    if len(coastal) == len(stations):
        remarks.append(f"no buoy is {settings.min_offshore_km:g} km offshore")
    if coastal:
        remarks.append(_explain_coastal(coastal, settings))
    for station in offshore[:_MAX_NAMED_STATIONS]:
        surroundings = BuoySurroundings(db, station, variable, mission)
        remarks.append(_find_cause(surroundings, settings) or _explain_refused_passes(station, settings))
    if unnamed := offshore[_MAX_NAMED_STATIONS:]:
        remarks.append(f"there is no matchup at {format_count(len(unnamed), 'other buoy')} either")
    if matched:
        remarks.append("ingest more buoys or years, or ask for fewer (--min-matchups, --min-stations)")
    return remarks


def explain_station_in_release(
    db: Database, station: Row, settings: CalibrationSettings, was_calibrated: bool
) -> str:
    """Say why a station has no matchup of wave height in the current release, which has these settings."""
    if station["coast_km"] < settings.min_offshore_km:
        return _explain_coastal([station], settings)
    stored = BuoySurroundings(db, station, "hs")
    released = replace(stored, released_only=True)
    if _find_cause(released, settings):
        return (
            _find_cause(stored, settings)
            or "the records that may match came after it, and wait for an update"
        )
    if not was_calibrated:
        return "`swellmark calibrate` had not run when it was published"
    window = timedelta(minutes=settings.window_minutes)
    if released.has_steady_pass(settings.radius_km, window, settings.min_points, settings.max_variation):
        return (
            "there are passes to match, but the release's calibrations did not use them, "
            "as happens when records are published without `swellmark calibrate`"
        )
    return _explain_refused_passes(station, settings)


def _explain_coastal(stations: Sequence[Row], settings: CalibrationSettings) -> str:
    """Name the buoys that are too near the coast, the farthest out first."""
    limit_km = settings.min_offshore_km
    farthest_first = sorted(stations, key=lambda station: -station["coast_km"])
    distances = [
        f"{station['station']} is {_format_km(max(station['coast_km'], 0), limit_km)} km offshore"
        for station in farthest_first[:_MAX_NAMED_STATIONS]
    ]
    if unnamed := farthest_first[_MAX_NAMED_STATIONS:]:
        distances.append(f"{len(unnamed):,} more nearer the coast")
    return f"{', '.join(distances)}, and the limit is {limit_km:g} km; lower it with --min-offshore-km"


def _format_km(distance_km: float, limit_km: float) -> str:
    """Round a distance to a kilometre. Near the limit, round it to a tenth and away from the limit."""
    if abs(distance_km - limit_km) >= 1:
        return f"{distance_km:.0f}"
    round_away = math.floor if distance_km < limit_km else math.ceil
    return f"{round_away(10 * distance_km) / 10:.1f}"


def _find_cause(surroundings: BuoySurroundings, settings: CalibrationSettings) -> str | None:
    """Say why an offshore buoy and the altimeters never measured the same sea. Return None if they did."""
    name = surroundings.station["station"]
    measured = _VARIABLE_WORDS[surroundings.variable]
    radius_km = settings.radius_km
    buoy_period = surroundings.find_buoy_period()
    if buoy_period is None:
        return f"{name} has no usable {measured}"

    altimeter_period = surroundings.find_altimeter_period(radius_km)
    if altimeter_period is None:
        reach_km = _SEARCH_RADII * radius_km
        nearest_km = surroundings.find_nearest_record_km(reach_km)
        if nearest_km is None:
            return (
                f"no usable altimeter {measured} is within {reach_km:g} km of {name}; ingest passes near it"
            )
        return (
            f"the nearest usable altimeter record is {_format_km(nearest_km, radius_km)} km from {name}, "
            f"and the limit is {radius_km:g} km; raise it with --radius-km"
        )

    if surroundings.has_simultaneous_records(radius_km, timedelta(minutes=settings.window_minutes)):
        return None
    if (
        buoy_period[1].date() < altimeter_period[0].date()
        or altimeter_period[1].date() < buoy_period[0].date()
    ):
        return (
            f"{name} measured {_format_period(buoy_period)}, and the passes near it are "
            f"{_format_period(altimeter_period)}; ingest both for the same period"
        )
    return (
        f"{name} has no record within {settings.window_minutes:g} minutes of a pass; "
        "raise `window_minutes` under [calibration]"
    )


def _explain_refused_passes(station: Row, settings: CalibrationSettings) -> str:
    return (
        f"no pass that {station['station']} saw has {settings.min_points} usable records within "
        f"{settings.radius_km:g} km that vary by under {settings.max_variation:.0%}; "
        "raise --radius-km, or change `min_points` or `max_variation` under [calibration]"
    )


def _format_period(period: tuple[datetime, datetime]) -> str:
    first, last = period
    return f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
