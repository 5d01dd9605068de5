"""Record what each release holds, and which release is current.

A release is a row of `store.release`. It copies no records: it holds `as_of_load`, the last load that it sees
(see `records/input_files.py`), and links to its fits in tables such as `store.release_calibration`. Queries
give such a link the alias `pin`. A release's state is one of:

- *candidate*: the one row that stands for the next release. The steps link their fits to it, and users do
  not see them yet.
- *pending*: a frozen copy of the candidate, which is being checked and written.
- *published*: complete, and never changed again. One published release is *current*, and the views of
  `waves` use its fits.
- *pruned*: its files and links have been deleted, and only its name is left.
- *empty*: the one row that is current until the first release is published.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.cells import TILE_DEGREES
from swellmark.domain.records import Node, ReleaseFile
from swellmark.util.errors import InputError

# The tables that link a release to its fits, each with its columns other than release_id.
_FIT_LINK_TABLES = {
    "store.release_calibration": "calibration_id",
    "store.release_cross_validation": "cross_validation_id",
    "store.release_climate": "climate_id",
    "store.release_correction": "node_id, variable, correction_id",
    "store.release_study": "study_id, named, nodes, forcing",
}


@dataclass(frozen=True)
class Release:
    """A row of `store.release`."""

    id: int
    state: str
    as_of_load: int
    """The last load whose records it holds."""
    settings: dict[str, Any]
    """The settings that its steps ran with, by section."""
    version: str | None
    """Its name. The candidate and the empty release have none."""
    published_at: datetime | None
    manifest_sha256: str | None
    objections: list[str]
    """The gate's objections. On the candidate, they say why it was last held."""
    forced_because: str | None
    """The reason that was given for publishing it despite them."""
    odd_buoys: list[Row]
    """The buoys that the calibration found to disagree with the altimeters."""
    software: dict[str, Any]
    """The versions of the software on which its files' bytes depend."""
    station_biases: list[Row]
    """Each station's bias against the altimeters, from the joint adjustment."""


def _find_where(db: Database, condition: str, /, **parameters: Any) -> Release | None:
    rows = db.rows(f"select * from store.release where {condition}", **parameters)
    return Release(**rows[0]) if rows else None


def get_current(db: Database) -> Release:
    """Return the current release. Until the first is published, that is the empty release."""
    release = _find_where(db, "id = (select release_id from store.current_release)")
    assert release is not None
    return release


def get_candidate(db: Database) -> Release:
    """Return the candidate, which stands for the next release."""
    release = _find_where(db, f"id = {CANDIDATE}")
    assert release is not None
    return release


def get_by_id(db: Database, release_id: int) -> Release:
    """Return the release that a scheduled run began. Raise InputError if it has been discarded since."""
    release = _find_where(db, "id = %(id)s", id=release_id)
    if release is None:
        raise InputError("the release that this run began has been cleared away; trigger a new run")
    return release


def find_published(db: Database, version: str) -> Release | None:
    """Find the published release of this name, if there is one."""
    return _find_where(db, "version = %(version)s and state = 'published'", version=version)


def list_published(db: Database) -> list[Release]:
    """List the published releases, oldest first."""
    rows = db.rows("select * from store.release where state = 'published' order by id")
    return [Release(**row) for row in rows]


def summarise_published(db: Database) -> list[Row]:
    """List the published releases, oldest first, with the number and size of their files."""
    return db.rows(
        """select v.version, v.published_at, v.is_current,
            count(f.path) as files, sum(f.size)::bigint as bytes, r.forced_because
        from waves.release as v
        join store.release as r using (version)
        left join store.release_file as f on f.release_id = r.id and f.part <> 'manifest'
        group by r.id, v.version, v.published_at, v.is_current
        order by r.id"""
    )


def list_pending_versions(db: Database) -> list[str]:
    """List the names of the releases that were begun and not finished."""
    return db.column("select version from store.release where state = 'pending'")


def is_version_taken(db: Database, version: str) -> bool:
    """Return whether a release of this name has been published, even if it has been pruned since."""
    return _find_where(db, "version = %(version)s and state <> 'pending'", version=version) is not None


def list_taken_versions(db: Database) -> list[str]:
    """List the names of the releases that have been published, even those that have been pruned since."""
    return db.column("select version from store.release where version is not null and state <> 'pending'")


def lock_fits(db: Database) -> None:
    """Keep others from adding, freezing or pruning fits, to the end of the transaction.

    This covers calibrations, climates and studies. Corrections are locked node by node.
    """
    db.lock("calibrations")


