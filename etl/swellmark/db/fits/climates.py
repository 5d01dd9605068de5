"""Store and read the spatially calibrated monthly climates of hindcasts."""

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.nodes import NODE_COLUMNS
from swellmark.db.releases.versions import lock_fits
from swellmark.domain.monthly_climate import CLIMATE_COLUMNS, StoredClimate
from swellmark.domain.records import Node
from swellmark.util.hashing import hash_values
from swellmark_models.arrays import Floats, Ints
from swellmark_models.spatial.climate import MONTHS


def add_to_candidate(db: Database, climate: StoredClimate) -> None:
    """Store a climate, unless it is stored already, and make it the candidate's climate of its hindcast."""
    node_ids = np.array([node.id for node in climate.nodes], np.int32)
    values = {name: climate.values[name].astype(np.float32).ravel() for name in CLIMATE_COLUMNS}
    digest = hash_values(climate.summary, node_ids, *values.values())
    find_id = "select id from store.climate where digest = %(digest)s"
    with db.transaction():
        lock_fits(db)
        climate_id = db.value(find_id, digest=digest)
        if climate_id is None:
            row = {"digest": digest, "hindcast": climate.hindcast, "summary": climate.summary}
            db.insert("store.climate", [row])
            climate_id = db.value(find_id, digest=digest)
            _add_months(db, climate_id, node_ids, values)
        remove_from_candidate(db, climate.hindcast)
        db.insert("store.release_climate", [{"release_id": CANDIDATE, "climate_id": climate_id}])


def _add_months(db: Database, climate_id: int, node_ids: Ints, values: dict[str, Floats]) -> None:
    """Insert a row for each node and month. Each array of `values` runs through one node's months first."""
    keys = {
        "climate_id": np.int32(climate_id),
        "node_id": np.repeat(node_ids, MONTHS),
        "month": np.tile(np.arange(1, MONTHS + 1, dtype=np.int16), node_ids.size),
    }
    binary_copy.write_columns(db, "store.climate_month", keys | values, node_ids.size * MONTHS)


def remove_from_candidate(db: Database, hindcast: str) -> None:
    """Leave the candidate without a climate of this hindcast."""
    db.execute(
        f"""delete from store.release_climate
        using store.climate as c
        where release_id = {CANDIDATE} and c.id = climate_id and c.hindcast = %(hindcast)s""",
        hindcast=hindcast,
    )


def list_hindcasts(db: Database, release_id: int) -> list[str]:
    """List the hindcasts of which a release has a climate."""
    return db.column(
        """select hindcast
        from store.release_climate
        join store.climate as c on c.id = climate_id
        where release_id = %(id)s
        order by hindcast collate "C" """,
        id=release_id,
    )


def get_summaries(db: Database, release_id: int) -> dict[str, Row]:
    """Return the summary of each of a release's climates, by hindcast."""
    rows = db.rows(
        """select hindcast, summary
        from store.release_climate
        join store.climate as c on c.id = climate_id
        where release_id = %(id)s
        order by hindcast collate "C" """,
        id=release_id,
    )
    return {row["hindcast"]: row["summary"] for row in rows}


def for_release(db: Database, release_id: int, hindcast: str) -> StoredClimate | None:
    """Read a release's climate of a hindcast, or return None if it has none."""
    rows = db.rows(
        """select c.id, summary
        from store.release_climate
        join store.climate as c on c.id = climate_id
        where release_id = %(id)s and hindcast = %(hindcast)s""",
        id=release_id,
        hindcast=hindcast,
    )
    if not rows:
        return None
    climate = rows[0]
    from_months = """from store.climate_month as m
        join store.node as n on n.id = m.node_id
        where climate_id = %(id)s"""
    node_rows = db.rows(
        f'select {NODE_COLUMNS} {from_months} and month = 1 order by n.name collate "C"', id=climate["id"]
    )
    columns = ", ".join(f"coalesce(m.{name}, 'NaN')" for name in CLIMATE_COLUMNS)
    fields = [(name, "f4") for name in CLIMATE_COLUMNS]
    records = binary_copy.read_records(
        db, f'select {columns} {from_months} order by n.name collate "C", month', fields, id=climate["id"]
    )
    values = {name: records[name].reshape(-1, MONTHS) for name in CLIMATE_COLUMNS}
    return StoredClimate(hindcast, [Node(**row) for row in node_rows], values, climate["summary"])


def reset_node_corrections(db: Database, hindcast: str, origin: str) -> set[int]:
    """Remove the candidate's corrections of this origin, and put back what the correction step gave.

    Return the ids of the nodes whose wave height is then uncorrected for want of observations. A node that
    had enough pairs, and was best left uncorrected, is not among them.
    """
    db.execute(
        f"""delete from store.release_correction as pin
        using store.correction as c, store.node as n
        where release_id = {CANDIDATE} and c.id = pin.correction_id and n.id = pin.node_id
        and c.origin = %(origin)s and n.hindcast = %(hindcast)s;

        insert into store.release_correction
        select {CANDIDATE}, node_id, variable, coalesce(settled_id, correction_id)
        from store.own_correction
        join store.node as n on n.id = node_id
        where n.hindcast = %(hindcast)s and variable = 'hs'
        on conflict do nothing""",
        origin=origin,
        hindcast=hindcast,
    )
    uncorrected_ids = db.column(
        f"""select n.id
        from store.node as n
        left join store.pinned_correction as c
            on (c.release_id, c.node_id, c.variable) = ({CANDIDATE}, n.id, 'hs')
        left join store.own_correction as own on (own.node_id, own.variable) = (n.id, 'hs')
        where n.hindcast = %(hindcast)s and coalesce(c.method, 'none') = 'none'
        and own.too_few_pairs is not false""",
        hindcast=hindcast,
    )
    return set(uncorrected_ids)
