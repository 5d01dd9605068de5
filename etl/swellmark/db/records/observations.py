"""Read the buoy and altimeter records that calibrations and corrections are fitted to.

A value is *usable* if its flag is good or probably good. One that is not usable is read as NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, in_year_sql, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.formatting import as_datetime
from swellmark_models import flags
from swellmark_models.arrays import Floats, Times

_ALL_TIME = np.array(["1800-01-01", "2200-01-01"], "datetime64[us]")
_TIME_FIELD = ("time", "datetime64[us]")
_RAW_FIELDS = [(name, "f4") for name in ("hs_raw", "wind_raw", "hs_provider", "wind_provider", "sigma0")]
RAW_RECORD = np.dtype([("source_id", "i2"), _TIME_FIELD, ("lat", "f4"), ("lon", "f4"), *_RAW_FIELDS])
"""An uncalibrated altimeter record, as `scan_raw_year` gives it."""

CENTRE_SQL = "st_makepoint(%(lon)s, %(lat)s)::geography"
"""The point given by the query's parameters `lat` and `lon`."""
# The altimeter table's spatial index is on this very expression.
_RECORD_POSITION = "st_makepoint(lon, lat)::geography(point, 4326)"
_BUOY_AT_SITE = f"b.station = %(station)s and b.time <@ %(during)s::tstzmultirange and {visible_sql('b')}"
_USABLE_HS = f"hs_flag in {flags.USABLE}"
_USABLE_WIND = f"wind_flag in {flags.USABLE}"
_WIND_AT_10_M = "wind * wind_factor"


@dataclass(frozen=True)
class BuoySite:
    """A station at one position, over all the periods in which it was there."""

    station: str
    lat: float
    lon: float
    coast_km: float
    depth_m: float | None
    during: str
    """Those periods, as the text of a PostgreSQL multirange."""
    first: datetime
    """The time of its first record there."""
    last: datetime


@dataclass(frozen=True)
class Circle:
    """The area within a distance of a point."""

    lat: float
    lon: float
    radius_km: float


def list_buoy_sites(db: Database, as_of_load: int, within: Circle | None = None) -> list[BuoySite]:
    """List the buoy sites that have a position and records, in a circle or else everywhere."""
    and_in_circle = f"and st_dwithin(d.geog, {CENTRE_SQL}, 1000 * %(radius_km)s)" if within else ""
    circle = vars(within) if within else {}
    # The plain bounds on b.time repeat the multirange's, in a form that the index can use.
    rows = db.rows(
        f"""select site.station, lat, lon, coast_km, depth_m, during::text, first, last
        from (
            select station, lat, lon, min(coast_km) as coast_km, min(depth_m) as depth_m,
                range_agg(during) as during
            from store.deployment as d
            where {visible_sql("d")} and lat is not null {and_in_circle}
            group by station, lat, lon
        ) as site
        cross join lateral (
            select min(b.time) as first, max(b.time) as last
            from store.buoy as b
            where b.station = site.station and b.time <@ site.during and {visible_sql("b")}
            and b.time >= coalesce(lower(site.during), '-infinity')
            and b.time < coalesce(upper(site.during), 'infinity')
        ) as span
        where first is not null
        order by site.station collate "C", first""",
        as_of_load=as_of_load,
        **circle,
    )
    return [BuoySite(**row) for row in rows]


def read_raw_records_near(
    db: Database, as_of_load: int, mission: str, site: BuoySite, radius_km: float, margin: timedelta
) -> Records:
    """Read a mission's uncalibrated records near a buoy, in order of product and time.

    They cover the period of the buoy's records, widened by `margin` at each end.
    """
    return binary_copy.read_records(
        db,
        f"""select source_id, time, {_raw_columns_sql(flags.USABLE)},
            st_distance({_RECORD_POSITION}, {CENTRE_SQL}) / 1000
        from store.altimeter as a
        where mission = %(mission)s and time between %(first)s - %(margin)s and %(last)s + %(margin)s
        and st_dwithin({_RECORD_POSITION}, {CENTRE_SQL}, 1000 * %(radius_km)s)
        and ({_USABLE_HS} or {_USABLE_WIND}) and {visible_sql("a")}
        order by source_id, time""",
        [("source_id", "i2"), _TIME_FIELD, *_RAW_FIELDS, ("distance_km", "f8")],
        as_of_load=as_of_load,
        mission=mission,
        radius_km=radius_km,
        margin=margin,
        **vars(site),
    )


def scan_raw_year(
    db: Database,
    as_of_load: int,
    mission: str,
    year: int,
    min_coast_km: float,
    on_batch: Callable[[Records], None],
) -> None:
    """Pass a year of a mission's uncalibrated offshore records to `on_batch`, in no order.

    Only values flagged good are read. Crossovers are so many that they can do without the probably good.
    """
    binary_copy.scan_records(
        db,
        f"""select source_id, time, lat, lon, {_raw_columns_sql((flags.GOOD,))}
        from store.altimeter as a
        where mission = %(mission)s and {in_year_sql(year)}
        and {flags.GOOD} in (hs_flag, wind_flag) and coast_km >= %(min_coast_km)s and {visible_sql("a")}""",
        RAW_RECORD,
        on_batch,
        as_of_load=as_of_load,
        mission=mission,
        min_coast_km=min_coast_km,
    )


