"""Read one series for a fit: from a file, or joined from the files of a folder or an archive."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from swellmark.domain.records import BuoySeries, Finality, Hindcast, NodeSeries, ParsedFile
from swellmark.domain.wind_nodes import find_nearest_wind_nodes
from swellmark.readers.carried_corrections import CorrectedColumns, read_corrected_file
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.cell_methods import WINDOW_TOLERANCE
from swellmark.readers.conventions.direction_kinds import find_direction_kind
from swellmark.readers.conventions.sorting import sort_by_time
from swellmark.readers.detect import open_member
from swellmark.readers.files import archives
from swellmark.readers.hindcast.grid import ALL_MISSING_MESSAGE
from swellmark.util.errors import InputError
from swellmark.util.folders import walk_files
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints, Times
from swellmark_models.circular import distance_km

_WIND_VARIABLES = {"wind", "wind_dir"}
_SAME_PLACE_KM = 0.1
_SEA_STATE_S = 3600
"""A mean over no longer than this is one sea state."""


class _NoSeriesError(InputError):
    """A file is sound, but holds something else, such as the history of the stations."""


@dataclass(frozen=True)
class FileSeries:
    """A series at one place, in time order and before quality control."""

    time: Times
    values: dict[str, Floats]
    flags: dict[str, Ints] = field(default_factory=dict)
    """The producer's quality flags as IMOS flags, for the variables that have any."""
    period_kind: str | None = None
    """Which mean period `tm` is, such as `tm02`, if that is known."""
    position: tuple[float, float] | None = None
    """The latitude and longitude of a hindcast node. A buoy's are not kept."""
    wind_is_at_a_mast: bool = False
    """Whether the wind is as an anemometer measured it, and not at 10 m."""
    finality: Finality = Finality.FINAL
    station: str | None = None
    """As its file names it."""
    averaging_window_s: tuple[float, float] | None = None
    """If each value is a mean over time: the start and end of that time, in seconds from its stamp."""
    corrected: tuple[CorrectedColumns, ...] = ()
    """The corrections in each of its files that swellmark has corrected."""
    anemometer_m: float | None = None
    """The height of a buoy's wind, if its files give one."""
    depth_m: float | None = None
    mooring: tuple[float, float] | None = None
    """The latitude and longitude of a buoy, if they are known."""
    direction_kind: str | None = None
    """Whether `dir` is a "peak" or a "mean" direction, if its name says."""


def read_series(context: ReadContext) -> FileSeries:
    """Read the file, archive or folder at `context.path` as one series."""
    parts = list(_read_each_file(context))
    if not parts:
        raise InputError("it holds no file with a series; give a table or a NetCDF file of time and hs")
    return parts[0] if len(parts) == 1 else _join_series(parts, context)


def _read_each_file(context: ReadContext) -> Iterator[FileSeries]:
    """Yield each file's series. In a folder or an archive, a file that is no data is left out."""
    for path in walk_files(context.path):
        for member in archives.unpack_members(path, path.name, in_folder=path != context.path):
            # Empty if the user gave this very file.
            inner_path = "/".join(filter(None, [*path.relative_to(context.path).parts, member.inner_path]))
            file_context = replace(
                context,
                path=member.path,
                name=member.name,
                warnings=[],
                column_origins={},
                stations_in_file=[],
            )
            if reason := member.explain_leaving_out():
                context.warn(f"{inner_path}: left out: {reason}")
                continue
            try:
                if member.error:
                    raise InputError(member.error)
                with open_member(file_context) as parsed:
                    series = _extract_series(parsed, file_context)
                if "dir" in series.values and (origin := file_context.column_origins.get("dir")):
                    series = replace(series, direction_kind=find_direction_kind(origin.name, parsed.format))
                if corrected := read_corrected_file(file_context, parsed.format):
                    series = replace(series, corrected=(corrected,))
                yield series
            except InputError as error:
                if not inner_path:
                    raise
                reason = (
                    str(error) if isinstance(error, _NoSeriesError) else member.explain_leaving_out(error)
                )
                if reason is None:
                    raise InputError(f"{inner_path}: {error}") from None
                file_context.warn(f"left out: {reason}")
            for warning in file_context.warnings:
                context.warn(f"{inner_path}: {warning}" if inner_path else warning)


def _extract_series(parsed: ParsedFile, context: ReadContext) -> FileSeries:
    """Return the series of a buoy, or of a hindcast with one node."""
    content = parsed.content
    if isinstance(content, BuoySeries):
        lat, lon = content.placement.lat, content.placement.lon
        return FileSeries(
            content.time,
            content.values,
            content.flags,
            content.period_kind,
            wind_is_at_a_mast=not content.placement.wind_at_10_m_unless_known,
            finality=parsed.finality,
            station=next(iter(context.stations_in_file), None),
            anemometer_m=content.placement.anemometer_m,
            depth_m=content.placement.depth_m,
            mooring=None if lat is None or lon is None or np.isnan(lat + lon) else (lat, lon),
            averaging_window_s=content.averaging_window_s,
        )
    if isinstance(content, Hindcast):
        pieces = _read_single_node(content)
        first = pieces[0]
        return FileSeries(
            np.concatenate([piece.time for piece in pieces]),
            {name: np.concatenate([piece.values[name] for piece in pieces]) for name in first.values},
            period_kind=content.period_kind,
            position=None if np.isnan(first.lat) else (first.lat, first.lon),
            depth_m=first.depth_m,
            finality=parsed.finality,
            averaging_window_s=content.averaging_window_s,
        )
    raise _NoSeriesError("it is not a series at one place; give a table or a NetCDF file of time and hs")


