"""Interpolate the hindcast to the place and time of each observation around a batch of nodes.

Nearby nodes share most of their observations, so this is done once for the whole batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from swellmark.config.settings import CorrectionSettings, HindcastSettings
from swellmark.db.records.nodes import NodeInventory
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Node
from swellmark.pipeline.correction import pairing_checks
from swellmark.pipeline.correction.nearby_observations import Instrument, NodeStore
from swellmark.util.hashing import hash_values
from swellmark.util.installation import software_version
from swellmark_models.arrays import HOUR_S, Floats, Ints, to_seconds
from swellmark_models.circular import distance_km, unit_vectors
from swellmark_models.homogeneity import StepChange, find_step_change
from swellmark_models.pairing.buoy_series import AlignedObservations
from swellmark_models.pairing.coverage import Coverage, HindcastArea, Places
from swellmark_models.pairing.criteria import average_period_s, drop_unlike_depths
from swellmark_models.pairing.pairs import ALTIMETER, DIRECTION_OF, PointSeries
from swellmark_models.pairing.spatial_interpolation import WeightedSampleSum
from swellmark_models.pairing.time_means import (
    SEA_STATE_S,
    StatedWindows,
    Window,
    window_length_s,
    window_middle_s,
)

_MESH_MARGIN_KM = 120  # so that the nodes beyond an observation at the edge are found
_MAX_VECTOR_TIMES = 3000  # at which the vector correlation is computed
_MAGNITUDE_OF = {"dir": "hs", "wind_dir": "wind"}
_ELLIPSOID_ALLOWANCE = 1.01  # PostGIS measures on the ellipsoid, and we on the sphere


@dataclass(frozen=True)
class CollocatedSample:
    """One instrument's values of one variable, with the hindcast at each."""

    instrument: Instrument
    observed: AlignedObservations
    hindcast: WeightedSampleSum
    position_rows: Ints
    """For each value, its row in the instrument's positions."""
    node_ids: Ints
    """For each value, the three nodes between which the hindcast is interpolated."""
    weights: Floats
    """The weights of those nodes."""
    coverage: Coverage
    """Whether the hindcast has a value of its own, at each of the instrument's positions."""
    on_node_id: int | None
    """The node that the instrument lies on, if it is a buoy that does."""
    warnings: list[str]


@dataclass(frozen=True)
class NodeWaveClimate:
    """What the criteria for pairing need to know of a node's series."""

    vectors: dict[str, NDArray[np.complex128]]
    """Wave and wind vectors, by the name of their direction, at the same times for every node."""
    period_s: float
    """The average wave period, which gives the relative depth. NaN if the node has no periods."""
    step_hours: float
    """The series' time step."""
    step_changes: dict[str, StepChange | None]
    """Any step change in the mean, by variable. It is sought only at the batch's own nodes."""


