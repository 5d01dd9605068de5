"""Crossovers of every pair of missions, a year at a time, by the rules of the matchups."""

import tempfile
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from swellmark.config.settings import CalibrationSettings
from swellmark.db.binary_copy import Records
from swellmark.db.fits import search_cache
from swellmark.db.records import observations, record_counts
from swellmark.domain.missions import launch_order
from swellmark.pipeline.calibration.matchups import CALIBRATED_VARIABLES
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log_progress
from swellmark_models.altimetry.crossovers import GroundTrack, find_closest_approaches, mean_and_std
from swellmark_models.altimetry.passes import is_steady
from swellmark_models.arrays import to_seconds

# Of one pair and variable. A tandem gives 15,000, which would tell no more and fill the memory.
MAX_IN_A_MONTH = 500
_SIDE = {"source_id": "i2", "points": "i2"} | dict.fromkeys(("raw", "sigma0", "provider", "spread"), "f4")
_SHARED = {"is_wind": "?", "time": "datetime64[us]", "lat": "f4", "lon": "f4", "distance_km": "f4"}
OTHER_PREFIX = "other_"
"""Starts the columns of the mission that was launched first."""
NO_CROSSOVERS = pd.DataFrame(
    {
        name: pd.Series(dtype=kind)
        for name, kind in (_SHARED | _SIDE | {OTHER_PREFIX + one: _SIDE[one] for one in _SIDE}).items()
    }
)


@dataclass(frozen=True)
class CrossoverSearch:
    year: int
    missions: dict[str, int]
    """Each with the last load that changed it in that year."""
    as_of_load: int
    settings: CalibrationSettings


def plan_crossover_searches(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings
) -> list[CrossoverSearch]:
    years = record_counts.list_mission_years(workspace.db, as_of_load)
    return [
        CrossoverSearch(year, missions, as_of_load, settings)
        for year, missions in years.items()
        if len(missions) > 1
    ]


def find_crossovers(workspace: Workspace, search: CrossoverSearch) -> pd.DataFrame:
    """Each mission is scanned once and spilled by month, so memory holds two missions' months."""
    missions, settings = sorted(search.missions, key=launch_order), search.settings

    def run() -> pd.DataFrame:
        parts = [NO_CROSSOVERS]
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            for mission in missions:
                spill = partial(_spill, Path(folder, mission))
                observations.scan_raw_year(
                    workspace.db, search.as_of_load, mission, search.year, settings.min_offshore_km, spill
                )
            for month in log_progress(range(12), f"months of crossovers in {search.year}", 12):
                present = [
                    path for mission in missions if (path := Path(folder, f"{mission}.{month}")).exists()
                ]
                for earlier, later in combinations(present, 2):
                    ours, theirs = _read(later), _read(earlier)
                    parts += [
                        one
                        for name in CALIBRATED_VARIABLES
                        if (one := _cross(ours, theirs, name, settings)) is not None
                    ]
        return pd.concat(parts, ignore_index=True).astype(NO_CROSSOVERS.dtypes)

    return search_cache.cached_search(
        workspace.db, f"crossovers in {search.year}", (search.missions, settings.model_dump()), run
    )


def _spill(stem: Path, records: Records) -> None:
    month = records["time"].astype("datetime64[M]").astype(int) % 12
    for one in np.unique(month):
        with Path(f"{stem}.{one}").open("ab") as file:
            file.write(records[month == one].tobytes())


def _read(path: Path) -> Records:
    records = np.fromfile(path, observations.RAW_RECORD)
    return np.asarray(records[np.argsort(records["time"])])


def _cross(
    ours: Records, theirs: Records, variable: str, settings: CalibrationSettings
) -> pd.DataFrame | None:
    sides = [one[~np.isnan(one[f"{variable}_raw"])] for one in (ours, theirs)]
    if not all(one.size for one in sides):
        return None
    first, second = (
        GroundTrack.from_positions(to_seconds(one["time"]), one["lat"], one["lon"]) for one in sides
    )
    rows = find_closest_approaches(first, second, settings.radius_km, 60 * settings.window_minutes)
    if not rows[0].size:
        return None
    ends = first.xyz[rows[0]], second.xyz[rows[1]]
    columns = {name: sides[0][name][rows[0]] for name in ("time", "lat", "lon")}
    columns["distance_km"] = np.linalg.norm(ends[0] - ends[1], axis=1)
    keep = np.ones(rows[0].size, bool)
    for prefix, records, ground, own in zip(("", OTHER_PREFIX), sides, (first, second), rows, strict=True):
        near, inside = ground.find_records_around(own, (ends[0] + ends[1]) / 2, settings.radius_km)
        inside &= records["source_id"][near] == records["source_id"][own, None]
        raw, spread = mean_and_std(records[f"{variable}_raw"], near, inside)
        side = {
            "source_id": records["source_id"][own],
            "points": inside.sum(axis=1),
            "raw": raw,
            "spread": spread,
            "provider": mean_and_std(records[f"{variable}_provider"], near, inside)[0],
            "sigma0": mean_and_std(records["sigma0"], near, inside)[0]
            if variable == "wind"
            else raw * np.nan,
        }
        keep &= is_steady(inside.sum(axis=1), raw, spread, settings.min_points, settings.max_variation)
        columns |= {prefix + name: values for name, values in side.items()}
    return (
        pd.DataFrame(columns)[keep]
        .iloc[:: 1 + keep.sum() // MAX_IN_A_MONTH]
        .assign(is_wind=variable == "wind")
    )


def select_product_crossovers(crossovers: pd.DataFrame, source_id: int) -> pd.DataFrame:
    """A source's crossovers in time order, with the other mission's columns as the other's, whichever
    came first.
    """
    swapped = {name: OTHER_PREFIX + name for name in _SIDE} | {OTHER_PREFIX + name: name for name in _SIDE}
    as_later = crossovers[crossovers["source_id"] == source_id]
    as_earlier = crossovers[crossovers[OTHER_PREFIX + "source_id"] == source_id].rename(columns=swapped)
    return pd.concat([as_later, as_earlier], ignore_index=True).sort_values("time", kind="stable")
