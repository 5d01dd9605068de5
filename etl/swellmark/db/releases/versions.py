"""What each release pins, and which is current."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.cells import TILE_DEGREES
from swellmark.domain.records import Node, ReleaseFile
from swellmark.util.errors import InputError

_PINS = {
    "store.release_calibration": "calibration_id",
    "store.release_cross_validation": "cross_validation_id",
    "store.release_climate": "climate_id",
    "store.release_correction": "node_id, variable, correction_id",
    "store.release_study": "study_id, named, nodes, forcing",
}
# The CSV files of a release: the view, its columns, and how many of them give the order.
CSV_TABLES = {
    "calibration": (
        "store.calibration_by_release",
        "mission source variable valid origin applied slope intercept sigma0_offset matchups stations "
        "held_out rmse_raw rmse_provider rmse_held_out fitted_from fitted_to bias_held_out crossovers chain "
        "drift_from drift_years drift tail_from tail uncertainty uncertainty_method note",
        4,
    ),
    "matchup": (
        "store.matchup_by_release",
        "mission source variable station time lat lon altimeter_value provider_value buoy_value points "
        "distance_km outlier sigma0 held_out_value",
        5,
    ),
    "cross_validation": (
        "store.cross_validation_by_release",
        "mission reference variable crossovers bias rmse scatter_index correlation slope intercept "
        "used_in_fit "
        "uncalibrated",
        3,
    ),
    "correction": (
        "store.correction_by_release",
        "hindcast node variable method chosen origin pairs rmse_raw rmse_held_out quantile_error "
        "rmse_raw_buoys rmse_held_out_buoys rmse_raw_altimeters rmse_held_out_altimeters "
        "altimeters_independent direction_bias note warnings",
        4,
    ),
}


@dataclass(frozen=True)
class Release:
    id: int
    state: str
    as_of_load: int
    settings: dict[str, Any]
    version: str | None
    published_at: datetime | None
    manifest_sha256: str | None
    objections: list[str]
    forced_because: str | None
    odd_buoys: list[Row]
    software: dict[str, Any]


def _one(db: Database, condition: str, /, **parameters: Any) -> Release | None:
    rows = db.rows(f"select * from store.release where {condition}", **parameters)
    return Release(**rows[0]) if rows else None


def get_current(db: Database) -> Release:
    """The empty release, before the first."""
    found = _one(db, "id = (select release_id from store.current_release)")
    assert found is not None
    return found


def find_published(db: Database, version: str) -> Release | None:
    return _one(db, "version = %(version)s and state = 'published'", version=version)


def list_published(db: Database) -> list[Release]:
    return [
        Release(**row) for row in db.rows("select * from store.release where state = 'published' order by id")
    ]


def get_by_id(db: Database, release_id: int) -> Release:
    if (found := _one(db, "id = %(id)s", id=release_id)) is None:
        raise InputError("the release that this run began has been cleared away; trigger a new run")
    return found


def list_pending_versions(db: Database) -> list[str]:
    return db.column("select version from store.release where state = 'pending'")


def count_data_files(db: Database, release: Release, previous: Release) -> Row:
    """Of the data files."""
    sums = [
        f"""count(*) filter (where new.part ^@ '{kind}/') as {kind}_files,
        coalesce(sum(new.records) filter (where new.part ^@ '{kind}/'), 0)::bigint as {kind}_records"""
        for kind in ("altimeter", "hindcast")
    ]
    return db.rows(
        f"""select {", ".join(sums)}, count(old.path) as unchanged_files from store.release_file as new
        left join store.release_file as old
            on old.release_id = %(previous)s and (old.path, old.sha256) = (new.path, new.sha256)
        where new.release_id = %(id)s and new.lat is not null""",
        id=release.id,
        previous=previous.id,
    )[0]


def summarise_published(db: Database) -> list[Row]:
    return db.rows(
        """select v.version, v.published_at, v.is_current,
            count(f.path) as files, sum(f.size)::bigint as bytes, r.forced_because
        from waves.release as v join store.release as r using (version)
        left join store.release_file as f on f.release_id = r.id and f.part <> 'manifest'
        group by r.id, v.version, v.published_at, v.is_current order by r.id"""
    )


def record_settings(db: Database, section: str, values: dict[str, Any]) -> None:
    """What a step really ran with, flags included."""
    db.execute(
        f"update store.release set settings = settings || %(noted)s where id = {CANDIDATE}",
        noted={section: values},
    )


def record_odd_buoys(db: Database, found: list[Row]) -> None:
    db.execute(
        f"update store.release set odd_buoys = %(found)s where id = {CANDIDATE}", found=json.dumps(found)
    )


def record_objections(
    db: Database, release_id: int, objections: list[str], forced_because: str | None = None
) -> None:
    db.execute(
        "update store.release set objections = %(objections)s, forced_because = %(because)s where id = "
        "%(id)s",
        objections=objections,
        because=forced_because,
        id=release_id,
    )


def get_candidate(db: Database) -> Release:
    found = _one(db, f"id = {CANDIDATE}")
    assert found is not None
    return found


def is_version_taken(db: Database, version: str) -> bool:
    """Even if it has been pruned."""
    return _one(db, "version = %(version)s and state <> 'pending'", version=version) is not None


def list_differing_files(db: Database, old: Release, new: Release) -> list[Row]:
    """Each path, with whether each release has it."""
    return db.rows(
        """select path, a.sha256 is not null as old, b.sha256 is not null as new
        from (select * from store.release_file where release_id = %(old)s) as a
        full join (select * from store.release_file where release_id = %(new)s) as b using (path)
        where a.sha256 is distinct from b.sha256 and coalesce(a.part, b.part) <> 'manifest' order by path""",
        old=old.id,
        new=new.id,
    )


def drop_stale_fits(db: Database, as_of_load: int) -> None:
    """The candidate's fits of sources and nodes whose files have all been withdrawn."""
    gone = (
        f"not exists (select from store.node_year as y where y.node_id = pin.node_id and {visible_sql('y')})"
    )
    db.execute(
        f"""delete from store.release_correction as pin where release_id = {CANDIDATE} and {gone};
        delete from store.own_correction as pin where {gone};
        delete from store.release_climate where release_id = {CANDIDATE}
        and climate_id in (select climate_id from store.climate_month as pin where month = 1 and {gone});
        delete from store.release_calibration as pin using store.calibration as c
        where release_id = {CANDIDATE} and c.id = pin.calibration_id
        and not exists (select from store.claim where source_id = c.source_id and {visible_sql("claim")});
        delete from store.release_cross_validation as pin using store.cross_validation as v
        where release_id = {CANDIDATE} and v.id = pin.cross_validation_id and not array[mission,
        reference] <@ array(
            select mission from store.calibration_by_release where release_id = {CANDIDATE}
        )""",
        as_of_load=as_of_load,
    )


