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
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.records import Node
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

    @property
    def format_version(self) -> int:
        """The version of its layout, or 0 if it has no files."""
        return int(self.software.get("format", 0))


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
