"""Select a hindcast's nodes, whatever its format, and read their series a block at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from swellmark.domain.names import check_folder_name, position_label
from swellmark.domain.records import WIND_ONLY_SUFFIX, Finality, Hindcast, NodeSeries, ParsedFile
from swellmark.domain.region import Region
from swellmark.readers.context import UNNAMED, ReadContext
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.readers.statements.account import Source
from swellmark.readers.statements.statement import Topic
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools, Floats, Ints, Times, calendar_years
from swellmark_models.buoys import REFERENCE_HEIGHT_M, wind_factor_to_10m
from swellmark_models.circular import distance_km, wrap_180

BLOCK_VALUES = 8_000_000
"""How many values of one variable are read at once."""
MAX_NODE_DISTANCE_KM = 200
"""From the place that --lat and --lon give."""
OPTIONS = (
    "lat",
    "lon",
    "depth",
    "timezone",
    "columns",
    "directions",
    "region",
    "units",
    "missing_values",
    "time_units",
)
"""The options that shape a hindcast in every gridded format."""
ALL_MISSING_MESSAGE = "every value in it is missing, as over land; export an area of sea"
_COORDINATE_NOISE_DEGREES = 1e-4
_ZERO_HEIGHT_M = 1e-3
"""Packing turns zero into up to this."""
_MAX_RUNS_PER_AXIS = 50
# The numbers of nearest nodes among which a sea node is sought, in turn.
_SEARCH_SIZES = [16**power for power in range(8)]

NodeWindow = tuple[slice, ...]
"""A box of nodes: a slice along each of their dimensions."""


@dataclass(frozen=True)
class HindcastGrid:
    """A hindcast file's times and nodes, and the function that reads its values."""

    time: Times
    """In order, and without repeats."""
    rows: Ints
    """The index in the file of each time."""
    lat: Floats
    lon: Floats
    """Of every node, in any shape."""
    depth_m: Floats
    read_block: Callable[[slice, NodeWindow], dict[str, Floats]]
    """Reads the variables of the series in a range of rows and a window of nodes, each as row × node."""
    has_waves: bool
    """False if the file has only wind."""
    values_per_step: int = 1
    """How many values are read for one step of one node: more than 1 for spectra."""
    selection: Bools | None = None
    """The nodes to read. None means all of them."""
    averaging_window_s: tuple[float, float] | None = None
    """If each value is a mean over time: the start and end of that time, in seconds from its stamp."""
    report_zero_nodes: Callable[[], None] | None = None
    """If set, a node whose wave height is zero all year is left out as land, and this is called."""

    @property
    def is_selected(self) -> Bools:
        """For each node, whether it is read."""
        return np.ones(self.lat.shape, bool) if self.selection is None else self.selection

    def read_pieces(self) -> Iterator[NodeSeries]:
        """Yield each year of each selected node. A node without values, as on land, is left out."""
        is_selected = self.is_selected
        new_year_steps = np.flatnonzero(np.diff(calendar_years(self.time))) + 1
        for steps in np.split(np.arange(self.time.size), new_year_steps):
            time = self.time[steps]
            nodes_per_block = count_per_block(steps.size * self.values_per_step)
            for window in _plan_windows(is_selected, nodes_per_block):
                block = self._read_rows(self.rows[steps], window)
                nodes = np.column_stack(
                    [array[window].ravel() for array in (self.lat, self.lon, self.depth_m)]
                )
                is_read = _mark_sea_nodes(block) & is_selected[window].ravel()
                if (
                    self.report_zero_nodes
                    and "hs" in block
                    and (is_zero := is_read & _mark_zero_nodes(block)).any()
                ):
                    self.report_zero_nodes()
                    is_read &= ~is_zero
                for node in np.flatnonzero(is_read):
                    lat, lon, depth_m = nodes[node].tolist()
                    values = {role: columns[:, node] for role, columns in block.items()}
                    yield NodeSeries(lat, lon, time, values, depth_m if depth_m > 0 else None)

    def _read_rows(self, rows: Ints, window: NodeWindow) -> dict[str, Floats]:
        """Read rows that may lie anywhere in the file, in ranges that each fit a block."""
        rows_per_block = count_per_block(self.lat[window].size * self.values_per_step)
        block_numbers = (rows - rows.min()) // rows_per_block
        values_by_role: dict[str, Floats] = {}
        for block_number in np.unique(block_numbers):
            reset_stall_timer()
            is_in_block = block_numbers == block_number
            block_rows = rows[is_in_block]
            start = int(block_rows.min())
            stop = int(block_rows.max()) + 1
            for role, values in self.read_block(slice(start, stop), window).items():
                if role not in values_by_role:
                    values_by_role[role] = np.empty((rows.size, values.shape[1]), np.float32)
                values_by_role[role][is_in_block] = values[block_rows - start]
        return values_by_role


