"""Find crossovers: the places where two altimeters saw the same sea (Ribal and Young 2019)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import EARTH_RADIUS_KM

ENCOUNTER_GAP_S = 60.0  # close records further apart in time belong to different encounters
# Satellites in tandem meet all along their track, which is cut into encounters this long.
MAX_ENCOUNTER_S = 120.0
EQUALLY_CLOSE_KM = 10.0  # distances are ranked in steps of this size
_MIN_GROUND_SPEED_KM_S = 5.0


@dataclass(frozen=True)
class GroundTrack:
    """The times and positions of a mission's 1 Hz records, in time order."""

    seconds: Floats
    xyz: Floats
    """Records × 3: Cartesian coordinates in km from the Earth's centre."""

    @classmethod
    def from_positions(cls, seconds: Floats, lat: Floats, lon: Floats) -> "GroundTrack":
        """Make a track from latitudes and longitudes in degrees."""
        lat, lon = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
        unit_vectors = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return cls(seconds, EARTH_RADIUS_KM * unit_vectors)

    def find_records_around(self, rows: Ints, centres: Floats, radius_km: float) -> tuple[Ints, Bools]:
        """Find the records of the same pass as each of `rows` that lie within `radius_km` of its centre.

        Return two arrays with a row for each centre: the indices of the candidates, and which of them count.
        """
        reach_s = 2 * radius_km / _MIN_GROUND_SPEED_KM_S
        # At a record a second, a reach in seconds is also a reach in rows.
        unclipped = rows[:, None] + np.arange(-int(reach_s), int(reach_s) + 1)
        candidates = np.clip(unclipped, 0, self.seconds.size - 1)
        exists = candidates == unclipped
        same_pass = np.abs(self.seconds[candidates] - self.seconds[rows, None]) <= reach_s
        in_circle = np.linalg.norm(self.xyz[candidates] - centres[:, None], axis=2) <= radius_km
        return candidates, exists & same_pass & in_circle


def mark_simultaneous(seconds: Floats, other_seconds: Floats, window_s: float) -> Bools:
    """Mark the times that have one of the other times, which are in order, within the window."""
    first = np.searchsorted(other_seconds, seconds - window_s)
    return np.searchsorted(other_seconds, seconds + window_s, side="right") > first


def find_closest_approaches(
    track: GroundTrack, other: GroundTrack, radius_km: float, window_s: float
) -> tuple[Ints, Ints]:
    """Find each encounter of two missions, and return the index of its closest record in each track.

    Of records that are about equally close, as in a tandem, the one nearest the encounter's middle is taken.
    """
    rows, other_rows, distance = _find_close_records(track, other, radius_km, window_s)
    seconds = track.seconds[rows]
    encounter = _number_encounters(seconds)
    middle_s = np.bincount(encounter, seconds) / np.bincount(encounter)
    from_middle_s = np.abs(seconds - middle_s[encounter])
    order = np.lexsort((from_middle_s, distance // EQUALLY_CLOSE_KM, encounter))
    first_of_encounter = np.diff(encounter[order], prepend=-1) > 0
    closest = order[first_of_encounter]
    return rows[closest], other_rows[closest]


def _find_close_records(
    track: GroundTrack, other: GroundTrack, radius_km: float, window_s: float
) -> tuple[Ints, Ints, Floats]:
    """Return the records with a partner near in space and time, their partners, and the distances in km."""

    def in_space_and_time(ground_track: GroundTrack) -> Floats:
        # Time is a fourth coordinate, scaled so that the window is as long as the radius.
        return np.column_stack([ground_track.xyz, ground_track.seconds * radius_km / window_s])

    tree = KDTree(in_space_and_time(other), balanced_tree=False, compact_nodes=False)
    _, nearest = tree.query(in_space_and_time(track), distance_upper_bound=np.sqrt(2) * radius_km)
    partner = np.asarray(nearest)
    rows = np.flatnonzero(partner < other.seconds.size)  # the tree gives its own size for "none"
    other_rows = partner[rows]
    distance = np.linalg.norm(track.xyz[rows] - other.xyz[other_rows], axis=1)
    close = (distance <= radius_km) & (np.abs(track.seconds[rows] - other.seconds[other_rows]) <= window_s)
    return rows[close], other_rows[close], distance[close]


def _number_encounters(seconds: Floats) -> Ints:
    """Number the encounter of each close record, from zero."""
    follows_gap = np.diff(seconds, prepend=-np.inf) > ENCOUNTER_GAP_S
    run_start_s = seconds[follows_gap][np.cumsum(follows_gap) - 1]
    part_of_run = (seconds - run_start_s) // MAX_ENCOUNTER_S
    starts_part = np.diff(part_of_run, prepend=0) != 0
    return np.asarray(np.cumsum(follows_gap | starts_part) - 1)


def mean_and_std(values: Floats, candidates: Ints, inside: Bools) -> tuple[Floats, Floats]:
    """Return the mean and the sample standard deviation of the records around each crossover.

    `candidates` and `inside` come from `GroundTrack.find_records_around`. A NaN record makes both NaN.
    """
    points = inside.sum(axis=1)
    mean = np.where(inside, values[candidates], 0).sum(axis=1, dtype=float) / np.maximum(points, 1)
    sum_of_squares = np.where(inside, (values[candidates] - mean[:, None]) ** 2, 0).sum(axis=1)
    return mean, np.sqrt(sum_of_squares / np.maximum(points - 1, 1))
