"""Build a buoy's series from any format: its records in time order, and where it was."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from swellmark.domain.records import BuoySeries, Placement
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.sorting import sort_by_time
from swellmark.readers.conventions.variable_names import FLAGGED_ROLES
from swellmark.readers.files import limits
from swellmark.util.errors import InputError
from swellmark.util.formatting import as_datetime
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.circular import wrap_180
from swellmark_models.flags import USABLE

OPTIONS = ("lat", "lon", "depth", "anemometer_height", "directions", "units", "missing_values")
"""The options that shape a buoy's series in every format."""
WATCH_CIRCLE_DEGREES = 0.05
"""How far a buoy's positions may spread, about 5 km, before it counts as having moved."""


class _Mooring(NamedTuple):
    """A stretch of records in which a buoy kept its place."""

    first_row: int
    lat: float
    lon: float


def build_series(
    station: str,
    time: Times,
    values: dict[str, Floats],
    context: ReadContext,
    *,
    positions: tuple[Floats, Floats] | None = None,
    flags: Mapping[str, Ints] | None = None,
    period_kind: str | None = None,
    depth_m: float | None = None,
    anemometer_m: float | None = None,
    wind_at_10_m_unless_known: bool = False,
) -> BuoySeries:
    """Sort a buoy's records and place them. The user's options override what the file says.

    Parameters
    ----------
    station : str
        The station's name.
    time : array
        The time of each record, in UTC and in any order.
    values : dict of arrays
        By variable, in our units and conventions.
    context : ReadContext
        The options, and the list of warnings.
    positions : pair of arrays, optional
        The latitude and longitude of each record.
    flags : dict of arrays, optional
        By variable, the producer's flags translated to ours.
    period_kind : str, optional
        Which mean period `tm` is, such as "tm02".
    depth_m, anemometer_m : float, optional
        The water depth and the anemometer's height, if the file gives them.
    wind_at_10_m_unless_known : bool
        Whether to take the wind as at 10 m if no anemometer height is known.

    Returns
    -------
    BuoySeries
        One record for each time.
    """
    context.warn_unused("region")
    flags = flags or {}
    usable_values = {
        role: np.where(np.isin(role_flags, USABLE), values[role], np.nan)
        for role, role_flags in flags.items()
        if role in values
    }
    # Of two rows with one time, a flagged value must not win.
    rows = sort_by_time(time, values | usable_values, context)
    time = time[rows]
    if "hs" in usable_values and np.isnan(usable_values["hs"]).all() and not np.isnan(values["hs"]).all():
        context.warn("its producer flags every record in it as unusable")
    # A bad value is kept only if it can be stored with its flag.
    values = values | {role: column for role, column in usable_values.items() if role not in FLAGGED_ROLES}

    options = context.options
    moorings = _find_moorings(positions[0][rows], positions[1][rows], context) if positions else []
    position_in_file = (moorings[0].lat, moorings[0].lon) if moorings else None
    lat, lon = context.resolve_position(position_in_file) or (None, None)
    depth_in_file = depth_m if depth_m and depth_m > 0 else None
    placement = Placement(
        station,
        start=as_datetime(time[0]),
        stop=as_datetime(time[-1]) + timedelta(microseconds=1),  # the end is exclusive
        lat=lat,
        lon=lon,
        anemometer_m=context.prefer_option("--anemometer-height", options.anemometer_height, anemometer_m),
        depth_m=context.prefer_option("--depth", options.depth, depth_in_file),
        wind_at_10_m_unless_known=wind_at_10_m_unless_known and "wind" in values,
    )
    is_split = len(moorings) > 1 and options.lat is None
    return BuoySeries(
        time,
        {role: column[rows] for role, column in values.items()},
        placement,
        {role: column[rows] for role, column in flags.items() if role in FLAGGED_ROLES},
        period_kind,
        _split_placement(placement, moorings, time) if is_split else [],
    )


def _split_placement(placement: Placement, moorings: list[_Mooring], time: Times) -> list[Placement]:
    """Divide a placement's period among the moorings, each with its own position."""
    moves = [as_datetime(time[mooring.first_row]) for mooring in moorings[1:]]
    starts = [placement.start, *moves]
    stops = [*moves, placement.stop]
    return [
        replace(placement, start=start, stop=stop, lat=mooring.lat, lon=mooring.lon)
        for mooring, start, stop in zip(moorings, starts, stops, strict=True)
    ]


def has_fix(lat: Floats, lon: Floats) -> Bools:
    """Mark the positions that are known. A receiver without a fix reports 0, 0."""
    return np.asarray(~np.isnan(lat + lon) & ((lat != 0) | (lon != 0)))


def _find_moorings(lat: Floats, lon: Floats, context: ReadContext) -> list[_Mooring]:
    """Divide the records into stretches that each stay within the watch circle."""
    remaining_rows = np.flatnonzero(has_fix(lat, lon))
    moorings: list[_Mooring] = []
    while remaining_rows.size:
        limits.enforce(len(moorings) + 1, limits.MAX_DRIFT_POSITIONS, "places along its drift")
        is_outside = _compute_running_spread(lat[remaining_rows], lon[remaining_rows]) > WATCH_CIRCLE_DEGREES
        length = int(is_outside.argmax()) if is_outside.any() else remaining_rows.size
        rows, remaining_rows = np.split(remaining_rows, [length])
        moorings.append(_Mooring(int(rows[0]), *median_position(lat[rows], lon[rows])))
    if len(moorings) > 1:
        context.warn(f"it moves, and has {len(moorings):,} positions that are about 5 km or more apart")
    return moorings


def _compute_running_spread(lat: Floats, lon: Floats) -> Floats:
    """Return the longer side of the box around the positions up to each, in degrees of latitude."""
    if (np.abs(lat) > 90).any() or (lon < -180).any() or (lon > 360).any():
        raise InputError("its latitudes or longitudes are impossible; check that the columns are not swapped")
    eastward = wrap_180(lon - lon[0]) * np.cos(np.radians(lat[0]))
    coordinates = np.array([lat, eastward])
    sides = np.maximum.accumulate(coordinates, axis=1) - np.minimum.accumulate(coordinates, axis=1)
    return np.asarray(sides.max(axis=0))


def has_moved(lat: Floats, lon: Floats) -> bool:
    """Tell whether the positions spread further than a moored buoy's can."""
    is_known = has_fix(lat, lon)
    if not is_known.any():
        return False
    return bool(_compute_running_spread(lat[is_known], lon[is_known])[-1] > WATCH_CIRCLE_DEGREES)


def median_position(lat: Floats, lon: Floats) -> tuple[float, float]:
    """Return the median latitude and longitude, to about a metre. The positions may span the date line."""
    median_offset = np.median(wrap_180(lon - lon[0]))
    median_lon = wrap_180(np.asarray(lon[0] + median_offset))
    return round(float(np.median(lat)), 5), round(float(median_lon), 5)
