"""The correction of direction on real buoys, scored on years that its fit did not see."""

import numpy as np

import swellmark
from scripts.results import pairs
from swellmark_models.circular import wrap_180


def score_later_years(model, buoy, first_year):
    """Fit on the years before `first_year`. Return the raw and corrected errors after, and the coverage."""
    is_later = buoy.index.year >= first_year
    corrected = swellmark.fit(model, buoy[~is_later], variable="dir").apply(model)
    both = corrected.join(buoy["dir"][is_later].rename("observed"), how="inner").dropna(subset="observed")
    errors = [
        np.abs(wrap_180((both[name] - both["observed"]).to_numpy())).mean() for name in ("dir_raw", "dir")
    ]
    is_inside = (both["observed"] - both["dir_low"]) % 360 <= (both["dir_high"] - both["dir_low"]) % 360
    return *errors, is_inside.mean()


def test_refraction_at_the_gold_coast_is_removed(sample):
    raw, corrected, coverage = score_later_years(*pairs.gold_coast(sample), 2017)
    assert corrected < 9.4 < 21 < raw
    assert 0.92 < coverage < 0.98


def test_the_offshore_direction_at_sydney_improves(sample):
    raw, corrected, coverage = score_later_years(*pairs.sydney_waverys(sample), 2004)
    assert corrected < 16.5 < 17.3 < raw
    assert 0.92 < coverage < 0.98
