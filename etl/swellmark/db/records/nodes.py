"""Read the series of hindcast nodes, and store their corrected series."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.hindcasts import SELECT_SERIES_SQL
from swellmark.db.records.observations import CENTRE_SQL, Circle
from swellmark.domain.records import WIND_ONLY_SUFFIX, Node
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark_models.arrays import Floats
from swellmark_models.pairing.pairs import PointSeries

NODE_COLUMNS = "n.id, n.hindcast, n.name, n.lat, n.lon, n.depth_m, n.period_kind"
"""Selects the fields of a `Node` from `store.node as n`."""


@dataclass(frozen=True)
class StoredSeries(PointSeries):
    """A node's whole series, joined from its stored years."""

    years: dict[int, slice]
    """The part of the series that each row of `store.node_year` holds, by the row's id."""


@dataclass(frozen=True)
class NodeInventory:
    """Which years and variables a node has. This is known without reading its series."""

    node: Node
    row_ids: list[int]
    """The ids of its rows of `store.node_year`. A year that changes gets a new id."""
    years: list[int]
    variables: list[str]


def list_inventories(db: Database, as_of_load: int, hindcast: str, within: Circle) -> list[NodeInventory]:
    """List what is stored of each of a hindcast's nodes in a circle, in order of name."""
    names_if_present = ", ".join(
        f"case when bool_or({name} is not null) then '{name}' end" for name in SERIES_VARIABLES
    )
    rows = db.rows(
        f"""select {NODE_COLUMNS}, array_agg(y.id order by year) as row_ids, array_agg(year) as years,
            array_remove(array[{names_if_present}], null) as variables
        from store.node as n
        join store.node_year as y on y.node_id = n.id and {visible_sql("y")}
        where n.hindcast = %(hindcast)s and st_dwithin(n.geog, {CENTRE_SQL}, 1000 * %(radius_km)s)
        group by n.id
        order by n.name collate "C" """,
        as_of_load=as_of_load,
        hindcast=hindcast,
        **vars(within),
    )
    inventories = []
    for row in rows:
        contents = {name: row.pop(name) for name in ("row_ids", "years", "variables")}
        inventories.append(NodeInventory(Node(**row), **contents))
    return inventories


def get_averaging_window(db: Database, as_of_load: int, hindcast: str) -> tuple[float, float] | None:
    """Return the averaging window that the files with most of a hindcast's waves state, or None."""
    window_s = db.value(
        f"""select averaging_window_s
        from store.input_file as f
        where subject = %(subject)s and {visible_sql("f")}
        group by right(format, length(%(wind)s)) = %(wind)s, averaging_window_s
        order by right(format, length(%(wind)s)) = %(wind)s, sum(records) desc, averaging_window_s
        limit 1""",
        as_of_load=as_of_load,
        subject=f"hindcast {hindcast}",
        wind=WIND_ONLY_SUFFIX,
    )
    return (window_s[0], window_s[1]) if window_s else None


def list_nodes(db: Database, as_of_load: int) -> list[Node]:
    """List the nodes that have data as of a load, in order of hindcast and name."""
    rows = db.rows(
        f"""select {NODE_COLUMNS}
        from store.node as n
        where exists (select from store.node_year as y where y.node_id = n.id and {visible_sql("y")})
        order by n.hindcast collate "C", n.name collate "C" """,
        as_of_load=as_of_load,
    )
    return [Node(**row) for row in rows]


def list_year_ids(db: Database, node: Node, as_of_load: int) -> list[int]:
    """List the ids of a node's rows of `store.node_year`. They change whenever its series does."""
    return db.column(
        f"select id from store.node_year as y where node_id = %(node)s and {visible_sql('y')} order by year",
        node=node.id,
        as_of_load=as_of_load,
    )


def read_series(db: Database, node: Node, as_of_load: int) -> StoredSeries:
    """Read a node's raw series, with every variable that any of its years has."""
    rows = db.rows(
        f"""select y.id, array_send(x.times) as times, {SELECT_SERIES_SQL}
        from store.node_year as y
        join store.time_axis as x on x.id = y.axis_id
        where y.node_id = %(node)s and {visible_sql("y")}
        order by y.year""",
        node=node.id,
        as_of_load=as_of_load,
    )
    times = [np.empty(0, "datetime64[us]")]
    years = {}
    size = 0
    for row in rows:
        year_times = binary_copy.decode_array(row["times"], "datetime64[us]")
        times.append(year_times)
        years[row["id"]] = slice(size, size + year_times.size)
        size += year_times.size

    values = {}
    for name in SERIES_VARIABLES:
        if any(row[name] is not None for row in rows):
            values[name] = _join_years({row["id"]: row[name] for row in rows}, years, size)
    return StoredSeries(np.concatenate(times), values, years)


