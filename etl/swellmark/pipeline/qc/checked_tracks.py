"""Read the altimeter records around a place, from files or a DataFrame, with no database."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swellmark.config.settings import QcSettings
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import CheckedTrack, Track
from swellmark.domain.region import KM_PER_DEGREE
from swellmark.pipeline.qc.checked_series import FileWithOptions
from swellmark.pipeline.qc.flags import check_track
from swellmark.readers.context import ReadContext
from swellmark.readers.dataframes import find_utc_times
from swellmark.readers.detect import open_member
from swellmark.readers.files import archives
from swellmark.readers.files.text_encoding import UnknownFormatError
from swellmark.readers.tables.reader import TRACK_PRODUCT
from swellmark.util.errors import InputError
from swellmark.util.folders import walk_files
from swellmark.util.progress import log, log_progress
from swellmark.util.remedies import Reword
from swellmark_models import flags
from swellmark_models.altimetry.passes import PASS_GAP_S
from swellmark_models.arrays import Bools, Floats, to_seconds
from swellmark_models.circular import distance_km, wrap_180

TRACK_VARIABLES = ("hs", "wind")
_RECORD = np.dtype(
    [
        ("time", "datetime64[us]"),
        *((name, "f8") for name in ("lat", "lon", "depth_m", "coast_km", *TRACK_VARIABLES)),
        *((f"{name}_is_calibrated", "?") for name in TRACK_VARIABLES),
    ]
)
_ANY_MISSION = "TABLE"  # lets a table be read as a track, though it names no mission
_MIN_TRACK_SPEED_KM_S = 1.0  # an altimeter's is about 7, and a ship's a hundredth of this
_SAME_RECORD_S = 0.5

Records = NDArray[np.void]


@dataclass(frozen=True)
class MissionRecords:
    """One mission's records in time order. A value that failed quality control is NaN."""

    mission: str
    records: Records
    """With `time`, `lat`, `lon`, `depth_m`, `coast_km`, `hs`, `wind`, and whether each is calibrated."""


def holds_tracks(file: FileWithOptions) -> bool:
    """Tell whether the first file of a folder or an archive that can be read is an altimeter's."""
    for context, member in _list_members(file):
        if not (member.error or member.explain_leaving_out()):
            try:
                return _read_tracks(context) is not None
            except InputError:
                continue
    return False


def is_track_frame(data: object) -> TypeGuard[pd.DataFrame]:
    """Tell whether this is a DataFrame of altimeter records, as a release or `waves.altimeter` gives them."""
    if not (isinstance(data, pd.DataFrame) and {"mission", "lat", "lon"} <= set(data.columns)):
        return False
    return len(data[["lat", "lon"]].drop_duplicates()) != 1  # rows at one place are a series


def load_checked_tracks(
    file: FileWithOptions | pd.DataFrame, position: tuple[float, float], radius_km: float, reword: Reword
) -> list[MissionRecords]:
    """Read each mission's records within a radius of a position, and log the warnings.

    A value is the provider's calibrated one where its file has any, and otherwise the measured one.
    """
    if isinstance(file, pd.DataFrame):
        return _select_frame_tracks(file, position, radius_km)
    parts: dict[str, list[tuple[int, Records]]] = defaultdict(list)
    for context, member in log_progress(_list_members(file), "altimeter files"):
        label = f"{file.label}: {context.name}" if context.name != file.path.name else file.label
        try:
            tracks, precedence = _read_member(member, context)
        except InputError as error:
            raise InputError(f"{label}: {reword(str(error))}") from None
        for track in tracks:
            if (distance_km(track.lat, track.lon, *position) <= radius_km).any():
                records = _to_records(check_track(track, QcSettings(), context.warn))
                is_near = distance_km(records["lat"], records["lon"], *position) <= radius_km
                parts[track.mission].append((precedence, records[is_near]))
        for warning in context.warnings:
            log.warning("%s: %s", label, reword(warning))
    return [MissionRecords(mission, _join_files(parts[mission])) for mission in sorted(parts)]


