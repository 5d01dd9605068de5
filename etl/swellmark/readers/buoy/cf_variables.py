"""Read the variables of a buoy's CF NetCDF file as one value for each time, with their quality flags.

Some producers give each variable at several levels, of which only one has values.
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from swellmark.readers.buoy.station_records import has_fix
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf
from swellmark.readers.conventions.cf import flag_variables, positions
from swellmark.readers.conventions.flag_schemes import FlagScheme
from swellmark.readers.conventions.spectral_parameters import SpectralLayout
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints

if TYPE_CHECKING:
    import xarray as xr

_STANDARD_WIND_HEIGHT_M = 10
_SEVERAL_PLACES_MESSAGE = "it has several places, so it is no buoy's; save one of them in a file"


class BuoyColumn(NamedTuple):
    """One variable's values in the file's unit, and our flag for each."""

    values: Floats
    flags: Ints
    height_m: float | None
    """For wind, the height above the sea of the level that was read, if the file gives it."""


@dataclass(frozen=True)
class BuoyVariables:
    """The variables of one buoy's file."""

    data: "xr.Dataset"
    time_dimension: Hashable
    step_count: int
    flag_scheme: FlagScheme | None
    """The producer's, for flags that do not declare their meanings."""
    context: ReadContext

    def read_column(self, name: str, role: str) -> BuoyColumn:
        """Read a variable, at each time from the level nearest the surface that has a value."""
        variable = self.data.variables[name]
        if self.time_dimension not in variable.dims and self.step_count > 1:
            raise InputError(f"{name} is not given at every time; name the right variable with --column")
        values = self._read_by_level(variable).astype(float)
        level_flags = self.read_flags(name, role)
        depths = self._read_depths(variable)
        if depths is None and values.shape[1] > 1:
            raise InputError(f"{name} is given at several places or levels; save one of them in a file")
        # Some producers give a mast's height the sign of a depth, so the sign is dropped.
        from_surface_m = np.zeros(values.shape) if depths is None else np.abs(np.nan_to_num(depths))

        height_m = None
        has_value = ~np.isnan(values)
        if role.startswith("wind") and has_value.any():
            heights_m = from_surface_m.round(1)
            height_m = self._choose_wind_height(name, heights_m[has_value])
            values = np.where(heights_m == height_m, values, np.nan)
        steps = np.arange(self.step_count)
        levels = np.where(np.isnan(values), np.inf, from_surface_m).argmin(axis=1)
        return BuoyColumn(values[steps, levels], level_flags[steps, levels], height_m or None)

    def _choose_wind_height(self, name: str, heights_m: Floats) -> float:
        """Choose the one height that serves the whole file: the commonest, then the nearest to 10 m."""
        heights_m, counts = np.unique(heights_m, return_counts=True)
        best_first = np.lexsort((np.abs(heights_m - _STANDARD_WIND_HEIGHT_M), -counts))
        height_m = float(heights_m[best_first[0]])
        if heights_m.size > 1:
            self.context.warn(f"of the {heights_m.size} heights of {name}, only {height_m:g} m is read")
        return height_m

    def read_flags(self, name: str, role: str) -> Ints:
        """Return our flags for a variable, as time × level. Of several flags on a value the highest counts.

        A value with no flag was not evaluated, which is usable.
        """
        variable = self.data.variables[name]
        our_flags = np.full(self._read_by_level(variable).shape, flags.GOOD, np.int8)
        for flag_name in flag_variables.find_flag_names(self.data, name, role):
            flag_variable = self.data.variables[flag_name]
            if flag_variable.size not in (1, self.step_count, variable.size):
                flag_variables.warn_unused(flag_name, self.context)
                continue
            translate = flag_variables.build_translator(
                self.data, flag_name, role, self.flag_scheme, self.context
            )
            if translate:
                our_flags = np.maximum(our_flags, translate(self._read_by_level(flag_variable).astype(float)))
        return our_flags

    def read_coordinate(self, name: str | None, role: str) -> Floats:
        """Read a latitude or a longitude at every time, with NaN if it is flagged or `name` is None."""
        if name is None:
            return np.full(self.step_count, np.nan)
        if self.data.variables[name].size not in (1, self.step_count):
            raise InputError(_SEVERAL_PLACES_MESSAGE)
        degrees = positions.read_degrees(self.data, role, name, self.context)
        values = self._read_by_level(degrees)[:, 0].astype(float)
        return np.where(np.isin(self.read_flags(name, role)[:, 0], flags.USABLE), values, np.nan)

    def read_actual_positions(self, names: Mapping[str, str]) -> tuple[Floats, Floats] | None:
        """Read where a buoy was at each time, if the file has that beside one nominal position.

        This is the layout of the CF conventions' example H.5, which Copernicus's format 2.0 follows: precise
        positions at every time, or else those of the deployments.
        """
        if "lat" in names and self.data.variables[names["lat"]].size > 1:
            return None
        origins = dict(self.context.column_origins)
        for prefix, read in (("precise", self.read_coordinate), ("deploy(ment)?", self._read_by_deployment)):
            lat_name = self._find_name(f"{prefix}_lat(itude)?")
            lon_name = self._find_name(f"{prefix}_lon(gitude)?")
            if lat_name and lon_name:
                lat, lon = read(lat_name, "lat"), read(lon_name, "lon")
                if has_fix(lat, lon).any():
                    return lat, lon
        self.context.column_origins.update(origins)
        return None

    def _find_name(self, pattern: str) -> str | None:
        return next(
            (str(name) for name in self.data.variables if re.fullmatch(pattern, str(name), re.I)), None
        )

    def _read_by_deployment(self, name: str, role: str) -> Floats:
        """Read at every time a coordinate that is given once for each deployment, or else give NaN."""
        dimensions = self.data.variables[name].dims
        first_steps = self.data.variables.get(dimensions[0]) if len(dimensions) == 1 else None
        if first_steps is None or cf.get_attribute(first_steps, "compress") != self.time_dimension:
            return np.full(self.step_count, np.nan)
        degrees = positions.read_degrees(self.data, role, name, self.context).to_numpy().astype(float)
        deployments = np.searchsorted(first_steps.to_numpy(), np.arange(self.step_count), side="right")
        return np.append(np.nan, degrees)[deployments]

    def read_spectral_parameters(
        self, layout: SpectralLayout, direction_name: str | None
    ) -> dict[str, Floats]:
        """Compute wave parameters from the spectra.

        If the variable `direction_name` has a direction for each frequency, that at the peak is taken, as
        NDBC does.
        """
        density = self._read_by_bin(layout.name, layout)
        parameters = layout.compute_parameters(density)
        is_frequency_spectrum = len(layout.axes) == 1
        if direction_name and is_frequency_spectrum and layout.axes[0] in self.data[direction_name].dims:
            peak_bins = np.nan_to_num(density).argmax(axis=1)
            peak_direction = self._read_by_bin(direction_name, layout)[np.arange(self.step_count), peak_bins]
            convert = cf.find_conversion("dir", direction_name, self.data, self.context)
            parameters["dir"] = np.where(parameters["hs"] > 0, convert(peak_direction), np.nan)
        return parameters

    def _read_by_bin(self, name: str, layout: SpectralLayout) -> Floats:
        """Read a variable as time × the spectrum's bins."""
        variable = self.data.variables[name].transpose(self.time_dimension, ..., *layout.axes)
        bin_shape = variable.shape[-len(layout.axes) :]
        if variable.size != self.step_count * np.prod(bin_shape):
            raise InputError(_SEVERAL_PLACES_MESSAGE)
        return variable.to_numpy().astype(float).reshape(self.step_count, *bin_shape)

    def _read_by_level(self, variable: "xr.Variable") -> Floats:
        """Read a variable as time × level. One that does not vary in time is repeated."""
        variable.load()  # it is asked for again with its flags, and a flag may serve several variables
        if self.time_dimension in variable.dims:
            return variable.transpose(self.time_dimension, ...).to_numpy().reshape(self.step_count, -1)
        if variable.size == self.step_count:
            # Copernicus gives the positions a dimension of their own, as long as that of time.
            return variable.to_numpy().reshape(self.step_count, -1)
        return np.broadcast_to(variable.to_numpy().reshape(1, -1), (self.step_count, variable.size))

    def _read_depths(self, variable: "xr.Variable") -> Floats | None:
        """Read the depth of each of a variable's values as time × level, or return None if it has none."""
        level_dimensions = set(variable.dims) - {self.time_dimension}
        for name in ("DEPH", "DEPTH"):
            depths = self.data.variables.get(name)
            if depths is not None and set(depths.dims) - {self.time_dimension} == level_dimensions:
                broadcast = depths.set_dims(dict(variable.sizes))  # type: ignore[no-untyped-call]
                return self._read_by_level(broadcast).astype(float)
        return None
