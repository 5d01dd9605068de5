"""Find matchups of altimeter passes with buoy records.

The rules are those of Ribal and Young (2019), "Calibration against in situ". A matchup is the mean of one
pass's records near an offshore buoy, with the buoy's record that is nearest in time. The pass must have
enough records, and their standard deviation must be small beside their mean.

A table of matchups has these columns, besides its time, position, `station` and `variable`:

- `source_id`: the altimeter product;
- `raw`, `sigma0`, `provider`: the pass's mean raw value, backscatter (dB) and provider's calibrated value;
- `points`, `spread`: the number of its records, and the standard deviation of their raw values;
- `distance_km`: how near it came to the buoy;
- `target`: the buoy's value;
- `place`: a number that stations at one spot share;
- `hindcast`: an independent hindcast's wave height, where there is one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from swellmark.config.settings import CalibrationSettings
from swellmark.db.binary_copy import Records
from swellmark.db.fits import search_cache
from swellmark.db.records import input_files, nodes, observations, record_counts
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.pipeline.parallel import run_subtasks
from swellmark.pipeline.workspace import Workspace
from swellmark_models.altimetry.passes import PASS_GAP_S, PassGroups, is_steady
from swellmark_models.arrays import HOUR_S, Floats, Times, to_seconds
from swellmark_models.circular import distance_km

CALIBRATED_VARIABLES = ("hs", "wind")
SAME_PLACE_KM = 2.0
_FLOAT_COLUMNS = ("lat", "lon", "raw", "sigma0", "provider", "spread", "target", "distance_km", "hindcast")
_COLUMN_TYPES = {
    "source_id": "i2",
    "variable": "str",
    "station": "str",
    "place": "i8",
    "time": "datetime64[us]",
    "points": "i8",
} | dict.fromkeys(_FLOAT_COLUMNS, "f8")
NO_MATCHUPS = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in _COLUMN_TYPES.items()})


@dataclass(frozen=True)
class MatchupSearch:
    """One mission's search for matchups, which is a task that a worker can take."""

    mission: str
    as_of_load: int
    settings: CalibrationSettings


def find_matchups(workspace: Workspace, search: MatchupSearch, parallel: bool = False) -> pd.DataFrame:
    """Find a mission's matchups, with one row for each pass, place and variable.

    The result is cached until the records or the settings change. With `parallel`, workers share the buoys.
    """
    db = workspace.db
    last_loads = (
        record_counts.last_changing_load(db, search.mission, search.as_of_load),
        input_files.find_last_load(db, search.as_of_load, ["station", "history", "hindcast"]),
    )
    inputs = last_loads, search.settings.model_dump(), workspace.settings.model_dump(include={"hindcasts"})
    return search_cache.cached_search(
        db,
        f"matchups of {search.mission}",
        inputs,
        lambda: _search_offshore_sites(workspace, search, parallel),
    )


def _search_offshore_sites(workspace: Workspace, search: MatchupSearch, parallel: bool) -> pd.DataFrame:
    """Match the mission's passes with each buoy that is far enough offshore."""
    settings = search.settings
    all_sites = observations.list_buoy_sites(workspace.db, search.as_of_load)
    sites = [site for site in all_sites if site.coast_km >= settings.min_offshore_km]
    match_site = partial(_match_site, search, _number_places(sites))
    by_site = run_subtasks(match_site, workspace, sites, f"matching {search.mission} with buoys", parallel)
    tables = [table for site_tables in by_site for table in site_tables]
    return _drop_repeated_passes(pd.concat([NO_MATCHUPS, *tables], ignore_index=True))


def _match_site(
    search: MatchupSearch, place_of_station: dict[str, int], workspace: Workspace, site: BuoySite
) -> list[pd.DataFrame]:
    """Match the mission's passes with one buoy, and return a table for each product and variable."""
    settings = search.settings
    time_margin = timedelta(minutes=settings.window_minutes, seconds=PASS_GAP_S)
    records = observations.read_raw_records_near(
        workspace.db, search.as_of_load, search.mission, site, settings.radius_km, time_margin
    )
    tables = []
    for product_id in np.unique(records["source_id"]):
        product_records = records[records["source_id"] == product_id]
        for variable in CALIBRATED_VARIABLES:
            matchups = _match_passes(workspace, search, site, product_records, variable)
            tables.append(matchups.assign(source_id=product_id, place=place_of_station[site.station]))
    return tables