def _raw_columns_sql(accepted_flags: tuple[int, ...]) -> str:
    """Return the SQL that selects `_RAW_FIELDS`. A raw height or wind with another flag is NaN."""
    flag_list = ", ".join(map(str, accepted_flags))
    columns = [f"case when {name}_flag in ({flag_list}) then {name}_raw end" for name in ("hs", "wind")]
    columns += ["hs_provider", "wind_provider", "sigma0"]
    return ", ".join(f"coalesce({column}, 'NaN')" for column in columns)


def read_nearest_buoy_values(
    db: Database, as_of_load: int, site: BuoySite, variable: str, time: Times, window: timedelta
) -> Floats:
    """Read the buoy's usable height ("hs") or wind at 10 m ("wind") nearest to each time.

    The result is NaN where the buoy has none within `window` of that time.
    """
    value, is_usable = {"hs": ("hs", _USABLE_HS), "wind": (_WIND_AT_10_M, _USABLE_WIND)}[variable]
    values = db.column(
        f"""select (
            select {value}
            from store.buoy as b
            join store.deployment as d on d.station = b.station and d.during @> b.time and {visible_sql("d")}
            where {_BUOY_AT_SITE} and {is_usable}
            and b.time between wanted.time - %(window)s and wanted.time + %(window)s
            order by abs(extract(epoch from b.time - wanted.time)), b.time
            limit 1
        )
        from unnest(%(times)s::timestamptz[]) with ordinality as wanted (time, position)
        order by position""",
        as_of_load=as_of_load,
        times=[as_datetime(instant) for instant in time],
        window=window,
        **vars(site),
    )
    return np.array(values, dtype=float)


def read_buoy_records(
    db: Database, as_of_load: int, site: BuoySite, period: Times = _ALL_TIME
) -> tuple[str | None, Records]:
    """Read a buoy's usable values from the first time of `period` to its last, with wind at 10 m.

    Files define the mean period in different ways, and only the commonest kind is read. Return that kind,
    or None if it is not known, and the records.
    """
    parameters = vars(site) | {
        "as_of_load": as_of_load,
        "start": as_datetime(period[0]),
        "stop": as_datetime(period[-1]),
    }
    from_records = f"""from store.buoy as b
        join store.input_file as f on f.id = b.file_id
        join store.deployment as d on d.station = b.station and d.during @> b.time and {visible_sql("d")}
        where {_BUOY_AT_SITE} and b.time between %(start)s and %(stop)s"""
    period_kind = db.value(
        f"select period_kind {from_records} and tm is not null group by 1 order by count(*) desc, 1 limit 1",
        **parameters,
    )
    # Periods and directions have no flag of their own, and are dropped where the height fails QC.
    hs_not_failed = f"hs_flag in {(*flags.USABLE, flags.MISSING)}"
    cases = {name: f"when {hs_not_failed} then {name}" for name in SERIES_VARIABLES}
    cases["hs"] = f"when {_USABLE_HS} then hs"
    cases["tm"] = f"when {hs_not_failed} and period_kind is not distinct from %(kind)s then tm"
    cases["wind"] = f"when {_USABLE_WIND} then {_WIND_AT_10_M}"
    cases["wind_dir"] = f"when {_USABLE_WIND} then wind_dir"
    columns = ", ".join(f"coalesce(case {case} end, 'NaN')::real" for case in cases.values())
    fields = [_TIME_FIELD, *((name, "f4") for name in cases)]
    records = binary_copy.read_records(
        db, f"select time, {columns} {from_records} order by time", fields, kind=period_kind, **parameters
    )
    return period_kind, records


def get_averaging_window(db: Database, as_of_load: int, site: BuoySite) -> tuple[float, float] | None:
    """Return the averaging window that the files with most of a buoy's records state, or None."""
    window_s = db.value(
        f"""select averaging_window_s
        from store.buoy as b
        join store.input_file as f on f.id = b.file_id
        where {_BUOY_AT_SITE}
        group by 1
        order by count(*) desc, 1
        limit 1""",
        as_of_load=as_of_load,
        **vars(site),
    )
    return (window_s[0], window_s[1]) if window_s else None


def read_calibrated_records_near(
    db: Database, as_of_load: int, circle: Circle, period: Times, min_coast_km: float
) -> Records:
    """Read all missions' usable records in a circle, under the candidate's calibrations.

    They are in order of product and time. The circle is measured on the sphere.
    """
    float_fields = [(name, "f4") for name in ("lat", "lon", "hs", "wind", "depth_m")]
    return binary_copy.read_records(
        db,
        f"""select source_id, time, lat, lon,
            coalesce(case when {_USABLE_HS} then hs end, 'NaN'),
            coalesce(case when {_USABLE_WIND} then wind end, 'NaN'),
            case when elevation < 0 then -elevation::real else 'NaN' end
        from store.altimeter_by_release as a
        where release_id = {CANDIDATE} and time between %(start)s and %(stop)s
        and st_dwithin(geog, {CENTRE_SQL}, 1000 * %(radius_km)s, false) and coast_km >= %(min_coast_km)s
        and ({_USABLE_HS} or {_USABLE_WIND}) and {visible_sql("a")}
        order by source_id, time""",
        [("source_id", "i2"), _TIME_FIELD, *float_fields],
        as_of_load=as_of_load,
        start=as_datetime(period[0]),
        stop=as_datetime(period[-1]),
        min_coast_km=min_coast_km,
        **vars(circle),
    )