def _join_years(encoded_years: Mapping[int, memoryview | None], years: dict[int, slice], size: int) -> Floats:
    """Decode one variable's years into one array. A year that lacks the variable is NaN."""
    values = np.full(size, np.nan, np.float32)
    for year_id, steps in years.items():
        encoded = encoded_years[year_id]
        if encoded is not None:
            values[steps] = binary_copy.decode_array(encoded, "f4")
    return values


def list_nodes_awaiting_correction(db: Database, release_id: int) -> list[Node]:
    """List the nodes with a live year to which the release's correction has not been applied."""
    rows = db.rows(
        f"""select distinct {NODE_COLUMNS}
        from store.release_correction as pin
        join store.correction as c on c.id = pin.correction_id and c.method <> 'none'
        join store.node as n on n.id = pin.node_id
        join store.node_year as y on y.node_id = n.id and y.retired_in is null
        where pin.release_id = %(release)s
        and not exists (select from store.corrected where node_year_id = y.id and correction_id = c.id)""",
        release=release_id,
    )
    return [Node(**row) for row in rows]


def lock_node(db: Database, node: Node) -> None:
    """Keep loads from replacing a node's years, and others from correcting them, for this transaction."""
    db.lock(f"hindcast {node.hindcast}", shared=True)
    db.lock(f"node {node.id}")


def add_corrected(db: Database, correction_id: int, series: StoredSeries, values: Floats) -> None:
    """Store the values that a correction gives for `series`, a row for each year.

    Years that are stored already stay as they are, because a release may hold them.
    """
    stored_year_ids = db.column(
        """select node_year_id
        from store.corrected
        where node_year_id = any(%(years)s) and correction_id = %(id)s""",
        years=list(series.years),
        id=correction_id,
    )
    rows = [
        {
            "node_year_id": np.int64(year_id),
            "correction_id": np.int32(correction_id),
            "series": values[steps].astype(np.float32),
        }
        for year_id, steps in series.years.items()
        if year_id not in stored_year_ids
    ]
    binary_copy.write_rows(db, "store.corrected", rows)


def read_corrected(db: Database, correction_id: int, series: StoredSeries) -> Floats:
    """Read the corrected values of `series`. `add_corrected` must have stored all its years."""
    rows = db.rows(
        """select node_year_id, array_send(series) as series
        from store.corrected
        where node_year_id = any(%(years)s) and correction_id = %(id)s""",
        years=list(series.years),
        id=correction_id,
    )
    return _join_years({row["node_year_id"]: row["series"] for row in rows}, series.years, series.time.size)


def find_nearest_of_each_hindcast(db: Database, as_of_load: int, within: Circle) -> list[Node]:
    """Find each hindcast's nearest node with wave heights in a circle. The nearest of them comes first."""
    rows = db.rows(
        f"""select {NODE_COLUMNS}
        from (
            select distinct on (hindcast) *, st_distance(geog, {CENTRE_SQL}) as away
            from store.node as n
            where st_dwithin(geog, {CENTRE_SQL}, 1000 * %(radius_km)s)
            and exists (
                select from store.node_year as y
                where y.node_id = n.id and hs is not null and {visible_sql("y")}
            )
            order by hindcast, away, name
        ) as n
        order by away, hindcast""",
        as_of_load=as_of_load,
        **vars(within),
    )
    return [Node(**row) for row in rows]


def find_lost_time_steps(db: Database, earlier_load: int, as_of_load: int, share: float) -> list[Row]:
    """Find the nodes with a year that has lost more than this share of its time steps since `earlier_load`.

    Each row has the steps `lost` in such years, and the `first` and `last` of those years.
    """
    return db.rows(
        f"""with steps as materialized (select id, cardinality(times) as size from store.time_axis)
        select n.hindcast, n.name as node, sum(had.size - coalesce(has.size, 0)) as lost,
            min(old.year) as first, max(old.year) as last
        from store.node_year as old
        join store.node as n on n.id = old.node_id
        join steps as had on had.id = old.axis_id
        left join (store.node_year as y join steps as has on has.id = y.axis_id)
            on (y.node_id, y.year) = (old.node_id, old.year) and {visible_sql("y")}
        where old.added_in <= %(before)s and old.retired_in > %(before)s and old.retired_in <= %(as_of_load)s
        and coalesce(has.size, 0) < (1 - %(share)s) * had.size
        group by n.id
        order by 1, 2""",
        before=earlier_load,
        as_of_load=as_of_load,
        share=share,
    )
