"""Store and read the bias corrections of hindcast nodes.

A node's *local fit* is made from the observations near it. If those are too few, the node gets a *fallback*:
the correction of a *donor* node nearby, or none.
"""

from dataclasses import dataclass
from typing import Any

from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.nodes import NODE_COLUMNS
from swellmark.db.records.observations import CENTRE_SQL, Circle
from swellmark.domain import fit_json
from swellmark.domain.records import Node
from swellmark.util.hashing import hash_values
from swellmark_models.corrections.direction.fit import DirectionFit
from swellmark_models.corrections.fit import Fit

_OF_NODE_AND_VARIABLE = "node_id = %(node)s and variable = %(variable)s"


@dataclass(frozen=True)
class StoredCorrection:
    """The correction of one variable of a node."""

    id: int
    fit: Fit
    origin: str
    """What it rests on, such as the node's own observations or a donor."""
    observations: dict[str, Any]
    """A description of the buoys and altimeters that it was fitted on."""


@dataclass(frozen=True)
class LocalFitState:
    """A node's last local fit and fallback, kept so that a node whose inputs are unchanged is skipped.

    The fields are columns of `store.own_correction`.
    """

    inputs: str
    """A digest of all that the local fit was made from."""
    correction_id: int
    too_few_pairs: bool
    settled_from: str | None
    """A digest of all that the fallback was chosen from, or None if none has been chosen."""
    settled_id: int | None
    """The id of the fallback correction."""


@dataclass(frozen=True)
class DonorNode:
    """A node whose local correction may serve a neighbour, and the observations that it was fitted on."""

    node: Node
    correction_id: int
    fit: Fit
    stations: list[str]
    pass_minutes: list[int]
    """The times of the altimeter passes, in minutes since 1970."""


def save_correction(
    db: Database,
    node: Node,
    fit: Fit,
    origin: str,
    observations: dict[str, Any],
    pass_minutes: list[int],
    altimeters_independent: bool | None,
) -> int:
    """Store a node's correction, unless the same is stored already, and return its id."""
    row = {
        "node_id": node.id,
        "variable": fit.variable,
        "method": fit.method,
        "origin": origin,
        "fit": fit_json.fit_to_json(fit),
        "observations": observations,
        "pass_minutes": pass_minutes,
        "altimeters_independent": altimeters_independent,
        # The rest repeats the parts of the fit that the views need for every value.
        "highest": list(fit.highest),
        "highest_of_all": max(fit.highest, default=None),
        # A fit that is only scored vouches for no year, and the node's file has none of its marks.
        "years": [] if isinstance(fit, DirectionFit) and fit.is_withheld else list(fit.years),
        **_interval_columns(fit),
    }
    digest = hash_values(row)
    find_id = "select id from store.correction where digest = %(digest)s"
    with db.transaction():
        db.lock(f"node {node.id}")
        if db.value(find_id, digest=digest) is None:
            db.insert("store.correction", [row | {"digest": digest}])
        return int(db.value(find_id, digest=digest))


def _interval_columns(fit: Fit) -> Row:
    """Return the columns from which the views find each value's interval."""
    if isinstance(fit, DirectionFit) and fit.arc:
        return {"shift": 0, "level": [], "low": list(fit.arc.low), "high": list(fit.arc.high)}
    if interval := fit.spread:
        ends = {"low": list(interval.low), "high": list(interval.high)}
        return {"shift": interval.shift, "level": list(interval.level), **ends}
    return {"shift": 0, "level": [], "low": [], "high": []}


def add_to_candidate(db: Database, correction_id: int) -> None:
    """Make a stored correction the candidate's for its node and variable."""
    db.execute(
        f"""insert into store.release_correction (release_id, node_id, variable, correction_id)
        select {CANDIDATE}, node_id, variable, id
        from store.correction
        where id = %(id)s
        on conflict (release_id, node_id, variable) do update set correction_id = excluded.correction_id""",
        id=correction_id,
    )


def remove_from_candidate(db: Database, node: Node, variable: str) -> None:
    """Leave the candidate with no correction of a node's variable."""
    db.execute(
        f"delete from store.release_correction where release_id = {CANDIDATE} and {_OF_NODE_AND_VARIABLE}",
        node=node.id,
        variable=variable,
    )


def is_direction_applied(db: Database, hindcast: str) -> bool:
    """Tell whether the correction of a hindcast's direction has been asked for, as the candidate shows."""
    return bool(
        db.value(
            f"""select exists (
                select from store.release_correction as pin
                join store.correction as c on c.id = pin.correction_id
                join store.node as n on n.id = pin.node_id
                where pin.release_id = {CANDIDATE} and pin.variable = 'dir' and n.hindcast = %(hindcast)s
                and not (c.fit -> 'is_withheld')::boolean
            )""",
            hindcast=hindcast,
        )
    )


def for_release(db: Database, release_id: int, node: Node) -> list[StoredCorrection]:
    """Return a release's corrections of a node, in order of variable."""
    rows = db.rows(
        """select c.id, c.fit, c.origin, c.observations
        from store.release_correction as pin
        join store.correction as c on c.id = pin.correction_id
        where pin.release_id = %(release)s and pin.node_id = %(node)s
        order by c.variable""",
        release=release_id,
        node=node.id,
    )
    return [
        StoredCorrection(row["id"], fit_json.fit_from_json(row["fit"]), row["origin"], row["observations"])
        for row in rows
    ]


