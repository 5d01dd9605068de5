"""Describe how files would be ingested, without storing anything."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from swellmark.config.read_options import ReadOptions
from swellmark.config.settings import QcSettings
from swellmark.db.connection import Row
from swellmark.db.records.input_files import ARCHIVE_SEPARATOR
from swellmark.domain.records import BuoySeries, Hindcast, ParsedFile, Placement, StationHistory, Track
from swellmark.domain.region import Region
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.qc.flags import Warn, check_buoy, check_hindcast, check_track
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.detect import open_member
from swellmark.readers.files import archives
from swellmark.readers.files.archives import ArchiveMember
from swellmark.readers.files.rejection import explain_rejection, log_bug
from swellmark.readers.files.subprocess_reader import take_batch
from swellmark.readers.hindcast import grid
from swellmark.readers.statements.account import Convention
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.folders import walk_files
from swellmark.util.formatting import as_datetime
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times

_TRACK_VARIABLES = {"hs_raw": "hs", "wind_raw": "wind", "sigma0": "sigma0"}
"""The columns of a track that are shown, and the variable that each is shown as."""


@dataclass(frozen=True)
class FileDescription:
    """How one file is understood. The fields are the keys of `inspect --json`."""

    path: str
    format: str
    subject: str
    finality: str
    records: int
    first_time: datetime | None
    last_time: datetime | None
    places: int
    """The number of distinct positions."""
    position: dict[str, float] | None
    """The one position, or the box around several."""
    period_kind: str | None
    """Which mean period `tm` is."""
    time: ColumnOrigin | None
    """What the times were read from."""
    columns: list[Row]
    """For each variable: where it was read from, its counts and its range."""
    warnings: list[str]
    conventions: list[Convention]
    """Each zone, unit and so on that was used, and whether it is the file's, an option's or an assumption."""
    unread: list[str]
    """The columns or variables that were not read."""


@dataclass(frozen=True)
class UnreadableFile:
    """A file that ingest would reject."""

    path: str
    reason: str
    met_bug: bool = False
    """Whether the cause is a bug of ours, and not bad input."""


@dataclass(frozen=True)
class LeftOutFile:
    """A file in a folder or an archive that is no data, such as a README."""

    path: str
    reason: str


def inspect_path(
    path: Path, options: ReadOptions, settings: QcSettings
) -> Iterator[FileDescription | UnreadableFile | LeftOutFile]:
    """Read and flag every file in a path as ingest would, and describe it.

    Parameters
    ----------
    path : Path
        A file, a folder or an archive.
    options : ReadOptions
        What the user says of the files, such as their station or time zone.
    settings : QcSettings
        The limits by which records are flagged.

    Yields
    ------
    FileDescription, UnreadableFile or LeftOutFile
        One for each file or member of an archive. If one meets a bug of ours, the traceback is logged.
    """
    for file in walk_files(path):
        try:
            has_data = False
            for member in archives.unpack_members(file, file.name, in_folder=file != path):
                for outcome in _inspect_member(file, member, options, settings):
                    has_data = has_data or not isinstance(outcome, LeftOutFile)
                    yield outcome
            if file == path and not has_data:
                raise InputError(archives.NO_DATA_MESSAGE)
        except ServiceError:
            raise
        except OSError as error:
            yield UnreadableFile(str(file), f"it cannot be read ({error.strerror or error}); check the path")
        except Exception as error:
            yield _explain_error(str(file), error)


def _inspect_member(
    file: Path, member: ArchiveMember, options: ReadOptions, settings: QcSettings
) -> Sequence[FileDescription | UnreadableFile | LeftOutFile]:
    """Describe a file or member, once for each of its missions if it has several."""
    shown_path = f"{file}{ARCHIVE_SEPARATOR}{member.inner_path}" if member.inner_path else str(file)
    if reason := member.explain_leaving_out():
        return [LeftOutFile(shown_path, reason)]
    if member.error:
        return [UnreadableFile(shown_path, member.error)]
    context = ReadContext(member.path, member.name, options, inspecting=True)
    try:
        with open_member(context) as parsed:
            reader_warnings = list(context.warnings)
            descriptions = []
            for part in parsed.split_by_mission():
                context.warnings[:] = reader_warnings  # less those of the mission before
                descriptions.append(_describe_file(shown_path, part, context, settings))
            return descriptions
    except (ServiceError, OSError):  # these are not about one member
        raise
    except Exception as error:
        if isinstance(error, InputError) and (reason := member.explain_leaving_out(error)):
            return [LeftOutFile(shown_path, reason)]
        return [_explain_error(shown_path, error)]


def _explain_error(path: str, error: Exception) -> UnreadableFile:
    rejection = explain_rejection(error)
    if rejection.bug_traceback:
        log_bug(path, rejection.bug_traceback)
    return UnreadableFile(path, rejection.reason, met_bug=rejection.bug_traceback is not None)


@dataclass
class _Tally:
    """Running totals over a file's records, which may come in batches."""

    records: int = 0
    period: list[np.datetime64] = field(default_factory=list)
    """The first and last time. Empty until there is a record."""
    positions: set[tuple[float, float]] = field(default_factory=set)
    counts: dict[str, Counter[str]] = field(default_factory=dict)
    """By variable, its numbers of usable, flagged and missing values."""
    ranges: dict[str, list[float]] = field(default_factory=dict)
    """By variable, its lowest and highest usable value."""

    def add(
        self, time: Times, values: Mapping[str, Floats], flag_columns: Mapping[str, Ints | Floats]
    ) -> None:
        """Count a batch of records. A variable without a flag column is usable wherever it is present."""
        self.records += time.size
        if time.size:
            times = [time.min(), time.max(), *self.period]
            self.period = [min(times), max(times)]
        for name, column in values.items():
            present = ~np.isnan(column)
            usable = present & np.isin(flag_columns.get(f"{name}_flag", flags.GOOD), flags.USABLE)
            self.counts.setdefault(name, Counter()).update(
                usable=int(usable.sum()),
                flagged=int((present & ~usable).sum()),
                missing=int((~present).sum()),
            )
            if usable.any():
                lowest = float(column[usable].min())
                highest = float(column[usable].max())
                extremes = [*self.ranges.get(name, []), lowest, highest]
                self.ranges[name] = [round(min(extremes), 4), round(max(extremes), 4)]


