import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.linear_waves import wavenumber
from swellmark_models.spatial.deep_water import back_propagate, refraction_coefficient, shoaling_coefficient

TEN = np.array([10.0])
DEEP_LENGTH = 9.81 * 100 / (2 * np.pi)


@given(st.floats(0.5, 30), st.floats(0.1, 6000))
def test_the_dispersion_relation_holds(period, depth):
    k = wavenumber(np.array(period), depth)
    assert 9.81 * k * np.tanh(k * depth) == pytest.approx((2 * np.pi / period) ** 2, rel=1e-10)


@pytest.mark.parametrize(
    ("deep_ratio", "ratio", "coefficient"),
    [
        (0.01, 0.0403, 1.435),
        (0.05, 0.0942, 1.023),
        (0.1, 0.1410, 0.933),
        (0.2, 0.2251, 0.918),
        (0.5, 0.5018, 0.990),
    ],
)
def test_the_standard_table_of_linear_waves(deep_ratio, ratio, coefficient):
    """h/L₀, h/L and Ks."""
    depth = deep_ratio * DEEP_LENGTH
    assert wavenumber(TEN, depth) * depth / (2 * np.pi) == pytest.approx(ratio, abs=1e-4)
    assert shoaling_coefficient(TEN, depth) == pytest.approx(coefficient, abs=1e-3)


@pytest.mark.parametrize(("angle", "coefficient"), [(0, 1), (30, 0.9624), (-45, 0.9041), (60, 0.7960)])
def test_refraction_by_hand(angle, coefficient):
    """At h/L₀ = 0.1 the table has c/c₀ = 0.7093, so 30° becomes 20.77°, and Kr = √(0.8660/0.9350)."""
    assert refraction_coefficient(TEN, 0.1 * DEEP_LENGTH, np.array(angle)) == pytest.approx(
        coefficient, abs=2e-4
    )


@pytest.mark.parametrize("facing", [0, 90, 350])
def test_back_propagation_by_hand(facing):
    deep = back_propagate(np.array([2.0]), TEN, np.array([(facing + 20.77) % 360]), 0.1 * DEEP_LENGTH, facing)
    assert deep.hs == pytest.approx(2 / (0.9327 * 0.9624), abs=1e-3)
    assert deep.direction == pytest.approx((facing + 30) % 360, abs=0.02)
    assert deep.carried
    assert deep.notes == ()


@given(st.floats(2, 25), st.floats(5, 300), st.floats(0, 360), st.floats(0, 360))
def test_no_direction_makes_a_height_blow_up(period, depth, direction, facing):
    assert 0.5 < back_propagate(np.ones(1), np.array([period]), np.array([direction]), depth, facing).hs < 1.6


def test_records_that_cannot_be_traced_are_counted():
    hs, period = np.array([1, 1, 1, 1, 9, np.nan]), np.array([0, 10, 10, 10, 10, np.nan])
    deep = back_propagate(hs, period, np.array([0, np.nan, 70, 180, 0, 0]), 0.1 * DEEP_LENGTH, 0)
    assert deep.hs == pytest.approx([np.nan, 1.072, 1.072, 1, 9.649, np.nan], abs=1e-3, nan_ok=True)
    assert [note[:6] for note in deep.notes] == ["1 of 5"] * 5


@pytest.mark.parametrize(
    ("period", "depth", "facing", "why"),
    [(10, None, 0, "depth"), (10, 20, None, "coast"), (np.nan, 20, 0, "periods"), (10, 500, None, "already")],
)
def test_a_series_left_alone_says_why(period, depth, facing, why):
    deep = back_propagate(np.ones(1), np.array([period]), np.zeros(1), depth, facing)
    assert deep.hs == 1
    assert not deep.carried
    assert why in deep.notes[0]


def test_an_elevation_is_not_a_depth():
    with pytest.raises(ValueError, match="must be positive"):
        back_propagate(np.ones(1), TEN, np.zeros(1), -20, 0)
