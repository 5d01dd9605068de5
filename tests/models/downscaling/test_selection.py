from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from swellmark_models.downscaling import selection
from swellmark_models.downscaling.selection import select_additional_cases, select_cases


def select_by_brute_force(rows, count, hs):
    chosen = [int(hs.argmax())]
    while len(chosen) < count:
        distances = cdist(rows, rows[chosen], "sqeuclidean").min(axis=1)
        if not distances.any():
            break
        chosen.append(int(distances.argmax()))
    return chosen


@given(st.integers(0, 999), st.integers(1, 5), st.sampled_from([1, 7, 4096]), st.sampled_from([0, 1, 9]))
def test_the_pool_changes_nothing_even_with_ties_and_repeats(seed, dimensions, pool, decimals):
    random = np.random.default_rng(seed)
    rows, hs = random.normal(size=(200, dimensions)).round(decimals), random.random(200)
    with mock.patch.object(selection, "POOL_SIZE", pool):
        assert select_cases(rows, 30, hs).tolist() == select_by_brute_force(rows, 30, hs)


@given(st.integers(0, 999), st.integers(0, 20))
def test_continuing_gives_what_one_selection_would(seed, first):
    random = np.random.default_rng(seed)
    rows, hs = random.normal(size=(300, 3)), random.random(300)
    whole = select_cases(rows, 20, hs)
    assert select_cases(rows, 20 - first, hs, rows[whole[:first]]).tolist() == whole[first:].tolist()


def test_gaps_and_stored_cases_are_never_chosen():
    rows, hs = np.array([[np.nan], [1.0], [2.0], [5.0], [9.0]]), np.array([9, 1, 2, 1, np.nan])
    assert select_cases(rows, 9, hs).tolist() == [2, 3, 1]
    assert select_cases(rows, 9, hs, np.array([[5 + 1e-15], [np.nan]])).tolist() == [1, 2]
    assert select_cases(rows[:1], 9, hs[:1]).size == 0


def test_a_changed_forcing_adds_only_its_new_highest_sea_and_what_is_far_from_the_cases():
    rows = np.random.default_rng(0).uniform(size=(2000, 2))
    cases = rows[select_cases(rows, 30, rows[:, 0])]
    assert select_additional_cases(rows, rows[:, 0], cases, rows[:, 0].max(), 30).size == 0
    longer = np.vstack([rows, [[0.5, 0.5], [1.001, 0.5], [0.5, 3]]])
    assert select_additional_cases(longer, longer[:, 0], cases, rows[:, 0].max(), 30).tolist() == [2001, 2002]
