"""How files are understood, without storing anything."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from swellmark.config.read_options import ReadOptions
from swellmark.config.settings import QcSettings
from swellmark.db.records.input_files import ARCHIVE_SEPARATOR
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, ParsedFile, StationHistory, Track
from swellmark.domain.region import Region
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.qc import flags as checks
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.detect import open_member
from swellmark.readers.files import archives
from swellmark.readers.files.subprocess_reader import take_batch
from swellmark.readers.hindcast import grid
from swellmark.util.errors import InputError
from swellmark.util.folders import walk_files
from swellmark.util.formatting import as_datetime
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times

Row = dict[str, Any]
_OF_TRACKS = {"hs_raw": "hs", "wind_raw": "wind", "sigma0": "sigma0"}


@dataclass
class _Tally:
    records: int = 0
    edges: list[np.datetime64] = field(default_factory=list)
    places: set[tuple[float, float]] = field(default_factory=set)
    counts: dict[str, Counter[str]] = field(default_factory=dict)
    ranges: dict[str, list[float]] = field(default_factory=dict)

    def add(self, time: Times, values: Mapping[str, Floats], verdicts: Mapping[str, Ints | Floats]) -> None:
        self.records += time.size
        if time.size:
            self.edges = [min([time.min(), *self.edges]), max([time.max(), *self.edges])]
        for name, column in values.items():
            known = ~np.isnan(column)
            good = known & np.isin(verdicts.get(f"{name}_flag", flags.GOOD), flags.USABLE)
            numbers = {"usable": good.sum(), "flagged": (known & ~good).sum(), "missing": (~known).sum()}
            self.counts.setdefault(name, Counter()).update({key: int(one) for key, one in numbers.items()})
            if good.any():
                both = [*self.ranges.get(name, []), float(column[good].min()), float(column[good].max())]
                self.ranges[name] = [round(min(both), 4), round(max(both), 4)]


def inspect_path(path: Path, options: ReadOptions, settings: QcSettings) -> Iterator[Row]:
    """A row for each file in it. One that would be rejected has only its path and the reason."""
    for file in walk_files(path):
        try:
            for member in archives.unpack_members(file, file.name):
                shown = ARCHIVE_SEPARATOR.join(filter(None, [str(file), member.inner_path]))
                request = ReadContext(member.path, member.name, options, inspecting=True)
                try:
                    if member.error:
                        raise InputError(member.error)
                    with open_member(request) as reading:
                        row = _described(reading, request, settings)
                except InputError as error:
                    row = {"reason": str(error)}
                yield {"path": shown} | row
        except InputError as error:
            yield {"path": str(file), "reason": str(error)}
        except OSError as error:
            yield {
                "path": str(file),
                "reason": f"it cannot be read ({error.strerror or error}); check the path",
            }


def _described(reading: ParsedFile, request: ReadContext, settings: QcSettings) -> Row:
    tally = _tally(reading, request, settings)
    first, last = map(as_datetime, tally.edges) if tally.edges else (None, None)
    lat, lon = np.array([one for one in tally.places if not np.isnan(one[0])]).reshape(-1, 2).T
    position = None
    if lat.size:
        box = Region.enclosing(lat, lon)._asdict() if lat.size > 1 else {"lat": lat[0], "lon": lon[0]}
        position = {name: round(float(one), 5) for name, one in box.items()}
    return {
        "format": reading.format,
        "subject": reading.subject,
        "finality": reading.finality.name.lower().replace("_", " "),
        "records": tally.records,
        "first_time": first,
        "last_time": last,
        "places": lat.size,
        "position": position,
        "period_kind": getattr(reading.content, "period_kind", None) if "tm" in tally.counts else None,
        "time": vars(request.column_origins["time"]) if "time" in request.column_origins else None,
        "columns": [_column(name, tally, request) for name in tally.counts],
        "warnings": request.warnings,
    }


def _tally(reading: ParsedFile, request: ReadContext, settings: QcSettings) -> _Tally:
    tally = _Tally()
    match content := reading.content:
        case Track():
            track = checks.check_track(content, settings, request.warn)
            measured = {role: track.values[name] for name, role in _OF_TRACKS.items() if name in track.values}
            tally.add(track.time, measured, track.values)
            tally.places = set(zip(track.lat.tolist(), track.lon.tolist(), strict=True))
        case BuoySeries():
            buoy = checks.check_buoy(content, settings, request.warn)
            tally.add(buoy.time, buoy.values, buoy.flags)
            tally.places = _places(StationHistory(content.moorings or [content.placement]))
        case StationHistory():
            tally = replace(tally, records=len(content.placements), places=_places(content))
        case Hindcast():
            for pieces in _batches(content):
                time = np.concatenate([one.time for one in pieces])
                values = {
                    name: np.concatenate([one.values[name] for one in pieces]) for name in pieces[0].values
                }
                tally.add(time, checks.check_hindcast(values, request.warn), {})
                tally.places |= {(one.lat, one.lon) for one in pieces}
            if not tally.ranges:
                raise InputError(grid.ALL_MISSING_MESSAGE)
    return tally


def _batches(hindcast: Hindcast) -> Iterator[list[NodeSeries]]:
    pieces = hindcast.pieces()
    return iter(lambda: take_batch(pieces), [])


def _places(history: StationHistory) -> set[tuple[float, float]]:
    return {(one.lat, one.lon) for one in history.placements if one.lat is not None and one.lon is not None}


def _column(name: str, tally: _Tally, request: ReadContext) -> Row:
    source = request.column_origins.get(name, ColumnOrigin(""))
    for origin, treatment in (("fp", "inverted"), ("wind_east", "from components")):
        if not source.name and origin in request.column_origins and (name == "tp") == (origin == "fp"):
            names = [
                request.column_origins[one].name for one in (origin, "wind_north")[: 1 + (origin != "fp")]
            ]
            source = ColumnOrigin(", ".join(names), request.column_origins[origin].unit, treatment)
    lowest, highest = tally.ranges.get(name, [None, None])
    return {
        "variable": name,
        "unit": SERIES_VARIABLES[name].units if name in SERIES_VARIABLES else "dB",
        "read_from": source.name or None,
        "its_unit": source.unit or None,
        "treatment": source.treatment or None,
        **tally.counts[name],
        "lowest": lowest,
        "highest": highest,
    }
