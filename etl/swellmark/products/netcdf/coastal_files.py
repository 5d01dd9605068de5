"""A study's NetCDF files of results: the series at points, and a grid's statistics."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import netCDF4
import numpy as np

from swellmark.domain.coastal_records import (
    COASTAL_VARIABLES,
    FORCING_MARKS,
    INTERPOLATION_ERROR_NOTE,
    INTERVAL_ENDS,
    BoundarySeries,
    CoastalSite,
    ForcingNotes,
    ReconstructedSeries,
)
from swellmark.products.netcdf.hindcast_node import position_variables, standard_attributes, time_variable
from swellmark.products.netcdf.writer import (
    Attributes,
    NetcdfContent,
    NetcdfVariable,
    time_coverage_attributes,
)
from swellmark_models.arrays import Bools, Floats, Times
from swellmark_models.downscaling.bathymetry import Bathymetry

REFERENCES = "Camus et al. (2013), High resolution downscaled ocean waves (DOW) reanalysis in coastal areas"
PERCENTILES = (50, 90, 95, 99)
_INTERPOLATION_ONLY = "in interpolating between the cases, which is not the real error"
STATISTICS = {
    "depth_m": ("water depth", "m"),
    "hs_mean": ("mean of Hs", "m"),
    **{f"hs_p{percentile}": (f"{percentile}th percentile of Hs", "m") for percentile in PERCENTILES},
    "hs_max": ("largest Hs", "m"),
    "tp_mean": ("mean of the peak period", "s"),
    "flux_kw_m": ("mean energy flux", "kW m-1"),
    "flux_dir": ("direction of the mean energy flux, coming from", "degree"),
    "hs_error": (f"leave-one-out RMSE of Hs {_INTERPOLATION_ONLY}", "m"),
    "tp_error": (f"leave-one-out RMSE of the peak period {_INTERPOLATION_ONLY}", "s"),
    "dir_error": (f"leave-one-out RMSE of the direction {_INTERPOLATION_ONLY}", "degree"),
    "outside_share": ("share of the sea states that are outside the range of the cases", "1"),
    "lee_share": ("share of the offshore energy that land hides", "1"),
}
"""The long name and units of each variable in a grid's file."""
FILL = np.float32(np.nan)
_OUTSIDE_MEANING = "the waves are interpolated for a sea state outside the range of the cases"
_MARK_MEANINGS = {
    "extrapolated": "the raw {} of the forcing is above any in its fit",
    "unverified": "no observation vouches for the {} of the forcing in this year",
}


def point_path(study: str, point: str) -> str:
    """Return the path of a point's file within a study's results."""
    return f"points/{study}_{point}.nc"


def build_point_content(
    site: CoastalSite, time: Times, series: ReconstructedSeries, site_index: int, attributes: Attributes
) -> NetcdfContent:
    """Build the content of a point's file, from the site at `site_index` among those of `series`."""
    coordinates = {"coordinates": "time lat lon point"}
    errors = dict(zip(COASTAL_VARIABLES, vars(series.error).values(), strict=True))
    variables = [
        time_variable(time),
        *position_variables("point", site.name, site.lat, site.lon, site.depth_m),
    ]
    for name, values in series.columns(site_index).items():
        own_attributes = wave_attributes(name) | coordinates
        own_attributes["leave_one_out_rmse"] = np.float32(errors[name][site_index])
        own_attributes["comment"] = f"leave_one_out_rmse is the error {_INTERPOLATION_ONLY}"
        variables.append(NetcdfVariable(name, ("time",), values.astype(np.float32), own_attributes, FILL))
    variables.append(_build_outside(("time",), series.outside[:, site_index], coordinates))
    for name, values in series.interval_ends(site_index).items():
        variables.append(_build_interval_end(name, ("time",), values, coordinates))
    if series.boundary:
        variables += build_marks(series.boundary, coordinates)
    heading = {"title": f"Downscaled waves at {site.name}", "featureType": "timeSeries"}
    return assemble_content(attributes | heading, time, variables, series.boundary)


def build_points_content(
    names: Sequence[str], time: Times, batches: Sequence[ReconstructedSeries], attributes: Attributes
) -> NetcdfContent:
    """Build one file of the series at several points, whose positions are not known."""
    dimensions = ("point", "time")
    coordinates = {"coordinates": "point_name"}
    points = [(batch, index) for batch in batches for index in range(batch.sites.size)]
    variables = [time_variable(time), build_names("point_name", "point", names)]
    for name, values in _stack_points(batch.columns(index) for batch, index in points).items():
        own_attributes = wave_attributes(name, period_kind="not stated") | coordinates
        variables.append(NetcdfVariable(name, dimensions, values, own_attributes, FILL))
    outside = np.vstack([batch.outside.T for batch in batches])
    variables.append(_build_outside(dimensions, outside, coordinates))
    for name, values in _stack_points(batch.interval_ends(index) for batch, index in points).items():
        variables.append(_build_interval_end(name, dimensions, values, coordinates))
    boundary = batches[0].boundary
    if boundary:
        variables += build_marks(boundary, {})
    return assemble_content(attributes | {"title": "Downscaled waves"}, time, variables, boundary)


def _stack_points(series_by_point: Iterable[dict[str, Floats]]) -> dict[str, Floats]:
    """Stack each variable of several points' series, as points × times in single precision."""
    rows: dict[str, list[Floats]] = {}
    for series in series_by_point:
        for name, values in series.items():
            rows.setdefault(name, []).append(values.astype(np.float32))
    return {name: np.array(rows.pop(name)) for name in list(rows)}


