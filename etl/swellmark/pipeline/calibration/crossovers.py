"""Find the crossovers of every pair of missions, a year at a time.

A crossover is two missions' passes over one place, by the same rules as a matchup. A table of crossovers
has the time, position and `distance_km` of each, and for both of its sides the columns that describe a pass
in a table of matchups.
"""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.config.settings import CalibrationSettings
from swellmark.db.binary_copy import Records
from swellmark.db.fits import search_cache
from swellmark.db.records import observations, record_counts
from swellmark.domain.missions import launch_order
from swellmark.pipeline.calibration.matchups import CALIBRATED_VARIABLES
from swellmark.pipeline.parallel import run_subtasks
from swellmark.pipeline.workspace import Workspace
from swellmark_models.altimetry.crossovers import (
    GroundTrack,
    find_closest_approaches,
    mark_simultaneous,
    mean_and_std,
)
from swellmark_models.altimetry.passes import is_steady
from swellmark_models.arrays import Floats, Ints, to_seconds

# For one pair of missions and one variable. A tandem gives 15,000, which tell no more and fill the memory.
MAX_CROSSOVERS_PER_MONTH = 500
OTHER_PREFIX = "other_"
"""Starts the columns of the other side, which as found is the mission that was launched first."""

_MONTHS = 12
_SHARED_TYPES = {"is_wind": "?", "time": "datetime64[us]", "lat": "f4", "lon": "f4", "distance_km": "f4"}
_SIDE_TYPES = {
    "source_id": "i2",
    "points": "i2",
    "raw": "f4",
    "sigma0": "f4",
    "provider": "f4",
    "spread": "f4",
}
_COLUMN_TYPES = (
    _SHARED_TYPES | _SIDE_TYPES | {OTHER_PREFIX + name: dtype for name, dtype in _SIDE_TYPES.items()}
)
NO_CROSSOVERS = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in _COLUMN_TYPES.items()})


@dataclass(frozen=True)
class CrossoverSearch:
    """One year's search for crossovers, which is a task that a worker can take."""

    year: int
    missions: dict[str, int]
    """The missions with records in that year, each with the last load that changed those records."""
    as_of_load: int
    settings: CalibrationSettings

    @property
    def cache_key(self) -> tuple[str, object]:
        """The topic and the inputs under which the result is cached."""
        return f"crossovers in {self.year}", (self.missions, self.settings.model_dump())


def plan_crossover_searches(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings
) -> list[CrossoverSearch]:
    """List a search for each year in which more than one mission has records."""
    missions_by_year = record_counts.list_mission_years(workspace.db, as_of_load)
    return [
        CrossoverSearch(year, missions, as_of_load, settings)
        for year, missions in missions_by_year.items()
        if len(missions) > 1
    ]


def find_crossovers(workspace: Workspace, search: CrossoverSearch, parallel: bool = False) -> pd.DataFrame:
    """Find one year's crossovers. The result is cached until that year's records or the settings change.

    With `parallel`, workers share the year's missions, and then its months.
    """
    return search_cache.cached_search(
        workspace.db, *search.cache_key, lambda: _search_year(workspace, search, parallel)
    )


def _search_year(workspace: Workspace, search: CrossoverSearch, parallel: bool) -> pd.DataFrame:
    """Cross every pair of missions, month by month.

    Each mission is read once, into a temporary file for each month, so memory holds only two such files.
    """
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
        read_mission = partial(_write_month_files, search, folder)
        cross_month = partial(_cross_month, search, folder)
        list(run_subtasks(read_mission, workspace, [*search.missions], f"reading {search.year}", parallel))
        months = run_subtasks(cross_month, workspace, range(_MONTHS), f"crossing {search.year}", parallel)
        tables = [table for month_tables in months for table in month_tables]
    return pd.concat([NO_CROSSOVERS, *tables], ignore_index=True).astype(NO_CROSSOVERS.dtypes)


def _write_month_files(search: CrossoverSearch, folder: str, workspace: Workspace, mission: str) -> None:
    """Read a mission's year into a temporary file for each month."""
    append = partial(_append_to_month_files, folder, mission)
    min_coast_km = search.settings.min_offshore_km
    observations.scan_raw_year(workspace.db, search.as_of_load, mission, search.year, min_coast_km, append)


def _cross_month(search: CrossoverSearch, folder: str, _: Workspace, month: int) -> list[pd.DataFrame]:
    """Cross every pair of missions in one month, and return a table for each pair and variable that met."""
    missions = sorted(search.missions, key=launch_order)
    paths = [path for mission in missions if (path := _month_file(folder, mission, month)).exists()]
    window_s = 60 * search.settings.window_minutes
    tables = []
    for position, earlier_path in enumerate(paths[:-1]):
        earlier = _read_month_file(earlier_path)
        for later in map(_read_month_file, paths[position + 1 :]):
            # In a small region, most pairs of missions are never there at the same time.
            if mark_simultaneous(to_seconds(later["time"]), to_seconds(earlier["time"]), window_s).any():
                for variable in CALIBRATED_VARIABLES:
                    tables.append(_cross_missions(later, earlier, variable, search.settings))
    return [table for table in tables if table is not None]


