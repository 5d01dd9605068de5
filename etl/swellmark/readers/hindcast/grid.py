"""A hindcast's nodes and times in any format, read a block at a time, and only where they are wanted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from swellmark.domain.names import check_folder_name, position_label
from swellmark.domain.records import WIND_ONLY_SUFFIX, Finality, Hindcast, NodeSeries, ParsedFile
from swellmark.domain.region import Region
from swellmark.readers.context import UNNAMED, ReadContext
from swellmark.readers.files import limits
from swellmark.readers.files.subprocess_reader import reset_stall_timer
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools, Floats, Ints, Times, calendar_years
from swellmark_models.circular import distance_km, wrap_180

BLOCK_VALUES = 8_000_000
MAX_NODE_DISTANCE_KM = 200
OPTIONS = ("lat", "lon", "depth", "timezone", "columns", "directions", "region")
ALL_MISSING_MESSAGE = "every value in it is missing, as over land; export an area of sea"
_COORDINATE_NOISE = 1e-4
_MAX_RUNS = 50

Window = tuple[slice, ...]


@dataclass(frozen=True)
class HindcastGrid:
    time: Times
    """In order, and without repeats."""
    rows: Ints
    """The place in the file of each time."""
    lat: Floats
    lon: Floats
    """Of every node, in any shape."""
    depth_m: Floats
    read: Callable[[slice, Window], dict[str, Floats]]
    """The variables of the series in a stretch of rows and a window of nodes, each as row × node."""
    has_waves: bool
    values_per_step: int = 1
    """What one step of one node takes to read."""
    wanted: Bools | None = None

    def read_pieces(self) -> Iterator[NodeSeries]:
        wanted = np.ones(self.lat.shape, bool) if self.wanted is None else self.wanted
        year = calendar_years(self.time)
        for steps in np.split(np.arange(year.size), np.flatnonzero(np.diff(year)) + 1):
            time, rows = self.time[steps], self.rows[steps]
            nodes = max(1, BLOCK_VALUES // (rows.size * self.values_per_step))
            for window in _windows(wanted, nodes):
                block = self._block(rows, window)
                places = np.column_stack([one[window].ravel() for one in (self.lat, self.lon, self.depth_m)])
                # Wind and some periods are also given over land.
                telling = [block["hs"]] if "hs" in block else block.values()
                at_sea = np.any([~np.isnan(values).all(axis=0) for values in telling], axis=0)
                for node in np.flatnonzero(at_sea & wanted[window].ravel()):
                    lat, lon, depth = places[node].tolist()
                    values = {role: columns[:, node] for role, columns in block.items()}
                    yield NodeSeries(lat, lon, time, values, depth if depth > 0 else None)

    def _block(self, rows: Ints, window: Window) -> dict[str, Floats]:
        """The rows may lie anywhere in the file, so they are read in stretches that fit a block."""
        stretch = max(1, BLOCK_VALUES // (max(1, self.lat[window].size) * self.values_per_step))
        parts = (rows - rows.min()) // stretch
        block: dict[str, Floats] = {}
        for part in np.unique(parts):
            reset_stall_timer()
            these = rows[parts == part]
            for role, values in self.read(slice(int(these.min()), int(these.max()) + 1), window).items():
                if role not in block:
                    block[role] = np.empty((rows.size, values.shape[1]), np.float32)
                block[role][parts == part] = values[these - these.min()]
        return block


def _windows(wanted: Bools, nodes: int) -> Iterator[Window]:
    """Boxes that hold all wanted nodes, each with at most so many nodes."""
    runs = []
    for axis in range(wanted.ndim):
        used = np.flatnonzero(wanted.any(axis=tuple(one for one in range(wanted.ndim) if one != axis)))
        parts = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
        runs.append([range(one[0], one[-1] + 1) for one in (parts if len(parts) < _MAX_RUNS else [used])])
    for box in product(*runs):
        yield from (window for window in _cut(box, nodes) if wanted[window].any())


def _cut(box: tuple[range, ...], nodes: int) -> Iterator[Window]:
    if not box:
        yield ()
        return
    rows = max(1, nodes // math.prod(map(len, box[1:])))
    for start in box[0][::rows]:
        for rest in _cut(box[1:], nodes):
            yield slice(start, min(start + rows, box[0].stop)), *rest


def check_coordinates(lat: Floats, lon: Floats) -> Floats:
    """Gives the longitudes in our range."""
    if (np.abs(lat) > 90).any() or (np.abs(lon) > 360).any():
        raise InputError("its coordinates are not latitudes and longitudes in degrees; reproject it")
    if lat.size != 1 and np.isnan(lat + lon).all():
        raise InputError("its latitudes or longitudes are all missing; export it again")
    return wrap_180(lon)


def select_candidate_nodes(lat: Floats, lon: Floats, request: ReadContext, margin: float = 0) -> Bools:
    """The nodes in --region or so many degrees around it, or within reach of --lat and --lon."""
    options = request.options
    wanted: Bools = ~np.isnan(lat + lon)
    if options.region:
        region, noise = Region.parse(options.region), margin + _COORDINATE_NOISE
        wanted &= (lat >= region.south - noise) & (lat <= region.north + noise)
        wanted &= (lon - region.west + noise) % 360 <= region.width + 2 * noise
        if not wanted.any():
            raise InputError(
                f"none of its nodes is in --region {region}; the order is W,S,E,N, and its latitudes run "
                f"from {np.nanmin(lat):g} to {np.nanmax(lat):g}"
            )
    elif options.lat is not None and options.lon is not None and lat.size > 1:
        away = distance_km(lat, lon, options.lat, options.lon)
        wanted &= away <= MAX_NODE_DISTANCE_KM
        if not wanted.any():
            nearest = np.nanargmin(away)
            raise _too_far(*(float(one.flat[nearest]) for one in (lat, lon, away)))
    return np.asarray(wanted)


def _too_far(lat: float, lon: float, away_km: float) -> InputError:
    return InputError(
        f"its nearest node, {position_label(lat, lon)}, is {away_km:.0f} km away; check --lat and --lon: "
        "west and south are negative"
    )


def build_parsed_file(
    form: str, grid: HindcastGrid, period_kind: str | None, request: ReadContext, name: str | None = None
) -> ParsedFile:
    """`name` is that of the hindcast, if the file gives it."""
    request.warn_unused("anemometer_height")
    name = request.role or request.options.hindcast or name or _default_name(grid, request)
    grid = _placed(grid, request) if grid.lat.size == 1 else _narrowed(grid, request)
    wanted = np.ones(grid.lat.shape, bool) if grid.wanted is None else grid.wanted
    wind_nodes = None if grid.has_waves else (grid.lat[wanted], grid.lon[wanted])
    content = Hindcast(name, grid.read_pieces, period_kind, wind_nodes)
    form += "" if grid.has_waves else WIND_ONLY_SUFFIX
    return ParsedFile(form, f"hindcast {name}", content, request.options.explicit_values(*OPTIONS))


def find_finality(preliminary: Times, request: ReadContext) -> Finality:
    """Given the times that have only ERA5's preliminary values."""
    if not preliminary.size:
        return Finality.FINAL
    first = preliminary.min().astype("datetime64[s]")
    request.warn(f"its values from {first}Z on are preliminary (ERA5T); any final file will outrank it")
    return Finality.INTERIM


