"""Decide where a hindcast has a value of its own, and so which observations may correct it.

Inside a sound triangle of nodes the hindcast is interpolated. Anywhere else the nearest node stands in, and
the real difference between the two seas would be fitted as the hindcast's error. Sheltering, fetch and
shoaling change a sea over about its distance from the coast, so that distance limits how far a node reaches.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import destination_point, direction_of, distance_km, east_and_north_km
from swellmark_models.pairing.spatial_interpolation import NodeMesh

CoastDistance = Callable[[Floats, Floats], Floats]
"""Gives the kilometres from the coast at some latitudes and longitudes. They are negative over land."""

FAR_SETTING = "allow_far_observations"
FAR_OBSERVATIONS = f"far observations were asked for ({FAR_SETTING})"
"""The start of the warning that the user has set these rules aside."""

ON_NODE_KM = 3.0  # a mooring's watch circle, and the rounding of its position
LONE_NODE_KM = 20.0
MAX_SPACING_KM = 60.0  # the nodes of a coarser grid reach no further than this
COAST_SHARE = 0.5  # of the distance from the coast
OPEN_WATER_KM = 20.0  # from the coast
DEEP_WATER_M = 100.0  # half the length of an 11 s wave
SHOAL_M = 20.0
MAX_SHOAL_DEPTH_RATIO = 1.5
MATCHUP_KM = 50.0  # within this, a pass is usually taken to see a buoy's sea (Ribal and Young 2019)
HALF_WEIGHT_KM = 30.0

MIN_NEAR_PASSES = 30
NEAR_PASS_SHARE = 0.25
MAX_RATIO_SHIFT = 0.02
MAX_STANDARD_ERRORS = 3.0
_RING_GROWTH = 1.4
_MIN_RING_PASSES = 3


@dataclass(frozen=True)
class Places:
    """Positions in degrees, with the depth at each in metres, which is NaN where it is not known."""

    lat: Floats
    lon: Floats
    depth_m: Floats


@dataclass(frozen=True)
class Coverage:
    """How a hindcast covers some places. Each field has a row for each place."""

    nodes: Ints
    """The three nodes that give the hindcast's value there, by their index."""
    weights: Floats
    gap_km: Floats
    """The distance to the node that stands in, or zero inside a sound triangle."""
    is_covered: Bools
    """Whether the positions and depths show that the value is that of the same sea."""
    is_open_water: Bools
    """Whether both are far from any coast. Altimeters there can show the rest: see `find_agreeing_reach`."""


def open_sea(lat: Floats, lon: Floats) -> Floats:
    """Return the distances from the coast in a sea that has none."""
    return np.full(np.shape(lat), np.inf)


class HindcastArea:
    """The area in which a hindcast has values of its own. `centre` is a latitude and longitude in it."""

    def __init__(self, nodes: Places, centre: tuple[float, float], coast_distance: CoastDistance) -> None:
        self._nodes = nodes
        self._centre = centre
        self._coast_distance = coast_distance
        self._node_coast_km = coast_distance(nodes.lat, nodes.lon)
        self._mesh = NodeMesh(self._project(nodes), self._coast_km_at)

    def _project(self, places: Places) -> Floats:
        return np.column_stack(east_and_north_km(places.lat, places.lon, *self._centre))

    def _coast_km_at(self, positions_km: Floats) -> Floats:
        east_km, north_km = positions_km.T
        bearing = direction_of(north_km + 1j * east_km)
        return self._coast_distance(*destination_point(*self._centre, bearing, np.hypot(east_km, north_km)))

    def find_node_under(self, buoy: Places) -> int | None:
        """Return the index of the node that a buoy lies on, or None. It must be nearer on a fine grid."""
        distances_km = distance_km(self._nodes.lat, self._nodes.lon, buoy.lat[0], buoy.lon[0])
        nearest = int(distances_km.argmin())
        is_on_node = distances_km[nearest] <= np.fmin(ON_NODE_KM, self._mesh.spacing_km[nearest])
        return nearest if is_on_node else None

    def cover(self, places: Places, *, by_altimeter: bool, depth_matters: bool = True) -> Coverage:
        """Find the nodes that give the hindcast at some places, and whether its value there is its own.

        Parameters
        ----------
        places : Places
            Those of one instrument's records.
        by_altimeter : bool
            A track samples the water all along it, whereas a buoy may lie on a bank that nothing else shows.
        depth_matters : bool
            False for wind, and where the user accepts unlike depths. Shoals then shorten no reach.
        """
        nodes, weights, gap_km = self._mesh.locate(self._project(places))
        stand_in = nodes[:, 0]
        node_depth_m = self._nodes.depth_m[stand_in]
        coast_km = np.minimum(self._node_coast_km[stand_in], self._coast_distance(places.lat, places.lon))
        if depth_matters:
            # Waves change as quickly over a shoal as they do at the coast.
            coast_km = np.where(is_shoal_between(node_depth_m, places.depth_m), 0, coast_km)
        is_near = gap_km <= _find_short_reach_km(self._mesh.spacing_km[stand_in], coast_km)

        is_offshore = coast_km >= OPEN_WATER_KM
        # An unknown depth fails these tests. But deep soundings along a track vouch for a node among them.
        node_is_deep = ~(node_depth_m < DEEP_WATER_M) if by_altimeter else node_depth_m >= DEEP_WATER_M
        is_same_deep_water = (
            is_offshore & node_is_deep & (places.depth_m >= DEEP_WATER_M) & (gap_km <= coast_km)
        )
        is_open_water = is_offshore & (gap_km <= COAST_SHARE * coast_km) & by_altimeter
        return Coverage(nodes, weights, gap_km, is_near | is_same_deep_water, is_open_water)


