import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.spatial.eof_modes import decompose_field, transform_field


def test_the_transform_by_hand():
    """z_M = (4, 9), f₁ = (0.8, 0.6) and f₂ = (−0.15, 0.2), with orthogonal amplitudes of unit mean square."""
    first, second = np.array([2, -2, *[1, -1] * 2, *[0] * 6]), np.array([*[1] * 6, *[-1] * 6])
    modes = decompose_field(
        np.array([[4], [9]]) + np.outer([0.8, 0.6], first) + np.outer([-0.15, 0.2], second)
    )
    assert modes.parameter_names == ("a0", "a1", "b0", "b1", "b2")
    assert modes.amplitudes == pytest.approx(np.array([first, second]))
    assert modes.explained == pytest.approx([16 / 17, 1 / 17])
    # The first node in January: 1.5·√4 + 0.5·0.8·2² − 2·0.15·1 = 4.3.
    expected = [[4.3, 1.1, 3.1, 3.3], [6.1, 3.7, 5.2, 4.1]]
    assert transform_field(modes, np.array([0.5, 2, 1.5, 0.5, 2]))[:, [0, 1, 2, 6]] == pytest.approx(
        np.array(expected)
    )


@given(st.integers(0, 1000), st.integers(2, 30), st.floats(0, 0.6), st.floats(0.5, 1))
def test_parameters_of_one_give_the_field_back_with_its_gaps(seed, nodes, missing, variance):
    random = np.random.default_rng(seed)
    field = np.where(random.random((nodes, 12)) < missing, np.nan, random.lognormal(size=(nodes, 12)))
    field = np.vstack([field, np.full(12, np.nan)])
    modes = decompose_field(field, variance)
    assert transform_field(modes, np.ones(len(modes.parameter_names))) == pytest.approx(field, nan_ok=True)
    assert modes.explained[:-1].sum() < variance <= modes.explained.sum() + 1e-9
    assert len(modes.explained) <= 11


def test_ice_makes_no_mode_and_does_not_lower_the_average():
    field = np.outer([1, 2, 3, 4], 1 + 0.4 * np.cos(np.arange(12) * np.pi / 6))
    field[3, :3] = np.nan
    modes = decompose_field(field)
    assert modes.explained == pytest.approx([1])
    assert modes.average == pytest.approx([1, 2, 3, 4])


def test_a_field_without_seasons_has_one_empty_mode():
    modes = decompose_field(np.outer([0.1, 0.7], np.ones(12)))
    assert modes.explained.tolist() == [0]
    assert modes.patterns == pytest.approx(0)
