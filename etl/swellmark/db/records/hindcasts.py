"""Store hindcasts: one row for each node and year, which also says which file gave each value.

A row holds an array for each variable. Its times are a row of `store.time_axis`, which the nodes share.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import CANDIDATE, Load, file_rank_sql
from swellmark.domain.names import position_label
from swellmark.domain.records import NodeSeries, NodeYear
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.errors import InputError
from swellmark.util.hashing import hash_values
from swellmark_models.arrays import Ints, Times

NodeYearKey = tuple[int, int]
"""A node's id, and a year."""

SELECT_SERIES_SQL = ", ".join(f"array_send({name}) as {name}" for name in SERIES_VARIABLES)
"""Selects each variable of `store.node_year` in the form that `binary_copy.decode_array` reads."""

_YEAR_COLUMNS = ("node_id", "year", "axis_id", "added_in", "step_loads", "origins", *SERIES_VARIABLES)
_JSONB_VERSION = b"\x01"  # in a binary COPY, this byte comes before the text of a jsonb value
_POSITION_DECIMALS = 4


def find_period_kind(db: Database, hindcast: str) -> str | None:
    """Return the kind of mean period that a hindcast holds. Return None if it has none, or several."""
    kinds: list[str] = db.column(
        """select distinct period_kind
        from store.node as n
        where hindcast = %(hindcast)s and period_kind is not null and exists (
            select from store.node_year where node_id = n.id and retired_in is null and tm is not null
        )""",
        hindcast=hindcast,
    )
    return kinds[0] if len(kinds) == 1 else None


