"""Altimeter sources, their calibrations, and records read under them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row, visible
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.record_counts import CELL, among
from swellmark.domain.imos_layout import FIELDS
from swellmark.util.hashing import digest

RECORD = np.dtype(
    [("time", "datetime64[us]"), ("lat", "f4"), ("lon", "f4"), ("source_id", "i2")]
    + [(field.calibrated or field.column, "f4" if field.physical else "i2") for field in FIELDS]
    + [("hs_uncertainty", "f4")]
)


@dataclass(frozen=True)
class Source:
    id: int
    mission: str
    name: str
    provides: list[str]
    """The variables for which its files carry a calibrated value."""


def sources(db: Database, horizon: int) -> list[Source]:
    rows = db.rows(
        f"""select s.id, s.mission, s.name, array_remove(array_agg(distinct variable), null) as provides
        from (select distinct source_id, provides from store.claim as c where {visible("c")}) as claimed
        join store.source as s on s.id = claimed.source_id
        left join lateral unnest(claimed.provides) as variable on true
        group by s.id order by s.mission collate "C", s.name collate "C" """,
        horizon=horizon,
    )
    return [Source(**row) for row in rows]


def named(db: Database, source_ids: list[int]) -> list[Row]:
    return db.rows(
        """select id, mission, name from store.source where id = any(%(ids)s)
        order by mission collate "C", name collate "C" """,
        ids=source_ids,
    )


@dataclass(frozen=True)
class Proposal:
    """One period of one variable of a source."""

    source: Source
    calibration: Row
    pairs: Sequence[Row] = ()


def _pin(db: Database, proposal: Proposal) -> None:
    """The same result as before is the same row."""
    source, pairs = proposal.source, list(proposal.pairs)
    key = digest(source.mission, source.name, proposal.calibration, pairs)
    found, is_new = _find_or_add(
        db, "store.calibration", key, proposal.calibration | {"source_id": source.id}
    )
    if is_new:
        db.insert("store.matchup", [one | {"calibration_id": found} for one in pairs])
    db.execute(f"insert into store.release_calibration values ({CANDIDATE}, %(id)s)", id=found)


def _find_or_add(db: Database, table: str, key: str, row: Row) -> tuple[int, bool]:
    find = f"select id from {table} where digest = %(digest)s"
    if is_new := db.value(find, digest=key) is None:
        db.insert(table, [row | {"digest": key}])
    return int(db.value(find, digest=key)), is_new


def propose(db: Database, proposals: Iterable[Proposal], cross_validations: Sequence[Row]) -> None:
    """Make these the candidate's, all at once, as one mission's calibration can rest on another's."""
    with db.transaction():
        db.lock("calibrations")
        for table in ("store.release_calibration", "store.release_cross_validation"):
            db.execute(f"delete from {table} where release_id = {CANDIDATE}")
        for proposal in proposals:
            _pin(db, proposal)
        for row in cross_validations:
            found, _ = _find_or_add(db, "store.cross_validation", digest(row), row)
            db.execute(f"insert into store.release_cross_validation values ({CANDIDATE}, %(id)s)", id=found)


def propose_where_missing(db: Database, wanted: Sequence[Proposal]) -> None:
    with db.transaction():
        db.lock("calibrations")
        rows = db.rows(
            f"""select mission, source, variable from store.calibration_by_release
            where release_id = {CANDIDATE}"""
        )
        pinned = {tuple(row.values()) for row in rows}
        for one in wanted:
            if (one.source.mission, one.source.name, one.calibration["variable"]) not in pinned:
                _pin(db, one)


def pinned(db: Database, release_id: int, mission: str | None = None) -> list[Row]:
    """Of one mission or of all. `start` and `stop` are the ends of `valid`, or None."""
    return db.rows(
        """select c.*, s.mission, s.name as source, lower(c.valid) as start, upper(c.valid) as stop
        from store.release_calibration as pin
        join store.calibration as c on c.id = pin.calibration_id
        join store.source as s on s.id = c.source_id
        where pin.release_id = %(release)s and s.mission = coalesce(%(mission)s, s.mission)
        order by s.mission collate "C", s.name collate "C", c.variable, c.valid""",
        release=release_id,
        mission=mission,
    )


def pairs_of(db: Database, calibration: Row) -> Records:
    """Those that it was fitted on: crossovers if it has any, or else matchups."""
    return binary_copy.read(
        db,
        """select time, lat, lon, altimeter_value, coalesce(sigma0, 'NaN'), coalesce(provider_value, 'NaN'),
            buoy_value, coalesce(held_out_value, 'NaN'), outlier, hashtext(station)
        from store.matchup where calibration_id = %(id)s and is_crossover = (%(crossovers)s > 0)
        order by time, station collate "C" """,
        [
            ("time", "datetime64[us]"),
            *((name, "f8") for name in ("lat", "lon", "raw", "sigma0", "provider", "target", "held_out")),
            ("outlier", "?"),
            ("station", "i4"),
        ],
        id=calibration["id"],
        crossovers=calibration["crossovers"],
    )


def matchups_without_buoy(db: Database, calibration_id: int, horizon: int) -> int:
    return int(
        db.value(
            f"""select count(*) from store.matchup as m where calibration_id = %(id)s and not exists (
                select from store.buoy as b where b.station = m.station and {visible("b")}
                and b.time between m.time - interval '1 day' and m.time + interval '1 day'
            )""",
            id=calibration_id,
            horizon=horizon,
        )
    )


def cross_validations(db: Database, release_id: int) -> list[Row]:
    return db.rows(
        """select * from store.cross_validation_by_release where release_id = %(release)s
        order by variable, mission collate "C", reference collate "C" """,
        release=release_id,
    )


def scan_mission(
    db: Database,
    release_id: int,
    mission: str,
    degrees_east: range,
    only_cells: set[int] | None,
    take: Callable[[Records], None],
) -> None:
    """Every record that the release holds there, in no order, calibrated as in the views."""
    columns = [
        f"coalesce({field.calibrated or field.column}, 'NaN')"
        if field.physical
        else f"coalesce({field.column}, '{field.fill}')"
        for field in FIELDS
    ]
    there = among(degrees_east) if only_cells is None else f"{CELL} = any(%(cells)s::integer[])"
    binary_copy.scan(
        db,
        f"""select time, lat, lon, source_id, {", ".join(columns)}, coalesce(hs_uncertainty, 'NaN')
        from store.altimeter_by_release
        where release_id = %(release)s and mission = %(mission)s and {there}
        and added_in <= horizon and (retired_in is null or retired_in > horizon)""",
        RECORD,
        take,
        release=release_id,
        mission=mission,
        cells=list(only_cells or ()),
    )


def matchups_by_station(db: Database, release_id: int) -> dict[str, int]:
    rows = db.rows(
        "select station, count(*) from store.matchup_by_release where release_id = %(id)s group by 1",
        id=release_id,
    )
    return {row["station"]: row["count"] for row in rows}
