"""Lend a node with too few pairs a neighbour's correction, if that helps on observations it never used."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swellmark.db.fits.corrections import DonorNode
from swellmark.pipeline.correction.node_pairs import CollocationCriteria, InstrumentPairs, NodePairs
from swellmark_models.altimetry.passes import PASS_GAP_S
from swellmark_models.arrays import count_days, to_seconds
from swellmark_models.corrections.donor_validation import MIN_DAYS, validate_donor_fit
from swellmark_models.corrections.fit import Fit

MAX_DONORS_TRIED = 3


def try_donors(
    outlook: CollocationCriteria, variable: str, lenders: Sequence[DonorNode]
) -> tuple[Fit, NodePairs] | None:
    """The first loan that helps, and the pairs that showed it."""
    settings = outlook.around.settings
    close, wide = (outlook.pair(variable, radius) for radius in (settings.radius_km, settings.borrow_km))
    for lender in lenders:
        theirs = lender.node
        where = np.array([[theirs.lat], [theirs.lon], [theirs.depth_m]], float)
        objections = outlook.objections(variable, where[0], where[1], where[2], np.array([theirs.id]), set())
        if any(one.any() for one in objections.values()):
            continue
        # The node's own few observations have the last word, if they are enough to have one.
        unused = _unused(close, lender)
        if count_days(unused.pairs.model.time) < MIN_DAYS:
            unused = _unused(wide, lender)
        if fit := validate_donor_fit(lender.fit, unused.pairs, f"borrowed from node {theirs.name}"):
            return fit, unused
    return None


def _unused(found: NodePairs, lender: DonorNode) -> NodePairs:
    used = np.append(np.array(lender.pass_minutes) * 60.0, np.inf)
    parts = []
    for part in found.parts:
        if part.kind == "buoys":
            keep = np.full(part.pairs.size, part.about["station"] not in lender.stations)
        else:
            time = to_seconds(part.pairs.model.time)
            keep = used[np.searchsorted(used, time - PASS_GAP_S)] > time + PASS_GAP_S
        if (pairs := part.pairs.take(keep).without_filled_gaps()).size:
            parts.append(InstrumentPairs(part.about | {"pairs": pairs.size}, pairs))
    return replace(found, parts=parts)