def record_settings(db: Database, section: str, values: dict[str, Any]) -> None:
    """Record on the candidate the settings that a step ran with, including those from the command line."""
    db.execute(
        f"update store.release set settings = settings || %(section)s where id = {CANDIDATE}",
        section={section: values},
    )


def record_buoy_findings(db: Database, odd_buoys: list[Row], station_biases: list[Row]) -> None:
    """Record on the candidate what the calibration found of the buoys."""
    db.execute(
        f"update store.release set odd_buoys = %(odd)s, station_biases = %(biases)s where id = {CANDIDATE}",
        odd=json.dumps(odd_buoys),
        biases=json.dumps(station_biases),
    )


def record_objections(
    db: Database, release_id: int, objections: list[str], forced_because: str | None = None
) -> None:
    """Record the gate's objections to a release, and any reason for publishing it despite them."""
    db.execute(
        """update store.release set objections = %(objections)s, forced_because = %(because)s
        where id = %(id)s""",
        objections=objections,
        because=forced_because,
        id=release_id,
    )


def drop_stale_fits(db: Database, as_of_load: int) -> None:
    """Remove from the candidate the fits of products and nodes whose files have all been withdrawn.

    A climate goes if any of its nodes has, and a cross-validation if either of its missions has.
    """
    node_is_gone = (
        f"not exists (select from store.node_year as y where y.node_id = pin.node_id and {visible_sql('y')})"
    )
    db.execute(
        f"""delete from store.release_correction as pin
        where release_id = {CANDIDATE} and {node_is_gone};

        delete from store.own_correction as pin
        where {node_is_gone};

        delete from store.release_climate
        where release_id = {CANDIDATE}
        and climate_id in (
            select climate_id from store.climate_month as pin where month = 1 and {node_is_gone}
        );

        delete from store.release_calibration as pin
        using store.calibration as c
        where release_id = {CANDIDATE} and c.id = pin.calibration_id
        and not exists (select from store.claim where source_id = c.source_id and {visible_sql("claim")});

        delete from store.release_cross_validation as pin
        using store.cross_validation as v
        where release_id = {CANDIDATE} and v.id = pin.cross_validation_id
        and not array[mission, reference] <@ array(
            select mission from store.calibration_by_release where release_id = {CANDIDATE}
        )""",
        as_of_load=as_of_load,
    )


def has_same_fits_as_candidate(db: Database, release: Release) -> bool:
    """Return whether a release and the candidate link to exactly the same fits."""
    for table, columns in _FIT_LINK_TABLES.items():
        in_candidate = f"select {columns} from {table} where release_id = {CANDIDATE}"
        in_release = f"select {columns} from {table} where release_id = {release.id}"
        differences = f"({in_candidate} except {in_release}) union all ({in_release} except {in_candidate})"
        if db.value(f"select exists ({differences})"):
            return False
    return True


def freeze_candidate(db: Database, version: str, as_of_load: int, settings: Row, software: Row) -> Release:
    """Copy the candidate and its links to a new pending release, and return that."""
    with db.transaction():
        lock_fits(db)
        (row,) = db.rows(
            """insert into store.release
                (state, version, as_of_load, settings, software, published_at, odd_buoys, station_biases)
            select 'pending', %(version)s, %(as_of_load)s, %(settings)s, %(software)s,
                date_trunc('second', now()), odd_buoys, station_biases
            from store.release
            where state = 'candidate'
            returning *""",
            version=version,
            as_of_load=as_of_load,
            settings=settings,
            software=software,
        )
        release = Release(**row)
        # Loads change a node's depth and kind of period in place, so the release needs its own copy.
        db.execute(
            "insert into store.release_node select %(id)s, id, depth_m, period_kind from store.node",
            id=release.id,
        )
        for table, columns in _FIT_LINK_TABLES.items():
            db.execute(
                f"""insert into {table} (release_id, {columns})
                select {release.id}, {columns} from {table} where release_id = {CANDIDATE}"""
            )
    # The queries that write the release join these tables to every record, so their plans matter.
    joined_tables = ("store.release", "store.current_release", "store.calibration", "store.correction")
    for table in (*joined_tables, *_FIT_LINK_TABLES):
        db.execute(f"analyze {table}")
    return release


def nodes_for_release(db: Database, release: Release, nodes: Sequence[Node]) -> list[Node]:
    """Return these nodes with the depth and kind of mean period that they had when the release was frozen."""
    rows = db.rows(
        "select node_id, depth_m, period_kind from store.release_node where release_id = %(id)s",
        id=release.id,
    )
    frozen_fields = {row.pop("node_id"): row for row in rows}
    return [replace(node, **frozen_fields[node.id]) for node in nodes]


