"""The altimeters' climate west of Hawaii, against pandas on the IMOS files and against NDBC buoy 51003."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr


@pytest.fixture(scope="module")
def hawaii(new_home, sample):
    swellmark = new_home()
    swellmark("ingest", *sample("pairs/hawaii_51003").glob("*.nc"))
    swellmark("publish", "--version", "one")
    return swellmark


def read_pass_medians(path):
    with xr.open_dataset(path, decode_timedelta=False) as file:
        band = "SWH_KA" if "SWH_KA" in file else "SWH_KU"
        good = file[f"{band}_CAL"].where(file[f"{band}_quality_control"].isin([1, 2])).to_series().dropna()
    time = good.index.to_series()
    passes = (time.diff() > pd.Timedelta("10min")).cumsum()
    return pd.Series(good.groupby(passes).median().to_numpy(), time.groupby(passes).mean())


def test_the_months_equal_those_that_pandas_finds_in_the_files(hawaii):
    medians = pd.concat(map(read_pass_medians, hawaii.latest.glob("altimeter/*/*/*.nc")))
    by_month = medians.groupby(medians.index.month)
    ours = pd.DataFrame(hawaii.rows("select * from waves.altimeter_climate order by month"))
    assert ours.passes.tolist() == by_month.size().tolist()
    np.testing.assert_allclose(ours["mean"], by_month.mean(), atol=1e-5)
    np.testing.assert_allclose(ours.p90, by_month.quantile(0.9), atol=1e-5)


def test_the_climate_is_near_that_of_a_buoy(hawaii, sample):
    files = sample("pairs/hawaii_51003").glob("51003h*.txt")
    buoy = pd.concat(pd.read_csv(path, sep=r"\s+", skiprows=[1]) for path in files).query("WVHT < 99")
    by_month = buoy.groupby("MM").WVHT
    ours = pd.DataFrame(hawaii.rows("select * from waves.altimeter_climate order by month"))
    (year,) = hawaii.rows("select * from waves.altimeter_annual_climate")
    assert year["mean"] == pytest.approx(by_month.mean().mean(), rel=0.05)
    assert year["p90"] == pytest.approx(buoy.WVHT.quantile(0.9), rel=0.05)
    assert year["p99"] == pytest.approx(buoy.WVHT.quantile(0.99), rel=0.1)
    assert np.sqrt(np.mean((ours["mean"] - by_month.mean().to_numpy()) ** 2)) < 0.15
