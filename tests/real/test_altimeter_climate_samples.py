"""The altimeters' climate west of Hawaii, against pandas on the IMOS files and against NDBC buoy 51003."""

import numpy as np
import pandas as pd
import pytest

from scripts.results.climate import compare_with_buoy, publish_hawaii, read_pass_medians


@pytest.fixture(scope="module")
def hawaii(new_home, sample):
    swellmark = new_home()
    publish_hawaii(swellmark, sample)
    return swellmark


def test_the_months_equal_those_that_pandas_finds_in_the_files(hawaii):
    medians = pd.concat(map(read_pass_medians, hawaii.latest.glob("altimeter/*/*/*.nc")))
    by_month = medians.groupby(medians.index.month)
    ours = pd.DataFrame(hawaii.rows("select * from waves.altimeter_climate order by month"))
    assert ours.passes.tolist() == by_month.size().tolist()
    np.testing.assert_allclose(ours["mean"], by_month.mean(), atol=1e-5)
    np.testing.assert_allclose(ours.p90, by_month.quantile(0.9), atol=1e-5)


def test_the_climate_is_near_that_of_a_buoy(hawaii, sample):
    ours, buoy = compare_with_buoy(hawaii, sample)
    assert ours["mean"] == pytest.approx(buoy["mean"], rel=0.05)
    assert ours["p90"] == pytest.approx(buoy["p90"], rel=0.05)
    assert ours["p99"] == pytest.approx(buoy["p99"], rel=0.1)
    assert ours["monthly_difference"] < 0.15
