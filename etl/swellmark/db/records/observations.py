"""Find the observations near a place, through the spatial indexes."""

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

_ALWAYS = np.array(["1800-01-01", "2200-01-01"], "datetime64[us]")
_TIME = ("time", "datetime64[us]")
_RAW_FIELDS = [(name, "f4") for name in ("hs_raw", "wind_raw", "hs_provider", "wind_provider", "sigma0")]
RAW_RECORD = np.dtype([("source_id", "i2"), _TIME, ("lat", "f4"), ("lon", "f4"), *_RAW_FIELDS])
CENTRE_SQL = "st_makepoint(%(lon)s, %(lat)s)::geography"
_INDEXED = "st_makepoint(lon, lat)::geography(point, 4326)"
_AT_SITE = f"b.station = %(station)s and b.time <@ %(during)s::tstzmultirange and {visible_sql('b')}"
_GOOD_HS, _GOOD_WIND = (f"{name}_flag in {flags.USABLE}" for name in ("hs", "wind"))


@dataclass(frozen=True)
class BuoySite:
    """A station at one position, over all the periods in which it was there."""

    station: str
    lat: float
    lon: float
    coast_km: float
    depth_m: float | None
    during: str
    first: datetime
    last: datetime


@dataclass(frozen=True)
class Circle:
    lat: float
    lon: float
    radius_km: float


def list_buoy_sites(db: Database, as_of_load: int, within: Circle | None = None) -> list[BuoySite]:
    """Those with a position and records."""
    nearby = f"and st_dwithin(d.geog, {CENTRE_SQL}, 1000 * %(radius_km)s)" if within else ""
    rows = db.rows(
        f"""select site.station, lat, lon, coast_km, depth_m, during::text, first, last
        from (
            select station, lat, lon, min(coast_km) as coast_km, min(depth_m) as depth_m,
                range_agg(during) as during
            from store.deployment as d where {visible_sql("d")} and lat is not null {nearby}
            group by station, lat, lon
        ) as site
        cross join lateral (
            select min(b.time) as first, max(b.time) as last from store.buoy as b
            where b.station = site.station and b.time <@ site.during
            and {visible_sql("b")}
            and b.time >= coalesce(lower(site.during), '-infinity')
            and b.time < coalesce(upper(site.during), 'infinity')
        ) as span
        where first is not null
        order by site.station collate "C", first""",
        as_of_load=as_of_load,
        **(vars(within) if within else {}),
    )
    return [BuoySite(**row) for row in rows]


def read_raw_records_near(
    db: Database, as_of_load: int, mission: str, site: BuoySite, radius_km: float, margin: timedelta
) -> Records:
    """Uncalibrated values, NaN where not good, by source and time."""
    return binary_copy.read_records(
        db,
        f"""select source_id, time, {_raw_columns(flags.USABLE)},
            st_distance({_INDEXED}, {CENTRE_SQL}) / 1000
        from store.altimeter as a
        where mission = %(mission)s and time between %(first)s - %(margin)s and %(last)s + %(margin)s
        and st_dwithin({_INDEXED}, {CENTRE_SQL}, 1000 * %(radius_km)s)
        and ({_GOOD_HS} or {_GOOD_WIND}) and {visible_sql("a")}
        order by source_id, time""",
        [("source_id", "i2"), _TIME, *_RAW_FIELDS, ("distance_km", "f8")],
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
    take: Callable[[Records], None],
) -> None:
    """Uncalibrated values with flag 1, in no order. Crossovers are many, so they can do without the rest."""
    binary_copy.scan_records(
        db,
        f"""select source_id, time, lat, lon, {_raw_columns((flags.GOOD,))} from store.altimeter as a
        where mission = %(mission)s and {in_year_sql(year)}
        and {flags.GOOD} in (hs_flag, wind_flag) and coast_km >= %(min_coast_km)s and {visible_sql("a")}""",
        RAW_RECORD,
        take,
        as_of_load=as_of_load,
        mission=mission,
        min_coast_km=min_coast_km,
    )


