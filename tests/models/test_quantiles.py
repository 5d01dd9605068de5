import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles


def test_the_papers_example_of_gumbel_spacing():
    assert gumbel_probabilities(1000, 5) == pytest.approx([0.0010, 0.3218, 0.8302, 0.9699, 0.9950], abs=1e-4)


@given(st.lists(st.floats(0, 30), min_size=1, max_size=40), st.lists(st.floats(0, 1), min_size=1))
def test_quantiles_agree_with_numpys_hazen_method(values, probabilities):
    ours = hazen_quantiles(np.sort(values), np.array(probabilities))
    assert ours == pytest.approx(np.quantile(values, probabilities, method="hazen"), abs=1e-9)
