import numpy as np
import pytest

from swellmark_models.pairing.coverage import (
    HindcastArea,
    Places,
    TrackRecords,
    find_agreeing_reach,
    find_proven_reach,
)

KM = 1 / 111.195  # in degrees, on the equator
UNKNOWN = np.nan


def places(east_km, north_km, depth_m=UNKNOWN):
    columns = np.broadcast_arrays(np.multiply(north_km, KM), np.multiply(east_km, KM), depth_m)
    return Places(*(np.ravel(column).astype(float) for column in columns))


def straight_coast(lat, lon):
    """The land lies to the west of the prime meridian."""
    return lon / KM


def cover(nodes, place, by_altimeter=False):
    return HindcastArea(nodes, (0, 0), straight_coast).cover(place, by_altimeter=by_altimeter)


@pytest.mark.parametrize(
    ("coast_km", "apart_km", "node_m", "buoy_m", "counts"),
    [
        (1, 2.5, UNKNOWN, UNKNOWN, True),
        (8, 5, UNKNOWN, UNKNOWN, False),
        (8, 7, 600, 600, False),
        (500, 19, UNKNOWN, UNKNOWN, True),
        (500, 21, UNKNOWN, UNKNOWN, False),
        (500, 90, UNKNOWN, 3000, False),
        (500, 90, 3000, UNKNOWN, False),
        (500, 90, 3000, 40, False),
        (500, 90, 3000, 200, True),
        (60, 90, 3000, 3000, False),
        (500, 10, 8, UNKNOWN, False),
        (500, 10, 8, 10, True),
    ],
)
def test_a_lone_node_reaches_far_only_in_open_water_known_to_be_deep(
    coast_km, apart_km, node_m, buoy_m, counts
):
    coverage = cover(places(coast_km, 0, node_m), places(coast_km, apart_km, buoy_m))
    assert coverage.is_covered.item() == counts
    assert not coverage.is_open_water.item()


def test_a_track_far_from_any_coast_may_count_and_its_soundings_settle_it():
    coverage = cover(places(100, 0), places(100, [45, 55, 95, 105], [[UNKNOWN], [2000]]), by_altimeter=True)
    assert coverage.is_open_water.tolist() == [True, False, False, False] * 2
    assert coverage.is_covered.tolist() == [False] * 4 + [True, True, True, False]


def test_a_grid_reaches_one_spacing_offshore_and_less_towards_land():
    grid = places(*np.meshgrid(np.arange(30, 200, 40), np.arange(0, 200, 40)))
    east_km = [50, 225, 235, 24, 15]
    assert cover(grid, places(east_km, 40)).is_covered.tolist() == [True, True, False, True, False]


def test_scattered_nodes_do_not_span_the_gradient_at_a_coast():
    nodes = places([8, 150, 150], [0, -40, 40])
    assert not cover(nodes, places(60, 0)).is_covered.item()


def track_records(ratio_at, gaps_km):
    random = np.random.default_rng(0)
    gap_km = np.tile(gaps_km, 200).astype(float)
    modelled = np.repeat(random.lognormal(0.6, 0.4, 200), len(gaps_km))
    observed = modelled * ratio_at(gap_km) * random.lognormal(0, 0.1, gap_km.size)
    return TrackRecords(np.repeat(np.arange(200), len(gaps_km)), gap_km, observed, modelled)


def test_the_reach_ends_where_the_passes_see_another_sea():
    gaps_km = np.arange(5, 110, 7)
    assert find_agreeing_reach(track_records(lambda gap_km: 1.2, gaps_km)) == np.inf
    beyond_a_bank = track_records(lambda gap_km: np.where(gap_km > 40, 1.2, 1), gaps_km)
    assert 25 < find_agreeing_reach(beyond_a_bank) < 47


@pytest.mark.parametrize(("nearest_km", "reach_km"), [(40, np.inf), (60, 50)])
def test_far_passes_of_unknown_depth_need_near_ones_to_be_checked_against(nearest_km, reach_km):
    assert find_proven_reach(track_records(lambda gap_km: 1, [nearest_km, 90])) == reach_km