@dataclass
class Neighbourhood:
    """A batch of nodes, with the observations and the other nodes around it. Each is read when needed."""

    store: NodeStore
    batch: Sequence[Node]
    radius_km: float
    """How far from a node its observations may lie."""
    settings: CorrectionSettings
    hindcast_settings: HindcastSettings
    _wave_climates: dict[int, NodeWaveClimate] = field(default_factory=dict, init=False)

    @cached_property
    def _circle(self) -> Circle:
        """A circle that holds every observation within reach of any node of the batch."""
        centre = self.batch[len(self.batch) // 2]
        farthest_km = float(compute_distances_km(self.batch, centre).max())
        return Circle(centre.lat, centre.lon, _ELLIPSOID_ALLOWANCE * (farthest_km + self.radius_km))

    @cached_property
    def inventories(self) -> dict[int, NodeInventory]:
        """The years and variables stored at each of the hindcast's nodes in the area, by node id."""
        area = Circle(self._circle.lat, self._circle.lon, self._circle.radius_km + _MESH_MARGIN_KM)
        return {inventory.node.id: inventory for inventory in self.store.list_inventories(area)}

    @cached_property
    def instruments(self) -> list[Instrument]:
        """The buoys and altimeter products with records in the area, during the batch's years."""
        years = [year for node in self.batch for year in self.inventories[node.id].years]
        period = np.array([f"{min(years)}", f"{max(years) + 1}"], "datetime64[us]")
        return list(self.store.read_instruments(self._circle, period, self.settings.min_coast_km))

    @cached_property
    def all_buoys(self) -> list[BuoySite]:
        """Every buoy, near or not. A node without observations says where the nearest is."""
        return self.store.list_buoys()

    @cached_property
    def _window_s(self) -> Window | None:
        """What the hindcast's files say that its values are means over, unless the settings deny it."""
        return None if self.hindcast_settings.averaging == "instant" else self.store.read_window()

    def digest_inputs(self, node: Node) -> str:
        """Return a digest of all that a node's correction depends on, without reading any node's series."""
        inventories = list(self.inventories.values())
        distances_km = compute_distances_km([inventory.node for inventory in inventories], node)
        series = [
            (vars(inventory.node), inventory.row_ids)
            for inventory, away_km in zip(inventories, distances_km, strict=True)
            if away_km <= self.radius_km + _MESH_MARGIN_KM
        ]
        circle = Circle(node.lat, node.lon, self.radius_km)
        digests = [instrument.digest_within(circle) for instrument in self.instruments]
        observed = [digest for digest in digests if digest]
        if not observed:
            observed = [f"{buoy.station} {buoy.lat} {buoy.lon} {buoy.last.year}" for buoy in self.all_buoys]
        settings = self.settings.model_dump(), self.hindcast_settings.model_dump()
        return hash_values(software_version(), node.id, series, observed, settings, self._window_s)

    @property
    def hindcast_has_means(self) -> bool:
        """Whether the hindcast's values are means over time, as the settings, its files or a buoy show."""
        if self._window_s:
            return window_length_s(self._window_s) > SEA_STATE_S
        if self.hindcast_settings.averaging == "mean":
            return True
        return any(sample.observed.are_means for samples in self.samples.values() for sample in samples)

    def get_depths(self, node_ids: Ints) -> Floats:
        """Return the depth in metres of each of these nodes, or NaN where it is not known."""
        unique_ids, inverse = np.unique(node_ids, return_inverse=True)
        depths_m = [self.inventories[node_id].node.depth_m for node_id in unique_ids.tolist()]
        return np.array(depths_m, float)[inverse]

    def get_wave_climate(self, node: Node) -> NodeWaveClimate:
        """Return the summary of a node's series, and read the series if that has not been done."""
        if node.id not in self._wave_climates:
            self._read_node(node)
        return self._wave_climates[node.id]

    @cached_property
    def samples(self) -> dict[str, list[CollocatedSample]]:
        """Each instrument's values with the hindcast at them, by variable.

        The nodes are read and added one after another, so that memory does not hold all their series.
        """
        variables = {name for node in self.batch for name in self.inventories[node.id].variables}
        by_variable = {name: self._plan_samples(name) for name in DIRECTION_OF if name in variables}
        all_samples = [(name, sample) for name, samples in by_variable.items() for sample in samples]

        needed_ids: set[int] = set()
        for _, sample in all_samples:
            needed_ids.update(np.unique(sample.node_ids[sample.weights > 0]).tolist())
        for node_id in sorted(needed_ids):
            series = self._read_node(self.inventories[node_id].node)
            for variable, sample in all_samples:
                self._add_node_to_sample(sample, variable, node_id, series)
        return by_variable

    def _add_node_to_sample(
        self, sample: CollocatedSample, variable: str, node_id: int, series: PointSeries
    ) -> None:
        """Add one node's weighted share to the hindcast at each observation that needs it."""
        weight = np.sum(sample.weights * (sample.node_ids == node_id), axis=1)
        rows = weight > 0
        if rows.any():
            observed = sample.observed.take(rows)
            at_node = observed.sample_hindcast(series, variable, sample.hindcast.context, self._max_step_s)
            sample.hindcast.add(rows, weight[rows], at_node)

    @property
    def _max_step_s(self) -> float:
        return self.settings.max_step_hours * HOUR_S

    @cached_property
    def _first_series(self) -> PointSeries:
        """The series of the batch's first node, whose times stand for those of the hindcast."""
        return self.store.read_series(self.batch[0])

    def _read_node(self, node: Node) -> PointSeries:
        """Read a node's series, and keep its summary, so that the criteria need not read it again."""
        series = self.store.read_series(node)
        if node.id not in self._wave_climates:
            self._wave_climates[node.id] = self._summarise_series(node, series)
        return series

    def _summarise_series(self, node: Node, series: PointSeries) -> NodeWaveClimate:
        all_times = self._first_series.time
        vector_times = all_times[:: 1 + all_times.size // _MAX_VECTOR_TIMES]
        interpolation = series.timeline.interpolation_at(to_seconds(vector_times), 0)
        vectors = {}
        for direction_name, magnitude_name in _MAGNITUDE_OF.items():
            magnitude = interpolation.linear(series.column(magnitude_name))
            direction = interpolation.linear(series.column(direction_name))
            vectors[direction_name] = magnitude * unit_vectors(direction)

        step_changes = {}
        if node in self.batch:
            variables = [name for name in DIRECTION_OF if name in series.values]
            step_changes = {name: find_step_change(series.time, series.values[name]) for name in variables}
        step_hours = series.timeline.step_s / HOUR_S
        return NodeWaveClimate(vectors, average_period_s(series), step_hours, step_changes)

    def _plan_samples(self, variable: str) -> list[CollocatedSample]:
        """Find the nodes and weights that give the hindcast at each observation, which is left to fill."""
        nodes = [inventory.node for inventory in self.inventories.values() if variable in inventory.variables]
        lat, lon, depth_m = np.array([(node.lat, node.lon, node.depth_m) for node in nodes], float).T
        centre = (self._circle.lat, self._circle.lon)
        area = HindcastArea(Places(lat, lon, depth_m), centre, distance_to_coast_km)
        return [
            self._plan_sample(instrument, variable, nodes, area)
            for instrument in self.instruments
            if not np.isnan(instrument.records.column(variable)).all()
        ]

    def _plan_sample(
        self, instrument: Instrument, variable: str, nodes: list[Node], area: HindcastArea
    ) -> CollocatedSample:
        first_node = self.batch[0]
        # Depth does not matter to wind, and without a period no depths are compared.
        period_s = np.nan if variable == "wind" else self.get_wave_climate(first_node).period_s
        depth_matters = variable != "wind" and not self.hindcast_settings.allow_deeper_observations
        places = Places(instrument.lat, instrument.lon, instrument.depth_m)
        coverage = area.cover(places, by_altimeter=not instrument.is_buoy, depth_matters=depth_matters)
        node_ids = np.array([node.id for node in nodes])[coverage.nodes]
        node_depths_m = np.array([node.depth_m for node in nodes], float)[coverage.nodes]
        weights = drop_unlike_depths(coverage.weights, node_depths_m, instrument.depth_m, period_s)

        on_node_id = None
        warnings: list[str] = []
        if instrument.is_buoy:
            nearest_node = nodes[coverage.nodes[0, weights.argmax()]]
            observed, warnings = self._align_buoy(instrument, variable, nearest_node)
            rows = np.zeros(observed.time.size, int)  # a buoy has a single position
            on_node = area.find_node_under(places)
            on_node_id = None if on_node is None else nodes[on_node].id
        else:
            values = instrument.records.column(variable).astype(float)
            rows = np.flatnonzero(~np.isnan(values))
            kinds = np.full(rows.size, ALTIMETER)
            observed = AlignedObservations(instrument.records.time[rows], values[rows], kinds, {})
            observed = observed.shift(-window_middle_s(self._window_s))

        stored_variables = self.inventories[first_node.id].variables
        context = observed.list_context_names(variable, stored_variables, self._first_series.timeline.step_s)
        hindcast = WeightedSampleSum(observed.time, context)
        return CollocatedSample(
            instrument,
            observed,
            hindcast,
            rows,
            node_ids[rows],
            weights[rows],
            coverage,
            on_node_id,
            warnings,
        )

    def _align_buoy(
        self, buoy: Instrument, variable: str, node: Node
    ) -> tuple[AlignedObservations, list[str]]:
        averaging = self.hindcast_settings.averaging
        windows = StatedWindows(self._window_s, buoy.window_s)
        return pairing_checks.align_buoy(
            self._read_node(node),
            buoy.records,
            variable,
            averaging,
            self._max_step_s,
            buoy.station_label,
            windows,
        )


def compute_distances_km(nodes: Sequence[Node], origin: Node) -> Floats:
    """Compute the distance of each node from `origin`."""
    lat, lon = np.array([(node.lat, node.lon) for node in nodes]).reshape(-1, 2).T
    return distance_km(lat, lon, origin.lat, origin.lon)
