"""Find the sites whose statistics can be had. These use only the schema `waves`, as the portal needs."""

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row
from swellmark_models import flags

_WAVE_VARIABLES = ("hs", "tp", "tm", "dir")


def list_study_files(db: Database, version: str) -> list[Row]:
    """List the study and the path of each coastal point's file in a release."""
    return db.rows(
        """select name as study, path
        from waves.release_file
        where version = %(version)s and kind = 'coastal' and path like 'coastal/%%/points/%%.nc'
        order by path""",
        version=version,
    )


def list_point_warnings(db: Database, version: str, study: str, point: str) -> list[str]:
    """List the warnings of a point's study. Only the current release's are known."""
    warnings = db.value(
        """select warnings
        from waves.coastal_point, waves.release
        where study = %(study)s and point = %(point)s and is_current and version = %(version)s""",
        version=version,
        study=study,
        point=point,
    )
    return list(warnings or [])


def list_station_names(db: Database) -> list[str]:
    """List the stations that have records."""
    return db.column("select station from waves.station order by station")


def describe_station(db: Database, station: str) -> Row | None:
    """Return a station's last position and depth, how far it has been from there, and its commonest Tm."""
    rows = db.rows(
        """select s.lat, s.lon, s.depth_m, moved_km, provisional, tm_kind
        from waves.station as s
        cross join lateral (
            select max(st_distance(st_makepoint(lon, lat)::geography, s.geog)) / 1000 as moved_km,
                sum(provisional)::bigint as provisional,
                (array_agg(tm_kind order by periods desc, tm_kind))[1] as tm_kind
            from (
                select lat, lon, tm_kind, count(*) filter (where provisional) as provisional,
                    count(tm) as periods
                from waves.buoy
                where station = s.station
                group by lat, lon, tm_kind
            ) as groups
        ) as records
        where s.station = %(station)s""",
        station=station,
    )
    return rows[0] if rows else None


def read_station(db: Database, station: str, period_kind: str | None) -> Records:
    """Read a station's records that have a usable height, with wind at 10 m and one kind of mean period."""
    columns = {name: name for name in _WAVE_VARIABLES}
    columns["tm"] = "case when tm_kind is not distinct from %(kind)s then tm end"
    columns["wind"] = f"case when wind_flag in {flags.USABLE} then wind end"
    selected = ", ".join(f"coalesce({column}, 'NaN')::real" for column in columns.values())
    return binary_copy.read_records(
        db,
        f"""select time, {selected}
        from waves.buoy
        where station = %(station)s and hs_flag in {flags.USABLE}
        order by time""",
        [("time", "datetime64[us]"), *((name, "f4") for name in columns)],
        station=station,
        kind=period_kind,
    )
