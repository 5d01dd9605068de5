"""Store the altimeters' climate of each cell, and link it to the releases that have it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime

from swellmark.db import binary_copy
from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database, Row
from swellmark.domain import cells
from swellmark_models.altimetry.climatology import WHOLE_YEAR, HeightStatistics

_STATISTICS = {field.name: "i4" if field.type is int else "f4" for field in fields(HeightStatistics)}


@dataclass(frozen=True)
class CellClimate:
    """The climate of one cell. If it has no usable pass, it has no missions, times or statistics."""

    digest: str
    """A hash of all that it was made from."""
    cell: int
    missions: list[str]
    first_time: datetime | None
    last_time: datetime | None
    statistics: Mapping[int, HeightStatistics]
    """By month, with the whole year."""


def link_stored(db: Database, release_id: int, digests: Sequence[str]) -> set[str]:
    """Link a release to the stored climates that have these digests, and return the digests found."""
    found = db.column(
        """with stored as (select id, digest from store.cell_climate where digest = any(%(digests)s)),
        linked as (
            insert into store.release_cell_climate select %(release)s, id from stored on conflict do nothing
        )
        select digest from stored""",
        release=release_id,
        digests=list(digests),
    )
    return set(found)


def add_climates(db: Database, release_id: int, climates: Sequence[CellClimate]) -> None:
    """Store new climates, and link a release to them."""
    digests = [climate.digest for climate in climates]
    with db.transaction():
        db.insert("store.cell_climate", [_build_cell_row(climate) for climate in climates])
        rows = db.rows("select id, digest from store.cell_climate where digest = any(%(new)s)", new=digests)
        ids = {row["digest"]: row["id"] for row in rows}
        month_rows = [
            {"climate_id": ids[climate.digest], "month": month} | _build_statistics_row(statistics)
            for climate in climates
            for month, statistics in climate.statistics.items()
        ]
        db.insert("store.cell_climate_month", month_rows)
        link_stored(db, release_id, digests)


def _build_cell_row(climate: CellClimate) -> Row:
    south, west = cells.south_west_corner(climate.cell)
    return {
        "digest": climate.digest,
        "cell": climate.cell,
        "lat": south + 0.5,
        "lon": west + 0.5,
        "missions": climate.missions,
        "months": len(climate.statistics.keys() - {WHOLE_YEAR}),
        "first_time": climate.first_time,
        "last_time": climate.last_time,
    }


def _build_statistics_row(statistics: HeightStatistics) -> Row:
    return {name: None if math.isnan(value) else value for name, value in vars(statistics).items()}


def analyze_tables(db: Database) -> None:
    """Bring the planner's statistics of the climates up to date."""
    db.execute("analyze store.cell_climate, store.cell_climate_month, store.release_cell_climate")


def read_statistics(db: Database, release_id: int) -> Records:
    """Read a release's statistics, in no order, with the `lat`, `lon` and `month` of each. NULL is NaN."""
    columns = [
        f"coalesce({name}, 'NaN')" if kind == "f4" else f"{name}::int" for name, kind in _STATISTICS.items()
    ]
    return binary_copy.read_records(
        db,
        f"""select lat, lon, month, {", ".join(columns)}
        from store.cell_climate_by_release
        where release_id = %(release)s""",
        [("lat", "f8"), ("lon", "f8"), ("month", "i2"), *_STATISTICS.items()],
        release=release_id,
    )


def read_coverage(db: Database, release_id: int) -> Row:
    """Read the `missions` of a release's climate, and the `first_time` and `last_time` of its passes."""
    (coverage,) = db.rows(
        """select array_agg(distinct mission) as missions,
            min(first_time) at time zone 'UTC' as first_time, max(last_time) at time zone 'UTC' as last_time
        from store.cell_climate_by_release, unnest(missions) as mission
        where release_id = %(release)s and month = %(whole_year)s""",
        release=release_id,
        whole_year=WHOLE_YEAR,
    )
    return coverage