def has_same_fits_as_candidate(db: Database, release: Release) -> bool:
    for table, columns in _PINS.items():
        ours, theirs = (
            f"select {columns} from {table} where release_id = {one}" for one in (CANDIDATE, release.id)
        )
        if db.value(f"select exists (({ours} except {theirs}) union all ({theirs} except {ours}))"):
            return False
    return True


def freeze_candidate(db: Database, version: str, as_of_load: int, settings: Row, software: Row) -> Release:
    """A pending copy of the candidate."""
    with db.transaction():
        db.lock("calibrations")
        (row,) = db.rows(
            """insert into store.release
                (state, version, as_of_load, settings, software, published_at, odd_buoys)
            select 'pending', %(version)s, %(as_of_load)s, %(settings)s, %(software)s,
                date_trunc('second', now()), odd_buoys
            from store.release where state = 'candidate' returning *""",
            version=version,
            as_of_load=as_of_load,
            settings=settings,
            software=software,
        )
        db.execute(
            "insert into store.release_node select %(id)s, id, depth_m, period_kind from store.node",
            id=row["id"],
        )
        for table, columns in _PINS.items():
            db.execute(
                f"""insert into {table} (release_id, {columns})
                select {row["id"]}, {columns} from {table} where release_id = {CANDIDATE}"""
            )
    for table in ("store.release", "store.current_release", "store.calibration", "store.correction", *_PINS):
        db.execute(f"analyze {table}")
    return Release(**row)


def nodes_for_release(db: Database, release: Release, nodes: Sequence[Node]) -> list[Node]:
    rows = db.rows(
        "select node_id, depth_m, period_kind from store.release_node where release_id = %(id)s",
        id=release.id,
    )
    pinned = {row.pop("node_id"): row for row in rows}
    return [replace(node, **pinned[node.id]) for node in nodes]


def discard_pending(db: Database) -> None:
    db.execute("delete from store.release where state = 'pending'")


