"""Give a node with too few pairs the correction of a neighbour, its donor.

The correction is taken only if it helps on observations that it was not fitted to.
"""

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
    criteria: CollocationCriteria, variable: str, donors: Sequence[DonorNode]
) -> tuple[Fit, NodePairs] | None:
    """Return the first donor's correction that helps, with the pairs that showed it, or None if none does."""
    settings = criteria.neighbourhood.settings
    near_pairs = criteria.select_pairs(variable, settings.radius_km)
    wider_pairs = criteria.select_pairs(variable, settings.borrow_km)
    for donor in donors:
        if not _is_comparable(criteria, variable, donor):
            continue
        # The nearest observations decide, if there are enough of them to do so.
        for node_pairs in (near_pairs.on_node, near_pairs, wider_pairs):
            held_out = _select_unused_pairs(node_pairs, donor)
            if count_days(held_out.pairs.model.time) >= MIN_DAYS:
                break
        if fit := validate_donor_fit(donor.fit, held_out.pairs, f"borrowed from node {donor.node.name}"):
            return fit, held_out
    return None


def _is_comparable(criteria: CollocationCriteria, variable: str, donor: DonorNode) -> bool:
    """Return whether the donor's position meets the criteria that an observation there would have to."""
    node = donor.node
    lat, lon, depth_m = np.array([[node.lat], [node.lon], [node.depth_m]], float)
    objections = criteria.find_objections(variable, lat, lon, depth_m, np.array([node.id]), unchecked=set())
    return not any(is_refused.any() for is_refused in objections.values())


def _select_unused_pairs(node_pairs: NodePairs, donor: DonorNode) -> NodePairs:
    """Leave out the stations and the passes that the donor's correction was fitted to."""
    used_times_s = np.append(np.array(donor.pass_minutes) * 60.0, np.inf)  # the last ends every search
    unused = []
    for instrument in node_pairs.by_instrument:
        if instrument.kind == "buoys":
            keep = np.full(instrument.pairs.size, instrument.description["station"] not in donor.stations)
        else:
            time_s = to_seconds(instrument.pairs.model.time)
            next_used_s = used_times_s[np.searchsorted(used_times_s, time_s - PASS_GAP_S)]
            keep = next_used_s > time_s + PASS_GAP_S
        pairs = instrument.pairs.take(keep).without_filled_gaps()
        if pairs.size:
            unused.append(InstrumentPairs(instrument.description | {"pairs": pairs.size}, pairs))
    return replace(node_pairs, by_instrument=unused)
