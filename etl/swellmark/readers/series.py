"""One series for a fit: from a file, or joined from the files of a folder or an archive."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from swellmark.domain.records import BuoySeries, Finality, Hindcast, NodeSeries, ParsedFile
from swellmark.domain.wind_nodes import find_nearest_wind_nodes
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import sorting
from swellmark.readers.detect import open_member
from swellmark.readers.files import archives
from swellmark.readers.files.text_encoding import UnknownFormatError
from swellmark.readers.hindcast import grid
from swellmark.util.errors import InputError
from swellmark.util.folders import walk_files
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times
from swellmark_models.circular import distance_km

_WIND = {"wind", "wind_dir"}
_SAME_PLACE_KM = 0.1


@dataclass(frozen=True)
class FileSeries:
    time: Times
    values: dict[str, Floats]
    flags: dict[str, Ints] = field(default_factory=dict)
    period_kind: str | None = None
    position: tuple[float, float] | None = None
    wind_is_at_a_mast: bool = False
    finality: Finality = Finality.FINAL
    station: str | None = None
    """As its file names it."""


def read_series(request: ReadContext) -> FileSeries:
    parts = list(_parts(request))
    if not parts:
        raise InputError("it holds no file with a series; give a table or a NetCDF file of time and hs")
    return parts[0] if len(parts) == 1 else _joined(parts, request)


def _parts(request: ReadContext) -> Iterator[FileSeries]:
    for path in walk_files(request.path):
        for member in archives.unpack_members(path, path.name):
            within = "/".join(filter(None, [*path.relative_to(request.path).parts, member.inner_path]))
            own = replace(request, path=member.path, name=member.name, warnings=[], stations_in_file=[])
            try:
                if member.error:
                    raise InputError(member.error)
                with open_member(own) as reading:
                    part = _series(reading, own)
                yield part
            except InputError as error:
                if not within:
                    raise
                if not isinstance(error, UnknownFormatError):
                    raise InputError(f"{within}: {error}") from None
                own.warn(f"left out: {error}")
            for warning in own.warnings:
                request.warn(f"{within}: {warning}" if within else warning)


def _series(reading: ParsedFile, request: ReadContext) -> FileSeries:
    match content := reading.content:
        case BuoySeries(placement=placed):
            at_mast = not placed.wind_at_10_m_unless_known
            series = FileSeries(
                content.time, content.values, content.flags, content.period_kind, None, at_mast
            )
            return replace(
                series, finality=reading.finality, station=next(iter(request.stations_in_file), None)
            )
        case Hindcast():
            pieces = _one_node(content)
            values = {name: np.concatenate([one.values[name] for one in pieces]) for name in pieces[0].values}
            place = None if np.isnan(pieces[0].lat) else (pieces[0].lat, pieces[0].lon)
            time = np.concatenate([one.time for one in pieces])
            return FileSeries(time, values, {}, content.period_kind, place, finality=reading.finality)
    raise UnknownFormatError("it is not a series at one place; give a table or a NetCDF file of time and hs")


def _one_node(hindcast: Hindcast) -> list[NodeSeries]:
    kept: list[NodeSeries] = []
    for piece in hindcast.pieces():
        if kept and not np.array_equal((piece.lat, piece.lon), (kept[0].lat, kept[0].lon), equal_nan=True):
            raise InputError("it has several nodes; choose the nearest to a place with --lat and --lon")
        kept.append(piece)
    if not kept:
        raise InputError(grid.ALL_MISSING_MESSAGE)
    return kept


def _joined(parts: list[FileSeries], request: ReadContext) -> FileSeries:
    """For each variable and time the more final file wins. Equally final ones must mostly agree."""
    place = _common_place(parts)
    for what, named in (
        ("stations", {one.station for one in parts}),
        ("kinds of mean period", {one.period_kind for one in parts if "tm" in one.values}),
    ):
        if len(names := sorted(filter(None, named))) > 1:
            raise InputError(f"its files are of several {what}, such as {names[0]} and {names[1]}; give one")
    time = np.unique(np.concatenate([one.time for one in parts]))
    values: dict[str, Floats] = {}
    verdicts: dict[str, Ints] = {}
    for name in dict.fromkeys(name for one in parts for name in one.values):
        values[name], verdict = np.full(time.size, np.nan), np.full(time.size, flags.GOOD, np.int8)
        for finality in sorted({one.finality for one in parts if name in one.values}):
            equals = [one for one in parts if name in one.values and one.finality == finality]
            at = np.concatenate([one.time for one in equals])
            column = np.concatenate([one.values[name] for one in equals])
            given = np.concatenate(
                [one.flags.get(name, np.full(one.time.size, flags.GOOD)) for one in equals]
            )
            rows = sorting.sort_by_time(at, {name: column}, request, joined=True)
            rows = rows[~np.isnan(column[rows])]
            places = np.searchsorted(time, at[rows])
            values[name][places], verdict[places] = column[rows], given[rows]
        if any(name in one.flags for one in parts):
            verdicts[name] = verdict
    masts = {one.wind_is_at_a_mast for one in parts if "wind" in one.values}
    kind = next((one.period_kind for one in parts if "tm" in one.values and one.period_kind), None)
    return FileSeries(time, values, verdicts, kind, place, any(masts))


def _common_place(parts: list[FileSeries]) -> tuple[float, float] | None:
    """That of the waves. The wind may be of a node nearby."""
    placed = sorted((set(one.values) <= _WIND, one.position) for one in parts if one.position)
    if not placed:
        return None
    lat, lon = (np.array([one]) for one in placed[0][1])
    for is_wind, (other_lat, other_lon) in placed:
        serves = (
            is_wind
            and find_nearest_wind_nodes((np.array([other_lat]), np.array([other_lon])), (lat, lon))[0] == 0
        )
        if not serves and distance_km(lat, lon, other_lat, other_lon)[0] > _SAME_PLACE_KM:
            raise InputError("its files are of several places; give those of one place")
    return placed[0][1]
