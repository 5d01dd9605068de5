"""Return levels at real sites. The reference values at Sydney are those of scipy and pyextremes."""

import pytest

from scripts.results.pairs import santander_gow, sydney_waverys, to_point_series
from scripts.results.return_levels import (
    REFERENCE_LEVELS,
    REFERENCE_STORMS,
    analyse_sydney_buoy,
    find_corrected_levels,
    measure_width,
    score_one_year_fits,
)
from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions, compute_return_levels


def test_sydney_has_the_reference_levels_and_the_allowances_move_them_little(sample):
    summary = analyse_sydney_buoy(sample)
    assert summary["storms"] == REFERENCE_STORMS
    for level, reference in zip(summary["unadjusted"]["levels"], REFERENCE_LEVELS, strict=True):
        assert level == pytest.approx(reference, abs=0.005)
        assert level["hs"] == pytest.approx(reference["hs"], abs=0.002)
    assert summary["levels"][-1]["hs"] == pytest.approx(8.607, abs=0.03)
    assert [row["year"] for row in summary["annual_maxima"]["maxima"] if not row["used"]] == [1993]


@pytest.mark.parametrize("threshold", [None, 2.0, 3.0, 3.3])
def test_the_depth_limited_node_at_santander_is_refused_without_its_depth(sample, threshold):
    model, _ = santander_gow(sample)
    assert (
        "depth-limited"
        in compute_return_levels(to_point_series(model), ReturnLevelOptions(threshold)).summary["refused"]
    )


@pytest.mark.slow
def test_one_year_fits_at_sydney_hold_the_50_year_level_of_the_buoys_whole_record(sample):
    model, buoy = sydney_waverys(sample)
    scores = score_one_year_fits(model, buoy, range(1992, 2015))
    assert scores["held"].mean() >= 0.9
    assert (scores["width"] > measure_width(find_corrected_levels(model, buoy)[0])).all()