def _number_places(sites: Sequence[BuoySite]) -> dict[str, int]:
    """Give each station a number, which stations at one spot share.

    A buoy that was ingested under two names must not count as two independent stations.
    """
    stations, station_of_site = np.unique([site.station for site in sites], return_inverse=True)
    lat, lon = np.array([(site.lat, site.lon) for site in sites]).reshape(-1, 2).T
    are_together = np.zeros((stations.size, stations.size), bool)
    for station, site in zip(station_of_site, sites, strict=True):
        is_near = distance_km(lat, lon, site.lat, site.lon) <= SAME_PLACE_KM
        are_together[station, station_of_site[is_near]] = True
    _, places = connected_components(are_together)
    return dict(zip(stations.tolist(), places.tolist(), strict=True))


def _match_passes(
    workspace: Workspace, search: MatchupSearch, site: BuoySite, records: Records, variable: str
) -> pd.DataFrame:
    """Average one product's records over each pass, and pair the steady passes with the buoy's records."""
    settings = search.settings
    records = records[~np.isnan(records[f"{variable}_raw"])]
    passes = PassGroups.from_times(records["time"])
    mean = passes.mean(records[f"{variable}_raw"])
    std = passes.std(records[f"{variable}_raw"])
    columns = {
        "time": passes.mean_time(records["time"]),
        "raw": mean,
        "sigma0": passes.mean(records["sigma0"]) if variable == "wind" else np.nan,
        "provider": passes.mean(records[f"{variable}_provider"]),
        "spread": std,
        "points": passes.points,
        "distance_km": passes.minimum(records["distance_km"]),
    }
    steady = is_steady(passes.points, mean, std, settings.min_points, settings.max_variation)
    table = pd.DataFrame(columns)[steady]
    table = table.assign(variable=variable, station=site.station, lat=site.lat, lon=site.lon)

    time = table["time"].to_numpy()
    window = timedelta(minutes=settings.window_minutes)
    table["target"] = observations.read_nearest_buoy_values(
        workspace.db, search.as_of_load, site, variable, time, window
    )
    if variable == "hs" and time.size:
        table["hindcast"] = _read_independent_hindcast(workspace, search, site, time)
    else:
        table["hindcast"] = np.nan
    return table.dropna(subset="target")


def _read_independent_hindcast(
    workspace: Workspace, search: MatchupSearch, site: BuoySite, time: Times
) -> Floats:
    """Return a hindcast's raw wave heights near the buoy at these times, or NaN if no hindcast will do.

    Triple collocation needs independent errors, so a hindcast that assimilates altimeters is passed over.
    """
    circle = Circle(site.lat, site.lon, search.settings.radius_km)
    max_step_s = workspace.settings.correction.max_step_hours * HOUR_S
    for node in nodes.find_nearest_of_each_hindcast(workspace.db, search.as_of_load, circle):
        if not workspace.settings.for_hindcast(node.hindcast).assimilates_altimeters:
            series = nodes.read_series(workspace.db, node, search.as_of_load)
            interpolation = series.timeline.interpolation_at(to_seconds(time), max_step_s)
            return interpolation.linear(series.column("hs"))
    return np.full(time.size, np.nan)


def _drop_repeated_passes(table: pd.DataFrame) -> pd.DataFrame:
    """Keep one matchup for each pass and place.

    A pass can match a buoy under two names, or at both of its positions on the day that it moved.
    """
    keys = ["source_id", "variable", "place"]
    table = table.sort_values([*keys, "time", "station"])
    is_repeat = table.groupby(keys)["time"].diff() <= pd.Timedelta(seconds=PASS_GAP_S)
    return table[~is_repeat]
