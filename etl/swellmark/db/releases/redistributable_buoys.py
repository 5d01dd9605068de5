"""Record and read the buoy records that a release is free to pass on.

The operator marks sources, and stations that were ingested by hand. A release links to the files that were
marked when it was frozen, so a later change of the marks does not change it.
"""

from collections.abc import Sequence

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.releases.versions import Release

_MEASUREMENTS = ("hs", "tp", "tm", "dir", "wind_raw", "wind", "wind_dir")
_FIELDS = [
    ("time", "datetime64[us]"),
    *((name, "f8") for name in ("lat", "lon", "anemometer_m")),
    *((name, "f4") for name in _MEASUREMENTS),
    *((name, "i2") for name in ("hs_flag", "wind_flag", "position_assumed", "tm_kind")),
]


def link_marked_files(
    db: Database, release: Release, sources: Sequence[str], stations: Sequence[str]
) -> None:
    """Link a pending release to the buoy files of these sources, and to these stations' files of no source.

    A file also counts as a source's if that source has given the very same bytes.
    """
    db.execute(
        f"""insert into store.release_buoy_file (release_id, file_id)
        select %(release)s, f.id
        from store.input_file as f
        where starts_with(f.subject, 'station ') and {visible_sql("f")}
        and (
            f.delivered_by = any(%(sources)s)
            or f.sha256 in (select sha256 from store.delivery where source = any(%(sources)s))
            or (f.delivered_by is null and f.subject = any(%(subjects)s))
        );
        analyze store.release_buoy_file""",
        release=release.id,
        as_of_load=release.as_of_load,
        sources=list(sources),
        subjects=[f"station {station}" for station in stations],
    )


def list_marked_files(db: Database, release: Release) -> list[Row]:
    """List the `id`, `station` and `period_kind` of each file whose records a release may pass on."""
    return db.rows(
        """select f.id, substr(f.subject, length('station ') + 1) as station, f.period_kind
        from store.release_buoy_file as pin
        join store.input_file as f on f.id = pin.file_id
        where pin.release_id = %(release)s
        order by f.id""",
        release=release.id,
    )


def list_unmarked_stations_in_study(db: Database, release: Release, study_id: int) -> list[str]:
    """List the stations with a file that forces a study, and that the release is not free to pass on."""
    return db.column(
        f"""select distinct substr(f.subject, length('station ') + 1)
        from store.study as s
        join store.input_file as f
            on f.sha256 in (select jsonb_array_elements_text(s.summary -> 'forcing_sha256'))
        where s.id = %(study)s and starts_with(f.subject, 'station ') and {visible_sql("f")}
        and not exists (select from store.release_buoy_file where release_id = %(release)s and file_id = f.id)
        order by 1""",
        study=study_id,
        release=release.id,
        as_of_load=release.as_of_load,
    )


def has_records(db: Database, release: Release) -> bool:
    """Tell whether a release may pass on any record. A marked file may have lost them all to others."""
    if not list_marked_files(db, release):
        return False
    query = "select exists (select from store.redistributable_buoy where release_id = %(release)s)"
    return bool(db.value(query, release=release.id))


def read_station(db: Database, release: Release, station: str, period_kinds: list[str]) -> Records:
    """Read the records of a station that a release may pass on, in time order.

    A record's `tm_kind` is a position in `period_kinds`, counted from 1, or else 0.
    """
    columns = {name: f"coalesce({name}, 'NaN')" for name in ("lat", "lon", "anemometer_m", *_MEASUREMENTS)}
    columns["position_assumed"] = "position_assumed::integer::smallint"
    columns["tm_kind"] = "coalesce(array_position(%(kinds)s::text[], tm_kind), 0)::smallint"
    return binary_copy.read_records(
        db,
        f"""select {", ".join(columns.get(name, name) for name, _ in _FIELDS)}
        from store.redistributable_buoy
        where release_id = %(release)s and station = %(station)s
        order by time""",
        _FIELDS,
        release=release.id,
        station=station,
        kinds=period_kinds,
    )


def is_redistributable(db: Database, version: str, station: str) -> bool:
    """Tell whether a published release may pass on any record of a station. The read role can ask this."""
    query = "select exists (select from waves.redistributable_buoy where version = %(v)s and station = %(s)s)"
    return bool(db.value(query, v=version, s=station))
