"""Choose the observations that may correct a node, by the criteria of Mínguez et al. (2011), section 2a.

An observation must lie within a radius of the node, with no land on the line between them. The hindcast
there must have the node's wave climate, by vector correlation, and a similar relative depth h/L, where h is
the depth and L the wavelength. We add that the hindcast must have a value of its own there, that nearer
observations weigh more, and that a buoy on the node decides alone.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Node
from swellmark.pipeline.correction import pairing_checks
from swellmark.pipeline.correction.collocation import CollocatedSample, Neighbourhood
from swellmark_models.altimetry.passes import PassGroups
from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import east_and_north_km
from swellmark_models.corrections.validation import TOO_SHORT, assign_folds
from swellmark_models.pairing import coverage, criteria
from swellmark_models.pairing.coverage import FAR_OBSERVATIONS, FAR_SETTING
from swellmark_models.pairing.overpasses import average_passes
from swellmark_models.pairing.pairs import DIRECTION_OF, Pairs

# The keys are stored with each correction.
_OBJECTION_TEXTS = {
    "land": "behind land",
    "climate": "in another climate, by vector correlation",
    "shallow": "in shallower water, or beside shallower nodes,",
    "instant": "of altimeters, which cannot be compared with a hindcast's means,",
    "deep": "in much deeper water (see the setting allow_deeper_observations)",
    "far": f"too far from a node to be shown to be in its sea (see the setting {FAR_SETTING})",
    "other sea": f"that disagree with the passes nearer to a node (see the setting {FAR_SETTING})",
    "buoy on node": "away from the node, as the buoy on it decides,",
}
_BEARINGS = 360


@dataclass(frozen=True)
class InstrumentPairs:
    """One instrument's pairs of observed and hindcast values for a node."""

    description: dict[str, Any]
    """Where the instrument was. It is published, as a correction moves the node towards the climate there."""
    pairs: Pairs
    is_on_node: bool = False

    @property
    def kind(self) -> str:
        return "buoys" if "station" in self.description else "altimeters"


@dataclass
class NodePairs:
    """All the pairs of one node and variable, with an account of what was left out."""

    by_instrument: list[InstrumentPairs] = field(default_factory=list)
    refused: Counter[str] = field(default_factory=Counter)
    """The number of records left out, by the first objection to each."""
    unchecked: set[str] = field(default_factory=set)
    """The criteria that could not be evaluated."""
    warnings: list[str] = field(default_factory=list)

    @property
    def pairs(self) -> Pairs:
        """The pairs of all the instruments together."""
        return Pairs.concatenate([instrument.pairs for instrument in self.by_instrument])

    @property
    def on_node(self) -> "NodePairs":
        """The pairs of the buoys on the node alone."""
        return replace(self, by_instrument=[pairs for pairs in self.by_instrument if pairs.is_on_node])

    @property
    def origin(self) -> str:
        """What gave the pairs: "buoys", "altimeters", "buoys+altimeters" or "none"."""
        kinds = {instrument.kind for instrument in self.by_instrument}
        return "+".join(sorted(kinds, reverse=True)) or "none"

    @property
    def observations(self) -> dict[str, Any]:
        """The account of the observations that is stored with the correction."""
        descriptions: dict[str, list[dict[str, Any]]] = {"buoys": [], "altimeters": []}
        for instrument in self.by_instrument:
            descriptions[instrument.kind].append(instrument.description)
        return {**descriptions, "refused": dict(self.refused), "unchecked": sorted(self.unchecked)}

    @property
    def refusals(self) -> list[str]:
        """What was left out and why, in words."""
        return [
            f"records {text} were left out" for name, text in _OBJECTION_TEXTS.items() if self.refused[name]
        ]

    @property
    def remarks(self) -> list[str]:
        """What was left out or not checked, in words for the correction's note."""
        remarks = self.refusals
        if self.unchecked:
            remarks.append(f"not checked: {', '.join(sorted(self.unchecked))}")
        return remarks


@dataclass
class _Selection:
    """The rows of one instrument's sample that have met the criteria so far."""

    sample: CollocatedSample
    rows: Ints

    def at_positions(self, column: NDArray[Any]) -> NDArray[Any]:
        """Return, for each row, the value of a column that has one for each position of the instrument."""
        return column[self.sample.position_rows[self.rows]]

    def refuse(self, objection: str, is_refused: Bools, node_pairs: NodePairs) -> None:
        """Drop some rows, and count them under an objection."""
        is_refused = np.broadcast_to(is_refused, self.rows.shape)
        if is_refused.any():
            node_pairs.refused[objection] += int(is_refused.sum())
            self.rows = self.rows[~is_refused]


