"""The observations around a batch of nodes, each beside the hindcast at its own place and time.

Nearby nodes share most of their observations, so this is done once for the batch, reading each node once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from swellmark.config.settings import CorrectionSettings, HindcastSettings
from swellmark.db.connection import Database
from swellmark.db.records import nodes as stored
from swellmark.db.records.nodes import NodeInventory
from swellmark.db.records.observations import Circle
from swellmark.domain.records import Node
from swellmark.pipeline.correction import pairing_checks
from swellmark.pipeline.correction.nearby_observations import Instrument, read_instruments
from swellmark.util.hashing import hash_values
from swellmark.util.installation import software_version
from swellmark_models.arrays import Floats, Ints, to_seconds
from swellmark_models.circular import distance_km, east_and_north_km, unit_vectors
from swellmark_models.homogeneity import StepChange, find_step_change
from swellmark_models.pairing.buoy_series import AlignedObservations
from swellmark_models.pairing.criteria import drop_unlike_depths
from swellmark_models.pairing.pairs import (
    ALTIMETER,
    DIRECTION_OF,
    PointSeries,
    list_context_names,
    sample_hindcast,
)
from swellmark_models.pairing.spatial_interpolation import NodeMesh, WeightedSampleSum
from swellmark_models.time_interpolation import HOUR_S

MARGIN_KM = 120  # so that the nodes beyond an observation at the edge are found
VECTOR_TIMES = 3000
_MAGNITUDE_OF = {"dir": "hs", "wind_dir": "wind"}
_SLACK = 1.01  # PostGIS measures on the ellipsoid, and we on the sphere


@dataclass(frozen=True)
class CollocatedSample:
    """One instrument's values of one variable."""

    instrument: Instrument
    observed: AlignedObservations
    blend: WeightedSampleSum
    places: Ints
    """The row of each value among the instrument's positions."""
    nodes: Ints
    weights: Floats
    """For each value, the ids of three nodes and their weights."""
    warnings: list[str]


@dataclass(frozen=True)
class NodeWaveClimate:
    """What the criteria need to know of a node's series."""

    vectors: dict[str, NDArray[np.complex128]]
    """At the same times for every node, by the name of the direction."""
    period_s: float
    step_hours: float
    steps: dict[str, StepChange | None]


