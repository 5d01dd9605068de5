"""The samples that pair a hindcast with a buoy, read without swellmark."""

import pandas as pd
import xarray as xr


def sydney_buoy(sample):
    """Read the Sydney buoy's hourly records, and convert their times to UTC."""
    names = ["time", "hs", "hmax", "tm", "tp", "dir"]
    path = sample("pairs/sydney/SYDDOW 10-10-1985*")
    buoy = pd.read_csv(path, skiprows=10, names=names, skipinitialspace=True)
    local_time = pd.to_datetime(buoy.pop("time").str.strip(), format="%d-%b-%Y %H:%M")
    buoy.index = local_time - pd.Timedelta(hours=10)
    return buoy


def sydney(sample):
    """Read daily ERA5, and the buoy's means over the days that have 18 values."""
    with xr.open_dataset(sample("pairs/sydney/offshore_wave.nc")) as file:
        model = file.to_dataframe()[["Hs", "Tp", "Dir"]].rename(columns=str.lower).dropna()
    days = sydney_buoy(sample)["hs"].resample("D")
    return model.rename_axis("time"), days.mean()[days.count() >= 18].to_frame()


def sydney_waverys(sample):
    names = {"VHM0": "hs", "VTPK": "tp", "VTM02": "tm", "VMDR": "dir"}
    with xr.open_dataset(sample("pairs/sydney_waverys/*.nc")) as file:
        model = file.squeeze(drop=True).to_dataframe()[list(names)].rename(columns=names)
    return model, sydney_buoy(sample).drop(columns="hmax")


def santander_gow(sample):
    def table(pattern):
        return pd.read_csv(sample(pattern), index_col="time", parse_dates=True).tz_convert(None)

    buoy = table("buoy/bilbao/*.csv").rename(columns=lambda name: name.lower().removesuffix("_buoy"))
    return table("pairs/santander_gow/*.csv"), buoy[["hs", "tp", "tm", "dir"]]


def gold_coast(sample):
    """Three-hourly WAVERYS, and the buoy's heights in UTC. Its files write their dates in three ways."""
    names = {"VHM0": "hs", "VTPK": "tp", "VMDR": "dir"}
    folder = sample("field/gold_coast/waverys").parent
    years = [
        pd.read_csv(path, index_col=0, parse_dates=True) for path in sorted(folder.glob("waverys/*.csv"))
    ]
    model = pd.concat(years)[list(names)].rename(columns=names).rename_axis("time")
    heights = pd.concat(pd.read_csv(path, index_col=0)["Hs"] for path in sorted(folder.glob("buoy/*.csv")))
    heights.index = pd.to_datetime(heights.index, format="mixed") - pd.Timedelta(hours=10)
    buoy = heights[heights > 0].groupby(level=0).first().rename_axis("time").to_frame("hs")
    return model, buoy
