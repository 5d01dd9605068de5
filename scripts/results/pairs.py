"""The samples that pair a hindcast with a buoy, read without swellmark. All times are UTC."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from scripts.results.samples import FindSample
from swellmark_models.pairing.pairs import PointSeries

HindcastAndBuoy = tuple[pd.DataFrame, pd.DataFrame]

_EAST_AUSTRALIAN_OFFSET = pd.Timedelta(hours=10)
_WAVERYS_NAMES = {"VHM0": "hs", "VTPK": "tp", "VMDR": "dir"}


def to_point_series(frame: pd.DataFrame) -> PointSeries:
    """Convert a table that is indexed by time."""
    values = {str(name): column.to_numpy(float) for name, column in frame.items()}
    return PointSeries(frame.index.to_numpy("datetime64[us]"), values)


def get_years(data: "pd.DataFrame | pd.Series[float]") -> "pd.Index[int]":
    """Return the year of each row."""
    return pd.DatetimeIndex(data.index).year


def sydney_buoy(sample: FindSample) -> pd.DataFrame:
    """Read the Sydney buoy's hourly records."""
    names = ["time", "hs", "hmax", "tm", "tp", "dir"]
    path = sample("pairs/sydney/SYDDOW 10-10-1985*")
    buoy = pd.read_csv(path, skiprows=10, names=names, skipinitialspace=True)
    local_time = pd.to_datetime(buoy.pop("time").str.strip(), format="%d-%b-%Y %H:%M")
    return buoy.set_index(local_time - _EAST_AUSTRALIAN_OFFSET)


def sydney(sample: FindSample) -> HindcastAndBuoy:
    """Read daily ERA5, and the buoy's means over the days that have 18 values."""
    with xr.open_dataset(sample("pairs/sydney/offshore_wave.nc")) as file:
        model = file.to_dataframe()[["Hs", "Tp", "Dir"]].rename(columns=str.lower).dropna()
    days = sydney_buoy(sample)["hs"].resample("D")
    return model.rename_axis("time"), days.mean()[days.count() >= 18].to_frame()


def sydney_waverys(sample: FindSample) -> HindcastAndBuoy:
    """Read 3-hourly WAVERYS, and the Sydney buoy."""
    names = {"VHM0": "hs", "VTPK": "tp", "VTM02": "tm", "VMDR": "dir"}
    with xr.open_dataset(sample("pairs/sydney_waverys/*.nc")) as file:
        model = file.squeeze(drop=True).to_dataframe()[list(names)].rename(columns=names)
    return model, sydney_buoy(sample).drop(columns="hmax")


def bilbao_buoy(sample: FindSample) -> pd.DataFrame:
    """Read the Bilbao offshore buoy."""
    buoy = _read_utc_table(sample("buoy/bilbao/*.csv"))
    return buoy.rename(columns=lambda name: name.lower().removesuffix("_buoy"))[["hs", "tp", "tm", "dir"]]


def santander_gow(sample: FindSample) -> HindcastAndBuoy:
    """Read hourly GOW at Santander, and the Bilbao offshore buoy."""
    return _read_utc_table(sample("pairs/santander_gow/*.csv")), bilbao_buoy(sample)


def gold_coast(sample: FindSample) -> HindcastAndBuoy:
    """Read 3-hourly WAVERYS, and the buoy's heights and peak directions."""
    years = []
    for path in sorted(sample("field/gold_coast/buoy").glob("*.csv")):
        year = pd.read_csv(path, index_col=0)
        # A file may write its dates either way round, and only the right one puts them in order.
        readings = [pd.to_datetime(year.index, format="mixed", dayfirst=first) for first in (False, True)]
        local_time = min(readings, key=lambda time: int((np.diff(time) < np.timedelta64(0)).sum()))
        values = {"hs": year["Hs"].to_numpy(), "dir": year.filter(like="Dir").iloc[:, 0].to_numpy()}
        years.append(pd.DataFrame(values, local_time - _EAST_AUSTRALIAN_OFFSET))
    buoy = pd.concat(years).sort_index().rename_axis("time")
    buoy = buoy[~buoy.index.duplicated()]
    return _read_waverys_years(sample("field/gold_coast/waverys")), buoy.where(buoy > 0)


def waimea(sample: FindSample) -> HindcastAndBuoy:
    """Read the daily mean heights of WAVERYS and of the buoy."""
    model = _read_waverys_years(sample("field/waimea/waverys"))[["hs"]].resample("D").mean()
    days = pd.read_csv(sample("field/waimea/daily_means.csv"), index_col="date", parse_dates=True)
    return model, days["wave_height_51201h"].dropna().rename_axis("time").to_frame("hs")


def _read_utc_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col="time", parse_dates=True).tz_convert(None)


def _read_waverys_years(folder: Path) -> pd.DataFrame:
    years = [pd.read_csv(path, index_col=0, parse_dates=True) for path in sorted(folder.glob("*.csv"))]
    return pd.concat(years)[list(_WAVERYS_NAMES)].rename(columns=_WAVERYS_NAMES).rename_axis("time")
