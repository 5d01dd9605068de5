"""Hold what any reader has read against physics, as a second witness to what its file says.

An undeclared code for missing becomes missing, with a warning. Times that no mission can have are
refused, and any other doubt is a warning. A grid's all-zero nodes are left out earlier, with its land.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import cast

import numpy as np

from swellmark.config.read_options import DirectionConvention
from swellmark.domain.missions import MISSIONS, find_mission
from swellmark.domain.records import BuoySeries, Hindcast, NodeSeries, ParsedFile, Track
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.units import to_coming_from
from swellmark.readers.conventions.variable_names import look_up_unit_factor
from swellmark.readers.doubts.codes import warn_of_mentioned_codes
from swellmark.readers.doubts.notes import warn_of_notes_on_bad_records, warn_of_unexplained_notes
from swellmark.readers.files.subprocess_reader import take_batch
from swellmark.readers.statements.statement import Topic
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models import plausibility
from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import wrap_180

# The runs of nines that could be measurements, and how often each must come. The readers know the others.
_HEIGHT_CODES = {9.9: 3, 9.99: 2, 9.999: 2}
_DIRECTION_CODES = dict.fromkeys((99, 99.9, 99.99, -9.9, -9.99, -99, -99.9, -99.99), 3)
_MIN_HEIGHT_JUMP_M = 3.0
_MIN_DIRECTION_JUMP_DEGREES = 45.0
_SURELY_DEGREES = 10  # well beyond 2π
_DIRECTION_NEIGHBOURHOOD_DEGREES = 25.0  # more than a compass point
_DIRECTIONS = ("dir", "wind_dir")
_STEEPNESS_LIMITS = {"tp": plausibility.MAX_PEAK_STEEPNESS, "tm": plausibility.MAX_MEAN_STEEPNESS}
_MAX_STEEP_SHARE = 0.02
_MIN_HEIGHT_FOR_STEEPNESS_M = 0.3  # below it, rounding and the sensor's noise set the period
_FIRST_LAUNCH = min(mission.launched for mission in MISSIONS if mission.launched)


def check_parsed_file(parsed: ParsedFile, context: ReadContext) -> ParsedFile:
    """Return a parsed file without what physics shows to be no measurement, and warn of what it doubts.

    A hindcast is checked as its pieces are read.
    """
    warn_of_unexplained_notes(context)
    warn_of_notes_on_bad_records(context)
    content = parsed.content
    match content:
        case Track():
            content = _check_track(content, context)
            parsed = replace(
                parsed, other_tracks=tuple(_check_track(track, context) for track in parsed.other_tracks)
            )
        case BuoySeries():
            content = replace(content, values=check_series(content.values, context))
        case Hindcast():
            content = replace(content, pieces=partial(_check_pieces, content, context))
    return replace(parsed, content=content)


def check_series(values: dict[str, Floats], context: ReadContext) -> dict[str, Floats]:
    """Check a whole series in time order, and return its values with NaN for each undeclared code."""
    evidence = _Evidence(context)
    checked = values | evidence.examine(values)
    evidence.warn()
    return checked


def _check_pieces(hindcast: Hindcast, context: ReadContext) -> Iterator[NodeSeries]:
    evidence = _Evidence(context)
    pieces = hindcast.pieces()
    while batch := take_batch(pieces):
        yield from _check_batch(batch, evidence)
    evidence.warn()


def _check_batch(batch: list[NodeSeries], evidence: "_Evidence") -> Iterator[NodeSeries]:
    """Check pieces joined end to end, as a grid may have millions of short ones."""
    joined = {name: np.concatenate([piece.values[name] for piece in batch]) for name in batch[0].values}
    changed = evidence.examine(joined)
    start = 0
    for piece in batch:
        rows = slice(start, start + piece.time.size)
        start = rows.stop
        values = {name: column[rows] for name, column in changed.items()}
        yield replace(piece, values=piece.values | values) if values else piece


@dataclass
class _DirectionRange:
    """The directions of one variable so far, as the file wrote them."""

    count: int = 0
    largest: float = 0
    are_whole: bool = True


@dataclass
class _Evidence:
    """What a file's series have shown so far. They may come in batches."""

    context: ReadContext
    codes: Counter[tuple[str, float]] = field(default_factory=Counter)
    """By variable and code, how many values were taken as missing."""
    sea_states: Counter[str] = field(default_factory=Counter)
    """By kind of period, how many records have one and a height."""
    too_steep: Counter[str] = field(default_factory=Counter)
    highest_m: float = np.nan
    directions: dict[str, _DirectionRange] = field(default_factory=dict)

    def examine(self, values: Mapping[str, Floats]) -> dict[str, Floats]:
        """Take more records into account. Return the columns that had codes, with NaN in their place."""
        changed: dict[str, Floats] = {}
        for name, code, is_code in self._find_codes(values):
            self.codes[name, code] += int(is_code.sum())
            changed[name] = np.where(is_code, np.nan, changed.get(name, values[name]))
        checked = {**values, **changed}
        if "hs" in checked:
            self.highest_m = float(np.fmax.reduce(checked["hs"], initial=self.highest_m))
        self._count_steep_seas(checked)
        warn_of_mentioned_codes(checked, self._convert_number, self.context)
        for name in checked.keys() & _DIRECTIONS:
            self._widen_direction_range(name, checked[name])
        return changed

    def warn(self) -> None:
        """Warn of all that the records have shown."""
        for (name, code), count in self.codes.items():
            self.context.warn(
                f"{code:g} in {name} looks like a code for missing, and is read as missing in "
                f"{format_count(count, 'record')}; to confirm that, pass --missing-value {code:g}"
            )
        if self.highest_m == 0:
            self.context.warn(
                "every wave height in it is zero, as over land or from a failed sensor; check its place, "
                "and that the right column was read"
            )
        for name, count in self.too_steep.items():
            if count > _MAX_STEEP_SHARE * self.sea_states[name]:
                self.context.warn(
                    f"{count:,} of its {self.sea_states[name]:,} sea states are too steep to exist, by hs "
                    f"and {name}; check that the right columns were read and, if the heights are not in "
                    "metres, pass --unit hs=ft or the like"
                )
        for name, seen in sorted(self.directions.items()):
            if plausibility.look_like_radians(seen.count, seen.largest, seen.are_whole):
                self.context.warn(
                    f"its {name} never passes 2π, so it looks like radians, but is read as degrees; "
                    f"if it is in radians, pass --unit {name}=rad"
                )

    def _find_codes(self, values: Mapping[str, Floats]) -> Iterator[tuple[str, float, Bools]]:
        """Yield each variable and code that stands for missing, and the records that have it."""
        for code, is_code in _find_height_codes(values["hs"]) if "hs" in values else ():
            # A period or a wind of 9.99 is ordinary, and shows as a code only beside a height's.
            for name, column in values.items():
                has_code = is_code & plausibility.mark_code(column, self._convert_direction(name, code))
                if has_code.any():
                    yield name, code, has_code
        for name in sorted(values.keys() & _DIRECTIONS):
            column = values[name]
            for code, min_count in _DIRECTION_CODES.items():
                is_code = plausibility.mark_code(column, self._convert_direction(name, code))
                if np.count_nonzero(is_code) >= min_count and _is_direction_code(column, is_code):
                    yield name, code, is_code

    def _count_steep_seas(self, values: Mapping[str, Floats]) -> None:
        for name, limit in _STEEPNESS_LIMITS.items():
            if "hs" in values and name in values:
                is_sea = (values["hs"] >= _MIN_HEIGHT_FOR_STEEPNESS_M) & (values[name] > 0)
                steepness = plausibility.significant_steepness(
                    values["hs"][is_sea].astype(float), values[name][is_sea].astype(float)
                )
                self.sea_states[name] += steepness.size
                self.too_steep[name] += int(np.count_nonzero(steepness > limit))

    def _widen_direction_range(self, name: str, degrees: Floats) -> None:
        seen = self.directions.setdefault(name, _DirectionRange())
        if seen.largest > _SURELY_DEGREES:
            return
        # Turning twice by any convention gives the direction as it was written.
        written = wrap_180(to_coming_from(degrees[~np.isnan(degrees)], self._get_convention(name)))
        seen.count += written.size
        seen.largest = max(seen.largest, float(np.abs(written).max(initial=0)))
        seen.are_whole = seen.are_whole and bool((written == np.rint(written)).all())

    def _convert_direction(self, name: str, code: float) -> float:
        """Return what a code has become in a variable, which differs only for a turned direction."""
        return float(to_coming_from(np.array(float(code)), self._get_convention(name)))

    def _convert_number(self, name: str, number: float) -> float:
        """Return what a number in the file has become in a variable, in our unit and convention."""
        unit = self.context.account.conventions.get((Topic.UNIT, name))
        factor = look_up_unit_factor(name, unit.value) if unit else None
        return self._convert_direction(name, number * (factor or 1))

    def _get_convention(self, name: str) -> DirectionConvention:
        used = self.context.account.conventions.get((Topic.DIRECTION, name))
        return cast(DirectionConvention, used.value) if used and used.value in ("to", "cartesian") else "from"


