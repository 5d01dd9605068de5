"""The corrections of hindcast nodes, and what each was last made from."""

from dataclasses import dataclass
from typing import Any

from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.nodes import NODE_COLUMNS
from swellmark.db.records.observations import CENTRE_SQL, Circle
from swellmark.domain import fit_json
from swellmark.domain.records import Node
from swellmark.util.hashing import hash_values
from swellmark_models.corrections.fit import Fit

_OWN = "node_id = %(node)s and variable = %(variable)s"
_OWN_COLUMNS = "inputs, correction_id, too_few_pairs, settled_from, settled_id"


@dataclass(frozen=True)
class StoredCorrection:
    id: int
    fit: Fit
    origin: str
    observations: dict[str, Any]


@dataclass(frozen=True)
class LocalFitState:
    """What a node's own pairs last gave, and if they were too few, what was then settled on."""

    inputs: str
    correction_id: int
    too_few_pairs: bool
    settled_from: str | None
    settled_id: int | None


@dataclass(frozen=True)
class DonorNode:
    node: Node
    correction_id: int
    fit: Fit
    stations: list[str]
    pass_minutes: list[int]
    """With `stations`, the observations that it used."""


def save_correction(
    db: Database,
    node: Node,
    fit: Fit,
    origin: str,
    observations: dict[str, Any],
    pass_minutes: list[int],
    altimeters_independent: bool | None,
) -> int:
    """The same result as before is the same row."""
    row = {
        "node_id": node.id,
        "variable": fit.variable,
        "method": fit.method,
        "origin": origin,
        "fit": fit_json.fit_to_json(fit),
        "observations": observations,
        "pass_minutes": pass_minutes,
        "altimeters_independent": altimeters_independent,
        "highest": list(fit.highest),
        "highest_of_all": max(fit.highest, default=None),
        "shift": fit.spread.shift if fit.spread else 0,
        "years": list(fit.years),
    } | {name: list(getattr(fit.spread, name, ())) for name in ("level", "low", "high")}
    find, key = "select id from store.correction where digest = %(digest)s", hash_values(row)
    with db.transaction():
        db.lock(f"node {node.id}")
        if db.value(find, digest=key) is None:
            db.insert("store.correction", [row | {"digest": key}])
        return int(db.value(find, digest=key))


def add_to_candidate(db: Database, correction_id: int) -> None:
    db.execute(
        f"""insert into store.release_correction (release_id, node_id, variable, correction_id)
        select {CANDIDATE}, node_id, variable, id from store.correction where id = %(id)s
        on conflict (release_id, node_id, variable) do update set correction_id = excluded.correction_id""",
        id=correction_id,
    )


def for_release(db: Database, release_id: int, node: Node) -> list[StoredCorrection]:
    rows = db.rows(
        """select c.id, c.fit, c.origin, c.observations
        from store.release_correction as pin join store.correction as c on c.id = pin.correction_id
        where pin.release_id = %(release)s and pin.node_id = %(node)s order by c.variable""",
        release=release_id,
        node=node.id,
    )
    return [
        StoredCorrection(row["id"], fit_json.fit_from_json(row["fit"]), row["origin"], row["observations"])
        for row in rows
    ]


def get_candidate_summary(db: Database, node: Node, variable: str) -> Row:
    """Of the candidate's correction. Empty if it has none."""
    rows = db.rows(
        f"""select hindcast, node, variable, method, origin, pairs, rmse_raw, rmse_held_out,
            rmse_raw_buoys, rmse_held_out_buoys, rmse_raw_altimeters, rmse_held_out_altimeters, note, warnings
        from store.correction_by_release where release_id = {CANDIDATE} and {_OWN} and chosen""",
        node=node.id,
        variable=variable,
    )
    return rows[0] if rows else {}


def get_local_fit_state(db: Database, node: Node, variable: str) -> LocalFitState | None:
    rows = db.rows(
        f"select {_OWN_COLUMNS} from store.own_correction where {_OWN}", node=node.id, variable=variable
    )
    return LocalFitState(**rows[0]) if rows else None


def record_local_fit(
    db: Database, node: Node, variable: str, inputs: str, correction_id: int, too_few_pairs: bool
) -> LocalFitState:
    found = LocalFitState(inputs, correction_id, too_few_pairs, None, None)
    with db.transaction():
        db.lock(f"node {node.id}")
        forget_local_fit(db, node, variable)
        db.insert("store.own_correction", [{"node_id": node.id, "variable": variable} | vars(found)])
    return found


def forget_local_fit(db: Database, node: Node, variable: str) -> None:
    db.execute(f"delete from store.own_correction where {_OWN}", node=node.id, variable=variable)


def record_fallback(db: Database, node: Node, variable: str, inputs: str, correction_id: int) -> None:
    db.execute(
        f"update store.own_correction set settled_from = %(inputs)s, settled_id = %(id)s where {_OWN}",
        inputs=inputs,
        id=correction_id,
        node=node.id,
        variable=variable,
    )


def find_donors(db: Database, node: Node, variable: str, within: Circle, max_donors: int) -> list[DonorNode]:
    """The nearest nodes of the same hindcast that their own pairs have corrected."""
    rows = db.rows(
        f"""select {NODE_COLUMNS}, c.id as correction_id, c.fit, c.observations -> 'buoys' as buoys, c.pass_minutes
        from store.node as n
        join store.own_correction as own on own.node_id = n.id and own.variable = %(variable)s
        join store.correction as c on c.id = own.correction_id and c.method <> 'none'
        where n.hindcast = %(hindcast)s and st_dwithin(n.geog, {CENTRE_SQL}, 1000 * %(radius_km)s)
        order by round(st_distance(n.geog, {CENTRE_SQL})), n.name collate "C" limit %(most)s""",
        variable=variable,
        hindcast=node.hindcast,
        most=max_donors,
        **vars(within),
    )
    found = []
    for row in rows:
        correction_id, fit, buoys, minutes = map(row.pop, ("correction_id", "fit", "buoys", "pass_minutes"))
        stations = [one["station"] for one in buoys]
        found.append(DonorNode(Node(**row), correction_id, fit_json.fit_from_json(fit), stations, minutes))
    return found


def list_changed(db: Database, new_id: int, old_id: int, applied_only: bool = True) -> list[Row]:
    """The corrections of one release whose law differs from another's."""
    return db.rows(
        """select n.hindcast, n.name as node, c.variable, coalesce(old.method, 'none') as old_method,
        c.method,
            (old.fit ->> 'ratio')::float8 as old_ratio, (c.fit ->> 'ratio')::float8 as ratio,
            c.fit -> 'scores' as scores
        from store.release_correction as pin
        join store.correction as c on c.id = pin.correction_id
        join store.node as n on n.id = c.node_id
        left join (store.release_correction as was join store.correction as old on old.id = was.correction_id)
            on (was.release_id, was.node_id, was.variable) = (%(old)s, pin.node_id, pin.variable)
        where pin.release_id = %(new)s and c.fit -> 'law' is distinct from old.fit -> 'law'
        and (c.method <> 'none' or (old.id is not null and not %(applied_only)s))
        order by n.hindcast collate "C", n.name collate "C", c.variable""",
        new=new_id,
        old=old_id,
        applied_only=applied_only,
    )


def summarise_by_method(db: Database, release_id: int) -> list[Row]:
    return db.rows(
        """select hindcast, variable, method, count(*) as nodes, avg(rmse_raw) as rmse_raw,
            avg(rmse_held_out) as rmse_held_out
        from store.correction_by_release where release_id = %(id)s and chosen group by 1, 2, 3 order by 1,
        2, 3""",
        id=release_id,
    )