def discard_pending(db: Database) -> None:
    """Delete every pending release, with its links and its list of files."""
    db.execute("delete from store.release where state = 'pending'")


def make_current(db: Database, release: Release, manifest_sha256: str) -> None:
    """Mark a release as published and current. Its files are not in place until `set_files_in_place`."""
    with db.transaction():
        db.execute(
            """update store.release set state = 'published', manifest_sha256 = %(sha256)s where id = %(id)s;
            update store.current_release set release_id = %(id)s, in_place = false""",
            sha256=manifest_sha256,
            id=release.id,
        )


def set_files_in_place(db: Database, in_place: bool = True) -> None:
    """Record whether the current release's folder and the `latest` link agree with the database."""
    db.execute("update store.current_release set in_place = %(now)s where in_place <> %(now)s", now=in_place)


def is_switch_unfinished(db: Database) -> bool:
    """Return whether the files have yet to follow a change of the current release.

    This is always False for a login that has no right to finish the switch.
    """
    may_finish = "has_table_privilege('store.current_release', 'update')"
    return bool(db.value(f"select not in_place and {may_finish} from store.current_release"))


# The files of a release. Each belongs to a *part*, such as "altimeter/JASON-3", "hindcast/era5/<node>" or
# "manifest". Only the files of cells, nodes and the like have a position.


def add_files(db: Database, release: Release, part: str, state: str, files: Sequence[ReleaseFile]) -> None:
    """Record files of a pending release. `state` is a digest of all that their part was made from.

    For a published release this does nothing: a repair may write its files again, but its list never changes.
    """
    if release.state != "pending":
        return
    part_columns = {"release_id": release.id, "part": part, "part_state": state}
    with db.transaction():
        # An earlier attempt may have got this far.
        db.execute(
            "delete from store.release_file where release_id = %(id)s and path = any(%(paths)s)",
            id=release.id,
            paths=[file.path for file in files],
        )
        db.insert("store.release_file", [part_columns | vars(file) for file in files])


def list_files_of_part(
    db: Database, release: Release, part: str
) -> tuple[str | None, dict[str, ReleaseFile]]:
    """Return the digest of what a part was made from, or None if it has no files, and its files by path."""
    rows = db.rows(
        """select part_state, path, content, sha256, size, records,
            lat, lon, north, east, first_time, last_time
        from store.release_file
        where release_id = %(id)s and part = %(part)s""",
        id=release.id,
        part=part,
    )
    states = [row.pop("part_state") for row in rows]
    state = states[0] if states else None
    return state, {row["path"]: ReleaseFile(**row) for row in rows}


def stream_files(db: Database, release: Release, with_manifest: bool = False) -> Iterator[Row]:
    """Yield the path, size, checksum and records of each file of a release, in order of path."""
    return db.stream(
        """select path, size, sha256, records
        from store.release_file
        where release_id = %(id)s and (part <> 'manifest' or %(all)s)
        order by path""",
        id=release.id,
        all=with_manifest,
    )


def stream_data_files(db: Database, release: Release) -> Iterator[Row]:
    """Yield the files that have a position, by mission or hindcast, and then by the 20° tile they lie in."""
    # A tile is named by its south-west corner, as in 040S_140E.
    return db.stream(
        """select split_part(part, '/', 1) as kind, split_part(part, '/', 2) as name,
            path, lat, lon, north, east, first_time, last_time,
            to_char(abs(south), 'FM000') || case when south < 0 then 'S_' else 'N_' end
                || to_char((west + 360) %% 360, 'FM000') || 'E' as tile
        from store.release_file,
        lateral (
            select (%(size)s * floor(lat / %(size)s))::int, (%(size)s * floor(lon / %(size)s))::int
        ) as t (south, west)
        where release_id = %(id)s and lat is not null
        order by 1, 2, tile, path""",
        id=release.id,
        size=TILE_DEGREES,
    )


def list_data_kinds(db: Database, release: Release) -> list[str]:
    """List the kinds of part that a release has, such as "altimeter" and "hindcast"."""
    return db.column(
        "select distinct split_part(part, '/', 1) from store.release_file where release_id = %(id)s",
        id=release.id,
    )


