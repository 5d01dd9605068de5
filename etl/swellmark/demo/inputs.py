"""Observe and model the synthetic sea, with the planted errors, and write the files."""

from pathlib import Path

import numpy as np

from swellmark.demo import formats, ocean
from swellmark.demo.ocean import HOURS, SyntheticOcean
from swellmark.domain.records import Placement
from swellmark_models import flags
from swellmark_models.arrays import Floats, Times, calendar_years
from swellmark_models.buoys import wind_factor_to_10m

SEED = 2019
PASSES = 120
PASS_LATITUDES = np.arange(44.0, 48.0, 0.055)  # about 6 km a second
ALTIMETER_NOISE_M = 0.12
BUOY_NOISE = 0.03
HINDCAST_NOISE = 0.04
SPIKE_M = 4.0


def write_inputs(folder: Path) -> Times:
    """Gives the times of the planted spikes."""
    random = np.random.default_rng(SEED)
    sea = SyntheticOcean.generate(random)
    _buoys(folder / "buoys", sea, random)
    _hindcast(folder / f"{ocean.HINDCAST}.nc", sea, random)
    raw_mission, cell_mission = ocean.ALTIMETERS
    _cells(folder / "cells", cell_mission, sea, random)
    return _raw_passes(folder / "passes", raw_mission, sea, random)


def _buoys(folder: Path, sea: SyntheticOcean, random: np.random.Generator) -> None:
    placements = [
        Placement(name, None, None, *place, ocean.ANEMOMETER_M) for name, place in ocean.BUOYS.items()
    ]
    formats.write_station_history(folder / "stationmetadata.xml", placements)
    for station, (_, lon) in ocean.BUOYS.items():
        for year in np.unique(calendar_years(HOURS)):
            time = HOURS[calendar_years(HOURS) == year]
            direction = sea.direction(time, lon)
            values = {
                "hs": sea.height(time, lon) * random.lognormal(0, BUOY_NOISE, time.size),
                "tp": sea.period(time, lon),
                "dir": direction,
                "wind": sea.wind(time, lon) / wind_factor_to_10m(ocean.ANEMOMETER_M),
                "wind_dir": direction,
            }
            formats.write_ndbc(folder / f"{station.lower()}h{year}.txt", time, values)


def _hindcast(path: Path, sea: SyntheticOcean, random: np.random.Generator) -> None:
    time = HOURS[::3]
    true, period, direction = (
        np.stack([[field(time, lon) for lon in ocean.GRID_LON]] * len(ocean.GRID_LAT)).transpose(2, 0, 1)
        for field in (sea.height, sea.period, sea.direction)
    )
    a, b = ocean.planted_coefficients(direction)
    height = (true / a) ** (1 / b) * random.lognormal(0, HINDCAST_NOISE, true.shape)
    values = {"hs": height, "tp": period, "dir": direction}
    formats.write_grid(path, time, ocean.GRID_LAT, ocean.GRID_LON, values)


def _overfly(
    mission: str, sea: SyntheticOcean, random: np.random.Generator
) -> tuple[Times, Floats, Floats, dict[str, Floats]]:
    """Time, latitude, longitude and values, with a row for each pass."""
    starts = HOURS[24 : -24 : (HOURS.size - 48) // PASSES][:PASSES]
    starts = starts + random.integers(0, 86_400_000_000, PASSES).astype("timedelta64[us]")
    time = starts[:, None] + np.arange(PASS_LATITUDES.size).astype("timedelta64[s]")
    lat = np.tile(PASS_LATITUDES, (PASSES, 1))
    lon = np.resize(ocean.GRID_LON, PASSES)[:, None] + 0.1 * (lat - lat.mean())
    line = ocean.ALTIMETERS[mission]
    reported = (sea.height(time, lon) - line.intercept) / line.slope
    values = {
        "hs_raw": reported + random.normal(0, ALTIMETER_NOISE_M, time.shape),
        "wind_raw": sea.wind(time, lon) + random.normal(0, 0.3, time.shape),
    }
    return time, lat, lon, values


def _cells(folder: Path, mission: str, sea: SyntheticOcean, random: np.random.Generator) -> None:
    time, lat, lon, values = _overfly(mission, sea, random)
    good = dict.fromkeys(("hs_flag", "sigma0_flag"), np.full(time.size, float(flags.GOOD)))
    flat = {name: column.ravel() for name, column in values.items()}
    formats.write_imos_cells(folder, mission, time.ravel(), lat.ravel(), lon.ravel(), flat | good)


def _raw_passes(folder: Path, mission: str, sea: SyntheticOcean, random: np.random.Generator) -> Times:
    time, lat, lon, values = _overfly(mission, sea, random)
    spikes = np.arange(PASSES), random.integers(0, PASS_LATITUDES.size, PASSES)
    values["hs_raw"][spikes] += SPIKE_M
    for number in range(PASSES):
        path = folder / f"SYN_GPN_2PeP001_{number + 1:03d}.nc"
        own = {name: column[number] for name, column in values.items()}
        formats.write_jason_pass(path, mission, time[number], lat[number], lon[number], own)
    return np.asarray(time[spikes])
