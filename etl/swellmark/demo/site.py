"""The files of the tutorials' synthetic site: a long hindcast, a short buoy record and a coast."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from swellmark.demo import formats, ocean
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import wrap_360

FOLDER = "site"

_SEED = 1994
_LAT = 45.5
_LON = -25.5
_STEP_HOURS = 3
_TIME = np.arange("1994-01-01", "2024-01-01", _STEP_HOURS, dtype="datetime64[h]").astype("datetime64[us]")
_STEPS_PER_YEAR = 8766 / _STEP_HOURS

# True height = factor · hindcast^exponent, so the hindcast is lowest in storms.
_FACTOR = 1.05
_EXPONENT = 1.08
_HINDCAST_NOISE = 0.07  # as a share of the height
_BUOY_NOISE = 0.03  # likewise
_BUOY_START = np.datetime64("2019-01-01")
_BUOY_OUTAGE = (np.datetime64("2021-02-10"), np.datetime64("2021-04-20"))
_BUOY_ZONE_HOURS = -2

_KM_PER_DEGREE = 111.2
_DEPTH_M_PER_KM = 6.0


def write_site(folder: Path) -> None:
    """Write the site's hindcast, buoy and sea bed, and the true sea by which to check a correction."""
    random = np.random.default_rng(_SEED)
    truth = _generate_sea(random)
    model_error = np.exp(_HINDCAST_NOISE * _draw_smooth_noise(random, 9))
    hindcast = truth | {"hs": (truth["hs"] / _FACTOR) ** (1 / _EXPONENT) * model_error}
    for name, values in {"hindcast": hindcast, "truth": truth}.items():
        at_one_node = {variable: series[:, None, None] for variable, series in values.items()}
        formats.write_grid(
            folder / f"{name}.nc", _TIME, [_LAT], [_LON], at_one_node, title=f"Synthetic {name}"
        )

    is_out = (_BUOY_OUTAGE[0] <= _TIME) & (_BUOY_OUTAGE[1] > _TIME)
    is_measured = (_BUOY_START <= _TIME) & ~is_out
    measured = truth["hs"] * random.lognormal(0, _BUOY_NOISE, _TIME.size)
    _write_buoy(folder / "buoy.csv", _TIME[is_measured], measured[is_measured])
    _write_sea_bed(folder / "seabed.nc")


def _draw_smooth_noise(random: np.random.Generator, timescale_hours: float) -> Floats:
    """Draw a smooth series with a standard deviation of one."""
    smooth = gaussian_filter1d(random.normal(size=_TIME.size), timescale_hours / _STEP_HOURS)
    return np.asarray(smooth / smooth.std())


def _generate_sea(random: np.random.Generator) -> dict[str, Floats]:
    """Draw the true sea: a median Hs of 1.6 m, higher in winter, and mostly from the west-north-west."""
    season = np.cos(2 * np.pi * np.arange(_TIME.size) / _STEPS_PER_YEAR)  # 1 in midwinter
    height = 1.6 * np.exp(0.25 * season + 0.38 * _draw_smooth_noise(random, 14))
    period = 6.5 * height**0.4 * np.exp(0.1 * _draw_smooth_noise(random, 20))
    direction = wrap_360(285 + 28 * _draw_smooth_noise(random, 20))
    return {"hs": height, "tp": period, "dir": direction}


def _write_buoy(path: Path, time: Times, height: Floats) -> None:
    """Write a buoy's heights as a port might: a table in local time, under some notes."""
    table = pd.DataFrame({"Date": time + np.timedelta64(_BUOY_ZONE_HOURS, "h"), "Hm0 (m)": height})
    rows = table.to_csv(index=False, float_format="%.2f", date_format="%Y-%m-%d %H:%M")
    notes = (ocean.NOTICE, f"Latitude: {_LAT}", f"Longitude: {_LON}", f"Times are UTC{_BUOY_ZONE_HOURS:+d}")
    path.write_text("".join(f"# {note}\n" for note in notes) + rows, encoding="utf-8")


def _write_sea_bed(path: Path) -> None:
    """Write a coast that faces west, with a headland in the north. The bed falls evenly from the shore."""
    lat = np.linspace(45.40, 45.60, 101)
    lon = np.linspace(-25.48, -25.18, 101)
    north_km = _KM_PER_DEGREE * (lat[:, None] - _LAT)
    east_km = _KM_PER_DEGREE * np.cos(np.radians(_LAT)) * (lon - _LON)
    beach_km = east_km - 22
    # The headland is a ridge with a round end, whose sides are three times as steep as the beach.
    ridge_km = 1.2 - np.hypot(north_km - 4, np.minimum(east_km - 16, 0))
    elevation_m = _DEPTH_M_PER_KM * np.maximum(beach_km, 3 * ridge_km)
    formats.write_bathymetry(path, lat, lon, elevation_m)
