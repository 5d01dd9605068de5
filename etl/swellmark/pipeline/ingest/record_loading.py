"""Check one reading and put it in the store, inside its file's transaction."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from swellmark.config.settings import QcSettings
from swellmark.db.connection import Database
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.hindcasts import HindcastLoad
from swellmark.db.records.input_files import Load, OverlapCounts
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, StationHistory, Track
from swellmark.domain.wind_nodes import find_nearest_wind_nodes
from swellmark.pipeline.ingest import deployments, hindcast_merging
from swellmark.pipeline.qc import flags
from swellmark.pipeline.qc.flags import Warn
from swellmark.readers.hindcast.grid import ALL_MISSING_MESSAGE
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.progress import log_progress
from swellmark_models.arrays import Floats, calendar_years

BATCH_STEPS = 500_000
BATCH_NODE_YEARS = 200
SURELY_INLAND_KM = 15


def load_track(
    db: Database, load: Load, source_id: int, track: Track, settings: QcSettings, warn: Warn
) -> tuple[int, OverlapCounts]:
    checked = flags.check_track(track, settings, warn)
    tracks.add_records(db, load, source_id, track, checked)
    overlap, dropped = tracks.resolve_overlaps(db, load, source_id, track)
    remedy = "one file wins a whole record, so join the variables into one table"
    if "hs" in dropped:
        raise InputError(f"it has no wave heights, and would replace records that have; {remedy}")
    if dropped:
        warn(f"it has no wind, and replaces records that had; {remedy}")
    return checked.time.size, overlap


def load_buoy(
    db: Database, load: Load, series: BuoySeries, settings: QcSettings, warn: Warn
) -> tuple[int, OverlapCounts]:
    placement = series.placement
    if placement.lat is not None and placement.lon is not None:
        _warn_if_inland(placement.lat, placement.lon, warn)
    checked = flags.check_buoy(series, settings, warn)
    buoys.lock_stations(db)
    overlap, blanked = buoys.add_records(db, load, checked)
    if blanked:
        warn(
            f"at {format_count(blanked, 'time')} a record without a wave height outranks one that has it, as one "
            "file wins a whole record; if they hold different variables, join them into one table"
        )
    revised = input_files.list_earlier_versions(db, load)
    if left := buoys.retire_dropped_records(db, load, placement, revised):
        warn(f"retired {format_count(left, 'record')} that an earlier version of it had in its period")
    buoys.delete_superseded_real_time_records(db, load, placement.station, revised)
    buoys.add_placements(db, load, series.moorings or [placement])
    update_deployments(db, load, placement.station)
    return series.time.size, overlap


def load_history(db: Database, load: Load, history: StationHistory) -> tuple[int, OverlapCounts]:
    buoys.lock_stations(db)
    buoys.add_placements(db, load, history.placements)
    for station in buoys.list_stations_with_records(db, [one.station for one in history.placements]):
        update_deployments(db, load, station)
    return len(history.placements), OverlapCounts()


def update_deployments(db: Database, load: Load, station: str) -> None:
    buoys.set_deployments(
        db, load, station, deployments.resolve_deployments(buoys.list_placements(db, station))
    )


def _warn_if_inland(lat: float, lon: float, warn: Warn) -> None:
    if (inland := -float(distance_to_coast_km(np.array([lat]), np.array([lon]))[0])) > SURELY_INLAND_KM:
        warn(f"{lat:g}, {lon:g} is {inland:.0f} km from the sea; west and south are negative")


def load_hindcast(db: Database, load: Load, hindcast: Hindcast, warn: Warn) -> tuple[int, OverlapCounts]:
    target = HindcastLoad(db, load, hindcast.name)
    winds = [] if hindcast.wind_nodes else input_files.list_wind_only_files(db, hindcast.name)
    wave_places = target.list_wave_node_positions() if winds or hindcast.wind_nodes else []
    if hindcast.wind_nodes and wave_places:
        hindcast = _wind_at(wave_places, hindcast.wind_nodes, hindcast, warn)
    revised, displacements = input_files.list_earlier_versions(db, load), set()
    better, nodes, records, overlap = target.list_higher_ranked_files(), set(), 0, OverlapCounts()
    for batch in _batches(hindcast):
        node_ids = target.upsert_nodes(batch, hindcast.period_kind, better)
        keys = [
            (node, int(calendar_years(one.time[:1])[0])) for node, one in zip(node_ids, batch, strict=True)
        ]
        changed, overwritten = target.read_years(keys), set()
        stored = set(changed)
        for key, piece in zip(keys, batch, strict=True):
            # An empty column is no statement that the variable is missing: another file may hold it.
            values = {name: one for name, one in piece.values.items() if not np.isnan(one).all()}
            if not (values := flags.check_hindcast(values, warn)):
                continue
            merged = hindcast_merging.merge_node_year(
                changed.get(key, hindcast_merging.EMPTY_YEAR), piece.time, values, load.file_id, better
            )
            changed[key] = (
                hindcast_merging.remove_file_values(merged.year, revised, piece.time, values)
                if revised
                else merged.year
            )
            records += piece.time.size
            overlap = OverlapCounts(overlap.replaced + merged.replaced, overlap.outranked + merged.outranked)
            if merged.replaced or revised:
                overwritten.add(key)
            displacements |= merged.displacements
        target.replace_years(changed, extended=sorted(stored - overwritten))
        nodes |= {(piece.lat, piece.lon) for piece in batch}
    input_files.record_displacements(db, {pair for pair in displacements if pair[1] not in revised})
    if not records:
        raise InputError(ALL_MISSING_MESSAGE)
    if winds and target.list_wave_node_positions() != wave_places:  # their wind has new nodes to serve
        input_files.mark_incomplete(db, winds)
    if len(nodes) == 1:
        _warn_if_inland(*nodes.pop(), warn)
    return records, overlap


def _wind_at(
    places: list[tuple[float, float]], wind_nodes: tuple[Floats, Floats], wind: Hindcast, warn: Warn
) -> Hindcast:
    """Each node with waves takes the wind of the nearest node of a grid that has only wind."""
    lat, lon = np.array(places).T
    served: dict[tuple[float, float], list[tuple[float, float]]] = {}
    for place, node in zip(places, find_nearest_wind_nodes(wind_nodes, (lat, lon)).tolist(), strict=True):
        if node >= 0:
            served.setdefault((wind_nodes[0][node], wind_nodes[1][node]), []).append(place)
    if not served:
        warn(f"it has only wind, and {wind.name} has no waves near it; it waits at its own nodes")
        return wind
    if unused := wind_nodes[0].size - len(served):
        warn(
            f"its wind is stored at the nodes with waves; {format_count(unused, 'node')} nearest to none left out"
        )

    def pieces() -> Iterator[NodeSeries]:
        for piece in wind.pieces():
            for there in served.get((piece.lat, piece.lon), ()):
                yield NodeSeries(*there, piece.time, piece.values)

    return replace(wind, pieces=pieces)


def _batches(hindcast: Hindcast) -> Iterator[list[NodeSeries]]:
    """Pieces of one node and year each."""
    batch: list[NodeSeries] = []
    steps = 0
    for piece in log_progress(hindcast.pieces(), f"nodes and years of {hindcast.name}"):
        year = calendar_years(piece.time[[0, -1]])
        new_years = np.arange(year[0], year[1] + 2) - 1970
        edges = np.searchsorted(piece.time, new_years.astype("datetime64[Y]").astype(piece.time.dtype))
        for stretch in (slice(start, stop) for start, stop in pairwise(edges) if stop > start):
            values = {name: column[stretch] for name, column in piece.values.items()}
            batch.append(replace(piece, time=piece.time[stretch], values=values))
            # A stored year that a short piece joins may be a whole one.
            steps += max(stretch.stop - stretch.start, BATCH_STEPS // BATCH_NODE_YEARS)
        if steps >= BATCH_STEPS:
            yield batch
            batch, steps = [], 0
    if batch:
        yield batch
