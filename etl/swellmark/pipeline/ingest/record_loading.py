"""Check a parsed file's records and put them in the database, inside the file's transaction.

There is a `load_` function for each kind of content. Each returns the number of records that it took from
the file, and how they overlapped those of other files.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from swellmark.config.settings import QcSettings
from swellmark.db.connection import Database
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.hindcasts import HindcastLoad, NodeYearKey, name_nodes
from swellmark.db.records.input_files import Load, OverlapCounts
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, NodeYear, StationHistory, Track
from swellmark.domain.wind_nodes import find_nearest_wind_nodes
from swellmark.pipeline.ingest.deployments import resolve_deployments
from swellmark.pipeline.ingest.hindcast_merging import EMPTY_YEAR, merge_node_year, remove_file_values
from swellmark.pipeline.qc.flags import Warn, check_buoy, check_hindcast, check_track
from swellmark.readers.hindcast.grid import ALL_MISSING_MESSAGE
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.progress import log_progress
from swellmark_models.arrays import Floats, calendar_years

BATCH_STEPS = 500_000
BATCH_NODE_YEARS = 200
SURELY_INLAND_KM = 15
_NUMPY_EPOCH_YEAR = 1970

Position = tuple[float, float]


def load_track(
    db: Database, load: Load, product_id: int, track: Track, settings: QcSettings, warn: Warn
) -> tuple[int, OverlapCounts]:
    """Flag and store an altimeter's records over the sea, and resolve their overlaps with other files."""
    checked = check_track(track, settings, warn)
    tracks.add_records(db, load, product_id, track, checked)
    overlap, lost_variables = tracks.resolve_overlaps(db, load, product_id, track)
    remedy = "one file wins a whole record, so join the variables into one table"
    if "hs" in lost_variables:
        raise InputError(f"it has no wave heights, and would replace records that have; {remedy}")
    if lost_variables:
        warn(f"it has no wind, and replaces records that had; {remedy}")
    return checked.time.size, overlap


def load_buoy(
    db: Database, load: Load, series: BuoySeries, settings: QcSettings, warn: Warn
) -> tuple[int, OverlapCounts]:
    """Flag and store a buoy's records and position, and retire those of the file's earlier versions."""
    placement = series.placement
    if placement.lat is not None and placement.lon is not None:
        _warn_if_inland(placement.lat, placement.lon, warn)
    checked = check_buoy(series, settings, warn)
    buoys.lock_stations(db)
    overlap, lost_heights = buoys.add_records(db, load, checked)
    if lost_heights:
        warn(
            f"at {format_count(lost_heights, 'time')} a record without a wave height outranks one that has "
            "it, as one file wins a whole record; if they hold different variables, join them into one table"
        )
    earlier_versions = input_files.list_earlier_versions(db, load)
    if retired := buoys.retire_dropped_records(db, load, placement, earlier_versions):
        warn(f"retired {format_count(retired, 'record')} that an earlier version of it had in its period")
    buoys.delete_superseded_real_time_records(db, load, placement.station, earlier_versions)
    buoys.add_placements(db, load, series.moorings or [placement])
    update_deployments(db, load, placement.station)
    return series.time.size, overlap


def load_history(db: Database, load: Load, history: StationHistory) -> tuple[int, OverlapCounts]:
    """Store a provider's history of its stations, and apply it to those that have records."""
    buoys.lock_stations(db)
    buoys.add_placements(db, load, history.placements)
    stations = [placement.station for placement in history.placements]
    for station in buoys.list_stations_with_records(db, stations):
        update_deployments(db, load, station)
    return len(history.placements), OverlapCounts()


def update_deployments(db: Database, load: Load, station: str) -> None:
    """Work out the station's deployments again, from all that the loaded files say of it."""
    placements = buoys.list_placements(db, station)
    buoys.set_deployments(db, load, station, resolve_deployments(placements))


def load_hindcast(db: Database, load: Load, hindcast: Hindcast, warn: Warn) -> tuple[int, OverlapCounts]:
    """Merge a hindcast file into the stored years of its nodes, a batch at a time.

    Wind is stored at the nodes with waves, whichever of the two files comes first.
    """
    target = HindcastLoad(db, load, hindcast.name)
    wind_only_files = [] if hindcast.wind_nodes else input_files.list_wind_only_files(db, hindcast.name)
    wave_positions = target.list_wave_node_positions() if wind_only_files or hindcast.wind_nodes else []
    if hindcast.wind_nodes and wave_positions:
        hindcast = _move_wind_to_wave_nodes(hindcast, hindcast.wind_nodes, wave_positions, warn)

    earlier_versions = input_files.list_earlier_versions(db, load)
    merger = _HindcastMerger(target, load.file_id, earlier_versions, target.list_higher_ranked_files(), warn)
    for batch in _batch_node_years(hindcast):
        merger.merge_batch(batch, hindcast.period_kind)
    merger.store_waiting_years()
    # What an earlier version lost is not to come back if this file is withdrawn.
    displacements = {
        (winner, loser) for winner, loser in merger.displacements if loser not in earlier_versions
    }
    input_files.record_displacements(db, displacements)

    if not merger.records:
        raise InputError(ALL_MISSING_MESSAGE)
    if wind_only_files and target.list_wave_node_positions() != wave_positions:
        input_files.mark_incomplete(db, wind_only_files)  # their wind has new nodes to serve
    if len(merger.positions) == 1:
        _warn_if_inland(*merger.positions.pop(), warn)
    return merger.records, OverlapCounts(merger.replaced, merger.outranked)


