"""Choose the observations that may correct a node, by the criteria of Mínguez et al. (2011), section 2a.

An observation must lie within a radius of the node, with no land on the line between them. The hindcast
there must have the node's wave climate, by vector correlation, and a similar relative depth h/L, where h is
the depth and L the wavelength.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Node
from swellmark.pipeline.correction import pairing_checks
from swellmark.pipeline.correction.collocation import CollocatedSample, Neighbourhood
from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import east_and_north_km
from swellmark_models.pairing import criteria
from swellmark_models.pairing.overpasses import average_passes
from swellmark_models.pairing.pairs import DIRECTION_OF, Pairs

# The keys are stored with each correction.
_OBJECTION_TEXTS = {
    "land": "behind land",
    "climate": "in another climate, by vector correlation",
    "shallow": "in shallower water, or beside shallower nodes,",
    "instant": "of altimeters, which cannot be compared with a hindcast's means,",
    "deep": "in much deeper water (see the setting allow_deeper_observations)",
}
_BEARINGS = 360


@dataclass(frozen=True)
class InstrumentPairs:
    """One instrument's pairs of observed and hindcast values for a node."""

    description: dict[str, Any]
    """Where the instrument was. It is published, as a correction moves the node towards the climate there."""
    pairs: Pairs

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
    def remarks(self) -> list[str]:
        """What was left out or not checked, in words for the correction's note."""
        remarks = [
            f"records {text} were left out" for name, text in _OBJECTION_TEXTS.items() if self.refused[name]
        ]
        if self.unchecked:
            remarks.append(f"not checked: {', '.join(sorted(self.unchecked))}")
        return remarks


@dataclass(frozen=True)
class CollocationCriteria:
    """The criteria for pairing, as they apply to one node of a neighbourhood."""

    neighbourhood: Neighbourhood
    node: Node

    def select_pairs(self, variable: str, radius_km: float) -> NodePairs:
        """Select the node's pairs from the observations within a radius."""
        node_pairs = NodePairs()
        for sample in self.neighbourhood.samples[variable]:
            self._add_sample(node_pairs, sample, variable, radius_km)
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

    def _add_sample(
        self, node_pairs: NodePairs, sample: CollocatedSample, variable: str, radius_km: float
    ) -> None:
        """Add one instrument's acceptable pairs to `node_pairs`, with its warnings and refusals."""
        instrument = sample.instrument
        distance_km = np.hypot(*self._offsets_km(instrument.lat, instrument.lon))[sample.position_rows]
        has_hindcast = ~np.isnan(sample.hindcast.sample.value)
        rows: Ints = np.flatnonzero((distance_km <= radius_km) & has_hindcast)
        if not rows.size:
            return
        node_pairs.warnings += sample.warnings
        if variable == "tm":
            are_alike, warning = pairing_checks.compare_period_kinds(
                self.node.period_kind, instrument.period_kind, instrument.station_label
            )
            if warning:
                node_pairs.warnings.append(warning)
            if not are_alike:
                return

        rows = self._screen_rows(node_pairs, sample, variable, rows)
        pairs = sample.observed.take(rows).pair_with(sample.hindcast.sample.take(rows), variable)
        if not pairs.without_filled_gaps().size:
            return
        if not instrument.is_buoy:
            pairs = average_passes(pairs)
        description = instrument.description | {
            "pairs": pairs.without_filled_gaps().size,
            "distance_km": round(float(distance_km[rows].mean()), 1),
        }
        node_pairs.by_instrument.append(InstrumentPairs(description, pairs))

    def _screen_rows(
        self, node_pairs: NodePairs, sample: CollocatedSample, variable: str, rows: Ints
    ) -> Ints:
        """Return those of a sample's rows that meet no objection, and count the others in `node_pairs`."""
        instrument = sample.instrument
        tested = rows[:1] if instrument.is_buoy else rows  # a buoy stays in one place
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

        keep = np.ones(rows.size, bool)
        for objection, is_refused in objections.items():
            if refused_count := int((keep & is_refused).sum()):
                node_pairs.refused[objection] += refused_count
            keep &= ~is_refused
        return rows[keep]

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