@dataclass(frozen=True)
class CollocationCriteria:
    """The criteria for pairing, as they apply to one node of a neighbourhood."""

    neighbourhood: Neighbourhood
    node: Node

    def select_pairs(self, variable: str, radius_km: float) -> NodePairs:
        """Select the node's pairs from the observations within a radius."""
        node_pairs = NodePairs()
        selections = [
            self._screen_sample(node_pairs, sample, variable, radius_km)
            for sample in self.neighbourhood.samples[variable]
        ]
        selections = [selection for selection in selections if selection.rows.size]
        on_node = [selection for selection in selections if selection.sample.on_node_id == self.node.id]
        if self._can_decide(on_node, variable):
            for selection in selections:
                selection.refuse(
                    "buoy on node", np.array(selection.sample.on_node_id != self.node.id), node_pairs
                )
        else:
            self._screen_far_records(node_pairs, selections)

        for selection in selections:
            if instrument_pairs := self._make_pairs(selection, variable):
                node_pairs.by_instrument.append(instrument_pairs)
                node_pairs.warnings += selection.sample.warnings
        return node_pairs

    def find_objections(
        self, variable: str, lat: Floats, lon: Floats, depth_m: Floats, nearest_ids: Ints, unchecked: set[str]
    ) -> dict[str, Bools]:
        """Return, for each objection, which of these positions it rules out.

        `nearest_ids` is the nearest node to each. A criterion that cannot be evaluated goes in `unchecked`.
        """
        objections = {}
        if self._open_water_km is None:
            unchecked.add("land on the line")
        else:
            objections["land"] = criteria.is_behind_land(self._open_water_km, *self._offsets_km(lat, lon))

        unique_ids, inverse = np.unique(nearest_ids, return_inverse=True)
        correlation = np.array(
            [self._vector_correlation(variable, node_id) for node_id in unique_ids.tolist()]
        )
        objections["climate"] = correlation[inverse] < self.neighbourhood.settings.min_vector_correlation
        if np.isnan(correlation).any() or len(self.neighbourhood.inventories) == 1:
            unchecked.add("vector correlation")

        lacks_relative_depth = np.isnan(self._depth_m + self._period_s + depth_m)
        if variable != "wind" and lacks_relative_depth.all():
            unchecked.add("relative depth")
        return objections | self._find_depth_objections(variable, depth_m)

    def _find_depth_objections(self, variable: str, depth_m: Floats) -> dict[str, Bools]:
        if variable == "wind":
            return {}
        too_shallow, too_deep = criteria.find_unlike_depths(
            self._depth_m, depth_m.astype(float), self._period_s
        )
        if self.neighbourhood.hindcast_settings.allow_deeper_observations:
            too_deep = np.zeros_like(too_deep)
        return {"shallow": too_shallow, "deep": too_deep}

    def _screen_sample(
        self, node_pairs: NodePairs, sample: CollocatedSample, variable: str, radius_km: float
    ) -> _Selection:
        """Select the rows that meet the paper's criteria, and count the others in `node_pairs`."""
        instrument = sample.instrument
        distance_km = np.hypot(*self._offsets_km(instrument.lat, instrument.lon))[sample.position_rows]
        has_hindcast = ~np.isnan(sample.hindcast.sample.value)
        selection = _Selection(sample, np.flatnonzero((distance_km <= radius_km) & has_hindcast))
        if not selection.rows.size:
            return selection
        if variable == "tm":
            are_alike, warning = pairing_checks.compare_period_kinds(
                self.node.period_kind, instrument.period_kind, instrument.station_label
            )
            if warning:
                node_pairs.warnings.append(warning)
            if not are_alike:
                return _Selection(sample, selection.rows[:0])

        screened_rows = selection.rows
        for objection, is_refused in self._object_to_rows(node_pairs, selection, variable).items():
            refused_rows = screened_rows[np.broadcast_to(is_refused, screened_rows.shape)]
            selection.refuse(objection, np.isin(selection.rows, refused_rows), node_pairs)
        return selection

    def _object_to_rows(
        self, node_pairs: NodePairs, selection: _Selection, variable: str
    ) -> dict[str, Bools]:
        """Return, for each objection, which rows it rules out. A buoy's have one answer for all."""
        sample = selection.sample
        instrument = sample.instrument
        tested = selection.rows[:1] if instrument.is_buoy else selection.rows
        positions = sample.position_rows[tested]
        lat, lon, depth_m = (
            instrument.lat[positions],
            instrument.lon[positions],
            instrument.depth_m[positions],
        )
        node_ids, weights = sample.node_ids[tested], sample.weights[tested]
        nearest_ids = node_ids[np.arange(tested.size), weights.argmax(axis=1)]
        objections = self.find_objections(variable, lat, lon, depth_m, nearest_ids, node_pairs.unchecked)

        # The hindcast at the observation is only as like the node as the nodes that it is made from.
        node_depths_m = np.where(weights > 0, self.neighbourhood.get_depths(node_ids), np.nan)
        for objection, is_refused in self._find_depth_objections(variable, node_depths_m).items():
            objections[objection] |= is_refused.any(axis=1)
        objections["instant"] = np.array(not instrument.is_buoy and self.neighbourhood.hindcast_has_means)
        return objections

    def _can_decide(self, on_node: list[_Selection], variable: str) -> bool:
        """Tell whether the buoys on the node have pairs enough to choose and fit a correction."""
        candidates = [self._make_pairs(selection, variable) for selection in on_node]
        pairs = Pairs.concatenate([found.pairs for found in candidates if found]).without_filled_gaps()
        return (
            pairs.size >= self.neighbourhood.settings.min_pairs
            and assign_folds(pairs.model.time)[0] != TOO_SHORT
        )

    def _screen_far_records(self, node_pairs: NodePairs, selections: list[_Selection]) -> None:
        """Leave out the records where the hindcast has no value of its own, or warn that they are kept."""
        if not self.neighbourhood.hindcast_settings.allow_far_observations:
            _refuse_far_records(node_pairs, selections)
            return
        would_be = NodePairs()
        _refuse_far_records(would_be, [replace(selection) for selection in selections])
        if far_count := would_be.refused.total():
            gap_km = max(
                selection.at_positions(selection.sample.coverage.gap_km).max() for selection in selections
            )
            node_pairs.warnings.append(
                f"{FAR_OBSERVATIONS}: {far_count:,} records lie where the hindcast has no value of "
                f"its own, up to {gap_km:.0f} km from a node, so the correction may give the sea there"
            )

    def _make_pairs(self, selection: _Selection, variable: str) -> InstrumentPairs | None:
        """Pair the selected rows and weigh them by their distance. Return None if that gives no pair."""
        sample, rows = selection.sample, selection.rows
        instrument = sample.instrument
        distance_km = selection.at_positions(np.hypot(*self._offsets_km(instrument.lat, instrument.lon)))
        weight = coverage.weigh_by_distance(distance_km)
        pairs = sample.observed.take(rows).pair_with(sample.hindcast.sample.take(rows), variable, weight)
        if not pairs.without_filled_gaps().size:
            return None
        if not instrument.is_buoy:
            pairs = average_passes(pairs)
        description = instrument.description | {
            "pairs": pairs.without_filled_gaps().size,
            "distance_km": round(float(distance_km.mean()), 1),
        }
        return InstrumentPairs(description, pairs, is_on_node=sample.on_node_id == self.node.id)

    @property
    def _depth_m(self) -> float:
        return self.node.depth_m or np.nan

    @property
    def _period_s(self) -> float:
        return self.neighbourhood.get_wave_climate(self.node).period_s

    def _offsets_km(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        return east_and_north_km(lat, lon, self.node.lat, self.node.lon)

    @cached_property
    def _open_water_km(self) -> Floats | None:
        """The distance from the node to land on each bearing.

        It is None for a node that the coastline puts well inland, as in a lake.
        """
        offshore_km = distance_to_coast_km(np.array([self.node.lat]), np.array([self.node.lon]))[0]
        reach_km = self.neighbourhood.radius_km
        if offshore_km < -criteria.SHORE_KM:
            return None
        if offshore_km > reach_km:
            return np.full(_BEARINGS, np.inf)
        return criteria.open_water_km(
            self.node.lat, self.node.lon, reach_km, lambda lat, lon: distance_to_coast_km(lat, lon) < 0
        )

    def _vector_correlation(self, variable: str, other_id: int) -> float:
        """Return the vector correlation, from 0 to 2, of the hindcast at this node and at another."""
        other_node = self.neighbourhood.inventories[other_id].node
        direction = DIRECTION_OF[variable]
        vectors = self.neighbourhood.get_wave_climate(self.node).vectors[direction]
        other_vectors = self.neighbourhood.get_wave_climate(other_node).vectors[direction]
        return criteria.vector_correlation(vectors, other_vectors)


def _refuse_far_records(node_pairs: NodePairs, selections: list[_Selection]) -> None:
    """Drop the records that nothing shows to be in the sea of the nodes that stand in for them."""
    for selection in selections:
        covered = selection.sample.coverage
        selection.refuse(
            "far", ~selection.at_positions(covered.is_covered | covered.is_open_water), node_pairs
        )

    tracks = [
        selection
        for selection in selections
        if selection.rows.size and not selection.sample.instrument.is_buoy
    ]
    if not tracks:
        return
    records = coverage.TrackRecords.concatenate([_list_track_records(selection) for selection in tracks])
    proven_km, agreeing_km = coverage.find_proven_reach(records), coverage.find_agreeing_reach(records)
    for selection in tracks:
        covered = selection.sample.coverage
        selection.refuse(
            "far", selection.at_positions(~covered.is_covered & (covered.gap_km > proven_km)), node_pairs
        )
        selection.refuse("other sea", selection.at_positions(covered.gap_km > agreeing_km), node_pairs)


def _list_track_records(selection: _Selection) -> coverage.TrackRecords:
    sample, rows = selection.sample, selection.rows
    passes = PassGroups.from_times(sample.observed.time[rows])
    return coverage.TrackRecords(
        pass_number=np.repeat(np.arange(passes.points.size), passes.points),
        gap_km=selection.at_positions(sample.coverage.gap_km),
        observed=sample.observed.value[rows],
        modelled=sample.hindcast.sample.value[rows],
    )