def make_current(db: Database, release: Release, manifest_sha256: str) -> None:
    with db.transaction():
        db.execute(
            """update store.release set state = 'published', manifest_sha256 = %(sha256)s where id = %(id)s;
            update store.current_release set release_id = %(id)s, in_place = false""",
            sha256=manifest_sha256,
            id=release.id,
        )


def set_files_in_place(db: Database, in_place: bool = True) -> None:
    db.execute("update store.current_release set in_place = %(now)s where in_place <> %(now)s", now=in_place)


def is_switch_unfinished(db: Database) -> bool:
    """False for a login that could do nothing about it."""
    may = "has_table_privilege('store.current_release', 'update')"
    return bool(db.value(f"select not in_place and {may} from store.current_release"))


def list_files_of_part(
    db: Database, release: Release, part: str
) -> tuple[str | None, dict[str, ReleaseFile]]:
    """The state that the part was made from, and its files by path."""
    rows = db.rows(
        """select part_state, path, content, sha256, size, records, lat, lon, north, east, first_time,
        last_time
        from store.release_file where release_id = %(id)s and part = %(part)s""",
        id=release.id,
        part=part,
    )
    states = [row.pop("part_state") for row in rows]
    return next(iter(states), None), {row["path"]: ReleaseFile(**row) for row in rows}


def add_files(db: Database, release: Release, part: str, state: str, written: Sequence[ReleaseFile]) -> None:
    """Those of a published release may be written again, but its list of them never changes."""
    if release.state != "pending":
        return
    about = {"release_id": release.id, "part": part, "part_state": state}
    with db.transaction():
        # An earlier attempt may have got this far.
        db.execute(
            "delete from store.release_file where release_id = %(id)s and path = any(%(paths)s)",
            id=release.id,
            paths=[one.path for one in written],
        )
        db.insert("store.release_file", [about | vars(one) for one in written])


def stream_files(db: Database, release: Release, with_manifest: bool = False) -> Iterator[Row]:
    return db.stream(
        """select path, size, sha256, records from store.release_file
        where release_id = %(id)s and (part <> 'manifest' or %(all)s) order by path""",
        id=release.id,
        all=with_manifest,
    )


def get_checksums(db: Database, release: Release) -> dict[str, str]:
    """Of every file, by path."""
    return {row["path"]: row["sha256"] for row in stream_files(db, release, with_manifest=True)}


def get_content_digests(db: Database, release: Release) -> dict[str, str]:
    """A digest of the values of each file that is written from records, by path."""
    query = "select path, content from store.release_file where release_id = %(id)s and content <> ''"
    return {row["path"]: row["content"] for row in db.stream(query, id=release.id)}


def find_identical_copies(db: Database, release: Release, paths: list[str]) -> list[tuple[str, str]]:
    """Each of these paths, with each other release that has the same bytes there."""
    rows = db.rows(
        """select path, r.version from store.release_file as own
        join store.release_file as other using (path, sha256)
        join store.release as r on r.id = other.release_id and r.state = 'published' and r.id <> %(id)s
        where own.release_id = %(id)s and path = any(%(paths)s)""",
        id=release.id,
        paths=paths,
    )
    return [(row["path"], row["version"]) for row in rows]


def stream_data_files(db: Database, release: Release) -> Iterator[Row]:
    """By mission or hindcast, and then by the 20° tile in which each lies."""
    return db.stream(
        """select split_part(part, '/', 1) as kind, split_part(part, '/', 2) as name, path, lat, lon,
        north, east,
            first_time, last_time, to_char(abs(south), 'FM000') || case when south < 0 then 'S_' else 'N_' end
                || to_char((west + 360) %% 360, 'FM000') || 'E' as tile
        from store.release_file,
        lateral (select (%(size)s * floor(lat / %(size)s))::int,
        (%(size)s * floor(lon / %(size)s))::int) as t (south, west)
        where release_id = %(id)s and lat is not null order by 1, 2, tile, path""",
        id=release.id,
        size=TILE_DEGREES,
    )


def list_data_kinds(db: Database, release: Release) -> list[str]:
    return db.column(
        "select distinct split_part(part, '/', 1) from store.release_file where release_id = %(id)s",
        id=release.id,
    )


def stream_csv_table(db: Database, release: Release, name: str) -> tuple[list[str], Iterator[Row]]:
    view, spaced, keys = CSV_TABLES[name]
    names = spaced.split()
    order = ", ".join(str(place + 1) for place in range(keys))
    return names, db.stream(
        f"select {', '.join(names)} from {view} where release_id = {release.id} order by {order}"
    )