def _month_file(folder: str, mission: str, month: int) -> Path:
    return Path(folder, f"{mission}.{month}")


def _append_to_month_files(folder: str, mission: str, records: Records) -> None:
    months = records["time"].astype("datetime64[M]").astype(int) % _MONTHS
    for month in np.unique(months):
        with _month_file(folder, mission, month).open("ab") as file:
            file.write(records[months == month].tobytes())


def _read_month_file(path: Path) -> Records:
    """Read a temporary file's records, in time order."""
    records = np.fromfile(path, observations.RAW_RECORD)
    return records.take(np.argsort(records["time"]))


def _cross_missions(
    records: Records, other_records: Records, variable: str, settings: CalibrationSettings
) -> pd.DataFrame | None:
    """Find the crossovers of two missions in one variable. Return None if their tracks never meet."""
    records = records[~np.isnan(records[f"{variable}_raw"])]
    other_records = other_records[~np.isnan(other_records[f"{variable}_raw"])]
    if not (records.size and other_records.size):
        return None
    track, other_track = _to_ground_track(records), _to_ground_track(other_records)
    window_s = 60 * settings.window_minutes
    rows, other_rows = find_closest_approaches(track, other_track, settings.radius_km, window_s)
    if not rows.size:
        return None

    position, other_position = track.xyz[rows], other_track.xyz[other_rows]
    midpoint = (position + other_position) / 2
    columns = {name: records[name][rows] for name in ("time", "lat", "lon")}
    columns["distance_km"] = np.linalg.norm(position - other_position, axis=1)
    sides = {
        "": _average_passes(records, track, rows, midpoint, variable, settings.radius_km),
        OTHER_PREFIX: _average_passes(
            other_records, other_track, other_rows, midpoint, variable, settings.radius_km
        ),
    }
    keep = np.ones(rows.size, bool)
    for prefix, side in sides.items():
        keep &= is_steady(
            side["points"], side["raw"], side["spread"], settings.min_points, settings.max_variation
        )
        columns |= {prefix + name: values for name, values in side.items()}
    stride = 1 + keep.sum() // MAX_CROSSOVERS_PER_MONTH
    kept_rows = np.flatnonzero(keep)[::stride]
    columns["is_wind"] = np.full(rows.size, variable == "wind")
    return pd.DataFrame({name: values[kept_rows] for name, values in columns.items()})


def _to_ground_track(records: Records) -> GroundTrack:
    return GroundTrack.from_positions(to_seconds(records["time"]), records["lat"], records["lon"])


def _average_passes(
    records: Records, track: GroundTrack, rows: Ints, midpoint: Floats, variable: str, radius_km: float
) -> dict[str, Any]:
    """Return one side's columns, from its records within the radius of each crossover's midpoint.

    `rows` are this side's records at the closest approaches.
    """
    neighbours, is_used = track.find_records_around(rows, midpoint, radius_km)
    # Each product has its own calibration, so a mean must not mix two.
    is_used &= records["source_id"][neighbours] == records["source_id"][rows, None]
    mean, std = mean_and_std(records[f"{variable}_raw"], neighbours, is_used)
    provider, _ = mean_and_std(records[f"{variable}_provider"], neighbours, is_used)
    if variable == "wind":
        sigma0, _ = mean_and_std(records["sigma0"], neighbours, is_used)
    else:
        sigma0 = np.full_like(mean, np.nan)
    return {
        "source_id": records["source_id"][rows],
        "points": is_used.sum(axis=1),
        "raw": mean,
        "spread": std,
        "provider": provider,
        "sigma0": sigma0,
    }


def select_product_crossovers(crossovers: pd.DataFrame, product_id: int) -> pd.DataFrame:
    """Return one product's crossovers in time order.

    The product is always the side without a prefix, whichever of the two missions was launched first.
    """
    other_side = [name for name in crossovers.columns if name.startswith(OTHER_PREFIX)]
    swapped_names = {name: name.removeprefix(OTHER_PREFIX) for name in other_side}
    swapped_names |= {name: other_name for other_name, name in swapped_names.items()}
    as_later = crossovers[crossovers["source_id"] == product_id]
    as_earlier = crossovers[crossovers[OTHER_PREFIX + "source_id"] == product_id].rename(
        columns=swapped_names
    )
    return pd.concat([as_later, as_earlier], ignore_index=True).sort_values("time", kind="stable")
