"""Observe and model the synthetic sea, with the planted errors, and write the files."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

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
ALTIMETER_WIND_NOISE_M_S = 0.3
BUOY_NOISE = 0.03  # as a share of the height
HINDCAST_NOISE = 0.04  # likewise
HINDCAST_STEP_HOURS = 3
SPIKE_M = 4.0

_MICROSECONDS_PER_DAY = 86_400_000_000


class _Overpasses(NamedTuple):
    """One mission's records. Each array has a row for each pass, and a column for each second of it."""

    time: Times
    lat: Floats
    lon: Floats
    values: dict[str, Floats]


def write_inputs(folder: Path) -> Times:
    """Write the files of four buoys, a hindcast and two missions. Return the times of the planted spikes."""
    random = np.random.default_rng(SEED)
    sea = SyntheticOcean.generate(random)
    _write_buoys(folder / "buoys", sea, random)
    _write_hindcast(folder / f"{ocean.HINDCAST}.nc", sea, random)
    raw_mission, cell_mission = ocean.ALTIMETERS
    _write_cells(folder / "cells", cell_mission, sea, random)
    return _write_raw_passes(folder / "passes", raw_mission, sea, random)


def _write_buoys(folder: Path, sea: SyntheticOcean, random: np.random.Generator) -> None:
    """Write NDBC's station history, and a file for each buoy and year."""
    placements = [
        Placement(station, None, None, lat, lon, ocean.ANEMOMETER_M)
        for station, (lat, lon) in ocean.BUOYS.items()
    ]
    formats.write_station_history(folder / "stationmetadata.xml", placements)
    years = calendar_years(HOURS)
    for station, (_, lon) in ocean.BUOYS.items():
        for year in np.unique(years):
            time = HOURS[years == year]
            direction = sea.direction(time, lon)
            values = {
                "hs": sea.height(time, lon) * random.lognormal(0, BUOY_NOISE, time.size),
                "tp": sea.period(time, lon),
                "dir": direction,
                "wind": sea.wind(time, lon) / wind_factor_to_10m(ocean.ANEMOMETER_M),
                "wind_dir": direction,
            }
            formats.write_ndbc(folder / f"{station.lower()}h{year}.txt", time, values)


def _write_hindcast(path: Path, sea: SyntheticOcean, random: np.random.Generator) -> None:
    """Write a hindcast whose heights have the planted directional error."""
    time = HOURS[::HINDCAST_STEP_HOURS]

    def sample_grid(field: Callable[[Times, float], Floats]) -> Floats:
        """Return time × latitude × longitude."""
        along_a_parallel = [field(time, lon) for lon in ocean.GRID_LON]
        return np.array([along_a_parallel] * len(ocean.GRID_LAT)).transpose(2, 0, 1)

    true_height = sample_grid(sea.height)
    direction = sample_grid(sea.direction)
    a, b = ocean.planted_coefficients(direction)
    noise = random.lognormal(0, HINDCAST_NOISE, true_height.shape)
    values = {"hs": (true_height / a) ** (1 / b) * noise, "tp": sample_grid(sea.period), "dir": direction}
    formats.write_grid(path, time, ocean.GRID_LAT, ocean.GRID_LON, values)


def _simulate_passes(mission: str, sea: SyntheticOcean, random: np.random.Generator) -> _Overpasses:
    """Fly a mission north along each meridian of the grid in turn, with its planted error and its noise."""
    # The passes are evenly spaced, away from the first and last day, and each is up to a day late.
    spacing_hours = (HOURS.size - 48) // PASSES
    scheduled = HOURS[24:-24:spacing_hours][:PASSES]
    starts = scheduled + random.integers(0, _MICROSECONDS_PER_DAY, PASSES).astype("timedelta64[us]")
    time = starts[:, None] + np.arange(PASS_LATITUDES.size).astype("timedelta64[s]")
    lat = np.tile(PASS_LATITUDES, (PASSES, 1))
    meridians = np.resize(ocean.GRID_LON, PASSES)
    lon = meridians[:, None] + 0.1 * (lat - lat.mean())  # a track leans a little to the east
    line = ocean.ALTIMETERS[mission]
    reported_height = (sea.height(time, lon) - line.intercept) / line.slope
    values = {
        "hs_raw": reported_height + random.normal(0, ALTIMETER_NOISE_M, time.shape),
        "wind_raw": sea.wind(time, lon) + random.normal(0, ALTIMETER_WIND_NOISE_M_S, time.shape),
    }
    return _Overpasses(time, lat, lon, values)


def _write_cells(folder: Path, mission: str, sea: SyntheticOcean, random: np.random.Generator) -> None:
    """Write a mission as IMOS cells, with every record flagged as good."""
    time, lat, lon, values = _simulate_passes(mission, sea, random)
    good_flags = dict.fromkeys(("hs_flag", "sigma0_flag"), np.full(time.size, float(flags.GOOD)))
    columns = {name: column.ravel() for name, column in values.items()}
    formats.write_imos_cells(folder, mission, time.ravel(), lat.ravel(), lon.ravel(), columns | good_flags)


def _write_raw_passes(folder: Path, mission: str, sea: SyntheticOcean, random: np.random.Generator) -> Times:
    """Write a mission as a file for each pass, with one spike in each. Return the spikes' times."""
    time, lat, lon, values = _simulate_passes(mission, sea, random)
    spike_indices = (np.arange(PASSES), random.integers(0, PASS_LATITUDES.size, PASSES))
    values["hs_raw"][spike_indices] += SPIKE_M
    for index in range(PASSES):
        path = folder / f"SYN_GPN_2PeP001_{index + 1:03d}.nc"
        pass_values = {name: column[index] for name, column in values.items()}
        formats.write_jason_pass(path, mission, time[index], lat[index], lon[index], pass_values)
    return np.asarray(time[spike_indices])
