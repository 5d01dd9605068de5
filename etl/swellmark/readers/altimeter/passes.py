"""Read the agencies' along-track files and derived products, by the layouts in `pass_layouts`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import netCDF4
import numpy as np

from swellmark.domain import cells
from swellmark.domain.missions import find_mission
from swellmark.domain.records import Finality, ParsedFile, Track
from swellmark.readers.altimeter.pass_layouts import LAYOUTS, PassLayout
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.sorting import sort_track
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.altimetry.compression import compress_to_1hz
from swellmark_models.arrays import Bools, Floats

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
_FLAGS_BY_QUALITY = {0: flags.GOOD, 1: flags.PROBABLY_GOOD, 2: flags.BAD}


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
            # A RADS extract holds only what was asked for. One without waves is to be told so.
            required = layout.axes if layout.name == "rads" else (*layout.axes, layout.variables["hs_raw"])
            if all(map(pass_file._has, required)) and re.search(layout.signature, pass_file._description):
                return pass_file
        return None

    def read(self, context: ReadContext) -> ParsedFile:
        """Read the file as one track of 1 Hz records in time order."""
        context.warn_unused("station", "hindcast", "lat", "depth", "anemometer_height", "timezone", "columns")
        track = self._read_track(context)
        if self.layout.at_20_hz:
            track = _compress_track(track)
        return ParsedFile(
            self.layout.name,
            f"mission {track.mission}",
            track,
            finality=self._identify_finality(context),
            produced=netcdf.find_production_time(self.file),
        )

    def _read_track(self, context: ReadContext) -> Track:
        layout = self.layout
        mission = self._identify_mission(context)
        values = self._read_columns(layout.variables)
        if not {"hs_raw", "wind_raw", "sigma0"} & set(values):
            raise InputError("it has no wave height, wind or backscatter; extract it again with swh and sig0")
        for name, quality in self._read_columns(layout.quality_flags).items():
            values[name] = _translate_quality(quality)

        time_path, lat_path, lon_path = layout.axes
        time = netcdf.read_times(self._find_variable(time_path))
        lat = self._read_column(lat_path)
        lon = self._read_column(lon_path)
        rows = sort_track(time, lat, lon, values, context)
        lat, lon = cells.round_to_stored_position(lat[rows], lon[rows])

        at_sea = self._find_sea()
        on_ice = self._find_ice(context)
        product = self._identify_product(context)
        rejection_flags = self._read_columns(layout.rejection_flags)
        track = Track(
            mission,
            product,
            time[rows],
            lat,
            lon,
            {name: column[rows] for name, column in values.items()},
            layout.max_gap_s,
            at_sea=None if at_sea is None else at_sea[rows],
            on_ice=None if on_ice is None else on_ice[rows],
            rejected={name: flag[rows] == 1 for name, flag in rejection_flags.items()},
        )
        if layout.sar_mode and self._has(layout.sar_mode) and find_mission(mission).sar_mode_is_suspect:
            track = replace(track, suspect=self._read_column(layout.sar_mode)[rows] > 0)
        return track

    @property
    def _description(self) -> str:
        """What the file's attributes say that it is."""
        return " ".join(netcdf.get_text_attribute(self.file, name) for name in _DESCRIPTIVE_ATTRIBUTES)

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
            return self.layout.product.format(*(group.upper() for group in match.groups()))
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
        failed = [
            ~is_ice_free(self._read_column(paths))
            for paths, is_ice_free in self.layout.ice_free_tests.items()
            if self._has(paths)
        ]
        if not failed:
            context.warn("it has no ice flag, so records over sea ice may remain")
            return None
        return np.asarray(np.any(failed, axis=0))


def _translate_quality(quality: Floats) -> Floats:
    """Translate a producer's quality levels into our flags. Any other value is missing."""
    translated = np.full(quality.size, float(flags.MISSING))
    for level, flag in _FLAGS_BY_QUALITY.items():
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