def _build_interval_end(
    name: str, dimensions: tuple[str, ...], values: Floats, coordinates: Attributes
) -> NetcdfVariable:
    variable, _, end = name.partition("_")
    standard = standard_attributes(variable)
    long_name = (
        f"{standard['long_name']} at the {end} end of the 95% interval of the forcing, "
        "without the wave model's own error"
    )
    attributes = {"long_name": long_name, "units": standard["units"]} | coordinates
    return NetcdfVariable(name, dimensions, np.asarray(values, np.float32), attributes, FILL)


def _build_outside(dimensions: tuple[str, ...], outside: Bools, coordinates: Attributes) -> NetcdfVariable:
    attributes = _flag_attributes(_OUTSIDE_MEANING, "within outside") | coordinates
    return NetcdfVariable("outside", dimensions, outside.astype(np.int8), attributes)


def build_marks(boundary: BoundarySeries, coordinates: Attributes) -> list[NetcdfVariable]:
    """Build the variables that mark the times at which the forcing is less certain."""
    variables = []
    for name, marks in boundary.marks.items():
        variable, _, kind = name.partition("_")
        long_name = _MARK_MEANINGS[kind].format(standard_attributes(variable)["long_name"])
        attributes = _flag_attributes(long_name, f"not_{kind} {kind}") | coordinates
        variables.append(NetcdfVariable(name, ("time",), marks.astype(np.int8), attributes))
    return variables


def _flag_attributes(long_name: str, meanings: str) -> Attributes:
    return {"long_name": long_name, "flag_values": np.array([0, 1], np.int8), "flag_meanings": meanings}


def fill_wet_cells(grid: Bathymetry, values: Floats) -> Floats:
    """Put a value for each wet cell on the whole grid, with NaN on land."""
    field = np.full(grid.depth.shape, np.nan, np.float32)
    field[grid.wet] = values
    return field


def build_grid_content(
    grid: Bathymetry,
    statistics: dict[str, Floats],
    time: Times,
    boundary: BoundarySeries | None,
    attributes: Attributes,
) -> NetcdfContent:
    """Build the content of a grid's file. `statistics` has each of `STATISTICS` at the wet cells."""
    variables = build_coordinates(grid.lat, grid.lon, "lat", "lon")
    for name, (long_name, units) in STATISTICS.items():
        field = fill_wet_cells(grid, statistics[name])
        field_attributes = {"long_name": long_name, "units": units}
        variables.append(NetcdfVariable(name, ("lat", "lon"), field, field_attributes, FILL))
    heading = {"title": "Statistics of downscaled waves"}
    return assemble_content(attributes | heading, time, variables, boundary)


def assemble_content(
    attributes: Attributes, time: Times, variables: list[NetcdfVariable], boundary: BoundarySeries | None
) -> NetcdfContent:
    """Complete the global attributes with the method, the period covered and the notes on the forcing."""
    attributes = attributes | {"references": REFERENCES, "error_note": INTERPOLATION_ERROR_NOTE}
    attributes |= time_coverage_attributes(time)
    if boundary:
        attributes |= _format_forcing_notes(boundary.notes)
    return NetcdfContent(attributes, variables)


def _format_forcing_notes(notes: ForcingNotes) -> Attributes:
    attributes: Attributes = {
        "forcing_corrected": np.int8(notes.corrected),
        "forcing_note": notes.note,
        "hs_unfit_tail": np.int8(notes.hs_unfit_tail),
    }
    if notes.direction_bias is not None:
        attributes["direction_bias"] = notes.direction_bias
    if notes.warnings:
        attributes["forcing_warnings"] = "\n".join(notes.warnings)
    return attributes


def parse_forcing_notes(attributes: Attributes) -> ForcingNotes:
    """Read the notes on the forcing back from a file's global attributes."""
    direction_bias = attributes.get("direction_bias")
    return ForcingNotes(
        corrected=bool(attributes["forcing_corrected"]),
        note=attributes["forcing_note"],
        hs_unfit_tail=bool(attributes["hs_unfit_tail"]),
        direction_bias=None if direction_bias is None else float(direction_bias),
        warnings=tuple(attributes.get("forcing_warnings", "").splitlines()),
    )


def wave_attributes(name: str, period_kind: str = "tm01") -> Attributes:
    """Return the CF attributes of one of `COASTAL_VARIABLES`."""
    attributes = standard_attributes(name)
    if name == "tm":
        attributes["period_kind"] = period_kind
    return attributes


def build_names(variable_name: str, dimension: str, names: Sequence[str]) -> NetcdfVariable:
    """Build a table of characters with a row for each name, as the classic model has no strings."""
    encoded = [name.encode() for name in names] or [b" "]  # a dimension of length 0 would be unlimited
    characters = np.array(encoded, "S").view("S1").reshape(len(encoded), -1)
    attributes = {"long_name": "name of the point"}
    return NetcdfVariable(variable_name, (dimension, "name_length"), characters, attributes)


def build_coordinates(
    lat: Floats, lon: Floats, lat_dimension: str, lon_dimension: str
) -> list[NetcdfVariable]:
    """Build the variables `lat` and `lon`."""
    lat_attributes = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
    lon_attributes = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
    return [
        NetcdfVariable("lat", (lat_dimension,), lat, lat_attributes),
        NetcdfVariable("lon", (lon_dimension,), lon, lon_attributes),
    ]


def read_point(path: Path) -> tuple[Times, dict[str, Floats]]:
    """Read a point's file: its times, and its wave parameters, intervals and marks by name."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        time = times_from_seconds(file["time"][:])
        values = {
            name: file[name][:] for name in (*COASTAL_VARIABLES, "outside", *INTERVAL_ENDS, *FORCING_MARKS)
        }
    return time, values


def times_from_seconds(seconds: Floats) -> Times:
    """Convert seconds since 1970 to times, rounded to the microsecond."""
    return np.asarray(np.rint(seconds * 1e6).astype(np.int64), "datetime64[us]")
