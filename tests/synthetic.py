"""Small synthetic input files."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from swellmark.demo import formats

OPEN_SEA = (45.5, -25.5)
AT_OPEN_SEA = ("--lat", OPEN_SEA[0], "--lon", OPEN_SEA[1])
ODD_NAME = "=1+1 <img src=x onerror=document.title=1> '; --"


def times(start, count, step_s=3600):
    return np.datetime64(start, "us") + (np.arange(count) * step_s * 1e6).astype("timedelta64[us]")


def table(path, time, **columns):
    pd.DataFrame({"time": time, **columns}).to_csv(path, index=False)
    return path


def track(start="2020-03-01T12:00:00.123456", count=15, place=(45.05, -25.5)):
    """Northwards, within one cell unless it is long."""
    return times(start, count, 1), place[0] + 0.06 * np.arange(count), np.full(count, place[1])


def gdr(folder, hs, *, along=None, name="JA3_GPN_2PfP001_001.nc", values=None, **attributes):
    time, lat, lon = along or track()
    measured = {"hs_raw": hs, "wind_raw": 8.0, "sigma0": 11.0} | (values or {})
    columns = {key: np.broadcast_to(value, time.shape).astype(float) for key, value in measured.items()}
    return formats.write_jason_pass(folder / name, "Jason-3", time, lat, lon, columns, **attributes)


def cell(folder, hs, *, along=None, mission="JASON-3", values=None, **attributes):
    time, lat, lon = along or track()
    measured = {"hs_raw": hs, "hs_flag": 1, "wind_raw": 8.0, "sigma0_flag": 1} | (values or {})
    columns = {key: np.broadcast_to(value, time.shape).astype(float) for key, value in measured.items()}
    return formats.write_imos_cells(folder, mission, time, lat, lon, columns, **attributes)[0]


def sea_states(count, seed=0):
    """Independent heights and directions."""
    random = np.random.default_rng(seed)
    return random.lognormal(0.6, 0.45, count), random.uniform(0, 360, count)


def overflown_buoys(folder, slope, intercept, stations=3, passes=40, provider=False):
    """Buoys, and one mission's cells over them, where buoy = slope · altimeter + intercept."""
    random = np.random.default_rng(1)
    placed = []
    for number in range(stations):
        lon = OPEN_SEA[1] - 2 * number
        overhead = times(f"2018-01-0{number + 1}", passes, 20 * 86400)
        true = random.uniform(1, 6, passes)
        records = [track(start, place=(45.05, lon)) for start in overhead + np.timedelta64(10, "m")]
        along = tuple(np.concatenate(columns) for columns in zip(*records, strict=True))
        reported = np.repeat((true - intercept) / slope + random.normal(0, 0.02, passes), 15)
        cell(folder / "cells", reported, along=along, values={"hs_provider": reported} if provider else None)
        buoy = table(folder / f"b{number}.csv", overhead, hs=true, lat=OPEN_SEA[0], lon=lon)
        placed.append((buoy, "--station", f"b{number}"))
    return [(folder / "cells",), *placed]


def storms(years, step_s=3 * 3600, seed=0):
    """Return the times and variables of a sea that is rougher in January, with a memory of about two days."""
    time = times("2001-01-01", int(years * 365.25 * 86400 / step_s), step_s)
    memory = np.exp(-step_s / (48 * 3600))
    noise = np.random.default_rng(seed).normal(0, np.sqrt(1 - memory**2), (3, time.size))
    weather, swell, turning = lfilter([1], [1, -memory], noise)
    season = np.cos(2 * np.pi * np.arange(time.size) * step_s / (365.25 * 86400))
    hs = np.exp(0.35 + 0.3 * season + 0.35 * weather).round(3)
    tp = (6.5 * hs**0.4 * np.exp(0.15 * swell)).round(2)
    return {"time": time, "hs": hs, "tp": tp, "dir": ((290 + 30 * turning) % 360).round(1)}
