"""Read the agencies' along-track files and derived products, by the layouts in `pass_layouts`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import netCDF4
import numpy as np

from swellmark.domain import cells
from swellmark.domain.missions import find_mission
from swellmark.domain.records import Finality, ParsedFile, Track
from swellmark.readers.altimeter.pass_layouts import LAYOUTS, PassLayout, RecordTest
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.sorting import sort_track
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models import flags
from swellmark_models.altimetry.compression import compress_to_1hz
from swellmark_models.arrays import Bools, Floats, Ints

_DESCRIPTIVE_ATTRIBUTES = (
    "title",
    "source",
    "product_name",
    "mission_name",
    "file_data_type",
    "processing_level",
    "oper_version",
)
_FINALITY_PATTERNS = {
    Finality.REAL_TIME: r"OGDR|_ODR_|_NR_|\bNRT\b|Near.Real.Time",
    Finality.INTERIM: r"IGDR|_IDR_|_ST_|Short.Time.Critical",
}
_REDUCED_PATTERN = r"Reduced dataset|_[OIG]PR_|_RED_"


@dataclass(frozen=True)
class PassFile:
    """An open along-track file, and the layout by which to read it."""

    file: netCDF4.Dataset
    layout: PassLayout

    @classmethod
    def recognise(cls, file: netCDF4.Dataset) -> "PassFile | None":
        """Pair the file with the first layout that fits it, or return None if none does."""
        for layout in LAYOUTS:
            pass_file = cls(file, layout)
            typical = (layout.variables["hs_raw"],) if layout.recognised_by is None else layout.recognised_by
            required = (*layout.axes, *typical)
            if all(map(pass_file._has, required)) and re.search(layout.signature, pass_file._description):
                return pass_file
        return None

    def read(self, context: ReadContext) -> ParsedFile:
        """Read the file as a track of 1 Hz records in time order, or as one for each of its missions."""
        context.warn_unused("station", "hindcast", "lat", "depth", "anemometer_height", "timezone", "columns")
        context.warn_unused("units", "missing_values", "time_units")
        rows_by_mission = self._find_missions(context)
        records = self._read_records(context)
        tracks = [self._select_track(records, *mission, context) for mission in rows_by_mission.items()]
        if self.layout.at_20_hz:
            tracks = list(map(_compress_track, tracks))
        return ParsedFile(
            self.layout.name,
            f"mission {tracks[0].mission}",
            tracks[0],
            finality=self._identify_finality(context),
            produced=netcdf.find_production_time(self.file),
            is_reduced=self._is_reduced(context),
            other_tracks=tuple(tracks[1:]),
        )

    def _read_records(self, context: ReadContext) -> Track:
        """Read all the records in the file's order, as a track that has no mission yet."""
        layout = self.layout
        values = self._read_columns(layout.variables)
        if not {"hs_raw", "wind_raw", "sigma0"} & set(values):
            raise InputError("it has no wave height, wind or backscatter; extract it again with swh and sig0")
        for name, quality in self._read_columns(layout.quality_flags).items():
            values[name] = _translate_quality(quality, layout.flags_by_quality)

        time_path, lat_path, lon_path = layout.axes
        failures = {name: self._find_failures(tests) for name, tests in layout.acceptance_tests.items()}
        return Track(
            "",
            self._identify_product(context),
            netcdf.read_times(self._find_variable(time_path)),
            self._read_column(lat_path),
            self._read_column(lon_path),
            values,
            layout.max_gap_s,
            at_sea=self._find_sea(),
            on_ice=self._find_ice(context),
            suspect=self._find_failures(layout.low_resolution_tests),
            rejected={name: failed for name, failed in failures.items() if failed is not None},
        )

    @staticmethod
    def _select_track(records: Track, mission: str, rows: Ints, context: ReadContext) -> Track:
        """Make a mission's track of these rows of the records, in time order."""
        values = {name: column[rows] for name, column in records.values.items()}
        rows = rows[sort_track(records.time[rows], records.lat[rows], records.lon[rows], values, context)]
        lat, lon = cells.round_to_stored_position(records.lat[rows], records.lon[rows])

        def select(mask: Bools | None) -> Bools | None:
            return None if mask is None else mask[rows]

        return replace(
            records,
            mission=mission,
            time=records.time[rows],
            lat=lat,
            lon=lon,
            values={name: column[rows] for name, column in records.values.items()},
            at_sea=select(records.at_sea),
            on_ice=select(records.on_ice),
            suspect=select(records.suspect) if find_mission(mission).sar_mode_is_suspect else None,
            rejected={name: failed[rows] for name, failed in records.rejected.items()},
        )

    @cached_property
    def _description(self) -> str:
        """What the file's attributes say that it is."""
        texts = [netcdf.get_text_attribute(self.file, name) for name in _DESCRIPTIVE_ATTRIBUTES]
        # A bare number would mean nothing without its attribute's name.
        if version := netcdf.get_text_attribute(self.file, "product_version"):
            texts.append(f"product_version={version}")
        return " ".join(texts)

    def _has(self, paths: str) -> bool:
        return self._find_variable(paths) is not None

    def _find_variable(self, paths: str) -> Any:
        """Return the first variable of `a|group/b` that exists, or None."""
        for path in paths.split("|"):
            *group_names, name = path.split("/")
            group: Any = self.file
            for group_name in group_names:
                group = group.groups.get(group_name) if group else None
            if group and name in group.variables:
                return group.variables[name]
        return None

    def _read_column(self, paths: str) -> Floats:
        variable = self._find_variable(paths)
        time = self._find_variable(self.layout.axes[0])
        if variable.shape != time.shape or variable.ndim != 1:
            raise InputError(
                f"its {variable.name} is not a series along its time; download the original file"
            )
        return netcdf.read_values(variable)

    def _read_columns(self, paths_by_column: Mapping[str, str]) -> dict[str, Floats]:
        """Read those of the columns that the file has."""
        return {name: self._read_column(paths) for name, paths in paths_by_column.items() if self._has(paths)}

    def _find_missions(self, context: ReadContext) -> dict[str, Ints]:
        """Return the rows of each mission, in order of name. Of several, --mission chooses one."""
        if self.layout.mission_codes is None:
            every_row = np.arange(self._read_column(self.layout.axes[0]).size)
            return {self._identify_mission(context): every_row}
        codes = self._read_column(self.layout.mission_codes)
        rows_by_mission = _group_by_mission(codes, self._find_variable(self.layout.mission_codes))
        chosen = context.options.mission
        if chosen is None:
            return rows_by_mission
        if chosen not in rows_by_mission:
            raise InputError(
                f"it has no record of {chosen}, only of {', '.join(rows_by_mission)}; leave out --mission"
            )
        return {chosen: rows_by_mission[chosen]}

    def _identify_mission(self, context: ReadContext) -> str:
        stated = netcdf.get_text_attribute(self.file, "mission_name")
        stated = stated or netcdf.get_text_attribute(self.file, "platform")
        in_file = find_mission(stated).name if stated else None
        mission = context.prefer_option("--mission", context.options.mission, in_file)
        if mission is None:
            raise InputError("it does not name its mission; pass --mission")
        return mission

    def _identify_product(self, context: ReadContext) -> str:
        """Return the product's name with its processing baseline, as in GDR-F."""
        if self.layout.baseline is None:
            return self.layout.product
        if match := re.search(self.layout.baseline, f"{self._description} {context.name}"):
            product = self.layout.product.format(*(group.upper() for group in match.groups()))
            if not re.fullmatch(self.layout.known_products, product):
                context.warn(
                    f"its processing baseline, {product}, is unknown to this version of swellmark, and may "
                    "keep its values or flags under new names; check them with `swellmark inspect`"
                )
            return product
        product = self.layout.product.replace("{}", "").strip("-") or "L2"
        context.warn(
            f"it does not give its processing baseline, so it is calibrated apart, as source {product}"
        )
        return product

    def _identify_finality(self, context: ReadContext) -> Finality:
        description = f"{self._description} {context.name}"
        for finality, pattern in _FINALITY_PATTERNS.items():
            if re.search(pattern, description):
                return finality
        return self.layout.finality

    def _is_reduced(self, context: ReadContext) -> bool:
        """Tell whether the producer has a fuller file of the same records."""
        says_so = re.search(_REDUCED_PATTERN, f"{self._description} {context.name}") is not None
        lacks_variables = not all(map(self._has, self.layout.full_file_has))
        return self.layout.always_reduced or says_so or lacks_variables

    def _find_failures(self, tests: Mapping[str, RecordTest]) -> Bools | None:
        """Mark the records that fail any test whose variable exists, or return None if none does."""
        failed = [~passes(self._read_column(paths)) for paths, passes in tests.items() if self._has(paths)]
        return np.asarray(np.any(failed, axis=0)) if failed else None

    def _find_sea(self) -> Bools | None:
        """Mark the records over the sea, or return None if the file does not say."""
        for tests in self.layout.sea_tests:
            if all(map(self._has, tests)):
                passed = [is_sea(self._read_column(paths)) for paths, is_sea in tests.items()]
                return np.asarray(np.all(passed, axis=0))
        return None

    def _find_ice(self, context: ReadContext) -> Bools | None:
        """Mark the records over ice, or return None if the file does not say."""
        if self.layout.ice_free_tests is None:
            return None
        on_ice = self._find_failures(self.layout.ice_free_tests)
        if on_ice is None:
            context.warn("it has no ice flag, so records over sea ice may remain")
        return on_ice