def _find_height_codes(heights: Floats) -> Iterator[tuple[float, Bools]]:
    for code, min_count in _HEIGHT_CODES.items():
        is_code = plausibility.mark_code(heights, code)
        is_repeated = np.count_nonzero(is_code) >= min_count
        if is_repeated and plausibility.is_reached_by_jumps(heights, is_code, _MIN_HEIGHT_JUMP_M):
            yield code, is_code


def _is_direction_code(degrees: Floats, is_code: Bools) -> bool:
    """Tell a code from a true direction. That jumps too, between two seas, but is no commoner for it."""
    if not plausibility.outnumbers_neighbours(degrees, is_code, _DIRECTION_NEIGHBOURHOOD_DEGREES):
        return False
    return plausibility.is_reached_by_jumps(degrees, is_code, _MIN_DIRECTION_JUMP_DEGREES, is_direction=True)


def _check_track(track: Track, context: ReadContext) -> Track:
    _check_mission_life(track, context)
    heights = track.values.get("hs_raw", np.full(track.time.size, np.nan))
    over_sea = np.ones(track.time.size, bool) if track.at_sea is None else track.at_sea
    if track.on_ice is not None:
        over_sea = over_sea & ~track.on_ice
    if track.cell is None and over_sea.any() and not (heights[over_sea] > 0).any():
        context.warn("it has no wave height over the sea; check that it is the product that you meant")
    if track.product == "table" and "hs_raw" in track.values:  # the agencies declare their codes
        evidence = _Evidence(context)
        heights = evidence.examine({"hs": heights}).get("hs", heights)
        evidence.warn()
        return replace(track, values=track.values | {"hs_raw": heights})
    return track


def _check_mission_life(track: Track, context: ReadContext) -> None:
    """Warn of records from before a mission's launch or after its end, and refuse those of no mission.

    Within the age of altimetry, the records may be sound and only their mission's name wrong.
    """
    mission = find_mission(track.mission)
    if mission.launched is None or not track.time.size:
        return
    last_day = mission.ended or date.max  # times in the future are refused when a track is sorted
    days = track.time.astype("datetime64[D]")
    outside = np.count_nonzero((days < np.datetime64(mission.launched)) | (days > np.datetime64(last_day)))
    if not outside:
        return
    first: date = days[0].item()
    last: date = days[-1].item()
    life = f"from its launch on {mission.launched} to {mission.ended or 'today'}"
    message = (
        f"{format_count(int(outside), 'record')} of it, which runs from {first} to {last}, cannot be "
        f"{mission.name}'s, as that mission's life is {life}; check the epoch of its times, or name the "
        "right mission with --mission"
    )
    if first < _FIRST_LAUNCH:
        raise InputError(message)
    context.warn(message)
