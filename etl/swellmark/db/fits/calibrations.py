"""Altimeter sources, their calibrations, and records read under them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.util.hashing import hash_values


@dataclass(frozen=True)
class AltimeterProduct:
    id: int
    mission: str
    name: str
    provides: list[str]
    """The variables for which its files carry a calibrated value."""


def list_products(db: Database, as_of_load: int) -> list[AltimeterProduct]:
    rows = db.rows(
        f"""select s.id, s.mission, s.name, array_remove(array_agg(distinct variable), null) as provides
        from (select distinct source_id, provides from store.claim as c where {visible_sql("c")}) as claimed
        join store.source as s on s.id = claimed.source_id
        left join lateral unnest(claimed.provides) as variable on true
        group by s.id order by s.mission collate "C", s.name collate "C" """,
        as_of_load=as_of_load,
    )
    return [AltimeterProduct(**row) for row in rows]


def list_product_names(db: Database, source_ids: list[int]) -> list[Row]:
    return db.rows(
        """select id, mission, name from store.source where id = any(%(ids)s)
        order by mission collate "C", name collate "C" """,
        ids=source_ids,
    )


@dataclass(frozen=True)
class CandidateCalibration:
    """One period of one variable of a source."""

    product: AltimeterProduct
    calibration: Row
    pairs: Sequence[Row] = ()


def _pin(db: Database, proposal: CandidateCalibration) -> None:
    """The same result as before is the same row."""
    source, pairs = proposal.product, list(proposal.pairs)
    key = hash_values(source.mission, source.name, proposal.calibration, pairs)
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


def add_to_candidate(
    db: Database, proposals: Iterable[CandidateCalibration], cross_validations: Sequence[Row]
) -> None:
    """Make these the candidate's, all at once, as one mission's calibration can rest on another's."""
    with db.transaction():
        db.lock("calibrations")
        for table in ("store.release_calibration", "store.release_cross_validation"):
            db.execute(f"delete from {table} where release_id = {CANDIDATE}")
        for proposal in proposals:
            _pin(db, proposal)
        for row in cross_validations:
            found, _ = _find_or_add(db, "store.cross_validation", hash_values(row), row)
            db.execute(f"insert into store.release_cross_validation values ({CANDIDATE}, %(id)s)", id=found)


def add_to_candidate_if_missing(db: Database, wanted: Sequence[CandidateCalibration]) -> None:
    with db.transaction():
        db.lock("calibrations")
        rows = db.rows(
            f"""select mission, source, variable from store.calibration_by_release
            where release_id = {CANDIDATE}"""
        )
        pinned = {tuple(row.values()) for row in rows}
        for one in wanted:
            if (one.product.mission, one.product.name, one.calibration["variable"]) not in pinned:
                _pin(db, one)


def for_release(db: Database, release_id: int, mission: str | None = None) -> list[Row]:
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


def read_fitted_pairs(db: Database, calibration: Row) -> Records:
    """Those that it was fitted on: crossovers if it has any, or else matchups."""
    return binary_copy.read_records(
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


def count_matchups_without_buoy(db: Database, calibration_id: int, as_of_load: int) -> int:
    return int(
        db.value(
            f"""select count(*) from store.matchup as m where calibration_id = %(id)s and not exists (
                select from store.buoy as b where b.station = m.station and {visible_sql("b")}
                and b.time between m.time - interval '1 day' and m.time + interval '1 day'
            )""",
            id=calibration_id,
            as_of_load=as_of_load,
        )
    )


def list_cross_validations(db: Database, release_id: int) -> list[Row]:
    return db.rows(
        """select * from store.cross_validation_by_release where release_id = %(release)s
        order by variable, mission collate "C", reference collate "C" """,
        release=release_id,
    )


def count_matchups_by_station(db: Database, release_id: int) -> dict[str, int]:
    rows = db.rows(
        "select station, count(*) from store.matchup_by_release where release_id = %(id)s group by 1",
        id=release_id,
    )
    return {row["station"]: row["count"] for row in rows}