def get_candidate_summary(db: Database, node: Node, variable: str) -> Row:
    """Return the method and scores of the candidate's correction. The row is empty if it has none."""
    rows = db.rows(
        f"""select hindcast, node, variable, method, origin, pairs, rmse_raw, rmse_held_out,
            rmse_raw_buoys, rmse_held_out_buoys, rmse_raw_altimeters, rmse_held_out_altimeters, note, warnings
        from store.correction_by_release
        where release_id = {CANDIDATE} and {_OF_NODE_AND_VARIABLE} and chosen""",
        node=node.id,
        variable=variable,
    )
    return rows[0] if rows else {}


def get_local_fit_state(db: Database, node: Node, variable: str) -> LocalFitState | None:
    """Return the state of a node's last local fit, or None if it has had none."""
    rows = db.rows(
        f"""select inputs, correction_id, too_few_pairs, settled_from, settled_id
        from store.own_correction
        where {_OF_NODE_AND_VARIABLE}""",
        node=node.id,
        variable=variable,
    )
    return LocalFitState(**rows[0]) if rows else None


def record_local_fit(
    db: Database, node: Node, variable: str, inputs: str, correction_id: int, too_few_pairs: bool
) -> LocalFitState:
    """Record a node's new local fit and the digest of its inputs, and forget any fallback."""
    state = LocalFitState(inputs, correction_id, too_few_pairs, settled_from=None, settled_id=None)
    with db.transaction():
        db.lock(f"node {node.id}")
        forget_local_fit(db, node, variable)
        db.insert("store.own_correction", [{"node_id": node.id, "variable": variable} | vars(state)])
    return state


def forget_local_fit(db: Database, node: Node, variable: str) -> None:
    """Forget the state of a node's local fit, so that it is fitted again. The correction stays stored."""
    db.execute(
        f"delete from store.own_correction where {_OF_NODE_AND_VARIABLE}", node=node.id, variable=variable
    )


def record_fallback(db: Database, node: Node, variable: str, inputs: str, correction_id: int) -> None:
    """Record the correction chosen for a node with too few pairs, and the digest of that choice's inputs."""
    db.execute(
        f"""update store.own_correction set settled_from = %(inputs)s, settled_id = %(id)s
        where {_OF_NODE_AND_VARIABLE}""",
        inputs=inputs,
        id=correction_id,
        node=node.id,
        variable=variable,
    )


def find_donors(db: Database, node: Node, variable: str, within: Circle, max_donors: int) -> list[DonorNode]:
    """Find the nodes of the same hindcast whose local fit is a correction, the nearest first."""
    # Distances are rounded to a metre, so that equally distant nodes of a grid go by name.
    rows = db.rows(
        f"""select {NODE_COLUMNS},
            c.id as correction_id, c.fit, c.observations -> 'buoys' as buoys, c.pass_minutes
        from store.node as n
        join store.own_correction as own on own.node_id = n.id and own.variable = %(variable)s
        join store.correction as c on c.id = own.correction_id and c.method <> 'none'
        where n.hindcast = %(hindcast)s and st_dwithin(n.geog, {CENTRE_SQL}, 1000 * %(radius_km)s)
        order by round(st_distance(n.geog, {CENTRE_SQL})), n.name collate "C"
        limit %(max_donors)s""",
        variable=variable,
        hindcast=node.hindcast,
        max_donors=max_donors,
        **vars(within),
    )
    donors = []
    for row in rows:
        correction_id = row.pop("correction_id")
        fit = fit_json.fit_from_json(row.pop("fit"))
        stations = [buoy["station"] for buoy in row.pop("buoys")]
        pass_minutes = row.pop("pass_minutes")
        donors.append(DonorNode(Node(**row), correction_id, fit, stations, pass_minutes))
    return donors


def list_changed(db: Database, new_id: int, old_id: int) -> list[Row]:
    """List the corrections of the release `new_id` whose transfer function differs from that in `old_id`.

    Those that the new release has changed to no correction are among them.
    """
    # A saved fit holds its transfer function under the key 'law'.
    return db.rows(
        """select n.hindcast, n.name as node, c.variable,
            coalesce(old.method, 'none') as old_method, c.method,
            (old.fit ->> 'ratio')::float8 as old_ratio, (c.fit ->> 'ratio')::float8 as ratio,
            c.fit -> 'scores' as scores
        from store.release_correction as pin
        join store.correction as c on c.id = pin.correction_id
        join store.node as n on n.id = c.node_id
        left join (store.release_correction as was join store.correction as old on old.id = was.correction_id)
            on (was.release_id, was.node_id, was.variable) = (%(old)s, pin.node_id, pin.variable)
        where pin.release_id = %(new)s and c.fit -> 'law' is distinct from old.fit -> 'law'
        and (c.method <> 'none' or old.id is not null)
        order by n.hindcast collate "C", n.name collate "C", c.variable""",
        new=new_id,
        old=old_id,
    )


def count_warned_nodes(db: Database, release_id: int, warning_start: str) -> list[Row]:
    """Count, by hindcast, the `nodes` of a release whose correction has a warning that starts so."""
    return db.rows(
        """select hindcast, count(distinct node_id) as nodes
        from store.correction_by_release
        where release_id = %(id)s and chosen
            and exists (select from unnest(warnings) as warning where starts_with(warning, %(start)s))
        group by 1
        order by 1""",
        id=release_id,
        start=warning_start,
    )


def summarise_by_method(db: Database, release_id: int) -> list[Row]:
    """Count a release's nodes and average their errors, by hindcast, variable and chosen method."""
    return db.rows(
        """select hindcast, variable, method, count(*) as nodes, avg(rmse_raw) as rmse_raw,
            avg(rmse_held_out) as rmse_held_out
        from store.correction_by_release
        where release_id = %(id)s and chosen
        group by 1, 2, 3
        order by 1, 2, 3""",
        id=release_id,
    )
