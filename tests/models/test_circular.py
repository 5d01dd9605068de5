import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from swellmark_models.circular import distance_km, speed_and_direction, wrap_180, wrap_360


@given(st.floats(-1e4, 1e4))
@example(-1e-20)
def test_wrapping_keeps_the_angle_and_stays_in_range(degrees):
    full, signed = wrap_360(np.array(degrees)), wrap_180(np.array(degrees))
    assert 0 <= full < 360
    assert -180 <= signed < 180
    assert np.exp(1j * np.radians([full, signed])) == pytest.approx([np.exp(1j * np.radians(degrees))] * 2)


def test_a_wind_blowing_east_comes_from_the_west():
    speed, direction = speed_and_direction(np.array([3.0, 0]), np.array([0, -4.0]))
    assert speed.tolist() == [3, 4]
    assert direction.tolist() == [270, 0]


def test_distance_crosses_the_date_line():
    assert distance_km(np.zeros(1), np.array([179.5]), 0, -179.5) == pytest.approx(111.195, abs=1e-3)
