"""Return levels at real sites. The reference values at Sydney are those of scipy and pyextremes."""

import numpy as np
import pytest

import swellmark
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions, compute_return_levels
from swellmark_models.pairing.pairs import PointSeries
from tests.real.pairs import santander_gow, sydney_buoy, sydney_waverys


def to_series(frame):
    return PointSeries(
        frame.index.to_numpy("datetime64[us]"), {name: frame[name].to_numpy() for name in frame}
    )


def test_sydney_has_the_reference_levels_and_the_allowances_move_them_little(sample):
    summary = compute_return_levels(to_series(sydney_buoy(sample)), ReturnLevelOptions(4.0, 48)).summary
    unadjusted = summary["unadjusted"]["levels"]
    assert summary["storms"] == 178
    assert [level["hs"] for level in unadjusted] == pytest.approx([5.947, 7.463, 8.296, 8.607], abs=0.002)
    assert [level["low"] for level in unadjusted] == pytest.approx([5.716, 7.010, 7.612, 7.812], abs=0.005)
    assert [level["high"] for level in unadjusted] == pytest.approx([6.228, 8.461, 10.197, 10.990], abs=0.005)
    assert summary["levels"][-1]["hs"] == pytest.approx(8.607, abs=0.03)
    assert [row["year"] for row in summary["annual_maxima"]["maxima"] if not row["used"]] == [1993]


@pytest.mark.parametrize("threshold", [None, 2.0, 3.0, 3.3])
def test_the_depth_limited_node_at_santander_is_refused_without_its_depth(sample, threshold):
    model, _ = santander_gow(sample)
    assert (
        "depth-limited"
        in compute_return_levels(to_series(model), ReturnLevelOptions(threshold)).summary["refused"]
    )


@pytest.mark.slow
def test_one_year_fits_at_sydney_hold_the_50_year_level_of_the_buoys_whole_record(sample):
    model, buoy = sydney_waverys(sample)
    hindcast, options = to_series(model), ReturnLevelOptions(return_periods=(50,))

    def find_interval(observed):
        fit = swellmark.fit(model, observed[["hs"]])._fit
        correction = CarriedCorrection.from_fit(fit, fit.apply(hindcast))
        corrected = PointSeries(hindcast.time, {"hs": correction.value})
        (level,) = compute_return_levels(corrected, options, correction).summary["levels"]
        return level["low"], level["high"]

    truth = compute_return_levels(to_series(buoy), options).summary["levels"][0]["hs"]
    low, high = np.array([find_interval(buoy.loc[str(year)]) for year in range(1992, 2015)]).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert (high - low).min() > np.ptp(find_interval(buoy))