@dataclass
class _HindcastMerger:
    """Merges one file's batches into the stored years, and keeps the totals.

    A merged batch waits, so that the server can store it while the next is being merged.
    """

    target: HindcastLoad
    file_id: int
    earlier_versions: list[int]
    better_files: list[int]
    warn: Warn
    records: int = 0
    replaced: int = 0
    outranked: int = 0
    displacements: set[tuple[int, int]] = field(default_factory=set)
    positions: set[Position] = field(default_factory=set)
    _waiting_years: bytes = b""
    _waiting_nodes: set[str] = field(default_factory=set)

    def store_waiting_years(self) -> None:
        """Store the last batch now."""
        self.target.store(self._waiting_years)
        self._waiting_years = b""

    def merge_batch(self, batch: list[NodeSeries], period_kind: str | None) -> None:
        """Merge pieces that are each of one node and one year, and store the batch before them."""
        node_names = name_nodes(batch)
        if node_names & self._waiting_nodes:  # this batch must see what that one gave
            self.store_waiting_years()
        node_ids = self.target.upsert_nodes(batch, period_kind, self.better_files)
        keys = [
            (node_id, int(calendar_years(piece.time[:1])[0]))
            for node_id, piece in zip(node_ids, batch, strict=True)
        ]
        years = self.target.read_years(keys)
        with self.target.storing(self._waiting_years):
            only_extended = self._merge_pieces(years, keys, batch)
            self._waiting_years = self.target.encode_years(years)
        self._waiting_nodes = node_names
        self.target.retire_years(list(years), extended=sorted(only_extended))
        self.positions |= {(piece.lat, piece.lon) for piece in batch}

    def _merge_pieces(
        self, years: dict[NodeYearKey, NodeYear], keys: list[NodeYearKey], batch: list[NodeSeries]
    ) -> set[NodeYearKey]:
        """Merge each piece into its year in `years`. Return the stored years that lose no value."""
        only_extended = set(years)
        for key, piece in zip(keys, batch, strict=True):
            # An empty column is no statement that the variable is missing: another file may hold it.
            columns = {name: column for name, column in piece.values.items() if not np.isnan(column).all()}
            values = check_hindcast(columns, self.warn)
            if not values:
                continue
            stored = years.get(key, EMPTY_YEAR)
            merged = merge_node_year(stored, piece.time, values, self.file_id, self.better_files)
            years[key] = merged.year
            if self.earlier_versions:  # within its period, a new version speaks for what it leaves out too
                years[key] = remove_file_values(merged.year, self.earlier_versions, piece.time, values)
            if merged.replaced or self.earlier_versions:
                only_extended.discard(key)
            self.records += piece.time.size
            self.replaced += merged.replaced
            self.outranked += merged.outranked
            self.displacements |= merged.displacements
        return only_extended


def _move_wind_to_wave_nodes(
    wind: Hindcast, wind_nodes: tuple[Floats, Floats], wave_positions: list[Position], warn: Warn
) -> Hindcast:
    """Give each node with waves the wind of the nearest node of a grid that has only wind."""
    wind_lat, wind_lon = wind_nodes
    wave_lat, wave_lon = np.array(wave_positions).T
    nearest = find_nearest_wind_nodes(wind_nodes, (wave_lat, wave_lon)).tolist()
    served_by_wind_node: dict[Position, list[Position]] = {}
    for position, index in zip(wave_positions, nearest, strict=True):
        if index >= 0:  # negative if none is near enough
            served_by_wind_node.setdefault((wind_lat[index], wind_lon[index]), []).append(position)
    if not served_by_wind_node:
        warn(f"it has only wind, and {wind.name} has no waves near it; it waits at its own nodes")
        return wind
    if unused := wind_lat.size - len(served_by_wind_node):
        nodes = format_count(unused, "node")
        warn(f"its wind is stored at the nodes with waves; {nodes} nearest to none left out")

    def pieces() -> Iterator[NodeSeries]:
        for piece in wind.pieces():
            for lat, lon in served_by_wind_node.get((piece.lat, piece.lon), ()):
                yield NodeSeries(lat, lon, piece.time, piece.values)

    return replace(wind, pieces=pieces)


def _batch_node_years(hindcast: Hindcast) -> Iterator[list[NodeSeries]]:
    """Yield the hindcast in batches of bounded size, as pieces of one node and one year each."""
    # A stored year that a short piece joins may be a whole one, so every piece counts for this many steps.
    min_steps = BATCH_STEPS // BATCH_NODE_YEARS
    batch: list[NodeSeries] = []
    steps = 0
    for piece in log_progress(hindcast.pieces(), f"nodes and years of {hindcast.name}"):
        for node_year in _split_by_year(piece):
            batch.append(node_year)
            steps += max(node_year.time.size, min_steps)
        if steps >= BATCH_STEPS:
            yield batch
            batch = []
            steps = 0
    if batch:
        yield batch


def _split_by_year(piece: NodeSeries) -> Iterator[NodeSeries]:
    first_year, last_year = calendar_years(piece.time[[0, -1]])
    year_starts = (np.arange(first_year, last_year + 2) - _NUMPY_EPOCH_YEAR).astype("datetime64[Y]")
    edges = np.searchsorted(piece.time, year_starts.astype(piece.time.dtype))
    for start, stop in pairwise(edges):
        if stop > start:
            values = {name: column[start:stop] for name, column in piece.values.items()}
            yield replace(piece, time=piece.time[start:stop], values=values)


def _warn_if_inland(lat: float, lon: float, warn: Warn) -> None:
    inland_km = -float(distance_to_coast_km(np.array([lat]), np.array([lon]))[0])
    if inland_km > SURELY_INLAND_KM:
        warn(f"{lat:g}, {lon:g} is {inland_km:.0f} km from the sea; west and south are negative")
