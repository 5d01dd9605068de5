"""The result of the correction step at one node."""

from dataclasses import dataclass
from typing import Literal

from swellmark.db.connection import Database
from swellmark.db.fits import corrections
from swellmark.domain.records import Node

FitState = Literal["fitted", "unchanged", "failed"]


@dataclass(frozen=True)
class NodeCorrectionResult:
    """The correction that the candidate has for one variable at one node.

    The fields are the keys of `--json`. Each RMSE is in the variable's unit, or None if it was not scored.
    """

    hindcast: str
    node: str
    variable: str
    method: str
    origin: str
    """What it rests on: "buoys", "altimeters", "buoys+altimeters", "neighbours", "spatial" or "none"."""
    pairs: int
    rmse_raw: float | None
    rmse_held_out: float | None
    rmse_raw_buoys: float | None
    rmse_held_out_buoys: float | None
    rmse_raw_altimeters: float | None
    rmse_held_out_altimeters: float | None
    note: str
    warnings: list[str]
    state: FitState
    """What this run did. An "unchanged" correction was skipped, as nothing that it depends on has changed."""
    fault: str | None
    """The error, if the state is "failed". The node then keeps its earlier correction, or stays raw."""


def read_result(
    db: Database, node: Node, variable: str, state: FitState, fault: str | None
) -> NodeCorrectionResult:
    """Read the candidate's correction of a variable at a node, and add what this run did."""
    summary = corrections.get_candidate_summary(db, node, variable)
    return NodeCorrectionResult(**summary, state=state, fault=fault)