def count_data_files(db: Database, release: Release, previous: Release) -> Row:
    """Count a release's altimeter and hindcast files and records, and its data files that are unchanged."""
    counts = [
        f"""count(*) filter (where new.part ^@ '{kind}/') as {kind}_files,
        coalesce(sum(new.records) filter (where new.part ^@ '{kind}/'), 0)::bigint as {kind}_records"""
        for kind in ("altimeter", "hindcast")
    ]
    (totals,) = db.rows(
        f"""select {", ".join(counts)}, count(old.path) as unchanged_files
        from store.release_file as new
        left join store.release_file as old
            on old.release_id = %(previous)s and (old.path, old.sha256) = (new.path, new.sha256)
        where new.release_id = %(id)s and new.lat is not null""",
        id=release.id,
        previous=previous.id,
    )
    return totals


def get_checksums(db: Database, release: Release) -> dict[str, str]:
    """Return the SHA-256 of every file of a release, by path."""
    return {row["path"]: row["sha256"] for row in stream_files(db, release, with_manifest=True)}


def get_content_digests(db: Database, release: Release) -> dict[str, str]:
    """Return a digest of the values in each file that is written from records, by path."""
    query = "select path, content from store.release_file where release_id = %(id)s and content <> ''"
    return {row["path"]: row["content"] for row in db.stream(query, id=release.id)}


def list_differing_files(db: Database, old: Release, new: Release) -> list[Row]:
    """List the paths at which two releases differ, each with whether the `old` and the `new` have a file."""
    return db.rows(
        """select path, a.sha256 is not null as old, b.sha256 is not null as new
        from (select * from store.release_file where release_id = %(old)s) as a
        full join (select * from store.release_file where release_id = %(new)s) as b using (path)
        where a.sha256 is distinct from b.sha256 and coalesce(a.part, b.part) <> 'manifest'
        order by path""",
        old=old.id,
        new=new.id,
    )


def find_identical_copies(db: Database, release: Release, paths: list[str]) -> list[tuple[str, str]]:
    """Find the other published releases that have the same bytes at these paths, as (path, version)."""
    rows = db.rows(
        """select path, r.version
        from store.release_file as own
        join store.release_file as other using (path, sha256)
        join store.release as r on r.id = other.release_id and r.state = 'published' and r.id <> %(id)s
        where own.release_id = %(id)s and path = any(%(paths)s)""",
        id=release.id,
        paths=paths,
    )
    return [(row["path"], row["version"]) for row in rows]


class CsvTable(NamedTuple):
    """The query behind one CSV file of a release."""

    view: str
    columns: str
    """Their names, separated by spaces."""
    sort_columns: int
    """How many of the first columns give the order of the rows."""


CSV_TABLES = {
    "calibration": CsvTable(
        "store.calibration_by_release",
        "mission source variable valid origin applied slope intercept sigma0_offset matchups stations "
        "held_out rmse_raw rmse_provider rmse_held_out fitted_from fitted_to bias_held_out crossovers chain "
        "drift_from drift_years drift tail_from tail uncertainty uncertainty_method note method slope_error "
        "intercept_error drift_error rmse_separate crossover_rmse_raw crossover_rmse_provider "
        "crossover_rmse_separate crossover_rmse_held_out",
        sort_columns=4,
    ),
    "station_bias": CsvTable(
        "store.station_bias_by_release",
        "station variable lat lon matchups mean_height bias low high slope slope_error",
        sort_columns=2,
    ),
    "matchup": CsvTable(
        "store.matchup_by_release",
        "mission source variable station time lat lon altimeter_value provider_value buoy_value points "
        "distance_km outlier sigma0 held_out_value",
        sort_columns=5,
    ),
    "cross_validation": CsvTable(
        "store.cross_validation_by_release",
        "mission reference variable crossovers bias rmse scatter_index correlation slope intercept "
        "used_in_fit uncalibrated",
        sort_columns=3,
    ),
    "correction": CsvTable(
        "store.correction_by_release",
        "hindcast node variable method chosen origin pairs rmse_raw rmse_held_out quantile_error "
        "rmse_raw_buoys rmse_held_out_buoys rmse_raw_altimeters rmse_held_out_altimeters "
        "altimeters_independent direction_bias note warnings",
        sort_columns=4,
    ),
}


def stream_csv_table(db: Database, release: Release, name: str) -> tuple[list[str], Iterator[Row]]:
    """Return the column names and the rows of one of a release's `CSV_TABLES`."""
    table = CSV_TABLES[name]
    columns = table.columns.split()
    order = ", ".join(str(position) for position in range(1, table.sort_columns + 1))
    query = f"select {', '.join(columns)} from {table.view} where release_id = {release.id} order by {order}"
    return columns, db.stream(query)
