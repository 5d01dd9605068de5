"""Gather the intervals, marks and warnings that the corrections of a forcing carry, for the coast."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swellmark.domain.carried_corrections import describe_direction_bias, find_direction_bias
from swellmark.domain.coastal_records import FORCING_MARKS, INTERVAL_ENDS, BoundarySeries, ForcingNotes
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Bools, Floats
from swellmark_models.corrections.methods import NONE
from swellmark_models.time_interpolation import TimeInterpolation


class JoinedNode(NamedTuple):
    """A node of a forcing."""

    checked: CheckedSeries
    variables: Sequence[str]
    """Those that the wave model takes from it."""
    interpolation: TimeInterpolation | None
    """From its own times to the forcing's. None if they are the same."""

    def at_forcing_times(self, values: Floats) -> Floats:
        """Interpolate a series of this node linearly to the forcing's times."""
        return self.interpolation.linear(values) if self.interpolation else values


def build_boundary_series(
    nodes: Sequence[JoinedNode], waves: dict[str, Floats], is_complete: Bools
) -> BoundarySeries:
    """Join the boundary's `waves`, each times × nodes, with what the nodes' corrections say of them."""
    boundary_nodes = [node for node in nodes if "hs" in node.variables]
    values = dict(waves)
    for name in INTERVAL_ENDS:
        values[name] = np.column_stack([_read_companion(node, name, np.nan) for node in boundary_nodes])
    marks = {}
    for name in FORCING_MARKS:
        # As in `waves.hindcast`, no observation vouches for a variable that has no fit.
        without_fit = float(name.endswith("_unverified"))
        by_node = [_read_companion(node, name, without_fit) > 0 for node in boundary_nodes]
        marks[name] = np.any(by_node, axis=0) & is_complete

    hs_corrections = [node.checked.corrections.get("hs") for node in boundary_nodes]
    raw_names = [node.checked.name for node in boundary_nodes if _is_raw(node.checked)]
    biases = [bias for node in boundary_nodes if (bias := _find_direction_bias(node)) is not None]
    has_interval = bool(np.isfinite(values["hs_high"]).all(axis=1).any())
    notes = ForcingNotes(
        corrected=not raw_names,
        note=" ".join(_describe_forcing(raw_names, has_interval, marks if any(hs_corrections) else None)),
        hs_unfit_tail=any(correction and correction.tail_warning for correction in hs_corrections),
        direction_bias=max(biases, key=abs, default=None),
        warnings=tuple(dict.fromkeys(warning for node in nodes for warning in _list_warnings(node))),
    )
    # In single precision, as a library stores them, so that it gives the same series.
    return BoundarySeries({name: table.astype(np.float32) for name, table in values.items()}, marks, notes)


def _read_companion(node: JoinedNode, name: str, without_fit: float) -> Floats:
    """Return an interval's end or a mark, such as `hs_low`, as numbers at the forcing's times."""
    variable, _, field = name.partition("_")
    correction = node.checked.corrections.get(variable)
    if correction is None:
        return node.at_forcing_times(np.full(node.checked.series.time.size, without_fit))
    return node.at_forcing_times(np.asarray(getattr(correction, field), float))


def _is_raw(checked: CheckedSeries) -> bool:
    correction = checked.corrections.get("hs")
    return correction is None or (correction.fit is not None and correction.fit.method == NONE)


def _find_direction_bias(node: JoinedNode) -> float | None:
    return find_direction_bias(node.checked.corrections) if "dir" in node.variables else None


def _list_warnings(node: JoinedNode) -> Iterator[str]:
    """Yield the warnings of the corrections of the variables that a node gives."""
    name = node.checked.name
    for variable, correction in node.checked.corrections.items():
        if variable in node.variables:
            for warning in correction.warnings:
                yield f"in the forcing's {variable} ({name}), {warning.rstrip('.')}"
    if (bias := _find_direction_bias(node)) is not None:
        yield f"in the forcing ({name}), {describe_direction_bias(bias)}"


def _describe_forcing(
    raw_names: Sequence[str], has_interval: bool, marks: dict[str, Bools] | None
) -> Iterator[str]:
    """Yield sentences on whether Hs is corrected, on its interval, and on any `marks` from its fits."""
    if raw_names:
        names = ", ".join(dict.fromkeys(raw_names))
        yield f"The forcing's Hs is raw (uncorrected) in {names}, so any bias in it reaches the coast."
    else:
        yield "The forcing's Hs is corrected."
    if has_interval:
        yield "hs_low and hs_high carry its 95% interval to the coast, without the wave model's own error."
    else:
        yield "The coastal series has no interval."
    if marks:
        extrapolated = format_count(int(marks["hs_extrapolated"].sum()), "sea state")
        unverified = int(marks["hs_unverified"].sum())
        yield f"It is marked as extrapolated in {extrapolated}, and as unverified in {unverified:,}."
