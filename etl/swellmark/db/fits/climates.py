"""The monthly climates of hindcasts."""

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.nodes import NODE_COLUMNS
from swellmark.domain.monthly_climate import CLIMATE_COLUMNS, StoredClimate
from swellmark.domain.records import Node
from swellmark.util.hashing import hash_values
from swellmark_models.spatial.climate import MONTHS


def add_to_candidate(db: Database, climate: StoredClimate) -> None:
    """The same result as before is the same row."""
    ids = np.array([one.id for one in climate.nodes], np.int32)
    values = {name: climate.values[name].astype(np.float32).ravel() for name in CLIMATE_COLUMNS}
    key = hash_values(climate.summary, ids, *values.values())
    with db.transaction():
        db.lock("calibrations")
        find = "select id from store.climate where digest = %(digest)s"
        if db.value(find, digest=key) is None:
            db.insert(
                "store.climate", [{"digest": key, "hindcast": climate.hindcast, "summary": climate.summary}]
            )
            places = {"climate_id": np.int32(db.value(find, digest=key)), "node_id": np.repeat(ids, MONTHS)}
            months = np.tile(np.arange(1, MONTHS + 1, dtype=np.int16), ids.size)
            binary_copy.write_columns(
                db, "store.climate_month", places | {"month": months} | values, months.size
            )
        remove_from_candidate(db, climate.hindcast)
        db.insert(
            "store.release_climate", [{"release_id": CANDIDATE, "climate_id": db.value(find, digest=key)}]
        )


def remove_from_candidate(db: Database, hindcast: str) -> None:
    db.execute(
        f"""delete from store.release_climate using store.climate as c
        where release_id = {CANDIDATE} and c.id = climate_id and c.hindcast = %(hindcast)s""",
        hindcast=hindcast,
    )


def list_hindcasts(db: Database, release_id: int) -> list[str]:
    return db.column(
        """select hindcast from store.release_climate join store.climate as c on c.id = climate_id
        where release_id = %(id)s order by hindcast collate "C" """,
        id=release_id,
    )


def get_summaries(db: Database, release_id: int) -> dict[str, Row]:
    rows = db.rows(
        """select hindcast, summary from store.release_climate join store.climate as c on c.id = climate_id
        where release_id = %(id)s order by hindcast collate "C" """,
        id=release_id,
    )
    return {row["hindcast"]: row["summary"] for row in rows}


def for_release(db: Database, release_id: int, hindcast: str) -> StoredClimate | None:
    found = db.rows(
        """select c.id, summary from store.release_climate join store.climate as c on c.id = climate_id
        where release_id = %(id)s and hindcast = %(hindcast)s""",
        id=release_id,
        hindcast=hindcast,
    )
    if not found:
        return None
    own = "from store.climate_month as m join store.node as n on n.id = m.node_id where climate_id = %(id)s"
    nodes = db.rows(
        f'select {NODE_COLUMNS} {own} and month = 1 order by n.name collate "C"', id=found[0]["id"]
    )
    columns = ", ".join(f"coalesce(m.{name}, 'NaN')" for name in CLIMATE_COLUMNS)
    fields = [(name, "f4") for name in CLIMATE_COLUMNS]
    records = binary_copy.read_records(
        db, f'select {columns} {own} order by n.name collate "C", month', fields, id=found[0]["id"]
    )
    values = {name: records[name].reshape(-1, MONTHS) for name in CLIMATE_COLUMNS}
    return StoredClimate(hindcast, [Node(**row) for row in nodes], values, found[0]["summary"])


def reset_node_corrections(db: Database, hindcast: str, origin: str) -> set[int]:
    """Take back the candidate's corrections of this origin.

    Gives the nodes that then have none to stand on.
    """
    db.execute(
        f"""delete from store.release_correction as pin using store.correction as c, store.node as n
        where release_id = {CANDIDATE} and c.id = pin.correction_id and n.id = pin.node_id
        and c.origin = %(origin)s and n.hindcast = %(hindcast)s;
        insert into store.release_correction
        select {CANDIDATE}, node_id, variable, coalesce(settled_id, correction_id)
        from store.own_correction join store.node as n on n.id = node_id
        where n.hindcast = %(hindcast)s and variable = 'hs' on conflict do nothing""",
        origin=origin,
        hindcast=hindcast,
    )
    return set(
        db.column(
            f"""select n.id from store.node as n
            left join store.pinned_correction as c on (c.release_id, c.node_id,
            c.variable) = ({CANDIDATE}, n.id, 'hs')
            left join store.own_correction as own on (own.node_id, own.variable) = (n.id, 'hs')
            where n.hindcast = %(hindcast)s and coalesce(c.method, 'none') = 'none'
            and own.too_few_pairs is not false""",
            hindcast=hindcast,
        )
    )