def _default_name(grid: HindcastGrid, request: ReadContext) -> str:
    if grid.lat.size == 1 and grid.has_waves:
        request.report_missing(
            "a series at one point could be a buoy or a model; pass --station ID or --hindcast NAME"
        )
        return UNNAMED
    try:
        name = check_folder_name(Path(request.name).stem, "hindcast")
    except InputError:
        request.report_missing("its name is too long or too odd to name its hindcast; pass --hindcast NAME")
        return UNNAMED
    request.warn(f"its hindcast is named {name!r}; pass --hindcast NAME to join several files under one name")
    return name


def _placed(grid: HindcastGrid, request: ReadContext) -> HindcastGrid:
    """For a single node, the options say where it is."""
    lat, lon, depth = (float(one.item()) for one in (grid.lat, grid.lon, grid.depth_m))
    stated = None if math.isnan(lat + lon) else (round(lat, 4), round(lon, 4))
    if stated:
        select_candidate_nodes(grid.lat, grid.lon, request)
    lat, lon = request.resolve_node_position(stated)
    depth = request.prefer_option("--depth", request.options.depth, depth if depth > 0 else None) or math.nan
    lats, lons, depths = (np.full(grid.lat.shape, one) for one in (lat, lon, depth))
    check_size(grid, 1, request)
    return replace(grid, lat=lats, lon=lons, depth_m=depths)


def _narrowed(grid: HindcastGrid, request: ReadContext) -> HindcastGrid:
    options, wanted = request.options, select_candidate_nodes(grid.lat, grid.lon, request)
    if options.lat is None or options.lon is None:
        request.warn_unused("depth")
        check_size(grid, int(wanted.sum()), request)
        return replace(grid, wanted=wanted)

    away = np.where(wanted, distance_km(grid.lat, grid.lon, options.lat, options.lon), np.inf)
    nearest_first = np.sort(away[wanted])
    # Widening circles, as the nearest nodes may be land.
    for nodes in sorted({min(16**power, nearest_first.size) for power in range(8)}):
        check_size(grid, nodes, request)
        circle = replace(grid, wanted=away <= nearest_first[nodes - 1])
        at_sea = set()
        for piece in circle.read_pieces():
            at_sea.add((piece.lat, piece.lon))
            if nodes == 1 and np.count_nonzero(away <= nearest_first[0]) == 1:
                break
        if at_sea:
            lat, lon = np.array(sorted(at_sea)).T
            best = (distances := distance_km(lat, lon, options.lat, options.lon)).argmin()
            request.warn(
                f"its nearest sea node, {position_label(lat[best], lon[best])}, is {distances[best]:.0f} km "
                "away, and was used"
            )
            depth = np.full(grid.lat.shape, options.depth) if options.depth else grid.depth_m
            return replace(grid, wanted=(grid.lat == lat[best]) & (grid.lon == lon[best]), depth_m=depth)
    raise InputError(
        f"it has no sea node within {MAX_NODE_DISTANCE_KM} km; check --lat and --lon: west and south are negative"
    )


def check_size(grid: HindcastGrid, nodes: int, request: ReadContext) -> None:
    held = max(limits.MAX_ARRAY_SIZE, limits.MAX_VALUES_PER_BYTE * request.path.stat().st_size)
    limits.enforce(
        nodes * grid.time.size * grid.values_per_step,
        min(held, limits.MAX_GRID_VALUES),
        "values of each variable for a file of its size",
        "take a part with --region, or with --lat and --lon",
    )
