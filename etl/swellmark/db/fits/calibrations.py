"""Store and read the calibrations of altimeter products, with their matchups and cross-validations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.releases.versions import lock_fits
from swellmark.util.hashing import hash_values


@dataclass(frozen=True)
class AltimeterProduct:
    """A mission's records from one provider and processing baseline. Each is calibrated on its own.

    SQL calls a product `source`.
    """

    id: int
    mission: str
    name: str
    provides: list[str]
    """The variables for which its files carry the provider's own calibrated value."""


@dataclass(frozen=True)
class CandidateCalibration:
    """The calibration of one variable of a product in one period, ready to be added to the candidate."""

    product: AltimeterProduct
    calibration: Row
    """Its row of `store.calibration`."""
    pairs: Sequence[Row] = ()
    """Its matchups and crossovers, as rows of `store.matchup`."""


def list_products(db: Database, as_of_load: int) -> list[AltimeterProduct]:
    """List the products that have files as of a load, in order of mission and name."""
    rows = db.rows(
        f"""select s.id, s.mission, s.name, array_remove(array_agg(distinct variable), null) as provides
        from (select distinct source_id, provides from store.claim as c where {visible_sql("c")}) as claimed
        join store.source as s on s.id = claimed.source_id
        left join lateral unnest(claimed.provides) as variable on true
        group by s.id
        order by s.mission collate "C", s.name collate "C" """,
        as_of_load=as_of_load,
    )
    return [AltimeterProduct(**row) for row in rows]


def list_product_names(db: Database, product_ids: list[int]) -> list[Row]:
    """List the id, mission and name of these products, in order of mission and name."""
    return db.rows(
        """select id, mission, name
        from store.source
        where id = any(%(ids)s)
        order by mission collate "C", name collate "C" """,
        ids=product_ids,
    )


def add_to_candidate(
    db: Database, calibrations: Iterable[CandidateCalibration], cross_validations: Sequence[Row]
) -> None:
    """Replace all the candidate's calibrations and cross-validations with these.

    They change together, because one mission's calibration can rest on another's.
    """
    with db.transaction():
        lock_fits(db)
        for table in ("store.release_calibration", "store.release_cross_validation"):
            db.execute(f"delete from {table} where release_id = {CANDIDATE}")
        for calibration in calibrations:
            _save_and_link(db, calibration)
        for row in cross_validations:
            row_id, _ = _find_or_add(db, "store.cross_validation", hash_values(row), row)
            db.execute(f"insert into store.release_cross_validation values ({CANDIDATE}, %(id)s)", id=row_id)


def add_to_candidate_if_missing(db: Database, defaults: Sequence[CandidateCalibration]) -> None:
    """Add each of these calibrations whose product and variable have none in the candidate."""
    with db.transaction():
        lock_fits(db)
        rows = db.rows(
            f"""select mission, source, variable
            from store.calibration_by_release
            where release_id = {CANDIDATE}"""
        )
        calibrated = {(row["mission"], row["source"], row["variable"]) for row in rows}
        for default in defaults:
            product = default.product
            if (product.mission, product.name, default.calibration["variable"]) not in calibrated:
                _save_and_link(db, default)


def _save_and_link(db: Database, new: CandidateCalibration) -> None:
    """Store a calibration and its pairs, unless they are stored already, and link it to the candidate."""
    pairs = list(new.pairs)
    digest = hash_values(new.product.mission, new.product.name, new.calibration, pairs)
    row = new.calibration | {"source_id": new.product.id}
    calibration_id, is_new = _find_or_add(db, "store.calibration", digest, row)
    if is_new:
        db.insert("store.matchup", [pair | {"calibration_id": calibration_id} for pair in pairs])
    db.execute(f"insert into store.release_calibration values ({CANDIDATE}, %(id)s)", id=calibration_id)


def _find_or_add(db: Database, table: str, digest: str, row: Row) -> tuple[int, bool]:
    """Insert the row unless the table has its digest. Return the row's id, and whether it is new."""
    find_id = f"select id from {table} where digest = %(digest)s"
    is_new = db.value(find_id, digest=digest) is None
    if is_new:
        db.insert(table, [row | {"digest": digest}])
    return int(db.value(find_id, digest=digest)), is_new


def for_release(db: Database, release_id: int, mission: str | None = None) -> list[Row]:
    """Return a release's calibrations, of one mission or of all.

    `start` and `stop` are the ends of a calibration's period, `valid`. An open end is None.
    """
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
    """Read the pairs that a calibration was scored on: its crossovers if it rests on those, or its matchups.

    `target` is the buoy's value or the other mission's. `station` is a hash of the name, to group pairs by.
    """
    return binary_copy.read_records(
        db,
        """select time, lat, lon, altimeter_value, coalesce(sigma0, 'NaN'), coalesce(provider_value, 'NaN'),
            buoy_value, coalesce(held_out_value, 'NaN'), outlier, hashtext(station)
        from store.matchup
        where calibration_id = %(id)s and is_crossover = %(crossovers)s
        order by time, station collate "C" """,
        [
            ("time", "datetime64[us]"),
            *((name, "f8") for name in ("lat", "lon", "raw", "sigma0", "provider", "target", "held_out")),
            ("outlier", "?"),
            ("station", "i4"),
        ],
        id=calibration["id"],
        crossovers=calibration["origin"] == "crossovers",
    )


def count_matchups_without_buoy(db: Database, calibration_id: int, as_of_load: int) -> int:
    """Count a calibration's matchups whose buoy no longer has a record within a day, as it was withdrawn."""
    count: int = db.value(
        f"""select count(*)
        from store.matchup as m
        where calibration_id = %(id)s and not exists (
            select from store.buoy as b
            where b.station = m.station and {visible_sql("b")}
            and b.time between m.time - interval '1 day' and m.time + interval '1 day'
        )""",
        id=calibration_id,
        as_of_load=as_of_load,
    )
    return count


def list_cross_validations(db: Database, release_id: int) -> list[Row]:
    """List a release's comparisons of one mission with another at their crossovers."""
    return db.rows(
        """select *
        from store.cross_validation_by_release
        where release_id = %(release)s
        order by variable, mission collate "C", reference collate "C" """,
        release=release_id,
    )


def count_matchups_by_station(db: Database, release_id: int) -> dict[str, int]:
    """Count a release's matchups at each station, over all missions and variables."""
    rows = db.rows(
        "select station, count(*) from store.matchup_by_release where release_id = %(id)s group by 1",
        id=release_id,
    )
    return {row["station"]: row["count"] for row in rows}