def _group_by_mission(codes: Floats, variable: Any) -> dict[str, Ints]:
    """Return the rows of each mission, in order of name. The variable's attributes name its codes."""
    if not codes.size:
        raise InputError("it has no records; download it again")
    names = netcdf.get_text_attribute(variable, "flag_meanings").split()
    values = getattr(variable, "flag_values", [])
    values = re.findall(r"\d+", values) if isinstance(values, str) else np.ravel(values).tolist()
    if len(values) != len(names):
        raise InputError(
            f"the flag_values and flag_meanings of its {variable.name} do not pair up, so its missions "
            "are unknown; download the original file"
        )
    missions_by_code: dict[int, set[str]] = {}
    for value, name in zip(values, names, strict=True):
        missions_by_code.setdefault(int(value), set()).add(find_mission(name).name)
    # A code may be listed twice, under two names of one mission.
    mission_by_code = {code: min(found) for code, found in missions_by_code.items() if len(found) == 1}
    if unnamed := int((~np.isin(codes, list(mission_by_code))).sum()):
        raise InputError(
            f"its {variable.name} names no single mission for {format_count(unnamed, 'record')}; "
            "download the original file"
        )
    rows_by_mission = {}
    for mission in sorted(set(mission_by_code.values())):
        own_codes = [code for code, name in mission_by_code.items() if name == mission]
        rows_by_mission[mission] = np.flatnonzero(np.isin(codes, own_codes))
    return {mission: rows for mission, rows in rows_by_mission.items() if rows.size}


def _translate_quality(quality: Floats, flags_by_quality: Mapping[int, int]) -> Floats:
    """Translate a producer's quality levels into our flags. Any other value is missing."""
    translated = np.full(quality.size, float(flags.MISSING))
    for level, flag in flags_by_quality.items():
        translated[quality == level] = flag
    return translated


def _compress_track(track: Track) -> Track:
    """Compress 20 Hz records to 1 Hz, leaving out those that the producer rejected."""
    accepted = {
        name: np.where(track.rejected.get(name, False), np.nan, column)
        for name, column in track.values.items()
    }
    middle_rows, statistics = compress_to_1hz(track.time, accepted)
    values: dict[str, Floats] = {}
    for name, (mean, deviation, count) in statistics.items():
        stem = name.removesuffix("_raw")
        values |= {name: mean, f"{stem}_std": deviation, f"{stem}_count": count}
    return Track(
        track.mission,
        track.product,
        track.time[middle_rows],
        track.lat[middle_rows],
        track.lon[middle_rows],
        values,
        track.max_gap_s,
    )
