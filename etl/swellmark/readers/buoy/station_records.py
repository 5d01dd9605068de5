"""A buoy's records in order, with where it was."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np

from swellmark.domain.records import BuoySeries, Placement
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import sorting
from swellmark.readers.files import limits
from swellmark.util.errors import InputError
from swellmark.util.formatting import as_datetime
from swellmark_models import flags as imos
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.circular import wrap_180

OPTIONS = ("lat", "lon", "depth", "anemometer_height", "directions")
WATCH_CIRCLE_DEGREES = 0.05
_FLAGGED = ("hs", "wind")


def build_series(
    station: str,
    time: Times,
    values: dict[str, Floats],
    request: ReadContext,
    *,
    positions: tuple[Floats, Floats] | None = None,
    flags: Mapping[str, Ints] | None = None,
    period_kind: str | None = None,
    depth_m: float | None = None,
    anemometer_m: float | None = None,
    wind_at_10_m_unless_known: bool = False,
) -> BuoySeries:
    """`place` is each record's latitude and longitude. The options override what the file says."""
    request.warn_unused("region")
    flags, options = flags or {}, request.options
    judged = {
        role: np.where(np.isin(one, imos.USABLE), values[role], np.nan)
        for role, one in flags.items()
        if role in values
    }
    rows = sorting.sort_by_time(time, values | judged, request)
    # The store has no flag for the others, so their bad values go.
    values = values | {role: column for role, column in judged.items() if role not in _FLAGGED}
    time = time[rows]
    if "hs" in judged and np.isnan(judged["hs"]).all() and not np.isnan(values["hs"]).all():
        request.warn("its producer flags every record in it as unusable")
    lat, lon = (
        (np.full(rows.size, np.nan),) * 2 if positions is None else (positions[0][rows], positions[1][rows])
    )
    stays = _stays(lat, lon, request)
    position = request.resolve_position(stays[0][1] if stays else None)
    first_lat, first_lon = position or (None, None)
    whole = Placement(
        station,
        as_datetime(time[0]),
        as_datetime(time[-1]) + timedelta(microseconds=1),
        first_lat,
        first_lon,
        request.prefer_option("--anemometer-height", options.anemometer_height, anemometer_m),
        request.prefer_option("--depth", options.depth, depth_m if depth_m and depth_m > 0 else None),
        wind_at_10_m_unless_known=wind_at_10_m_unless_known and "wind" in values,
    )
    parts = []
    if len(stays) > 1 and options.lat is None:
        edges = [whole.start, *(as_datetime(time[row]) for row, _ in stays[1:]), whole.stop]
        parts = [
            replace(whole, start=start, stop=stop, lat=there[0], lon=there[1])
            for start, stop, (_, there) in zip(edges, edges[1:], stays, strict=False)
        ]
    return BuoySeries(
        time,
        {role: column[rows] for role, column in values.items()},
        whole,
        {role: column[rows] for role, column in flags.items() if role in _FLAGGED},
        period_kind,
        parts,
    )


def has_fix(lat: Floats, lon: Floats) -> Bools:
    """A receiver without one reports 0, 0."""
    return np.asarray(~np.isnan(lat + lon) & ((lat != 0) | (lon != 0)))


def _stays(lat: Floats, lon: Floats, request: ReadContext) -> list[tuple[int, tuple[float, float]]]:
    """The first row and the position of each stretch in which the buoy kept its place."""
    rows = np.flatnonzero(has_fix(lat, lon))
    stays: list[tuple[int, tuple[float, float]]] = []
    while rows.size:
        limits.enforce(len(stays) + 1, limits.MAX_DRIFT_POSITIONS, "places along its drift")
        beyond = np.flatnonzero(_spread(lat[rows], lon[rows]) > WATCH_CIRCLE_DEGREES)
        stay, rows = np.split(rows, [beyond[0] if beyond.size else rows.size])
        stays.append((int(stay[0]), median_position(lat[stay], lon[stay])))
    if len(stays) > 1:
        request.warn(f"it moves, and has {len(stays):,} positions that are about 5 km or more apart")
    return stays


def _spread(lat: Floats, lon: Floats) -> Floats:
    """Of the positions up to each, in degrees of latitude."""
    if (np.abs(lat) > 90).any() or (lon < -180).any() or (lon > 360).any():
        raise InputError("its latitudes or longitudes are impossible; check that the columns are not swapped")
    offsets = np.array([lat, wrap_180(lon - lon[0]) * np.cos(np.radians(lat[0]))])
    return np.asarray((np.maximum.accumulate(offsets, 1) - np.minimum.accumulate(offsets, 1)).max(axis=0))


def has_moved(lat: Floats, lon: Floats) -> bool:
    known = has_fix(lat, lon)
    return bool(known.any() and _spread(lat[known], lon[known])[-1] > WATCH_CIRCLE_DEGREES)


def median_position(lat: Floats, lon: Floats) -> tuple[float, float]:
    east = wrap_180(np.asarray(lon[0] + np.median(wrap_180(lon - lon[0]))))
    return round(float(np.median(lat)), 5), round(float(east), 5)