def _find_short_reach_km(spacing_km: Floats, coast_km: Floats) -> Floats:
    """Return how far a node stands in with no other evidence. `spacing_km` is NaN for a lone node."""
    at_coast_km = np.fmin(ON_NODE_KM, spacing_km)
    offshore_km = np.where(np.isnan(spacing_km), LONE_NODE_KM, np.minimum(spacing_km, MAX_SPACING_KM))
    return np.asarray(np.clip(COAST_SHARE * coast_km, at_coast_km, offshore_km))


def is_shoal_between(first_m: Floats, second_m: Floats) -> Bools:
    """Mark where one place is known to be very shallow, and the other is not known to be as shallow."""
    are_alike = np.maximum(first_m, second_m) <= MAX_SHOAL_DEPTH_RATIO * np.minimum(first_m, second_m)
    return np.asarray((np.fmin(first_m, second_m) < SHOAL_M) & ~are_alike)


def weigh_by_distance(away_km: Floats) -> Floats:
    """Return the weight of observations at these distances from a node: 1/(1 + (d/30 km)²)."""
    return np.asarray(1 / (1 + (away_km / HALF_WEIGHT_KM) ** 2))


@dataclass(frozen=True)
class TrackRecords:
    """The altimeter records around a node, of all missions, beside the hindcast's value for each."""

    pass_number: Ints
    gap_km: Floats
    """As in `Coverage`."""
    observed: Floats
    modelled: Floats

    @classmethod
    def concatenate(cls, missions: Sequence["TrackRecords"]) -> "TrackRecords":
        """Join the records of several missions, and keep their passes apart."""
        return cls(
            np.concatenate([part.pass_number * len(missions) + index for index, part in enumerate(missions)]),
            np.concatenate([part.gap_km for part in missions]),
            np.concatenate([part.observed for part in missions]),
            np.concatenate([part.modelled for part in missions]),
        )

    def count_passes(self, rows: Bools) -> int:
        """Count the passes that some records belong to."""
        return np.unique(self.pass_number[rows]).size

    def compute_ratio(self, rows: Bools) -> tuple[float, float]:
        """Return some records' ratio of observed to modelled, and its standard error from their passes."""
        _, passes = np.unique(self.pass_number[rows], return_inverse=True)
        observed = np.bincount(passes, self.observed[rows]) / np.bincount(passes)
        modelled = np.bincount(passes, self.modelled[rows]) / np.bincount(passes)
        ratio = observed.sum() / modelled.sum()
        return float(ratio), float(np.linalg.norm(observed - ratio * modelled) / modelled.sum())


def find_proven_reach(records: TrackRecords) -> float:
    """Return the gap in km out to which open water of unknown depth counts.

    Beyond 50 km it counts only if there are nearer passes to check it against.
    """
    has_near_passes = records.count_passes(records.gap_km <= MATCHUP_KM) >= MIN_NEAR_PASSES
    return np.inf if has_near_passes else MATCHUP_KM


def find_agreeing_reach(records: TrackRecords) -> float:
    """Return the gap in km out to which the altimeters see the sea that their nearest passes do.

    The hindcast's error is the same at every gap, as one value stands in for them all. So if the ratio of
    observed to modelled changes with the gap, the sea does. Rings are added until one clearly differs from
    the nearest passes and would shift their ratio by over 2%.
    """
    nearest_first = np.argsort(records.gap_km, kind="stable")
    _, first_of_pass = np.unique(records.pass_number[nearest_first], return_index=True)
    closest_km = np.sort(records.gap_km[nearest_first][first_of_pass])
    if closest_km.size <= MIN_NEAR_PASSES:
        return np.inf

    reach_km = float(closest_km[max(MIN_NEAR_PASSES, int(NEAR_PASS_SHARE * closest_km.size))])
    near_ratio, near_error = records.compute_ratio(records.gap_km <= reach_km)
    while reach_km < records.gap_km.max():
        wider_km = max(_RING_GROWTH * reach_km, reach_km + ON_NODE_KM)
        in_ring = (records.gap_km > reach_km) & (records.gap_km <= wider_km)
        if records.count_passes(in_ring) >= _MIN_RING_PASSES:
            ring_ratio, ring_error = records.compute_ratio(in_ring)
            wider_ratio, _ = records.compute_ratio(records.gap_km <= wider_km)
            differs = abs(ring_ratio - near_ratio) > MAX_STANDARD_ERRORS * np.hypot(near_error, ring_error)
            if differs and abs(wider_ratio / near_ratio - 1) > MAX_RATIO_SHIFT:
                return reach_km
        reach_km = wider_km
    return np.inf
