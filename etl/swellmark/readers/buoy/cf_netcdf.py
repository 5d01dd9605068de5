"""One buoy's series in CF NetCDF: AODN, Copernicus in situ, NDBC, and any other with known names."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from swellmark.domain.records import Finality, ParsedFile
from swellmark.readers.buoy import ndbc, station_records
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf, flag_schemes, spectral_parameters, variable_names
from swellmark.readers.conventions.units import derive_series_variables
from swellmark.readers.files import limits, netcdf
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints

if TYPE_CHECKING:
    import xarray as xr

_DATA_MODES = {"R": Finality.REAL_TIME, "P": Finality.INTERIM, "A": Finality.INTERIM, "M": Finality.INTERIM}
_WIND_LEVEL_M = -10


@dataclass(frozen=True)
class BuoyProducer:
    format: str
    marks: Callable[[netCDF4.Dataset], bool]
    finality: Callable[[netCDF4.Dataset, str], Finality] = lambda file, name: Finality.FINAL
    variables: Mapping[str, str] = field(default_factory=dict)
    """By role, its names for it, best first. The first with any value is read."""
    scheme: flag_schemes.FlagScheme | None = None
    station_attributes: str = "wmo_id wmo_platform_code station station_id site_name platform_code"


def _ndbc_finality(file: netCDF4.Dataset, name: str) -> Finality:
    if "spectral_wave_density" in file.variables:
        return Finality.SUMMARY
    return Finality.FINAL if re.match(r"\w{5,7}h(19|20)\d\d\.", name) else Finality.REAL_TIME


PRODUCERS = (
    BuoyProducer(
        "aodn-waves",
        lambda file: "TIME" in file.variables and bool({"WHTH", "WSSH"} & set(file.variables)),
        lambda file, name: (
            Finality.REAL_TIME
            if re.search(r"_RT_|real.?time", f"{name} {netcdf.get_text_attribute(file, 'title')}", re.I)
            else Finality.FINAL
        ),
        {"hs": "WSSH WHTH", "tp": "WPPE", "tm": "WPMH WPFM", "dir": "SSWMD WPDI"},
        flag_schemes.QARTOD,
    ),
    BuoyProducer(
        "copernicus-insitu",
        lambda file: "TIME" in file.variables and bool({"TIME_QC", "POSITION_QC"} & set(file.variables)),
        lambda file, name: _DATA_MODES.get(netcdf.get_text_attribute(file, "data_mode"), Finality.FINAL),
        {
            "hs": "VHM0 VGHS VAVH",
            "tp": "VTPK",
            "tm": "VTM02 VTZA VTM10",
            "dir": "VMDR VPED",
            "wind": "WSPD",
            "wind_dir": "WDIR",
        },
        flag_schemes.OCEANSITES,
    ),
    BuoyProducer(
        "ndbc-netcdf",
        lambda file: bool({"dominant_wpd", "average_wpd", "spectral_wave_density"} & set(file.variables)),
        _ndbc_finality,
    ),
)
UNKNOWN_PRODUCER = BuoyProducer("station-netcdf", lambda file: False)


def find_producer(file: netCDF4.Dataset) -> BuoyProducer | None:
    return next((one for one in PRODUCERS if one.marks(file)), None)


def read_buoy_netcdf(file: netCDF4.Dataset, producer: BuoyProducer, request: ReadContext) -> ParsedFile:
    request.require_observations("a NetCDF")
    data = cf.open_dataset(file)
    for name, variable in data.variables.items():
        limits.enforce(variable.size, limits.MAX_ARRAY_SIZE, f"values of {name}")
    with netcdf.reporting_damage():
        return _read(file, data, producer, request)


def _read(
    file: netCDF4.Dataset, data: "xr.Dataset", producer: BuoyProducer, request: ReadContext
) -> ParsedFile:
    names = cf.find_variables(data, request, _preferred(data, producer, request))
    time, along = cf.read_time_axis(data, names, request)
    series = _Series(data, along, time.size, producer.scheme, request)
    spectrum = None if "hs" in names else spectral_parameters.find_spectra(data, request)
    values, verdicts, mast_m = {}, {}, None
    if spectrum:
        values = series.of_spectra(spectrum, names.pop("dir", None))
    for role in (one for one in variable_names.MEASURED_ROLES if one in names):
        column, verdicts[role], level_m = series.column(names[role], role.startswith("wind"))
        values[role] = cf.find_conversion(role, names[role], data, request)(column)
        mast_m = level_m if role == "wind" else mast_m
    if not set(values) - {"dir", "wind_dir"}:
        raise InputError("it has no wave or wind variable; if it has one, name it with --column hs=NAME")
    for role in set(verdicts) - {"hs", "wind"}:  # the store has no flag for these
        values[role] = np.where(np.isin(verdicts[role], flags.USABLE), values[role], np.nan)

    is_timed = np.isin(series.verdicts(names["time"]).reshape(time.size), flags.USABLE) & ~np.isnat(time)
    if not is_timed.all():
        example = f"such as record {is_timed.argmin() + 1}"
        request.warn(
            f"{format_count(int((~is_timed).sum()), 'record')} dropped for a missing or bad time, {example}"
        )
    lat, lon = (series.coordinate(names.get(role))[is_timed] for role in ("lat", "lon"))
    if producer is UNKNOWN_PRODUCER and station_records.has_moved(lat, lon):
        raise InputError(cf.UNSUPPORTED_TRACK_MESSAGE)
    station = request.resolve_station(_station(file, producer, request))
    content = station_records.build_series(
        station,
        time[is_timed],
        {role: column[is_timed] for role, column in derive_series_variables(values).items()},
        request,
        positions=(lat, lon),
        flags={role: verdicts[role][is_timed] for role in ("hs", "wind") if role in verdicts},
        period_kind=spectral_parameters.PERIOD_KIND if spectrum else cf.find_period_kind(data, names),
        depth_m=_depth(file),
        anemometer_m=mast_m,
        wind_at_10_m_unless_known=producer is UNKNOWN_PRODUCER,
    )
    used = request.options.explicit_values(*station_records.OPTIONS, "timezone", "columns")
    finality = producer.finality(file, request.name)
    return ParsedFile(
        producer.format, f"station {station}", content, used, finality, netcdf.find_production_time(file)
    )


def _preferred(data: "xr.Dataset", producer: BuoyProducer, request: ReadContext) -> dict[str, str]:
    found = {}
    for role, choices in producer.variables.items():
        present = [name for name in choices.split() if name in data.variables]
        if role in request.options.columns or not present:
            continue
        held = {name: int(data.variables[name].count()) for name in present}
        found[role] = next((name for name in present if held[name]), present[0])
        if held[fuller := max(present, key=held.__getitem__)] > 1.1 * held[found[role]]:
            request.warn(
                f"{role} is read from {found[role]}, with {format_count(held[found[role]], 'value')}; {fuller} has "
                f"{held[fuller]:,}, and --column {role}={fuller} takes those"
            )
    return found


@dataclass(frozen=True)
class _Series:
    data: "xr.Dataset"
    along: Hashable
    steps: int
    scheme: flag_schemes.FlagScheme | None
    request: ReadContext

    def column(self, name: str, is_wind: bool) -> tuple[Floats, Ints, float | None]:
        """Values, our flags, and the height above the sea of the level that has them."""
        variable = self.data.variables[name]
        if self.along not in variable.dims and self.steps > 1:
            raise InputError(f"{name} is not given at every time; name the right variable with --column")
        values, verdicts = self._by_level(variable).astype(float), self.verdicts(name)
        depths = self._depths(variable)
        if depths is None and values.shape[1] > 1:
            raise InputError(f"{name} is given at several places or levels; save one of them in a file")
        depths = np.zeros(values.shape) if depths is None else np.nan_to_num(depths)
        height = None
        if is_wind and (known := ~np.isnan(values)).any():
            # One mast serves the whole file. Some producers give its height the sign of a depth.
            levels, sizes = np.unique(np.abs(depths[known]).round(1), return_counts=True)
            height = float(levels[np.lexsort((np.abs(levels + _WIND_LEVEL_M), -sizes))[0]])
            values = np.where(np.abs(depths).round(1) == height, values, np.nan)
            if levels.size > 1:
                self.request.warn(f"of the {levels.size} heights of {name}, only {height:g} m is read")
        level = np.where(np.isnan(values), np.inf, np.abs(depths)).argmin(axis=1)
        return values[np.arange(self.steps), level], verdicts[np.arange(self.steps), level], height or None

    def verdicts(self, name: str) -> Ints:
        """Our flags, as time × level. A value with no flag was not evaluated, which is usable."""
        variable = self.data.variables[name]
        linked = cf.get_attribute(variable, "ancillary_variables")
        candidates = [f"{name}_QC", f"{name}_quality_control", f"{name}_flag", *linked.split()]
        if variable_names.find_role(name) not in (("time", 0), ("lat", 0), ("lon", 0)):
            candidates.append("WAVE_quality_control")
        elif variable_names.find_role(name) != ("time", 0):
            candidates.append("POSITION_QC")
        found = np.full(self._by_level(variable).shape, flags.GOOD, np.int8)
        for other in dict.fromkeys(one for one in candidates if one in self.data.variables):
            theirs = self.data.variables[other]
            if theirs.dtype.kind not in "fiu" or not re.search("qc|flag|qual", other, re.I):
                continue
            stated = (cf.get_attribute(theirs, one) for one in ("flag_values", "flag_meanings"))
            scheme = flag_schemes.parse_declared_scheme(*stated) or self.scheme
            if scheme is None or theirs.size not in (1, self.steps, variable.size):
                self.request.warn(f"the flags in {other} were not used; remove bad records first")
                continue
            found = np.maximum(
                found, flag_schemes.translate_flags(self._by_level(theirs).astype(float), scheme)
            )
        return found

    def coordinate(self, name: str | None) -> Floats:
        if name is None:
            return np.full(self.steps, np.nan)
        variable = self.data.variables[name]
        if variable.size not in (1, self.steps):
            raise InputError("it has several places, so it is no buoy's; save one of them in a file")
        values = self._by_level(variable)[:, 0].astype(float)
        return np.where(np.isin(self.verdicts(name)[:, 0], flags.USABLE), values, np.nan)

    def of_spectra(
        self, spectrum: spectral_parameters.SpectralLayout, directions: str | None
    ) -> dict[str, Floats]:
        """With only a direction for each frequency, the one at the peak is taken, as NDBC does."""

        def by_bin(name: str) -> Floats:
            variable = self.data.variables[name].transpose(self.along, ..., *spectrum.axes)
            bins = variable.shape[-len(spectrum.axes) :]
            if variable.size != self.steps * np.prod(bins):
                raise InputError("it has several places, so it is no buoy's; save one of them in a file")
            return variable.to_numpy().astype(float).reshape(self.steps, *bins)

        values = spectrum.compute_parameters(density := by_bin(spectrum.name))
        if (
            directions
            and spectrum.axes == spectrum.axes[:1]
            and spectrum.axes[0] in self.data[directions].dims
        ):
            at_peak = by_bin(directions)[np.arange(self.steps), np.nan_to_num(density).argmax(axis=1)]
            convert = cf.find_conversion("dir", directions, self.data, self.request)
            values["dir"] = np.where(values["hs"] > 0, convert(at_peak), np.nan)
        return values

    def _by_level(self, variable: "xr.Variable") -> Floats:
        """Copernicus gives the positions a dimension of their own, as long as that of time."""
        if self.along in variable.dims:
            variable = variable.transpose(self.along, ...)
        elif variable.size != self.steps:
            return np.broadcast_to(variable.to_numpy().reshape(1, -1), (self.steps, variable.size))
        return variable.to_numpy().reshape(self.steps, -1)

    def _depths(self, variable: "xr.Variable") -> Floats | None:
        for name in (one for one in ("DEPH", "DEPTH") if one in self.data.variables):
            depths = self.data.variables[name]
            if set(depths.dims) - {self.along} == set(variable.dims) - {self.along}:
                spread = depths.set_dims(dict(variable.sizes))  # type: ignore[no-untyped-call]
                return self._by_level(spread).astype(float)
        return None


def _station(file: netCDF4.Dataset, producer: BuoyProducer, request: ReadContext) -> str | None:
    """By its WMO number if it has one, so that the same buoy from two producers is one station."""
    for attribute in producer.station_attributes.split():
        name = netcdf.get_text_attribute(file, attribute)
        if name.isprintable() and (name.isdecimal() and int(name) > 0 if "wmo" in attribute else name):
            return name.upper() if producer.format.startswith("ndbc") else name
    return ndbc.find_station_in_name(request.name) if producer.format.startswith("ndbc") else None


def _depth(file: netCDF4.Dataset) -> float | None:
    stated = netcdf.get_text_attribute(file, "water_depth") or netcdf.get_text_attribute(file, "bottom_depth")
    match = re.fullmatch(r"(\d+\.?\d*) ?m?", stated)
    return (
        float(match[1])
        if match and netcdf.get_text_attribute(file, "water_depth_units") in ("", "m")
        else None
    )