@dataclass
class Neighbourhood:
    db: Database
    as_of_load: int
    batch: Sequence[Node]
    radius_km: float
    settings: CorrectionSettings
    hindcast: HindcastSettings
    characters: dict[int, NodeWaveClimate] = field(default_factory=dict)

    @cached_property
    def _circle(self) -> Circle:
        centre = self.batch[len(self.batch) // 2]
        farthest = float(compute_distances_km(self.batch, centre).max())
        return Circle(centre.lat, centre.lon, _SLACK * (farthest + self.radius_km))

    @cached_property
    def holdings(self) -> dict[int, NodeInventory]:
        wider = Circle(self._circle.lat, self._circle.lon, self._circle.radius_km + MARGIN_KM)
        return {
            one.node.id: one
            for one in stored.list_inventories(self.db, self.as_of_load, self.batch[0].hindcast, wider)
        }

    @cached_property
    def instruments(self) -> list[Instrument]:
        years = [year for node in self.batch for year in self.holdings[node.id].years]
        period = np.array([f"{min(years)}", f"{max(years) + 1}"], "datetime64[us]")
        return list(
            read_instruments(self.db, self.as_of_load, self._circle, period, self.settings.min_coast_km)
        )

    def inputs_of(self, node: Node) -> str:
        """A digest of all that its correction depends on, found without reading any series."""
        holdings = list(self.holdings.values())
        near = compute_distances_km([one.node for one in holdings], node) <= self.radius_km + MARGIN_KM
        series = [(vars(one.node), one.row_ids) for one, keep in zip(holdings, near, strict=True) if keep]
        circle = Circle(node.lat, node.lon, self.radius_km)
        observed = [found for one in self.instruments if (found := one.digest_within(circle))]
        settings = self.settings.model_dump(), self.hindcast.model_dump()
        return hash_values(software_version(), node.id, series, observed, settings)

    @property
    def holds_means(self) -> bool:
        samples = (one for of_variable in self.samples.values() for one in of_variable)
        return self.hindcast.averaging == "mean" or any(one.observed.are_means for one in samples)

    def depths_of(self, node_ids: Ints) -> Floats:
        ids, place = np.unique(node_ids, return_inverse=True)
        return np.array([self.holdings[one].node.depth_m for one in ids.tolist()], float)[place]

    def character(self, node: Node) -> NodeWaveClimate:
        if node.id not in self.characters:
            self._read(node)
        return self.characters[node.id]

    @cached_property
    def samples(self) -> dict[str, list[CollocatedSample]]:
        """By variable."""
        variables = {name for node in self.batch for name in self.holdings[node.id].variables}
        found = {name: self._plan(name) for name in DIRECTION_OF if name in variables}
        needed = {
            int(one)
            for samples in found.values()
            for sample in samples
            for one in np.unique(sample.nodes[sample.weights > 0])
        }
        for node_id in sorted(needed):
            series = self._read(self.holdings[node_id].node)
            for variable, samples in found.items():
                for sample in samples:
                    weight = np.sum(sample.weights * (sample.nodes == node_id), axis=1)
                    if (rows := weight > 0).any():
                        time = sample.observed.time[rows]
                        states = sample_hindcast(
                            series, variable, sample.blend.context, time, self._max_step_s
                        )
                        sample.blend.add(rows, weight[rows], states)
        return found

    @property
    def _max_step_s(self) -> float:
        return self.settings.max_step_hours * HOUR_S

    @cached_property
    def _first(self) -> PointSeries:
        return stored.read_series(self.db, self.batch[0], self.as_of_load)

    def _read(self, node: Node) -> PointSeries:
        series = stored.read_series(self.db, node, self.as_of_load)
        if node.id not in self.characters:
            at = series.timeline.interpolation_at(
                to_seconds(self._first.time[:: 1 + self._first.time.size // VECTOR_TIMES]), 0
            )
            vectors = {
                name: at.linear(series.column(size)) * unit_vectors(at.linear(series.column(name)))
                for name, size in _MAGNITUDE_OF.items()
            }
            periods = [one[~np.isnan(one)] for one in (series.column("tp"), series.column("tm"))]
            period = next((float(one.mean()) for one in periods if one.size), np.nan)
            own = [name for name in DIRECTION_OF if name in series.values and node in self.batch]
            steps = {name: find_step_change(series.time, series.values[name]) for name in own}
            self.characters[node.id] = NodeWaveClimate(
                vectors, period, series.timeline.step_s / HOUR_S, steps
            )
        return series

    def _plan(self, variable: str) -> list[CollocatedSample]:
        """Where each value needs the hindcast, before any is read."""
        holdings = [one for one in self.holdings.values() if variable in one.variables]
        ids = np.array([one.node.id for one in holdings])
        lat, lon = np.array([(one.node.lat, one.node.lon) for one in holdings]).T
        mesh = NodeMesh(self._on_map(lat, lon))
        context = list_context_names(
            variable, self.holdings[self.batch[0].id].variables, self._first.timeline.step_s
        )

        depths = np.array([one.node.depth_m for one in holdings], float)
        period_s = self.character(self.batch[0]).period_s if variable != "wind" else np.nan

        samples = []
        for instrument in self.instruments:
            value = instrument.records.column(variable)
            places, warnings = np.flatnonzero(~np.isnan(value)), list[str]()
            if not places.size:
                continue
            corners, weights = mesh.weights(self._on_map(instrument.lat, instrument.lon))
            weights = drop_unlike_depths(weights, depths[corners], instrument.depth_m, period_s)
            if instrument.is_buoy:
                nearest = self._read(holdings[corners[0, weights.argmax()]].node)
                name = f"station {instrument.about['station']}"
                observed, warnings = pairing_checks.align_buoy(
                    nearest, instrument.records, variable, self.hindcast.averaging, self._max_step_s, name
                )
                places = np.zeros(observed.time.size, int)
            else:
                time, source = instrument.records.time[places], np.full(places.size, ALTIMETER)
                observed = AlignedObservations(time, value[places].astype(float), source, {})
            blend = WeightedSampleSum(observed.time, context)
            samples.append(
                CollocatedSample(
                    instrument, observed, blend, places, ids[corners[places]], weights[places], warnings
                )
            )
        return samples

    def _on_map(self, lat: Floats, lon: Floats) -> Floats:
        return np.column_stack(east_and_north_km(lat, lon, self._circle.lat, self._circle.lon))


def compute_distances_km(nodes: Sequence[Node], origin: Node) -> Floats:
    lat, lon = np.array([(one.lat, one.lon) for one in nodes]).reshape(-1, 2).T
    return distance_km(lat, lon, origin.lat, origin.lon)