@dataclass
class HindcastLoad:
    """One file's load into one hindcast. Making it locks the hindcast to the end of the transaction."""

    db: Database
    load: Load
    hindcast: str
    _axis_id_by_digest: dict[str, int] = field(default_factory=dict)
    _load_by_file_id: dict[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.db.lock(f"hindcast {self.hindcast}")

    def list_higher_ranked_files(self) -> list[int]:
        """List the ids of the hindcast's files that outrank this one."""
        return self.db.column(
            f"""select theirs.id
            from store.input_file as ours
            join store.input_file as theirs on theirs.subject = ours.subject and theirs.status = 'loaded'
            where ours.id = %(file)s and {file_rank_sql("theirs")} > {file_rank_sql("ours")}""",
            file=self.load.file_id,
        )

    def list_wave_node_positions(self) -> list[tuple[float, float]]:
        """List the latitude and longitude of each node that has wave heights."""
        rows = self.db.rows(
            """select lat, lon
            from store.node as n
            where hindcast = %(hindcast)s and exists (
                select from store.node_year where node_id = n.id and retired_in is null and hs is not null
            )
            order by name""",
            hindcast=self.hindcast,
        )
        return [(row["lat"], row["lon"]) for row in rows]

    def upsert_nodes(
        self, pieces: Sequence[NodeSeries], period_kind: str | None, higher_ranked_files: list[int]
    ) -> list[int]:
        """Add or update the node of each piece, and return the nodes' ids in the pieces' order.

        A node takes its depth from the file of highest rank that gives one. It keeps its kind of mean period
        while it holds any such periods, and a file of another kind then raises InputError.
        """
        nodes = [_describe_node(piece) for piece in pieces]
        distinct_nodes = {node["name"]: node for node in nodes}
        rows = self.db.rows(
            """with given as (
                select *, case when depth_m is not null then %(file)s::bigint end as depth_file_id
                from jsonb_to_recordset(%(given)s) as g (name text, lat float8, lon float8, depth_m float8)
            ), added as (
                insert into store.node (hindcast, name, lat, lon, depth_m, depth_file_id, period_kind)
                select %(hindcast)s, given.*, %(kind)s
                from given
                where not exists (select from store.node where hindcast = %(hindcast)s and name = given.name)
                returning id, name, period_kind
            ), known as (
                update store.node as n set (depth_m, depth_file_id) = (
                    -- Of the new and the stored depth, prefer a known one, then a better file's, then ours.
                    select *
                    from (values (given.depth_m, given.depth_file_id), (n.depth_m, n.depth_file_id))
                        as offered (depth_m, file_id)
                    order by depth_m is null, file_id <> all(%(better)s::bigint[]), file_id <> %(file)s
                    limit 1
                ), period_kind = case
                    when exists (
                        select from store.node_year
                        where node_id = n.id and retired_in is null and tm is not null
                    ) then coalesce(n.period_kind, %(kind)s)
                    else %(kind)s
                end
                from given
                where n.hindcast = %(hindcast)s and n.name = given.name
                returning n.id, n.name, n.period_kind
            )
            select * from added union all select * from known""",
            given=json.dumps(list(distinct_nodes.values())),
            hindcast=self.hindcast,
            kind=period_kind,
            file=self.load.file_id,
            better=higher_ranked_files,
        )
        other_kinds = {row["period_kind"] for row in rows} - {period_kind}
        if period_kind and other_kinds:
            raise InputError(
                f"its mean period is {period_kind}, but hindcast {self.hindcast} holds {other_kinds.pop()}; "
                "choose the same kind with --column tm=NAME, or give another --hindcast name"
            )
        id_by_name = {row["name"]: row["id"] for row in rows}
        return [id_by_name[node["name"]] for node in nodes]

    def read_years(self, keys: Sequence[NodeYearKey]) -> dict[NodeYearKey, NodeYear]:
        """Read the live rows of these nodes and years. One that is not stored is left out."""
        rows = self.db.rows(
            f"""select node_id, year, origins, array_send(x.times) as times, {SELECT_SERIES_SQL}
            from unnest(%(nodes)s::int[], %(years)s::int[]) as wanted (node_id, year)
            join store.node_year as y using (node_id, year)
            join store.time_axis as x on x.id = y.axis_id
            where y.retired_in is null""",
            nodes=[node_id for node_id, _ in keys],
            years=[year for _, year in keys],
        )
        return {(row["node_id"], row["year"]): _decode_row(row) for row in rows}

    def find_years_with_values_from(self, file_id: int) -> Iterator[NodeYearKey]:
        """Yield the node and year of each live row that holds a value from this file."""
        # The JSON path looks at the file id of every run of every variable.
        rows = self.db.rows(
            """select node_id, year
            from store.node_year as y
            join store.node as n on n.id = y.node_id
            where n.hindcast = %(hindcast)s and y.retired_in is null
            and jsonb_path_exists(y.origins, 'strict $.*[*][0] ? (@ == $id)', %(path_variables)s)""",
            hindcast=self.hindcast,
            path_variables={"id": file_id},
        )
        for row in rows:
            yield row["node_id"], row["year"]

    def replace_years(self, years: dict[NodeYearKey, NodeYear]) -> None:
        """Retire the live rows of these nodes and years, and add the new ones that have any time step."""
        self.retire_years(list(years))
        self.store(self.encode_years(years))

    def encode_years(self, years: dict[NodeYearKey, NodeYear]) -> bytes:
        """Encode the years that have any time step, for `store`."""
        rows = [self._encode_row(*key, node_year) for key, node_year in years.items() if node_year.time.size]
        return binary_copy.encode_rows(rows) if rows else b""

    def store(self, encoded_years: bytes) -> None:
        """Add encoded years. Their old rows must have been retired."""
        if encoded_years:
            self.db.copy_in("store.node_year", _YEAR_COLUMNS, encoded_years)

    def storing(self, encoded_years: bytes) -> AbstractContextManager[None]:
        """Do `store` in the background while the block runs."""
        if not encoded_years:
            return nullcontext()
        return self.db.copying_in("store.node_year", _YEAR_COLUMNS, encoded_years)

    def retire_years(self, keys: Sequence[NodeYearKey], extended: Sequence[NodeYearKey] = ()) -> None:
        """Retire the live rows of these nodes and years.

        `extended` names those whose new row keeps all the old row's values. Such an old row is deleted, if
        no update or release has seen it.
        """
        is_live_row_of_keys = """(node_id, year) in (select * from unnest(%(nodes)s::int[], %(years)s::int[]))
            and retired_in is null"""
        if extended:
            self.db.execute(
                f"""delete from store.node_year
                where {is_live_row_of_keys}
                and added_in > (select as_of_load from store.release where id = {CANDIDATE})""",
                nodes=[node_id for node_id, _ in extended],
                years=[year for _, year in extended],
            )
        self.db.execute(
            f"update store.node_year set retired_in = %(load)s where {is_live_row_of_keys}",
            load=self.load.id,
            nodes=[node_id for node_id, _ in keys],
            years=[year for _, year in keys],
        )

    def _encode_row(self, node_id: int, year: int, node_year: NodeYear) -> Row:
        origins = {name: _run_length_encode(file_ids) for name, file_ids in node_year.origins.items()}
        row: Row = {
            "node_id": np.int32(node_id),
            "year": np.int16(year),
            "axis_id": np.int32(self._find_or_add_axis(node_year.time)),
            "added_in": np.int32(self.load.id),
            "step_loads": self._find_step_loads(node_year),
            "origins": _JSONB_VERSION + json.dumps(origins).encode(),
        }
        for name in SERIES_VARIABLES:
            row[name] = node_year.values[name].astype(np.float32) if name in node_year.values else None
        return {name: row[name] for name in _YEAR_COLUMNS}

    def _find_step_loads(self, node_year: NodeYear) -> Ints | None:
        """Return the last load that gave a value to each time step, or None if this load gave them all.

        With this, only the new steps of an extended year show as provisional.
        """
        origins = np.array(list(node_year.origins.values()))  # file ids, variables × time steps
        if (origins == self.load.file_id).all():
            return None
        file_ids, index_of_origin = np.unique(origins, return_inverse=True)
        loads = np.array([self._get_load_of_file(file_id) for file_id in file_ids.tolist()], np.int32)
        return np.asarray(loads[index_of_origin].max(axis=0))

    def _get_load_of_file(self, file_id: int) -> int:
        """Return the load that added a file. The file id 0, which marks a missing value, gives 0."""
        if file_id not in self._load_by_file_id:
            load_id = self.db.value("select added_in from store.input_file where id = %(id)s", id=file_id)
            self._load_by_file_id[file_id] = load_id or 0
        return self._load_by_file_id[file_id]

    def _find_or_add_axis(self, time: Times) -> int:
        """Return the id of the time axis with these times."""
        digest = hash_values(time)
        if digest not in self._axis_id_by_digest:
            axis = {"hindcast": self.hindcast, "digest": digest}
            find_axis = "select id from store.time_axis where hindcast = %(hindcast)s and digest = %(digest)s"
            if self.db.value(find_axis, **axis) is None:
                binary_copy.write_rows(self.db, "store.time_axis", [{**axis, "times": time}])
            self._axis_id_by_digest[digest] = self.db.value(find_axis, **axis)
        return self._axis_id_by_digest[digest]


def name_nodes(pieces: Sequence[NodeSeries]) -> set[str]:
    """Return the names of the pieces' nodes."""
    return {_describe_node(piece)["name"] for piece in pieces}


def _describe_node(piece: NodeSeries) -> dict[str, Any]:
    """Return the name, position and depth of a piece's node. Positions that round alike are one node."""
    lat = round(piece.lat, _POSITION_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
    lon = (round(piece.lon, _POSITION_DECIMALS) + 180) % 360 - 180
    return {
        "name": position_label(lat, lon),
        "lat": lat,
        "lon": round(lon, _POSITION_DECIMALS),
        "depth_m": piece.depth_m,
    }


def _run_length_encode(file_ids: Ints) -> list[list[int]]:
    """Return [file id, length] for each run of equal ids."""
    changes = np.flatnonzero(file_ids[1:] != file_ids[:-1]) + 1
    edges = [0, *changes.tolist(), file_ids.size]
    return [[int(file_ids[start]), stop - start] for start, stop in pairwise(edges)]


def _run_length_decode(runs: list[list[int]]) -> Ints:
    file_ids, lengths = np.array(runs).T
    return np.repeat(file_ids, lengths)


def _decode_row(row: Row) -> NodeYear:
    return NodeYear(
        time=binary_copy.decode_array(row["times"], "datetime64[us]"),
        values={name: binary_copy.decode_array(row[name], "f4") for name in row["origins"]},
        origins={name: _run_length_decode(runs) for name, runs in row["origins"].items()},
    )