def _select_frame_tracks(
    frame: pd.DataFrame, position: tuple[float, float], radius_km: float
) -> list[MissionRecords]:
    """Take each mission's records within a radius of a position. Their own flags are their quality control.

    A value is the calibrated one, or else the raw one of a product that has no calibration.
    """

    def read_column(name: str, default: float = np.nan) -> Floats:
        try:
            return frame[name].to_numpy(float, na_value=np.nan) if name in frame else np.full(size, default)
        except (TypeError, ValueError):
            raise InputError(f"the altimeter records' {name} is not all numbers; see pd.to_numeric") from None

    size = len(frame)
    records = np.empty(size, _RECORD)
    records["time"] = find_utc_times(frame).as_unit("us").to_numpy()
    records["lat"], records["lon"] = read_column("lat"), wrap_180(read_column("lon"))
    records["depth_m"] = np.nan
    for name in TRACK_VARIABLES:
        origin = frame.get(f"{name}_origin", pd.Series("", frame.index))
        is_raw = (origin.isna() | (origin == "none")).to_numpy()
        values = np.where(is_raw, read_column(f"{name}_raw"), read_column(name))
        is_usable = np.isin(read_column(f"{name}_flag", flags.GOOD), flags.USABLE)
        records[name] = np.where(is_usable, values, np.nan)
        records[f"{name}_is_calibrated"] = ~is_raw
    records["coast_km"] = read_column("coast_km")

    is_near = distance_km(records["lat"], records["lon"], *position) <= radius_km
    records, missions = records[is_near], frame["mission"].astype(str).to_numpy()[is_near]
    unknown = np.isnan(records["coast_km"])
    if unknown.any():
        records["coast_km"][unknown] = distance_to_coast_km(records["lat"][unknown], records["lon"][unknown])
    return [
        MissionRecords(name, _join_files([(0, records[missions == name])])) for name in sorted(set(missions))
    ]


def _list_members(file: FileWithOptions) -> Iterator[tuple[ReadContext, archives.ArchiveMember]]:
    """Yield the context in which to read each file, with the file itself."""
    for path in walk_files(file.path):
        for member in archives.unpack_members(path, path.name, in_folder=path != file.path):
            context = ReadContext(member.path, member.name, file.options, role="observed", in_batch=True)
            yield context, member


def _read_member(member: archives.ArchiveMember, context: ReadContext) -> tuple[list[Track], int]:
    """Read a file's tracks and its precedence. One that is no altimeter's is left out with a warning."""
    reason = member.explain_leaving_out()
    if reason is None:
        try:
            if member.error:
                raise InputError(member.error)
            if found := _read_tracks(context):
                return found
            reason = "it is not an altimeter's track"
        except InputError as error:
            reason = member.explain_leaving_out(error)
            if reason is None:
                raise
    context.warn(f"left out: {reason}")
    return [], 0


def _read_tracks(context: ReadContext) -> tuple[list[Track], int] | None:
    """Read a file as each mission's track, with its precedence. Return None if it is no altimeter's."""
    try:
        with open_member(context) as parsed:
            if not isinstance(parsed.content, Track):
                return None
            return [parsed.content, *parsed.other_tracks], parsed.precedence
    except UnknownFormatError:
        raise
    except InputError:  # as a series, a table whose position moves is refused
        context.warnings.clear()
    options = context.options.model_copy(update={"mission": _ANY_MISSION})
    with open_member(replace(context, options=options, role=None)) as parsed:
        track = parsed.content
        if not (isinstance(track, Track) and track.product == TRACK_PRODUCT and _moves_as_a_satellite(track)):
            return None
        # Each table is taken as a mission of its own, as their passes must not be averaged together.
        return [replace(track, mission=Path(context.name).stem)], parsed.precedence


def _moves_as_a_satellite(track: Track) -> bool:
    step_s = np.diff(to_seconds(track.time))
    in_pass = step_s < PASS_GAP_S
    east_degrees = wrap_180(np.diff(track.lon)) * np.cos(np.radians(track.lat[1:]))
    step_km = KM_PER_DEGREE * np.hypot(np.diff(track.lat), east_degrees)
    return bool(in_pass.any() and np.median(step_km[in_pass] - _MIN_TRACK_SPEED_KM_S * step_s[in_pass]) > 0)


def _to_records(track: CheckedTrack) -> Records:
    missing = np.full(track.time.size, np.nan)
    records = np.empty(track.time.size, _RECORD)
    for name in ("time", "lat", "lon", "coast_km"):
        records[name] = getattr(track, name)
    elevation = track.values.get("elevation", missing)
    records["depth_m"] = np.where(elevation < 0, -elevation, np.nan)
    for name in TRACK_VARIABLES:
        calibrated = track.values.get(f"{name}_provider", missing)
        is_calibrated = not np.isnan(calibrated).all()
        values = calibrated if is_calibrated else track.values.get(f"{name}_raw", missing)
        records[name] = np.where(np.isin(track.values[f"{name}_flag"], flags.USABLE), values, np.nan)
        records[f"{name}_is_calibrated"] = is_calibrated
    return records


def _join_files(parts: list[tuple[int, Records]]) -> Records:
    """Join one mission's files in time order. A record that several have is taken from the most final."""
    most_final_first = sorted(parts, key=lambda part: -part[0])
    records = np.concatenate([part for _, part in most_final_first])
    order = np.argsort(records["time"], kind="stable")
    is_new: Bools = np.diff(to_seconds(records["time"][order]), prepend=-np.inf) > _SAME_RECORD_S
    # Among the copies of a record, the lowest row is that of the most final file.
    return records[np.minimum.reduceat(order, np.flatnonzero(is_new))] if order.size else records
