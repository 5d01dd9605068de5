"""Build the targets of a spatial calibration: the monthly climates at buoys and in altimeter cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from swellmark.config.settings import BuoySettings, HindcastSettings
from swellmark.db.binary_copy import Records
from swellmark.db.records import observations
from swellmark.db.records.nodes import read_series
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.domain import cells
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Node
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import show_progress
from swellmark_models.altimetry.passes import PassGroups
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km
from swellmark_models.pairing.coverage import Places
from swellmark_models.spatial.calibration import SpatialFitOptions, SpatialTarget
from swellmark_models.spatial.climate import MONTHS, LognormalClimate, adjust_to_hindcast_period
from swellmark_models.spatial.deep_water import back_propagate
from swellmark_models.spatial.targets import PlacedTarget, Stencil, average_stencils, cover_places

SAME_MOORING_KM = 20
MIN_RECORDS_IN_PASS = 5
_CELL_RADIUS_KM = 80  # from the middle of a 1° cell to beyond its corners
_MAX_BUOY_DISTANCE_KM = 500  # a buoy that is farther from the grid is not worth a mention


@dataclass
class TargetBuilder:
    """Builds one hindcast's targets, and collects what the report says of each."""

    workspace: Workspace
    as_of_load: int
    nodes: list[Node]
    """The hindcast's nodes that have wave heights."""
    period: Times
    """The hindcast's first and last times."""
    settings: HindcastSettings
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Remarks on each target, by its name."""
    buoy_climates: dict[str, LognormalClimate] = field(default_factory=dict)
    """Each station's climate, with the tests of its log-normal fits."""

    def build_buoy_targets(self) -> Iterator[SpatialTarget]:
        """Yield a target for each station near the grid."""
        all_sites = observations.list_buoy_sites(self.workspace.db, self.as_of_load)
        for station, sites in groupby(all_sites, attrgetter("station")):
            near_sites = [site for site in sites if self._is_near_grid(site)]
            if near_sites:
                yield self._build_buoy_target(station, near_sites)

    def explain_lack_of_targets(self) -> str:
        """Say why there is no buoy or altimeter cell to fit to."""
        sites = observations.list_buoy_sites(self.workspace.db, self.as_of_load)
        buoys = "no buoy with a position is stored"
        if sites:
            away_km, station = min(
                (self._find_nearest_node(site.lat, site.lon)[1], site.station) for site in sites
            )
            buoys = (
                f"the nearest buoy, {station}, is {away_km:,.0f} km from a node, "
                f"and the limit is {SpatialFitOptions.reach_km:g} km"
            )
        first, last = self.period.astype("datetime64[D]")
        min_coast_km = self.workspace.settings.correction.min_coast_km
        return (
            f"no usable observations to fit: {buoys}; and no pass crosses a node's 1° cell from {first} to "
            f"{last}, {min_coast_km:g} km or more offshore, with calibrated values"
        )

    def _is_near_grid(self, site: BuoySite) -> bool:
        _, away_km = self._find_nearest_node(site.lat, site.lon)
        return away_km <= _MAX_BUOY_DISTANCE_KM

    def _build_buoy_target(self, station: str, sites: list[BuoySite]) -> SpatialTarget:
        """Build a station's target, at the position where it lay longest."""
        buoy_settings = self.settings.buoys.get(station, BuoySettings())
        notes = self.notes.setdefault(station, [])

        # A buoy that was moved far measured another climate there.
        main_site = max(sites, key=lambda site: site.last - site.first)
        lat, lon = np.array([(site.lat, site.lon) for site in sites]).T
        is_same_mooring = distance_km(lat, lon, main_site.lat, main_site.lon) <= SAME_MOORING_KM
        if not is_same_mooring.all():
            notes.append(f"its records at positions over {SAME_MOORING_KM} km away are left out")
        records_by_site = []
        for site in compress(sites, is_same_mooring):
            _, site_records = observations.read_buoy_records(self.workspace.db, self.as_of_load, site)
            records_by_site.append(site_records)
        records = np.concatenate(records_by_site)

        hs = records["hs"].astype(float)
        may_be_far = self.settings.allow_far_observations
        if self.settings.deep_water:
            deep = back_propagate(
                hs, records["tp"], records["dir"], main_site.depth_m, buoy_settings.coast_faces
            )
            hs = deep.hs
            may_be_far |= deep.carried  # it then stands for the sea further out
            notes.append("carried back to deep water" if deep.carried else "not carried back to deep water")
            notes.extend(deep.notes)
        climate = self._fit_climate(station, main_site.lat, main_site.lon, records["time"], hs)
        self.buoy_climates[station] = climate
        weights = np.broadcast_to(np.array(buoy_settings.weights, float), MONTHS)
        return PlacedTarget(
            station,
            "buoy",
            main_site.lat,
            main_site.lon,
            climate.mean,
            climate.std,
            weights,
            may_be_far=may_be_far,
        )

    def build_cell_targets(self) -> Iterator[SpatialTarget]:
        """Yield a target for each 1° cell that has both a node and altimeter passes."""
        node_lat, node_lon = np.array([(node.lat, node.lon) for node in self.nodes]).T
        grid_cells = np.unique(cells.cell_of(node_lat, node_lon)).tolist()
        for cell in show_progress(grid_cells, "altimeter cells", len(grid_cells)):
            south, west = cells.south_west_corner(cell)
            lat, lon = south + 0.5, west + 0.5
            records = self._read_cell_records(cell, Circle(lat, lon, _CELL_RADIUS_KM))
            stencil = None
            if not self.settings.allow_far_observations:
                records, stencil = self._select_covered_records(records, (lat, lon))
            time, hs = self._average_passes(records)
            if time.size:
                name = f"cell {cells.cell_label(cell)}"
                climate = self._fit_climate(name, lat, lon, time, hs)
                yield PlacedTarget(
                    name,
                    "cell",
                    lat,
                    lon,
                    climate.mean,
                    climate.std,
                    fit=self.settings.fit_to_cells,
                    stencil=stencil,
                    may_be_far=self.settings.allow_far_observations,
                )

    def _read_cell_records(self, cell: int, circle: Circle) -> Records:
        min_coast_km = self.workspace.settings.correction.min_coast_km
        records = observations.read_calibrated_records_near(
            self.workspace.db, self.as_of_load, circle, self.period, min_coast_km
        )
        is_in_cell = cells.cell_of(records["lat"], records["lon"]) == cell
        return np.asarray(records[is_in_cell & ~np.isnan(records["hs"])])

    def _select_covered_records(
        self, records: Records, centre: tuple[float, float]
    ) -> tuple[Records, Stencil | None]:
        """Keep the records where the hindcast has a value of its own, with the stencil of its mean there.

        The mean of all a cell's nodes would not do: near a coast it holds sheltered water that no pass sees.
        """
        if not records.size:
            return records, None
        node_lat, node_lon = np.array([(node.lat, node.lon) for node in self.nodes]).T
        places = Places(records["lat"], records["lon"], records["depth_m"])
        coverage = cover_places(
            places, centre, node_lat, node_lon, np.ones(node_lat.size, bool), distance_to_coast_km
        )
        rows = coverage.is_covered
        return records[rows], average_stencils(
            coverage.nodes[rows], coverage.weights[rows]
        ) if rows.any() else None

    def _average_passes(self, records: Records) -> tuple[Times, Floats]:
        """Return the time and the mean wave height of each pass through a cell, in time order.

        The records of a pass are seconds apart, so together they are one observation.
        """
        times: list[Times] = [np.empty(0, self.period.dtype)]
        heights: list[Floats] = [np.empty(0)]
        for product_id in np.unique(records["source_id"]):
            product_records = records[records["source_id"] == product_id]
            passes = PassGroups.from_times(product_records["time"])
            is_long_enough = passes.points >= MIN_RECORDS_IN_PASS
            times.append(passes.mean_time(product_records["time"])[is_long_enough])
            heights.append(passes.mean(product_records["hs"])[is_long_enough])
        time, hs = np.concatenate(times), np.concatenate(heights)
        order = np.argsort(time, kind="stable")
        return time[order], hs[order]

    def _fit_climate(self, name: str, lat: float, lon: float, time: Times, hs: Floats) -> LognormalClimate:
        """Fit a target's monthly climate, adjusted to the hindcast's period, and note its weak months."""
        node, away_km = self._find_nearest_node(lat, lon)
        series = read_series(self.workspace.db, node, self.as_of_load)
        climate = adjust_to_hindcast_period(time, hs, series.time, series.values["hs"])

        notes = self.notes.setdefault(name, [])
        is_fitted = ~np.isnan(climate.mean)
        if 0 < is_fitted.sum() < MONTHS:
            notes.append(f"{MONTHS - is_fitted.sum()} months have too little data")
        unadjusted = int((is_fitted & ~climate.adjusted).sum())
        if unadjusted and away_km <= SpatialFitOptions.reach_km:
            notes.append(
                f"{unadjusted} months share too few days with the hindcast, and are of its own years"
            )
        return climate

    def _find_nearest_node(self, lat: float, lon: float) -> tuple[Node, float]:
        """Return the nearest node, and its distance in kilometres."""
        node_lat, node_lon = np.array([(node.lat, node.lon) for node in self.nodes]).T
        distances_km = distance_km(node_lat, node_lon, lat, lon)
        return self.nodes[distances_km.argmin()], float(distances_km.min())
