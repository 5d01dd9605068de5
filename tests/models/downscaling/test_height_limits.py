import numpy as np
import pytest

from swellmark_models.downscaling.height_limits import find_height_limits

OFFSHORE = np.arange(1.0, 9)
UNKNOWN = np.array([np.inf])


def ceiling(limits, offshore_hs):
    return limits.limit(np.array([[99.0]]), np.array([offshore_hs])).item()


def test_a_site_in_deep_water_grows_beyond_its_cases_until_it_breaks():
    limits = find_height_limits(OFFSHORE[:, None] / 2, OFFSHORE, np.array([5.0]))
    assert [ceiling(limits, hs) for hs in (3.0, 8.0, 9.0, 16.0)] == [4, 4, 4.5, 5]


def test_cases_that_level_off_show_breaking_where_the_depth_is_not_known():
    limits = find_height_limits(np.minimum(OFFSHORE, 2)[:, None], OFFSHORE, UNKNOWN)
    assert ceiling(limits, 5.0) == 2
    assert 2 < ceiling(limits, 12.0) < 2.04


def test_the_models_own_result_overrules_the_breaking_limit():
    limits = find_height_limits(OFFSHORE[:, None], OFFSHORE, np.array([5.0]))
    assert ceiling(limits, 10.0) == 8


@pytest.mark.parametrize(("breaking_hs", "expected"), [(4.5, True), (12, False), (np.inf, False)])
def test_only_a_known_depth_shows_that_a_site_is_depth_limited(breaking_hs, expected):
    limits = find_height_limits(np.minimum(OFFSHORE, 4)[:, None], OFFSHORE, np.array([breaking_hs]))
    assert limits.is_depth_limited[0] == expected


def test_a_failed_case_does_not_count_in_the_range():
    case_hs = np.where(OFFSHORE < 5, OFFSHORE, np.nan)[:, None]
    assert ceiling(find_height_limits(case_hs, OFFSHORE, UNKNOWN), 8.0) == 8


@pytest.mark.parametrize(
    ("offshore_end", "interpolated", "expected"),
    [(5.0, 2.2, 2.2), (5.0, 3.0, 2.5), (5.0, 1.9, 2), (3.0, 1.0, 1.5), (3.0, 2.1, 2)],
)
def test_an_end_of_the_interval_moves_with_the_offshore_end_and_no_farther(
    offshore_end, interpolated, expected
):
    limits = find_height_limits(OFFSHORE[:, None] / 2, OFFSHORE, UNKNOWN)
    end = limits.limit_interval_end(
        np.array([[interpolated]]), np.array([[2.0]]), np.array([offshore_end]), np.array([4.0])
    )
    assert end.item() == expected
