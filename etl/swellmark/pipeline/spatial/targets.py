"""The observed monthly climates that a hindcast is calibrated to: buoys, and altimeter cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from swellmark.config.settings import BuoySettings, HindcastSettings
from swellmark.db.records import nodes as stored
from swellmark.db.records import observations
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.domain import cells
from swellmark.domain.records import Node
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import show_progress
from swellmark_models.altimetry.passes import PassGroups
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km
from swellmark_models.spatial.calibration import SpatialFitOptions, SpatialTarget
from swellmark_models.spatial.climate import MONTHS, LognormalClimate, adjust_to_hindcast_period
from swellmark_models.spatial.deep_water import back_propagate

SAME_MOORING_KM = 20
MIN_IN_A_PASS = 5
_CELL_KM = 80  # from its middle to beyond its corners
_NEAR_KM = 500  # a buoy that is farther from the grid is not worth a mention


@dataclass
class TargetBuilder:
    workspace: Workspace
    as_of_load: int
    nodes: list[Node]
    """Those with wave heights."""
    period: Times
    settings: HindcastSettings
    notes: dict[str, list[str]] = field(default_factory=dict)
    """By target."""
    tests: dict[str, LognormalClimate] = field(default_factory=dict)
    """Of each buoy."""

    def buoys(self) -> Iterator[SpatialTarget]:
        for station, own in groupby(
            observations.list_buoy_sites(self.workspace.db, self.as_of_load), attrgetter("station")
        ):
            # A buoy that was moved far measured another climate there.
            near = [one for one in own if self._nearest(one.lat, one.lon)[1] <= _NEAR_KM]
            if near:
                main = max(near, key=lambda one: one.last - one.first)
                yield self._buoy(station, main, near)

    def _buoy(self, station: str, main: BuoySite, sites: list[BuoySite]) -> SpatialTarget:
        told, notes = self.settings.buoys.get(station, BuoySettings()), self.notes.setdefault(station, [])
        lat, lon = np.array([(one.lat, one.lon) for one in sites]).T
        moored = list(compress(sites, distance_km(lat, lon, main.lat, main.lon) <= SAME_MOORING_KM))
        notes += [f"its records at positions over {SAME_MOORING_KM} km away are left out"] * (moored != sites)
        records = np.concatenate(
            [observations.read_buoy_records(self.workspace.db, self.as_of_load, one)[1] for one in moored]
        )
        hs = records["hs"].astype(float)
        if self.settings.deep_water:
            deep = back_propagate(hs, records["tp"], records["dir"], main.depth_m, told.coast_faces)
            hs = deep.hs
            notes += [
                "carried back to deep water" if deep.carried else "not carried back to deep water",
                *deep.notes,
            ]
        climate = self.tests[station] = self._climate(station, main.lat, main.lon, records["time"], hs)
        weights = np.broadcast_to(np.array(told.weights, float), MONTHS)
        return SpatialTarget(station, "buoy", main.lat, main.lon, climate.mean, climate.std, weights)

    def cells(self) -> Iterator[SpatialTarget]:
        lat, lon = np.array([(one.lat, one.lon) for one in self.nodes]).T
        covered = np.unique(cells.cell_of(lat, lon)).tolist()
        for cell in show_progress(covered, "altimeter cells", len(covered)):
            middle = [edge + 0.5 for edge in cells.south_west_corner(cell)]
            time, hs = self._passes(cell, Circle(middle[0], middle[1], _CELL_KM))
            if time.size:
                name = f"cell {cells.cell_label(cell)}"
                climate = self._climate(name, middle[0], middle[1], time, hs)
                fit = self.settings.fit_to_cells
                yield SpatialTarget(name, "cell", middle[0], middle[1], climate.mean, climate.std, fit=fit)

    def _passes(self, cell: int, circle: Circle) -> tuple[Times, Floats]:
        """One mean for each, as its records are one observation."""
        offshore = self.workspace.settings.correction.min_coast_km
        records = observations.read_calibrated_records_near(
            self.workspace.db, self.as_of_load, circle, self.period, offshore
        )
        records = records[(cells.cell_of(records["lat"], records["lon"]) == cell) & ~np.isnan(records["hs"])]
        times, heights = [self.period[:0]], list[Floats]([np.empty(0)])
        for source in np.unique(records["source_id"]):
            own = records[records["source_id"] == source]
            passes = PassGroups.from_times(own["time"])
            times.append(passes.mean_time(own["time"])[passes.points >= MIN_IN_A_PASS])
            heights.append(passes.mean(own["hs"])[passes.points >= MIN_IN_A_PASS])
        order = np.argsort(np.concatenate(times), kind="stable")
        return np.concatenate(times)[order], np.concatenate(heights)[order]

    def _climate(self, name: str, lat: float, lon: float, time: Times, hs: Floats) -> LognormalClimate:
        node, away = self._nearest(lat, lon)
        series = stored.read_series(self.workspace.db, node, self.as_of_load)
        climate = adjust_to_hindcast_period(time, hs, series.time, series.values["hs"])
        fitted, notes = ~np.isnan(climate.mean), self.notes.setdefault(name, [])
        if 0 < fitted.sum() < MONTHS:
            notes.append(f"{MONTHS - fitted.sum()} months have too little data")
        if (own_years := int((fitted & ~climate.adjusted).sum())) and away <= SpatialFitOptions.reach_km:
            notes.append(f"{own_years} months share too few days with the hindcast, and are of its own years")
        return climate

    def _nearest(self, lat: float, lon: float) -> tuple[Node, float]:
        north, east = np.array([(one.lat, one.lon) for one in self.nodes]).T
        away = distance_km(north, east, lat, lon)
        return self.nodes[away.argmin()], float(away.min())
