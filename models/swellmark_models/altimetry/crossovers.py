"""Where two altimeters saw the same sea (Ribal and Young 2019)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import EARTH_RADIUS_KM

ENCOUNTER_GAP_S = 60.0
# Satellites in tandem meet all along their track, which is cut into stretches this long.
LONGEST_ENCOUNTER_S = 120.0
EQUALLY_CLOSE_KM = 10.0
_SLOWEST_KM_S = 5.0


@dataclass(frozen=True)
class GroundTrack:
    """One mission's records, in time order."""

    seconds: Floats
    xyz: Floats

    @classmethod
    def from_positions(cls, seconds: Floats, lat: Floats, lon: Floats) -> "GroundTrack":
        north, east = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
        unit = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        return cls(seconds, EARTH_RADIUS_KM * unit)

    def find_records_around(self, rows: Ints, centres: Floats, radius_km: float) -> tuple[Ints, Bools]:
        """For each of these records, those of its pass nearby, and which lie within reach of its centre."""
        reach_s = 2 * radius_km / _SLOWEST_KM_S
        wanted = rows[:, None] + np.arange(-int(reach_s), int(reach_s) + 1)
        near = np.clip(wanted, 0, self.seconds.size - 1)
        same_pass = (near == wanted) & (np.abs(self.seconds[near] - self.seconds[rows, None]) <= reach_s)
        return near, same_pass & (np.linalg.norm(self.xyz[near] - centres[:, None], axis=2) <= radius_km)


def find_closest_approaches(
    ours: GroundTrack, theirs: GroundTrack, radius_km: float, window_s: float
) -> tuple[Ints, Ints]:
    """A record of each mission, for each encounter."""
    points, others = (
        np.column_stack([one.xyz, one.seconds * radius_km / window_s]) for one in (ours, theirs)
    )
    tree = KDTree(others, balanced_tree=False, compact_nodes=False)
    partner = np.asarray(tree.query(points, distance_upper_bound=np.sqrt(2) * radius_km)[1])
    rows = np.flatnonzero(partner < len(others))
    distance = np.linalg.norm(ours.xyz[rows] - theirs.xyz[partner[rows]], axis=1)
    close = (distance <= radius_km) & (np.abs(ours.seconds[rows] - theirs.seconds[partner[rows]]) <= window_s)
    rows, distance = rows[close], distance[close]

    time = ours.seconds[rows]
    begins = np.diff(time, prepend=-np.inf) > ENCOUNTER_GAP_S
    stretch = (time - time[begins][np.cumsum(begins) - 1]) // LONGEST_ENCOUNTER_S
    encounter = np.cumsum(begins | (np.diff(stretch, prepend=0) != 0)) - 1
    middle = np.bincount(encounter, time) / np.bincount(encounter)
    order = np.lexsort((np.abs(time - middle[encounter]), distance // EQUALLY_CLOSE_KM, encounter))
    best = rows[order[np.diff(encounter[order], prepend=-1) > 0]]
    return best, partner[best]


def mean_and_std(values: Floats, near: Ints, inside: Bools) -> tuple[Floats, Floats]:
    """The mean and the sample standard deviation of each row's records. NaN if any of them is."""
    points = inside.sum(axis=1)
    mean = np.where(inside, values[near], 0).sum(axis=1, dtype=float) / np.maximum(points, 1)
    squares = np.where(inside, (values[near] - mean[:, None]) ** 2, 0).sum(axis=1)
    return mean, np.sqrt(squares / np.maximum(points - 1, 1))
