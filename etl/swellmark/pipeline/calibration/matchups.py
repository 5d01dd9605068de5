"""Matchups of altimeter passes and buoy records (Ribal and Young 2019, "Calibration against in situ")."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from swellmark.config.settings import CalibrationSettings
from swellmark.db.binary_copy import Records
from swellmark.db.fits import search_cache
from swellmark.db.records import input_files, nodes, observations, record_counts
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.pipeline.workspace import Workspace
from swellmark_models.altimetry.passes import PASS_GAP_S, PassGroups, is_steady
from swellmark_models.arrays import Floats, Times, to_seconds
from swellmark_models.circular import distance_km
from swellmark_models.time_interpolation import HOUR_S

CALIBRATED_VARIABLES = ("hs", "wind")
SAME_PLACE_KM = 2.0
_TYPES = {
    "source_id": "i2",
    "variable": "str",
    "station": "str",
    "place": "i8",
    "time": "datetime64[us]",
    "points": "i8",
}
_NUMBERS = ("lat", "lon", "raw", "sigma0", "provider", "spread", "target", "distance_km", "hindcast")
NO_MATCHUPS = pd.DataFrame(
    {name: pd.Series(dtype=kind) for name, kind in (_TYPES | dict.fromkeys(_NUMBERS, "f8")).items()}
)


@dataclass(frozen=True)
class MatchupSearch:
    mission: str
    as_of_load: int
    settings: CalibrationSettings


def list_offshore_sites(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings
) -> list[BuoySite]:
    return [
        one
        for one in observations.list_buoy_sites(workspace.db, as_of_load)
        if one.coast_km >= settings.min_offshore_km
    ]


def find_matchups(workspace: Workspace, search: MatchupSearch) -> pd.DataFrame:
    """One row for each pass, place and variable. `target` is the buoy's value."""
    db, as_of_load, settings = workspace.db, search.as_of_load, search.settings
    margin = timedelta(minutes=settings.window_minutes, seconds=PASS_GAP_S)

    def run() -> pd.DataFrame:
        sites = list_offshore_sites(workspace, as_of_load, settings)
        place, parts = _places(sites), [NO_MATCHUPS]
        for site in sites:
            records = observations.read_raw_records_near(
                db, as_of_load, search.mission, site, settings.radius_km, margin
            )
            for source_id in np.unique(records["source_id"]):
                own = records[records["source_id"] == source_id]
                matched = [
                    _match(workspace, search, site, own, variable) for variable in CALIBRATED_VARIABLES
                ]
                parts += [one.assign(source_id=source_id, place=place[site.station]) for one in matched]
        return _once_per_pass(pd.concat(parts, ignore_index=True))

    changes = (
        record_counts.last_changing_load(db, search.mission, as_of_load),
        input_files.find_last_load(db, as_of_load, ["station", "history", "hindcast"]),
    )
    inputs = changes, settings.model_dump(), workspace.settings.model_dump(include={"hindcasts"})
    return search_cache.cached_search(db, f"matchups of {search.mission}", inputs, run)


def _places(sites: Sequence[BuoySite]) -> dict[str, int]:
    """A number for each station, shared by those at one spot, as a second name is no second witness."""
    names, station = np.unique([site.station for site in sites], return_inverse=True)
    lat, lon = np.array([(site.lat, site.lon) for site in sites]).reshape(-1, 2).T
    linked = np.zeros((names.size, names.size), bool)
    for own, site in zip(station, sites, strict=True):
        linked[own, station[distance_km(lat, lon, site.lat, site.lon) <= SAME_PLACE_KM]] = True
    return dict(zip(names.tolist(), connected_components(linked)[1].tolist(), strict=True))


def _match(
    workspace: Workspace, search: MatchupSearch, site: BuoySite, records: Records, variable: str
) -> pd.DataFrame:
    records, settings = records[~np.isnan(records[f"{variable}_raw"])], search.settings
    passes, raw = PassGroups.from_times(records["time"]), records[f"{variable}_raw"]
    columns = {
        "time": passes.mean_time(records["time"]),
        "raw": passes.mean(raw),
        "sigma0": passes.mean(records["sigma0"]) if variable == "wind" else np.nan,
        "provider": passes.mean(records[f"{variable}_provider"]),
        "spread": passes.std(raw),
        "points": passes.points,
        "distance_km": passes.minimum(records["distance_km"]),
    }
    steady = is_steady(
        passes.points, passes.mean(raw), passes.std(raw), settings.min_points, settings.max_variation
    )
    table = pd.DataFrame(columns)[steady].assign(
        variable=variable, station=site.station, lat=site.lat, lon=site.lon
    )
    time, window = table["time"].to_numpy(), timedelta(minutes=settings.window_minutes)
    table["target"] = observations.read_nearest_buoy_values(
        workspace.db, search.as_of_load, site, variable, time, window
    )
    table["hindcast"] = (
        _independent_hindcast(workspace, search, site, time) if variable == "hs" and time.size else np.nan
    )
    return table.dropna(subset="target")


def _independent_hindcast(workspace: Workspace, search: MatchupSearch, site: BuoySite, time: Times) -> Floats:
    """The raw height at the nearest node of a hindcast that assimilated no altimeter, for triple
    collocation.
    """
    within = Circle(site.lat, site.lon, search.settings.radius_km)
    for node in nodes.find_nearest_of_each_hindcast(workspace.db, search.as_of_load, within):
        if not workspace.settings.for_hindcast(node.hindcast).assimilates_altimeters:
            series = nodes.read_series(workspace.db, node, search.as_of_load)
            at = series.timeline.interpolation_at(
                to_seconds(time), workspace.settings.correction.max_step_hours * HOUR_S
            )
            return at.linear(series.column("hs"))
    return np.full(time.size, np.nan)


def _once_per_pass(table: pd.DataFrame) -> pd.DataFrame:
    """A pass can match a buoy under two names, or at both positions on the day that it moved."""
    keys = ["source_id", "variable", "place"]
    table = table.sort_values([*keys, "time", "station"])
    repeated = table.groupby(keys)["time"].diff() <= pd.Timedelta(seconds=PASS_GAP_S)
    return table[~repeated]
