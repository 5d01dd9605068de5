import numpy as np
import pytest

from swellmark_models.altimetry.uncertainty import altimeter_error_share, fit_uncertainty, triple_collocation
from tests.synthetic import sea_states

TRUE = sea_states(20_000)[0]
NOISE = np.random.default_rng(1).normal(size=(3, TRUE.size))


def test_triple_collocation_recovers_three_planted_errors():
    measures = TRUE + 0.1 * NOISE[0], 0.9 * TRUE + 0.2 * NOISE[1], 1.2 * TRUE + 0.5 + 0.4 * NOISE[2]
    assert triple_collocation(*measures) == pytest.approx([0.1, 0.2, 0.4], abs=0.01)
    assert altimeter_error_share(*measures) == pytest.approx(0.1 / np.hypot(0.1, 0.2), abs=0.04)
    assert altimeter_error_share(*measures[:2], TRUE * np.nan) is None


def test_scatter_is_split_into_a_floor_and_a_share_of_the_height():
    model = fit_uncertainty(TRUE, np.hypot(0.1, 0.06 * TRUE) * NOISE[0])
    assert (model.floor, model.relative, model.max_fitted_height) == pytest.approx(
        (0.1, 0.06, TRUE.max()), abs=0.005
    )
