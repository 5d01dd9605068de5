"""The portal's queries. The portal runs as the read role, so they use only the schema `waves`."""

from collections.abc import Iterator
from contextlib import contextmanager
from queue import Empty, Full, LifoQueue

from psycopg2.errors import QueryCanceled

from swellmark.db import access
from swellmark.db.connection import Database, Row
from swellmark.util.errors import ServiceError

MAX_IDLE_CONNECTIONS = 8
_POINT = "st_makepoint(%(lon)s, %(lat)s)::geography"


class ReadConnectionPool:
    """Connections as the read role, kept open between requests."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._idle = LifoQueue[Database](MAX_IDLE_CONNECTIONS)

    @contextmanager
    def connection(self) -> Iterator[Database]:
        """Lend a connection for the block."""
        db = self._reuse_or_connect()
        try:
            yield db
        finally:
            try:
                self._idle.put_nowait(db)
            except Full:
                db.close()

    def _reuse_or_connect(self) -> Database:
        while True:
            try:
                db = self._idle.get_nowait()
            except Empty:
                return access.open_reader(self._url)
            try:
                db.execute("select")
            except ServiceError:  # the server has restarted since this connection was last used
                db.close()
            else:
                return db


@contextmanager
def limit_time(db: Database, seconds: float) -> Iterator[None]:
    """Run the block in a transaction in which a query that takes longer raises TimeoutError."""
    try:
        with db.transaction():
            db.execute("set local statement_timeout = %(milliseconds)s", milliseconds=round(1000 * seconds))
            yield
    except ServiceError as error:
        if isinstance(error.__cause__, QueryCanceled):
            raise TimeoutError from error
        raise


def list_releases(db: Database) -> list[Row]:
    """List the published releases, newest first."""
    return db.rows("select * from waves.release order by published_at desc, version desc")


def find_file(db: Database, version: str, path: str) -> Row | None:
    """Find the file at this path of a release, if there is one."""
    rows = db.rows(
        "select * from waves.release_file where version = %(version)s and path = %(path)s",
        version=version,
        path=path,
    )
    return rows[0] if rows else None


def list_folder(db: Database, version: str, prefix: str) -> list[Row]:
    """List the name and size of all that lies directly in a release's folder.

    `prefix` is the folder's path with a final slash, or empty for the top. A subfolder's name ends in one.
    """
    # chr(1114111) is the last character of Unicode, so this range holds the paths that start with the prefix.
    return db.rows(
        """select substring(substr(path, length(%(prefix)s) + 1) from '^[^/]*/?') as name,
            sum(size)::bigint as size
        from waves.release_file
        where version = %(version)s and path >= %(prefix)s and path < %(prefix)s || chr(1114111)
        group by 1
        order by 1""",
        version=version,
        prefix=prefix,
    )


def summarise_contents(db: Database, version: str) -> list[Row]:
    """Return the files, bytes, records and period of each mission, hindcast and study in a release."""
    return db.rows(
        """select kind, name, count(*) as files, sum(size)::bigint as bytes, sum(records)::bigint as records,
            min(first_time) as first_time, max(last_time) as last_time
        from waves.release_file
        where version = %(version)s and name is not null
        group by 1, 2
        order by 1, 6, 2""",
        version=version,
    )


def summarise_changes(db: Database, old: str, new: str) -> list[Row]:
    """Count the files added, removed and changed from one version to another, and the net gain in records.

    There is a row for each mission, hindcast or study that differs.
    """
    return db.rows(
        """select coalesce(b.kind, a.kind) as kind, coalesce(b.name, a.name) as name,
            count(*) filter (where a.sha256 is null) as added,
            count(*) filter (where b.sha256 is null) as removed,
            count(*) filter (where a.sha256 <> b.sha256) as changed,
            sum(coalesce(b.records, 0) - coalesce(a.records, 0))::bigint as records
        from (select * from waves.release_file where version = %(old)s and name is not null) as a
        full join (select * from waves.release_file where version = %(new)s and name is not null) as b
            using (path)
        where a.sha256 is distinct from b.sha256
        group by 1, 2
        order by 1, 2""",
        old=old,
        new=new,
    )


def list_nodes(db: Database, version: str) -> list[Row]:
    """List the hindcast and position of each node that has a file in a release."""
    return db.rows(
        """select name as hindcast, lat, lon
        from waves.release_file
        where version = %(version)s and kind = 'hindcast'
        order by path""",
        version=version,
    )


def find_nearest_nodes(db: Database, version: str, lat: float, lon: float, hindcast: str | None) -> list[Row]:
    """Find the file of the nearest node of this hindcast, or of each hindcast if it is None."""
    return db.rows(
        f"""select distinct on (name) *,
            st_distance(st_makepoint(lon, lat)::geography, {_POINT}) / 1000 as distance_km
        from waves.release_file
        where version = %(version)s and kind = 'hindcast' and name = coalesce(%(name)s, name)
        order by name, distance_km, path""",
        version=version,
        lat=lat,
        lon=lon,
        name=hindcast,
    )


def list_stations(db: Database) -> list[Row]:
    """List the stations whose position is known."""
    return db.rows(
        """select station, lat, lon, coast_km, depth_m, first_time, last_time
        from waves.station
        where lat is not null
        order by station"""
    )


def list_matchups(db: Database, station: str) -> list[Row]:
    """List a station's matchups of wave height in the current release."""
    # The 0 is how far to look for hindcast nodes, which are not needed here.
    return db.rows(
        """select time, mission, buoy_hs, altimeter_hs_raw, altimeter_hs
        from waves.station_comparison(%(station)s, 0)""",
        station=station,
    )


def list_sources(db: Database) -> list[Row]:
    """List the download sources and their states."""
    return db.rows("select * from waves.source order by source")


def count_input_files(db: Database) -> list[Row]:
    """Count the input files of each status, and give the time of the latest."""
    return db.rows(
        "select status, count(*) as files, max(recorded_at) as last_at from waves.input_file group by 1"
    )
