"""Along-track files of the agencies and of derived products, by their declared layouts."""

import re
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

_SELF_DESCRIPTION = (
    "title",
    "source",
    "product_name",
    "mission_name",
    "file_data_type",
    "processing_level",
    "oper_version",
)
_QUICKER = {
    Finality.REAL_TIME: r"OGDR|_ODR_|_NR_|\bNRT\b|Near.Real.Time",
    Finality.INTERIM: r"IGDR|_IDR_|_ST_|Short.Time.Critical",
}
_QUALITY = np.array([flags.GOOD, flags.PROBABLY_GOOD, flags.BAD, flags.MISSING], float)


@dataclass(frozen=True)
class PassFile:
    file: netCDF4.Dataset
    layout: PassLayout

    @classmethod
    def recognise(cls, file: netCDF4.Dataset) -> "PassFile | None":
        for layout in LAYOUTS:
            found = cls(file, layout)
            # A RADS extract holds only what was asked for, and is to be refused for that.
            needed = layout.axes if layout.name == "rads" else (*layout.axes, layout.variables["hs_raw"])
            if all(map(found.has, needed)) and re.search(layout.signature, found.description):
                return found
        return None

    @property
    def description(self) -> str:
        return " ".join(netcdf.get_text_attribute(self.file, name) for name in _SELF_DESCRIPTION)

    def has(self, paths: str) -> bool:
        return self._variable(paths) is not None

    def _variable(self, paths: str) -> Any:
        for path in paths.split("|"):
            *groups, name = path.split("/")
            group: Any = self.file
            for step in groups:
                group = group and group.groups.get(step)
            if group and name in group.variables:
                return group.variables[name]
        return None

    def _column(self, paths: str) -> Floats:
        variable = self._variable(paths)
        if variable.shape != self._variable(self.layout.axes[0]).shape or variable.ndim != 1:
            raise InputError(
                f"its {variable.name} is not a series along its time; download the original file"
            )
        return netcdf.read_values(variable)

    def _columns(self, paths: Any) -> dict[str, Floats]:
        return {name: self._column(path) for name, path in paths.items() if self.has(path)}

    def read(self, request: ReadContext) -> ParsedFile:
        request.warn_unused("station", "hindcast", "lat", "depth", "anemometer_height", "timezone", "columns")
        layout, mission, values = self.layout, self._mission(request), self._columns(self.layout.variables)
        if not {"hs_raw", "wind_raw", "sigma0"} & set(values):
            raise InputError("it has no wave height, wind or backscatter; extract it again with swh and sig0")
        for name, quality in self._columns(layout.quality_flags).items():
            values[name] = _QUALITY[np.where(np.isin(quality, (0, 1, 2)), quality, 3).astype(int)]
        time = netcdf.read_times(self._variable(layout.axes[0]))
        lat, lon = map(self._column, layout.axes[1:])
        rows = sort_track(time, lat, lon, values, request)
        sea, ice = self._sea(), self._ice(request)
        track = Track(
            mission,
            self._source(request),
            time[rows],
            *cells.round_to_stored_position(lat[rows], lon[rows]),
            {name: column[rows] for name, column in values.items()},
            layout.max_gap_s,
            at_sea=None if sea is None else sea[rows],
            on_ice=None if ice is None else ice[rows],
            rejected={
                name: verdict[rows] == 1 for name, verdict in self._columns(layout.rejection_flags).items()
            },
        )
        if layout.sar_mode and self.has(layout.sar_mode) and find_mission(mission).sar_mode_is_suspect:
            track = replace(track, suspect=self._column(layout.sar_mode)[rows] > 0)
        said = f"{self.description} {request.name}"
        finality = next((one for one, words in _QUICKER.items() if re.search(words, said)), layout.finality)
        track = _at_1_hz(track) if layout.at_20_hz else track
        return ParsedFile(
            layout.name, f"mission {mission}", track, {}, finality, netcdf.find_production_time(self.file)
        )

    def _mission(self, request: ReadContext) -> str:
        stated = netcdf.get_text_attribute(self.file, "mission_name") or netcdf.get_text_attribute(
            self.file, "platform"
        )
        mission = request.prefer_option(
            "--mission", request.options.mission, find_mission(stated).name if stated else None
        )
        if mission is None:
            raise InputError("it does not name its mission; pass --mission")
        return mission

    def _source(self, request: ReadContext) -> str:
        if self.layout.baseline is None:
            return self.layout.product
        if match := re.search(self.layout.baseline, f"{self.description} {request.name}"):
            return self.layout.product.format(*map(str.upper, match.groups()))
        source = self.layout.product.replace("{}", "").strip("-") or "L2"
        request.warn(
            f"it does not give its processing baseline, so it is calibrated apart, as source {source}"
        )
        return source

    def _sea(self) -> Bools | None:
        for tests in self.layout.sea_tests:
            if all(map(self.has, tests)):
                return np.asarray(
                    np.all([passes(self._column(path)) for path, passes in tests.items()], axis=0)
                )
        return None

    def _ice(self, request: ReadContext) -> Bools | None:
        found = [
            ~clear(self._column(path))
            for path, clear in (self.layout.ice_free_tests or {}).items()
            if self.has(path)
        ]
        if not found and self.layout.ice_free_tests is not None:
            request.warn("it has no ice flag, so records over sea ice may remain")
        return np.any(found, axis=0) if found else None


def _at_1_hz(track: Track) -> Track:
    good = {
        name: np.where(track.rejected.get(name, False), np.nan, one) for name, one in track.values.items()
    }
    middle, statistics = compress_to_1hz(track.time, good)
    values: dict[str, Floats] = {}
    for name, (mean, deviation, count) in statistics.items():
        stem = name.removesuffix("_raw")
        values |= {name: mean, f"{stem}_std": deviation, f"{stem}_count": count}
    time, lat, lon = track.time[middle], track.lat[middle], track.lon[middle]
    return Track(track.mission, track.product, time, lat, lon, values, track.max_gap_s)
