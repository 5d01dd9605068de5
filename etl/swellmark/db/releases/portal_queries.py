"""What the portal asks. It runs as the read role, and so through the schema `waves` alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from queue import Empty, Full, LifoQueue

from swellmark.db import access
from swellmark.db.connection import Database, Row
from swellmark.util.errors import ServiceError

IDLE_CONNECTIONS = 8
_PLACE = "st_makepoint(%(lon)s, %(lat)s)::geography"


class ReadConnectionPool:
    """Connections, kept between requests."""

    def __init__(self, url: str) -> None:
        self._url, self._idle = url, LifoQueue[Database](IDLE_CONNECTIONS)

    @contextmanager
    def connection(self) -> Iterator[Database]:
        db = self._take()
        try:
            yield db
        finally:
            try:
                self._idle.put_nowait(db)
            except Full:
                db.close()

    def _take(self) -> Database:
        while True:
            try:
                db = self._idle.get_nowait()
            except Empty:
                return access.open_reader(self._url)
            try:
                db.execute("select")
            except ServiceError:  # the server has restarted since
                db.close()
            else:
                return db


def list_releases(db: Database) -> list[Row]:
    """The newest first."""
    return db.rows("select * from waves.release order by published_at desc, version desc")


def find_file(db: Database, version: str, path: str) -> Row | None:
    rows = db.rows(
        "select * from waves.release_file where version = %(version)s and path = %(path)s",
        version=version,
        path=path,
    )
    return rows[0] if rows else None


def list_folder(db: Database, version: str, prefix: str) -> list[Row]:
    """What lies directly in it. A folder's name ends in a slash."""
    return db.rows(
        """select substring(substr(path, length(%(prefix)s) + 1) from '^[^/]*/?') as name,
        sum(size)::bigint as size
        from waves.release_file where version = %(version)s and path >= %(prefix)s
        and path < %(prefix)s || chr(1114111)
        group by 1 order by 1""",
        version=version,
        prefix=prefix,
    )


def summarise_contents(db: Database, version: str) -> list[Row]:
    """Each mission and hindcast."""
    return db.rows(
        """select kind, name, count(*) as files, sum(size)::bigint as bytes, sum(records)::bigint as records,
            min(first_time) as first_time, max(last_time) as last_time
        from waves.release_file where version = %(version)s and name is not null group by 1, 2 order by 1,
        6, 2""",
        version=version,
    )


def summarise_changes(db: Database, old: str, new: str) -> list[Row]:
    return db.rows(
        """select coalesce(b.kind, a.kind) as kind, coalesce(b.name, a.name) as name,
            count(*) filter (where a.sha256 is null) as added,
            count(*) filter (where b.sha256 is null) as removed,
            count(*) filter (where a.sha256 <> b.sha256) as changed,
            sum(coalesce(b.records, 0) - coalesce(a.records, 0))::bigint as records
        from (select * from waves.release_file where version = %(old)s and name is not null) as a
        full join (select * from waves.release_file where version = %(new)s
        and name is not null) as b using (path)
        where a.sha256 is distinct from b.sha256 group by 1, 2 order by 1, 2""",
        old=old,
        new=new,
    )


def list_nodes(db: Database, version: str) -> list[Row]:
    return db.rows(
        """select name as hindcast, lat, lon from waves.release_file
        where version = %(version)s and kind = 'hindcast' order by path""",
        version=version,
    )


def find_nearest_nodes(db: Database, version: str, lat: float, lon: float, hindcast: str | None) -> list[Row]:
    """Of each hindcast, or of that one."""
    return db.rows(
        f"""select distinct on (name) *, st_distance(st_makepoint(lon, lat)::geography, {_PLACE}) / 1000
        as distance_km
        from waves.release_file where version = %(version)s and kind = 'hindcast'
        and name = coalesce(%(name)s, name)
        order by name, distance_km, path""",
        version=version,
        lat=lat,
        lon=lon,
        name=hindcast,
    )


def list_stations(db: Database) -> list[Row]:
    return db.rows(
        """select station, lat, lon, coast_km, depth_m, first_time, last_time
        from waves.station where lat is not null order by station"""
    )


def list_matchups(db: Database, station: str) -> list[Row]:
    return db.rows(
        """select time, mission, buoy_hs, altimeter_hs_raw, altimeter_hs
        from waves.station_comparison(%(station)s, 0)""",
        station=station,
    )


def list_sources(db: Database) -> list[Row]:
    return db.rows("select * from waves.source order by source")


def count_input_files(db: Database) -> list[Row]:
    return db.rows(
        "select status, count(*) as files, max(recorded_at) as last_at from waves.input_file group by 1"
    )
