"""Matchups by wavy, from memory. It pairs records, and pandas makes pass means of them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from support.peering import Arrays, Work, serve
from wavy.collocation_module import collocate_observations
from wavy.insitu_module import insitu_class
from wavy.satellite_module import satellite_class

Array = NDArray[Any]
RADIUS_KM, WINDOW_MINUTES, MIN_POINTS, MAX_VARIATION = 50, 30, 5, 0.2
NAMES = {"hs": "Hs", "wind": "U"}


def _dataset(records: Array) -> xr.Dataset:
    names = NAMES | {"lat": "lats", "lon": "lons"}
    columns = {theirs: ("time", records[ours]) for ours, theirs in names.items()}
    return xr.Dataset(columns, {"time": records["time"].astype("datetime64[ns]")})


def _match(satellite: Any, buoy: Any) -> pd.DataFrame:
    """The loop is over the first argument's records. So the satellite goes first, cut to the least box."""
    lat, lon, north = float(buoy.vars["lats"][0]), float(buoy.vars["lons"][0]), RADIUS_KM / 111
    east = north / np.cos(np.radians(abs(lat) + north))
    box = {
        "llcrnrlat": lat - north,
        "urcrnrlat": lat + north,
        "llcrnrlon": lon - east,
        "urcrnrlon": lon + east,
    }
    near = satellite.crop_to_region(box | {"name": "box"})
    records, partners = collocate_observations(near, buoy, twin=WINDOW_MINUTES, dist_max=RADIUS_KM)
    table = records.vars.to_dataframe().reset_index()
    passes = table.groupby((table["time"].diff() > pd.Timedelta(minutes=10)).cumsum())
    time, points, found = passes["time"].mean(), passes.size(), []
    nearest = partners.vars.drop_duplicates("time").sel(time=time.to_numpy(), method="nearest")
    for variable, name in NAMES.items():
        raw = passes[name].mean()
        steady = (points >= MIN_POINTS) & (passes[name].std() <= MAX_VARIATION * raw)
        columns = {"time": time, "points": points, "raw": raw, "target": nearest[name].values}
        found.append(pd.DataFrame(columns)[steady].assign(variable=variable))
    return pd.DataFrame(pd.concat(found))


def matchups(track: Array, **stations: Array) -> Work:
    # Any entry of its catalogue will do: nothing is read until `populate`, which is never called.
    period = {"sd": str(track["time"][0])[:19], "ed": str(track["time"][-1])[:19]}
    satellite, buoys = satellite_class(nID="cmems_L3_NRT", name="j3", **period), {}
    satellite.vars = _dataset(track)
    for station, records in stations.items():
        buoys[station] = insitu_class(nID="fedjeosen", **period)
        buoys[station].vars = _dataset(records)

    def work() -> Arrays:
        found = pd.concat(_match(satellite, buoy).assign(station=name) for name, buoy in buoys.items())
        text = {name: found[name].to_numpy(str) for name in ("variable", "station")}
        return text | {name: found[name].to_numpy() for name in ("time", "points", "raw", "target")}

    return work


if __name__ == "__main__":
    serve(matchups)
