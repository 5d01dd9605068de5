"""A node's pairs: the observations around it that pass the criteria of Mínguez et al. (2011), section 2a."""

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

_OBJECTIONS = {
    "land": "behind land",
    "climate": "in another climate, by vector correlation",
    "shallow": "in shallower water, or beside shallower nodes,",
    "instant": "of altimeters, which cannot be compared with a hindcast's means,",
    "deep": "in much deeper water (see the setting allow_deeper_observations)",
}


@dataclass(frozen=True)
class InstrumentPairs:
    about: dict[str, Any]
    """Where the instrument was: a correction moves the node towards the climate there."""
    pairs: Pairs

    @property
    def kind(self) -> str:
        return "buoys" if "station" in self.about else "altimeters"


@dataclass
class NodePairs:
    parts: list[InstrumentPairs] = field(default_factory=list)
    refused: Counter[str] = field(default_factory=Counter)
    """Records, by objection."""
    unchecked: set[str] = field(default_factory=set)
    """The criteria that could not be evaluated."""
    warnings: list[str] = field(default_factory=list)

    @property
    def pairs(self) -> Pairs:
        return Pairs.concatenate([one.pairs for one in self.parts])

    @property
    def origin(self) -> str:
        return "+".join(sorted({one.kind for one in self.parts}, reverse=True)) or "none"

    @property
    def observations(self) -> dict[str, Any]:
        where = {
            kind: [one.about for one in self.parts if one.kind == kind] for kind in ("buoys", "altimeters")
        }
        return {**where, "refused": dict(self.refused), "unchecked": sorted(self.unchecked)}

    @property
    def remarks(self) -> list[str]:
        found = [f"records {_OBJECTIONS[name]} were left out" for name in _OBJECTIONS if self.refused[name]]
        return found + ([f"not checked: {', '.join(sorted(self.unchecked))}"] if self.unchecked else [])


@dataclass(frozen=True)
class CollocationCriteria:
    """The criteria, as seen from one node."""

    around: Neighbourhood
    node: Node

    def pair(self, variable: str, radius_km: float) -> NodePairs:
        found = NodePairs()
        for sample in self.around.samples[variable]:
            if part := self._pair_sample(sample, variable, radius_km, found):
                found.parts.append(part)
        return found

    def objections(
        self, variable: str, lat: Floats, lon: Floats, depth_m: Floats, nearest: Ints, unchecked: set[str]
    ) -> dict[str, Bools]:
        """To each place, whose nearest node has the id in `nearest`. Adds to `unchecked`."""
        found = {}
        if self._open_km is None:
            unchecked.add("land on the line")
        else:
            found["land"] = criteria.is_behind_land(self._open_km, *self._offsets(lat, lon))

        ids, place = np.unique(nearest, return_inverse=True)
        agreement = np.array([self._vector_correlation(variable, one) for one in ids.tolist()])
        found["climate"] = agreement[place] < self.around.settings.min_vector_correlation
        if np.isnan(agreement).any() or len(self.around.holdings) == 1:
            unchecked.add("vector correlation")

        known = (self.node.depth_m or np.nan) + self.around.character(self.node).period_s + depth_m
        if variable != "wind" and np.isnan(known).all():
            unchecked.add("relative depth")
        return found | self._by_depth(variable, depth_m)

    def _by_depth(self, variable: str, depth_m: Floats) -> dict[str, Bools]:
        if variable == "wind":
            return {}
        node_m, period_s = self.node.depth_m or np.nan, self.around.character(self.node).period_s
        shallow, deep = criteria.find_unlike_depths(node_m, depth_m.astype(float), period_s)
        return {"shallow": shallow, "deep": deep & (not self.around.hindcast.allow_deeper_observations)}

    def _pair_sample(
        self, sample: CollocatedSample, variable: str, radius_km: float, found: NodePairs
    ) -> InstrumentPairs | None:
        instrument = sample.instrument
        distance = np.hypot(*self._offsets(instrument.lat, instrument.lon))[sample.places]
        rows = np.flatnonzero((distance <= radius_km) & ~np.isnan(sample.blend.sample.value))
        if not rows.size:
            return None
        found.warnings += sample.warnings
        if variable == "tm":
            name = f"station {instrument.about['station']}"
            alike, warning = pairing_checks.compare_period_kinds(
                self.node.period_kind, instrument.period_kind, name
            )
            found.warnings += [warning] if warning else []
            if not alike:
                return None

        asked = rows[:1] if instrument.is_buoy else rows  # a buoy stays in one place
        lat, lon, depth = (
            one[sample.places[asked]] for one in (instrument.lat, instrument.lon, instrument.depth_m)
        )
        nearest = sample.nodes[asked, sample.weights[asked].argmax(axis=1)]
        keep = np.ones(rows.size, bool)
        objections = self.objections(variable, lat, lon, depth, nearest, found.unchecked)
        # The hindcast at the observation is only as like the node as the nodes that it is made from.
        donors = np.where(sample.weights[asked] > 0, self.around.depths_of(sample.nodes[asked]), np.nan)
        for objection, refused in self._by_depth(variable, donors).items():
            objections[objection] |= refused.any(axis=1)
        objections["instant"] = np.array(not instrument.is_buoy and self.around.holds_means)
        for objection, refused in objections.items():
            found.refused += Counter({objection: int((keep & refused).sum())})
            keep &= ~refused

        rows = rows[keep]
        pairs = sample.observed.take(rows).pair_with(sample.blend.sample.take(rows), variable)
        if not pairs.without_filled_gaps().size:
            return None
        pairs = pairs if instrument.is_buoy else average_passes(pairs)
        about = {
            "pairs": pairs.without_filled_gaps().size,
            "distance_km": round(float(distance[rows].mean()), 1),
        }
        return InstrumentPairs(instrument.about | about, pairs)

    def _offsets(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        return east_and_north_km(lat, lon, self.node.lat, self.node.lon)

    @cached_property
    def _open_km(self) -> Floats | None:
        """None for a node that the coast puts well inland, as in a lake."""
        offshore, reach = (
            distance_to_coast_km(np.array([self.node.lat]), np.array([self.node.lon]))[0],
            self.around.radius_km,
        )
        if offshore < -criteria.SHORE_KM:
            return None
        if offshore > reach:
            return np.full(360, np.inf)
        return criteria.open_water_km(
            self.node.lat, self.node.lon, reach, lambda lat, lon: distance_to_coast_km(lat, lon) < 0
        )

    def _vector_correlation(self, variable: str, other_id: int) -> float:
        nodes = self.node, self.around.holdings[other_id].node
        return criteria.vector_correlation(
            *(self.around.character(one).vectors[DIRECTION_OF[variable]] for one in nodes)
        )