def _raw_columns(good: tuple[int, ...]) -> str:
    listed = ", ".join(map(str, good))
    raw = [f"case when {name}_flag in ({listed}) then {name}_raw end" for name in ("hs", "wind")]
    return ", ".join(f"coalesce({one}, 'NaN')" for one in (*raw, "hs_provider", "wind_provider", "sigma0"))


def read_nearest_buoy_values(
    db: Database, as_of_load: int, site: BuoySite, variable: str, time: Times, window: timedelta
) -> Floats:
    """The buoy's good height, or wind at 10 m, nearest to each time; NaN if it has none within the window."""
    value, good = {"hs": ("hs", _GOOD_HS), "wind": ("wind * wind_factor", _GOOD_WIND)}[variable]
    values = db.column(
        f"""select (
            select {value} from store.buoy as b
            join store.deployment as d on d.station = b.station and d.during @> b.time and {visible_sql("d")}
            where {_AT_SITE} and {good}
            and b.time between wanted.time - %(window)s and wanted.time + %(window)s
            order by abs(extract(epoch from b.time - wanted.time)), b.time limit 1
        )
        from unnest(%(times)s::timestamptz[]) with ordinality as wanted (time, position) order by position""",
        as_of_load=as_of_load,
        times=[as_datetime(one) for one in time],
        window=window,
        **vars(site),
    )
    return np.array(values, dtype=float)


def read_buoy_records(
    db: Database, as_of_load: int, site: BuoySite, period: Times = _ALWAYS
) -> tuple[str | None, Records]:
    """The commonest kind of mean period, and the good values: wind at 10 m, and `tm` of that kind only."""
    parameters = vars(site) | {
        "as_of_load": as_of_load,
        "start": as_datetime(period[0]),
        "stop": as_datetime(period[-1]),
    }
    rows = f"""store.buoy as b join store.input_file as f on f.id = b.file_id
        join store.deployment as d on d.station = b.station and d.during @> b.time and {visible_sql("d")}
        where {_AT_SITE} and b.time between %(start)s and %(stop)s"""
    kind = db.value(
        f"select period_kind from {rows} and tm is not null group by 1 order by count(*) desc, 1 limit 1",
        **parameters,
    )
    # Periods and directions have no flag of their own, and fail with the height.
    sound = f"hs_flag in {(*flags.USABLE, flags.MISSING)}"
    good = {name: f"{sound} then {name}" for name in SERIES_VARIABLES} | {
        "hs": f"{_GOOD_HS} then hs",
        "tm": f"{sound} and period_kind is not distinct from %(kind)s then tm",
        "wind": f"{_GOOD_WIND} then wind * wind_factor",
        "wind_dir": f"{_GOOD_WIND} then wind_dir",
    }
    columns = ", ".join(f"coalesce(case when {one} end, 'NaN')::real" for one in good.values())
    fields = [_TIME, *((name, "f4") for name in good)]
    return kind, binary_copy.read_records(
        db, f"select time, {columns} from {rows} order by time", fields, kind=kind, **parameters
    )


def read_calibrated_records_near(
    db: Database, as_of_load: int, circle: Circle, period: Times, min_coast_km: float
) -> Records:
    """Good values under the candidate's calibrations, by source and time. The circle is on the sphere."""
    return binary_copy.read_records(
        db,
        f"""select source_id, time, lat, lon,
            coalesce(case when {_GOOD_HS} then hs end, 'NaN'),
            coalesce(case when {_GOOD_WIND} then wind end, 'NaN'),
            case when elevation < 0 then -elevation::real else 'NaN' end
        from store.altimeter_by_release as a
        where release_id = {CANDIDATE} and time between %(start)s and %(stop)s
        and st_dwithin(geog, {CENTRE_SQL}, 1000 * %(radius_km)s, false) and coast_km >= %(min_coast_km)s
        and ({_GOOD_HS} or {_GOOD_WIND}) and {visible_sql("a")}
        order by source_id, time""",
        [("source_id", "i2"), _TIME, *((name, "f4") for name in ("lat", "lon", "hs", "wind", "depth_m"))],
        as_of_load=as_of_load,
        start=as_datetime(period[0]),
        stop=as_datetime(period[-1]),
        min_coast_km=min_coast_km,
        **vars(circle),
    )