def count_per_block(values_each: int) -> int:
    """Return how many rows or nodes of so many values each fit in a block, and at least 1."""
    return max(1, BLOCK_VALUES // max(1, values_each))


def _mark_sea_nodes(block: dict[str, Floats]) -> Bools:
    """Mark the nodes that have any wave height or, if the file has no heights, any value."""
    # Wind and some periods are also given over land.
    variables = [block["hs"]] if "hs" in block else block.values()
    return np.asarray(np.any([~np.isnan(values).all(axis=0) for values in variables], axis=0))


def _mark_zero_nodes(block: dict[str, Floats]) -> Bools:
    """Mark the nodes whose wave height is never above zero, which is how some models write land."""
    return np.asarray(~(block["hs"] > _ZERO_HEIGHT_M).any(axis=0))


def _plan_windows(is_selected: Bools, max_nodes: int) -> Iterator[NodeWindow]:
    """Yield boxes of at most `max_nodes` that together hold all the selected nodes."""
    runs_by_axis = [_find_selected_runs(is_selected, axis) for axis in range(is_selected.ndim)]
    for box in product(*runs_by_axis):
        for window in _split_box(box, max_nodes):
            if is_selected[window].any():
                yield window


def _find_selected_runs(is_selected: Bools, axis: int) -> list[range]:
    """Return the runs of indices along an axis that have a selected node. A region across a seam has two."""
    other_axes = tuple(other for other in range(is_selected.ndim) if other != axis)
    indices = np.flatnonzero(is_selected.any(axis=other_axes))
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    if len(runs) >= _MAX_RUNS_PER_AXIS:
        runs = [indices]  # one large read is faster than many small ones
    return [range(run[0], run[-1] + 1) for run in runs]


def _split_box(box: tuple[range, ...], max_nodes: int) -> Iterator[NodeWindow]:
    """Cut a box into windows of at most `max_nodes`, along its first axes before its last."""
    if not box:
        yield ()
        return
    first_axis, other_axes = box[0], box[1:]
    length = max(1, max_nodes // math.prod(map(len, other_axes)))
    for start in first_axis[::length]:
        for rest in _split_box(other_axes, max_nodes):
            yield slice(start, min(start + length, first_axis.stop)), *rest


def check_coordinates(lat: Floats, lon: Floats) -> Floats:
    """Refuse coordinates that are not in degrees, and return the longitudes from -180 to 180."""
    if (np.abs(lat) > 90).any() or (np.abs(lon) > 360).any():
        raise InputError("its coordinates are not latitudes and longitudes in degrees; reproject it")
    if lat.size != 1 and np.isnan(lat + lon).all():
        raise InputError("its latitudes or longitudes are all missing; export it again")
    return wrap_180(lon)


def select_candidate_nodes(
    lat: Floats, lon: Floats, context: ReadContext, margin_degrees: float = 0
) -> Bools:
    """Mark the nodes in --region and a margin around it, or within reach of --lat and --lon, or else all.

    Refuse a file that has none.
    """
    options = context.options
    is_candidate: Bools = ~np.isnan(lat + lon)
    if options.region:
        region = Region.parse(options.region)
        margin = margin_degrees + _COORDINATE_NOISE_DEGREES
        is_candidate &= (lat >= region.south - margin) & (lat <= region.north + margin)
        is_candidate &= (lon - region.west + margin) % 360 <= region.width + 2 * margin
        if not is_candidate.any():
            raise InputError(
                f"none of its nodes is in --region {region}; the order is W,S,E,N, and its latitudes run "
                f"from {np.nanmin(lat):g} to {np.nanmax(lat):g}"
            )
    elif options.lat is not None and options.lon is not None and lat.size > 1:
        distances_km = distance_km(lat, lon, options.lat, options.lon)
        is_candidate &= distances_km <= MAX_NODE_DISTANCE_KM
        if not is_candidate.any():
            nearest = np.nanargmin(distances_km)
            label = position_label(float(lat.flat[nearest]), float(lon.flat[nearest]))
            raise InputError(
                f"its nearest node, {label}, is {distances_km.flat[nearest]:.0f} km away; "
                "check --lat and --lon: west and south are negative"
            )
    return np.asarray(is_candidate)


def build_parsed_file(
    file_format: str,
    grid: HindcastGrid,
    period_kind: str | None,
    context: ReadContext,
    name_in_file: str | None = None,
) -> ParsedFile:
    """Apply the user's options to a grid, and return it as a hindcast that is read on demand.

    `name_in_file` is the name of the hindcast, if the file gives one.
    """
    context.warn_unused("anemometer_height")
    name = context.role or context.options.hindcast or name_in_file or _name_after_file(grid, context)
    grid = _place_single_node(grid, context) if grid.lat.size == 1 else _select_nodes(grid, context)
    wind_nodes = None
    if not grid.has_waves:
        wind_nodes = grid.lat[grid.is_selected], grid.lon[grid.is_selected]
        file_format += WIND_ONLY_SUFFIX
    hindcast = Hindcast(name, grid.read_pieces, period_kind, wind_nodes, grid.averaging_window_s)
    return ParsedFile(file_format, f"hindcast {name}", hindcast, context.options.explicit_values(*OPTIONS))


def find_finality(preliminary_times: Times, context: ReadContext) -> Finality:
    """Return a file's finality, given the times with only ERA5's preliminary values, and warn of those."""
    if not preliminary_times.size:
        return Finality.FINAL
    first = preliminary_times.min().astype("datetime64[s]")
    context.warn(f"its values from {first}Z on are preliminary (ERA5T); any final file will outrank it")
    return Finality.INTERIM


def reduce_wind_to_10_m(
    conversion: UnitConversion, name: str, height_m: float | None, context: ReadContext
) -> UnitConversion:
    """Add the logarithmic profile to the conversion of a wind at another height, which --column has named."""
    source: Source = "file" if height_m else "assumption"
    context.account.record(Topic.HEIGHT, "wind", f"{height_m or REFERENCE_HEIGHT_M:g}", source)
    if not height_m or height_m == REFERENCE_HEIGHT_M:
        return conversion
    factor = wind_factor_to_10m(height_m)
    context.warn(f"{name} is given at {height_m:g} m, and was multiplied by {factor:.3f} for 10 m")
    return replace(conversion, factor=conversion.factor * factor)


def _name_after_file(grid: HindcastGrid, context: ReadContext) -> str:
    """Name a hindcast after its file, when neither the user nor the file names it."""
    if grid.lat.size == 1 and grid.has_waves:
        context.report_missing(
            "a series at one point could be a buoy or a model; pass --station ID or --hindcast NAME"
        )
        return UNNAMED
    try:
        name = check_folder_name(Path(context.name).stem, "hindcast")
    except InputError:
        context.report_missing("its name is too long or too odd to name its hindcast; pass --hindcast NAME")
        return UNNAMED
    context.warn(f"its hindcast is named {name!r}; pass --hindcast NAME to join several files under one name")
    return name


def _place_single_node(grid: HindcastGrid, context: ReadContext) -> HindcastGrid:
    """Give a file's only node the position and depth of the options, or else its own."""
    lat, lon = float(grid.lat.item()), float(grid.lon.item())
    position_in_file = None if math.isnan(lat + lon) else (round(lat, 4), round(lon, 4))
    if position_in_file:
        select_candidate_nodes(grid.lat, grid.lon, context)  # refuses a node outside --region
    lat, lon = context.resolve_node_position(position_in_file)
    depth_in_file = float(grid.depth_m.item())
    depth_m = context.prefer_option(
        "--depth", context.options.depth, depth_in_file if depth_in_file > 0 else None
    )
    check_size(grid, 1, context)
    shape = grid.lat.shape
    return replace(
        grid, lat=np.full(shape, lat), lon=np.full(shape, lon), depth_m=np.full(shape, depth_m or math.nan)
    )


def _select_nodes(grid: HindcastGrid, context: ReadContext) -> HindcastGrid:
    """Select the sea node nearest to --lat and --lon, or else the nodes in --region, or else all."""
    options = context.options
    if grid.time.size > 1:  # at one instant, the sea too may be flat
        message = "nodes whose wave height is always 0 are taken for land or ice, and left out"
        grid = replace(grid, report_zero_nodes=partial(context.warn, message))
    is_candidate = select_candidate_nodes(grid.lat, grid.lon, context)
    if options.lat is None or options.lon is None:
        context.warn_unused("depth")
        check_size(grid, int(is_candidate.sum()), context)
        return replace(grid, selection=is_candidate)

    distances_km = np.where(is_candidate, distance_km(grid.lat, grid.lon, options.lat, options.lon), np.inf)
    sea_lat, sea_lon = np.array(_find_nearby_sea_nodes(grid, distances_km, context)).T
    sea_distances_km = distance_km(sea_lat, sea_lon, options.lat, options.lon)
    nearest = sea_distances_km.argmin()
    lat, lon = sea_lat[nearest], sea_lon[nearest]
    context.warn(
        f"its nearest sea node, {position_label(lat, lon)}, is {sea_distances_km[nearest]:.0f} km "
        "away, and was used"
    )
    depth_m = np.full(grid.lat.shape, options.depth) if options.depth else grid.depth_m
    return replace(grid, selection=(grid.lat == lat) & (grid.lon == lon), depth_m=depth_m)


def _find_nearby_sea_nodes(
    grid: HindcastGrid, distances_km: Floats, context: ReadContext
) -> list[tuple[float, float]]:
    """Read widening circles of nodes, as the nearest may be land. Return the sea nodes of the first with any.

    A node that is not to be tried has an infinite distance.
    """
    nearest_first_km = np.sort(distances_km[np.isfinite(distances_km)])
    for node_count in sorted({min(size, nearest_first_km.size) for size in _SEARCH_SIZES}):
        check_size(grid, node_count, context)
        is_in_circle = distances_km <= nearest_first_km[node_count - 1]
        has_single_node = np.count_nonzero(is_in_circle) == 1
        sea_nodes = set()
        for piece in replace(grid, selection=is_in_circle).read_pieces():
            sea_nodes.add((piece.lat, piece.lon))
            if has_single_node:
                break  # its other years can tell no more
        if sea_nodes:
            return sorted(sea_nodes)
    raise InputError(
        f"it has no sea node within {MAX_NODE_DISTANCE_KM} km; "
        "check --lat and --lon: west and south are negative"
    )


def check_size(grid: HindcastGrid, node_count: int, context: ReadContext) -> None:
    """Refuse to read so many nodes if that is more values than the limit, or than the file can hold."""
    plausible_values = max(limits.MAX_ARRAY_SIZE, limits.MAX_VALUES_PER_BYTE * context.path.stat().st_size)
    limits.enforce(
        node_count * grid.time.size * grid.values_per_step,
        min(plausible_values, limits.MAX_GRID_VALUES),
        "values of each variable for a file of its size",
        "take a part with --region, or with --lat and --lon",
    )
