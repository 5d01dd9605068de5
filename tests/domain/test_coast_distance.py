import landmetrics
import numpy as np
import pytest

from swellmark.domain.coast_distance import distance_to_coast_km


def test_the_quick_lookup_agrees_with_the_packages_own():
    random = np.random.default_rng(0)
    lat, lon = random.uniform(-89, 89, 40), np.append(random.uniform(-180, 180, 38), [-180, 179.97])
    assert distance_to_coast_km(lat, lon) == pytest.approx(landmetrics.distance_to_land(lat, lon), abs=0.01)