def _describe_file(
    path: str, parsed: ParsedFile, context: ReadContext, settings: QcSettings
) -> FileDescription:
    tally = _tally_records(parsed, settings, context.warn)
    first_time, last_time = map(as_datetime, tally.period) if tally.period else (None, None)
    positions = [(lat, lon) for lat, lon in tally.positions if not np.isnan(lat)]
    return FileDescription(
        path=path,
        format=parsed.format,
        subject=parsed.subject,
        finality=parsed.finality.name.lower().replace("_", " "),
        records=tally.records,
        first_time=first_time,
        last_time=last_time,
        places=len(positions),
        position=_describe_positions(positions),
        period_kind=getattr(parsed.content, "period_kind", None) if "tm" in tally.counts else None,
        time=context.column_origins.get("time"),
        columns=[_describe_column(name, tally, context.column_origins) for name in tally.counts],
        warnings=list(context.warnings),
        conventions=list(context.account.conventions.values()),
        unread=context.account.unread,
    )


def _tally_records(parsed: ParsedFile, settings: QcSettings, warn: Warn) -> _Tally:
    """Flag the records as ingest would, and count them."""
    tally = _Tally()
    content = parsed.content
    match content:
        case Track():
            track = check_track(content, settings, warn)
            values = {
                variable: track.values[column]
                for column, variable in _TRACK_VARIABLES.items()
                if column in track.values
            }
            tally.add(track.time, values, flag_columns=track.values)
            tally.positions = set(zip(track.lat.tolist(), track.lon.tolist(), strict=True))
        case BuoySeries():
            buoy = check_buoy(content, settings, warn)
            tally.add(buoy.time, buoy.values, buoy.flags)
            tally.positions = _known_positions(content.moorings or [content.placement])
        case StationHistory():
            tally.records = len(content.placements)
            tally.positions = _known_positions(content.placements)
        case Hindcast():
            _add_hindcast(tally, content, warn)
    return tally


def _add_hindcast(tally: _Tally, hindcast: Hindcast, warn: Warn) -> None:
    pieces = hindcast.pieces()
    while batch := take_batch(pieces):
        time = np.concatenate([piece.time for piece in batch])
        values = {name: np.concatenate([piece.values[name] for piece in batch]) for name in batch[0].values}
        tally.add(time, check_hindcast(values, warn), flag_columns={})
        tally.positions |= {(piece.lat, piece.lon) for piece in batch}
    if not tally.ranges:
        raise InputError(grid.ALL_MISSING_MESSAGE)


def _known_positions(placements: Iterable[Placement]) -> set[tuple[float, float]]:
    positions = [(placement.lat, placement.lon) for placement in placements]
    return {(lat, lon) for lat, lon in positions if lat is not None and lon is not None}


def _describe_positions(positions: list[tuple[float, float]]) -> dict[str, float] | None:
    if not positions:
        return None
    lat, lon = np.array(positions).T
    edges = Region.enclosing(lat, lon)._asdict() if lat.size > 1 else {"lat": lat[0], "lon": lon[0]}
    return {name: round(float(degrees), 5) for name, degrees in edges.items()}


def _describe_column(name: str, tally: _Tally, origins: Mapping[str, ColumnOrigin]) -> Row:
    origin = _find_origin(name, origins)
    lowest, highest = tally.ranges.get(name, [None, None])
    return {
        "variable": name,
        "unit": SERIES_VARIABLES[name].units if name in SERIES_VARIABLES else "dB",  # σ0 is the only other
        "read_from": origin.name or None,
        "its_unit": origin.unit or None,
        "treatment": origin.treatment or None,
        **tally.counts[name],
        "lowest": lowest,
        "highest": highest,
    }


def _find_origin(name: str, origins: Mapping[str, ColumnOrigin]) -> ColumnOrigin:
    """Return what a variable was read or derived from. Its name is empty if that is unknown."""
    origin = origins.get(name, ColumnOrigin(""))
    if origin.name:
        return origin
    if name == "tp" and "fp" in origins:
        return ColumnOrigin(origins["fp"].name, origins["fp"].unit, "inverted")
    if name != "tp" and "wind_east" in origins:
        east, north = origins["wind_east"], origins["wind_north"]
        return ColumnOrigin(f"{east.name}, {north.name}", east.unit, "from components")
    return origin