def _read_single_node(hindcast: Hindcast) -> list[NodeSeries]:
    """Read a hindcast's pieces, and refuse it as soon as a second node shows."""
    pieces: list[NodeSeries] = []
    for piece in hindcast.pieces():
        pieces.append(piece)
        if not np.array_equal((piece.lat, piece.lon), (pieces[0].lat, pieces[0].lon), equal_nan=True):
            raise InputError("it has several nodes; choose the nearest to a place with --lat and --lon")
    if not pieces:
        raise InputError(ALL_MISSING_MESSAGE)
    return pieces


def _join_series(parts: list[FileSeries], context: ReadContext) -> FileSeries:
    """Join the series of several files, which must share their place, station and kind of mean period."""
    position = _find_common_position(parts)
    _require_single({part.station for part in parts}, "stations")
    period_kinds = {part.period_kind for part in parts if "tm" in part.values}
    period_kind = _require_single(period_kinds, "kinds of mean period")

    time = np.unique(np.concatenate([part.time for part in parts]))
    values: dict[str, Floats] = {}
    quality_flags: dict[str, Ints] = {}
    for name in dict.fromkeys(name for part in parts for name in part.values):
        parts_with_variable = [part for part in parts if name in part.values]
        values[name], joined_flags = _join_variable(name, parts_with_variable, time, context)
        if any(name in part.flags for part in parts):
            quality_flags[name] = joined_flags
    direction_kinds = {part.direction_kind for part in parts if "dir" in part.values} - {None}
    wind_parts = [part for part in parts if "wind" in part.values]
    anemometer_heights_m = {part.anemometer_m for part in wind_parts}
    wind_is_at_a_mast = len(anemometer_heights_m) > 1 or any(part.wind_is_at_a_mast for part in wind_parts)
    return FileSeries(
        time,
        values,
        quality_flags,
        period_kind,
        position,
        wind_is_at_a_mast,
        averaging_window_s=_find_common_window(parts),
        corrected=tuple(corrected for part in parts for corrected in part.corrected),
        anemometer_m=anemometer_heights_m.pop() if len(anemometer_heights_m) == 1 else None,
        depth_m=next((part.depth_m for part in parts if part.depth_m), None),
        mooring=next((part.mooring for part in parts if part.mooring), None),
        direction_kind=direction_kinds.pop() if len(direction_kinds) == 1 else None,
    )


def _find_common_window(parts: list[FileSeries]) -> tuple[float, float] | None:
    """Return the averaging window that the files' waves share. Short windows may differ, and give None."""
    wave_parts = [part for part in parts if not set(part.values) <= _WIND_VARIABLES] or parts
    windows_s = [part.averaging_window_s for part in wave_parts]
    if len(set(windows_s)) == 1:
        return windows_s[0]
    bounds_s = np.array([window_s or (0, 0) for window_s in windows_s])
    if np.abs(bounds_s).max() <= _SEA_STATE_S:
        return None
    start_s, end_s = np.median(bounds_s, axis=0).tolist()
    if np.abs(bounds_s - (start_s, end_s)).max() > WINDOW_TOLERANCE * (end_s - start_s):
        raise InputError("its files are means over different stretches of time; give those of one kind")
    return start_s, end_s


def _require_single(names: set[str | None], plural_noun: str) -> str | None:
    """Return the only name that the files give, or None if they give none. Refuse two."""
    known = sorted(filter(None, names))
    if len(known) > 1:
        raise InputError(
            f"its files are of several {plural_noun}, such as {known[0]} and {known[1]}; give one"
        )
    return known[0] if known else None


def _join_variable(
    name: str, parts: list[FileSeries], time: Times, context: ReadContext
) -> tuple[Floats, Ints]:
    """Return one variable's values and flags at every `time`.

    At each time the more final file wins. Equally final files must mostly agree.
    """
    joined_values = np.full(time.size, np.nan)
    joined_flags = np.full(time.size, flags.GOOD, np.int8)
    for finality in sorted({part.finality for part in parts}):
        group = [part for part in parts if part.finality == finality]
        group_time = np.concatenate([part.time for part in group])
        group_values = np.concatenate([part.values[name] for part in group])
        group_flags = np.concatenate(
            [part.flags.get(name, np.full(part.time.size, flags.GOOD)) for part in group]
        )
        rows = sort_by_time(group_time, {name: group_values}, context, joined=True)
        rows = rows[~np.isnan(group_values[rows])]  # a gap does not overwrite a less final value
        steps = np.searchsorted(time, group_time[rows])
        joined_values[steps] = group_values[rows]
        joined_flags[steps] = group_flags[rows]
    return joined_values, joined_flags


def _find_common_position(parts: list[FileSeries]) -> tuple[float, float] | None:
    """Return the position that the files' waves share. A file with only wind may be of a node nearby."""
    # Sorted, so that the files with waves come first.
    positions = sorted(
        (set(part.values) <= _WIND_VARIABLES, part.position) for part in parts if part.position
    )
    if not positions:
        return None
    _, common_position = positions[0]
    wave_node = np.array([common_position[0]]), np.array([common_position[1]])
    for has_only_wind, (lat, lon) in positions:
        node = np.array([lat]), np.array([lon])
        if has_only_wind and find_nearest_wind_nodes(node, wave_node)[0] == 0:
            continue  # it is within the wind's reach
        if distance_km(*wave_node, lat, lon)[0] > _SAME_PLACE_KM:
            raise InputError("its files are of several places; give those of one place")
    return common_position
