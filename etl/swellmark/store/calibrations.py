"""Altimeter sources, their calibrations, and records read under them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from swellmark.shared.digests import digest
from swellmark.shared.imos_layout import FIELDS
from swellmark.store import binary
from swellmark.store.binary import Records
from swellmark.store.database import Database, Row, visible
from swellmark.store.files import CANDIDATE

RECORD = np.dtype(
    [("time", "datetime64[us]"), ("lat", "f4"), ("lon", "f4"), ("source_id", "i2")]
    + [(field.calibrated or field.column, "f4" if field.physical else "i2") for field in FIELDS]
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


def propose(db: Database, source: Source, calibration: Row, matchups: Sequence[Row] = ()) -> None:
    """Make this the candidate's calibration. The same result as before is the same row."""
    key = digest(source.mission, source.name, calibration, list(matchups))
    find = "select id from store.calibration where digest = %(digest)s"
    with db.transaction():
        db.lock("calibrations")
        if (found := db.value(find, digest=key)) is None:
            db.insert("store.calibration", [calibration | {"digest": key, "source_id": source.id}])
            found = db.value(find, digest=key)
            db.insert("store.matchup", [one | {"calibration_id": found} for one in matchups])
        db.execute(
            f"""delete from store.release_calibration as pin using store.calibration as c
            where pin.release_id = {CANDIDATE} and c.id = pin.calibration_id
            and c.source_id = %(source)s and c.variable = %(variable)s;
            insert into store.release_calibration values ({CANDIDATE}, %(id)s)""",
            source=source.id,
            variable=calibration["variable"],
            id=found,
        )


def propose_where_missing(db: Database, wanted: Sequence[tuple[Source, Row]]) -> None:
    with db.transaction():
        db.lock("calibrations")
        rows = db.rows(
            f"""select mission, source, variable from store.calibration_by_release
            where release_id = {CANDIDATE}"""
        )
        pinned = {tuple(row.values()) for row in rows}
        for source, calibration in wanted:
            if (source.mission, source.name, calibration["variable"]) not in pinned:
                propose(db, source, calibration)


def pinned(db: Database, release_id: int, mission: str) -> list[Row]:
    return db.rows(
        """select c.*, s.name as source
        from store.release_calibration as pin
        join store.calibration as c on c.id = pin.calibration_id
        join store.source as s on s.id = c.source_id
        where pin.release_id = %(release)s and s.mission = %(mission)s
        order by s.name collate "C", c.variable, c.valid""",
        release=release_id,
        mission=mission,
    )


def last_change(db: Database, mission: str, horizon: int) -> int:
    """The last load that added or retired a record of the mission."""
    return int(
        db.value(
            """select max(case when retired_in <= %(horizon)s then retired_in else added_in end)
            from store.claim where mission = %(mission)s and added_in <= %(horizon)s""",
            mission=mission,
            horizon=horizon,
        )
    )


def scan_mission(db: Database, release_id: int, mission: str, take: Callable[[Records], None]) -> None:
    """Every record that the release holds, in no order, calibrated as the views do it."""
    columns = [
        f"coalesce({field.calibrated or field.column}, 'NaN')"
        if field.physical
        else f"coalesce({field.column}, {field.fill})::smallint"
        for field in FIELDS
    ]
    parameters: dict[str, Any] = {"release": release_id, "mission": mission}
    binary.scan(
        db,
        f"""select time, lat, lon, source_id, {", ".join(columns)} from store.altimeter_by_release
        where release_id = %(release)s and mission = %(mission)s
        and added_in <= horizon and (retired_in is null or retired_in > horizon)""",
        RECORD,
        take,
        **parameters,
    )
