"""Load hindcasts: one row for each node and year, with the file that each value came from."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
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

_JSONB_VERSION = b"\x01"


@dataclass
class HindcastLoad:
    """One file's work on one hindcast, which it has to itself until the transaction ends."""

    db: Database
    load: Load
    hindcast: str
    _axes: dict[str, int] = field(default_factory=dict)
    _loads: dict[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.db.lock(f"hindcast {self.hindcast}")

    def list_higher_ranked_files(self) -> list[int]:
        return self.db.column(
            f"""select theirs.id from store.input_file as ours
            join store.input_file as theirs on theirs.subject = ours.subject and theirs.status = 'loaded'
            where ours.id = %(file)s and {file_rank_sql("theirs")} > {file_rank_sql("ours")}""",
            file=self.load.file_id,
        )

    def list_wave_node_positions(self) -> list[tuple[float, float]]:
        rows = self.db.rows(
            """select lat, lon from store.node as n where hindcast = %(hindcast)s and exists (
                select from store.node_year where node_id = n.id and retired_in is null and hs is not null
            ) order by name""",
            hindcast=self.hindcast,
        )
        return [(row["lat"], row["lon"]) for row in rows]

    def upsert_nodes(
        self, pieces: Sequence[NodeSeries], period_kind: str | None, better: list[int]
    ) -> list[int]:
        """A node has the depth of the best file that gives one."""
        places = [(round(one.lat, 4) + 0.0, (round(one.lon, 4) + 180) % 360 - 180) for one in pieces]
        names = [position_label(lat, lon) for lat, lon in places]
        given = {
            name: {"name": name, "lat": lat, "lon": round(lon, 4), "depth_m": piece.depth_m}
            for name, (lat, lon), piece in zip(names, places, pieces, strict=True)
        }
        rows = self.db.rows(
            """with given as (
                select *, case when depth_m is not null then %(file)s::bigint end as depth_file_id
                from jsonb_to_recordset(%(given)s)
                as g (name text, lat float8, lon float8, depth_m float8)
            ), added as (
                insert into store.node (hindcast, name, lat, lon, depth_m, depth_file_id, period_kind)
                select %(hindcast)s, given.*, %(kind)s from given
                where not exists (select from store.node where hindcast = %(hindcast)s and name = given.name)
                returning id, name, period_kind
            ), known as (
                update store.node as n set (depth_m, depth_file_id) = (
                    select * from (values (given.depth_m, given.depth_file_id), (n.depth_m, n.depth_file_id))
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
                from given where n.hindcast = %(hindcast)s and n.name = given.name
                returning n.id, n.name, n.period_kind
            )
            select * from added union all select * from known""",
            given=json.dumps(list(given.values())),
            hindcast=self.hindcast,
            kind=period_kind,
            file=self.load.file_id,
            better=better,
        )
        if period_kind and (other := {row["period_kind"] for row in rows} - {period_kind}):
            raise InputError(
                f"its mean period is {period_kind}, but hindcast {self.hindcast} holds {other.pop()}; "
                "choose the same kind with --column tm=NAME, or give another --hindcast name"
            )
        ids = {row["name"]: row["id"] for row in rows}
        return [ids[name] for name in names]

    def read_years(self, keys: Sequence[tuple[int, int]]) -> dict[tuple[int, int], NodeYear]:
        """By node and year."""
        rows = self.db.rows(
            f"""select node_id, year, origins, array_send(x.times) as times,
                {", ".join(f"array_send({name}) as {name}" for name in SERIES_VARIABLES)}
            from unnest(%(nodes)s::int[], %(years)s::int[]) as wanted (node_id, year)
            join store.node_year as y using (node_id, year)
            join store.time_axis as x on x.id = y.axis_id
            where y.retired_in is null""",
            nodes=[node for node, _ in keys],
            years=[year for _, year in keys],
        )
        return {(row["node_id"], row["year"]): _decode(row) for row in rows}

    def find_years_with_values_from(self, file_id: int) -> Iterator[tuple[int, int]]:
        for row in self.db.rows(
            """select node_id, year from store.node_year as y join store.node as n on n.id = y.node_id
            where n.hindcast = %(hindcast)s and y.retired_in is null
            and jsonb_path_exists(y.origins, 'strict $.*[*][0] ? (@ == $id)', %(wanted)s)""",
            hindcast=self.hindcast,
            wanted={"id": file_id},
        ):
            yield row["node_id"], row["year"]

    def replace_years(
        self, years: dict[tuple[int, int], NodeYear], extended: Sequence[tuple[int, int]] = ()
    ) -> None:
        """A row that was only `extended`, and that no step has pinned, holds nothing worth keeping."""
        matching = """(node_id, year) in (select * from unnest(%(nodes)s::int[], %(years)s::int[]))
            and retired_in is null"""
        if extended:
            self.db.execute(
                f"""delete from store.node_year where {matching}
                and added_in > (select as_of_load from store.release where id = {CANDIDATE})""",
                nodes=[node for node, _ in extended],
                years=[year for _, year in extended],
            )
        self.db.execute(
            f"update store.node_year set retired_in = %(load)s where {matching}",
            load=self.load.id,
            nodes=[node for node, _ in years],
            years=[year for _, year in years],
        )
        rows = [self._encode(*key, one) for key, one in years.items() if one.time.size]
        binary_copy.write_rows(self.db, "store.node_year", rows)

    def _encode(self, node_id: int, year: int, one: NodeYear) -> dict[str, Any]:
        origins = {name: _runs(file_ids) for name, file_ids in one.origins.items()}
        return {
            "node_id": np.int32(node_id),
            "year": np.int16(year),
            "axis_id": np.int32(self._axis_id(one.time)),
            "added_in": np.int32(self.load.id),
            "step_loads": self._step_loads(one),
            "origins": _JSONB_VERSION + json.dumps(origins).encode(),
        } | {
            name: one.values[name].astype(np.float32) if name in one.values else None
            for name in SERIES_VARIABLES
        }

    def _step_loads(self, one: NodeYear) -> Ints | None:
        """So that only the new steps of an extended year show as provisional."""
        origins = np.array(list(one.origins.values()))
        if (origins == self.load.file_id).all():
            return None
        ids, place = np.unique(origins, return_inverse=True)
        for file_id in set(ids.tolist()) - set(self._loads):
            find = "select added_in from store.input_file where id = %(id)s"
            self._loads[file_id] = self.db.value(find, id=file_id) or 0
        return np.asarray(np.array([self._loads[one] for one in ids.tolist()], np.int32)[place].max(axis=0))

    def _axis_id(self, time: Times) -> int:
        axis = {"hindcast": self.hindcast, "digest": hash_values(time)}
        find = "select id from store.time_axis where hindcast = %(hindcast)s and digest = %(digest)s"
        if axis["digest"] not in self._axes:
            if self.db.value(find, **axis) is None:
                binary_copy.write_rows(self.db, "store.time_axis", [{**axis, "times": time}])
            self._axes[axis["digest"]] = self.db.value(find, **axis)
        return self._axes[axis["digest"]]


def _runs(file_ids: Ints) -> list[list[int]]:
    starts = np.flatnonzero(np.diff(file_ids, prepend=-1))
    return [
        list(run)
        for run in zip(file_ids[starts].tolist(), np.diff([*starts, file_ids.size]).tolist(), strict=True)
    ]


def _decode(row: Row) -> NodeYear:
    return NodeYear(
        binary_copy.decode_array(row["times"], "datetime64[us]"),
        {name: binary_copy.decode_array(row[name], "f4") for name in row["origins"]},
        {name: np.repeat(*np.array(runs).T) for name, runs in row["origins"].items()},
    )
