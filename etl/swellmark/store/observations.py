"""Find the observations near a place, through the spatial indexes."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from swellmark.shared.text import as_datetime
from swellmark.store import binary
from swellmark.store.binary import Records
from swellmark.store.database import Database, visible
from swellmark.store.files import CANDIDATE
from swellmark_models import flags
from swellmark_models.arrays import Floats, Times

_TIME = ("time", "datetime64[us]")
_HERE = "st_makepoint(%(lon)s, %(lat)s)::geography"
_AT_SITE = f"""b.station = %(station)s and b.time <@ %(during)s::tstzmultirange and {visible("b")}
    and b.hs_flag in {flags.USABLE}"""


@dataclass(frozen=True)
class Site:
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


def sites(db: Database, horizon: int, within: Circle | None = None) -> list[Site]:
    """Those with a position and a good wave height."""
    nearby = f"and st_dwithin(d.geog, {_HERE}, 1000 * %(radius_km)s)" if within else ""
    rows = db.rows(
        f"""select site.station, lat, lon, coast_km, depth_m, during::text, first, last
        from (
            select station, lat, lon, min(coast_km) as coast_km, min(depth_m) as depth_m,
                range_agg(during) as during
            from store.deployment as d where {visible("d")} and lat is not null {nearby}
            group by station, lat, lon
        ) as site
        cross join lateral (
            select min(b.time) as first, max(b.time) as last from store.buoy as b
            where b.station = site.station and b.time <@ site.during
            and {visible("b")} and b.hs_flag in {flags.USABLE}
            and b.time >= coalesce(lower(site.during), '-infinity')
            and b.time < coalesce(upper(site.during), 'infinity')
        ) as span
        where first is not null
        order by site.station collate "C", first""",
        horizon=horizon,
        **(vars(within) if within else {}),
    )
    return [Site(**row) for row in rows]


def raw_records_near(
    db: Database, horizon: int, mission: str, site: Site, radius_km: float, margin: timedelta
) -> Records:
    """Good, uncalibrated wave heights, by source and time."""
    return binary.read(
        db,
        f"""select source_id, time, hs_raw, coalesce(hs_provider, 'NaN'),
            st_distance(st_makepoint(lon, lat)::geography, {_HERE}) / 1000
        from store.altimeter as a
        where mission = %(mission)s and time between %(first)s - %(margin)s and %(last)s + %(margin)s
        and st_dwithin(st_makepoint(lon, lat)::geography, {_HERE}, 1000 * %(radius_km)s)
        and hs_flag in {flags.USABLE} and {visible("a")}
        order by source_id, time""",
        [("source_id", "i2"), _TIME, ("raw", "f4"), ("provider", "f4"), ("distance_km", "f8")],
        horizon=horizon,
        mission=mission,
        radius_km=radius_km,
        margin=margin,
        **vars(site),
    )


def nearest_heights(db: Database, horizon: int, site: Site, time: Times, window: timedelta) -> Floats:
    """The buoy's good wave height nearest to each time, or NaN if it has none within the window."""
    heights = db.column(
        f"""select (
            select hs from store.buoy as b
            where {_AT_SITE} and b.time between wanted.time - %(window)s and wanted.time + %(window)s
            order by abs(extract(epoch from b.time - wanted.time)), b.time limit 1
        )
        from unnest(%(times)s::timestamptz[]) with ordinality as wanted (time, position) order by position""",
        horizon=horizon,
        times=[as_datetime(one) for one in time],
        window=window,
        **vars(site),
    )
    return np.array(heights, dtype=float)


def buoy_heights(db: Database, horizon: int, site: Site, period: Times) -> Records:
    return binary.read(
        db,
        f"""select time, hs from store.buoy as b
        where {_AT_SITE} and time between %(start)s and %(stop)s order by time""",
        [_TIME, ("value", "f4")],
        horizon=horizon,
        start=as_datetime(period[0]),
        stop=as_datetime(period[-1]),
        **vars(site),
    )


def calibrated_records_near(
    db: Database, horizon: int, circle: Circle, period: Times, min_coast_km: float
) -> Records:
    """Good wave heights under the candidate's calibrations, by source and time."""
    return binary.read(
        db,
        f"""select source_id, time, hs, lat, lon from store.altimeter_by_release as a
        where release_id = {CANDIDATE} and time between %(start)s and %(stop)s
        and st_dwithin(geog, {_HERE}, 1000 * %(radius_km)s)
        and hs_flag in {flags.USABLE} and hs is not null and coast_km >= %(min_coast_km)s and {visible("a")}
        order by source_id, time""",
        [("source_id", "i2"), _TIME, ("value", "f4"), ("lat", "f4"), ("lon", "f4")],
        horizon=horizon,
        start=as_datetime(period[0]),
        stop=as_datetime(period[-1]),
        min_coast_km=min_coast_km,
        **vars(circle),
    )
