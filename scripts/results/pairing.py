"""Correct a buoy's own record by altimeters. It is a perfect hindcast, so it should stay as it is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.results.samples import FindSample
from scripts.results.tables import Rows, format_signed, result_table
from swellmark.config.settings import CorrectionSettings, HindcastSettings
from swellmark.db.records.nodes import NodeInventory
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Node
from swellmark.pipeline.correction.collocation import Neighbourhood
from swellmark.pipeline.correction.nearby_observations import Instrument
from swellmark.pipeline.correction.node_fit import fit_node
from swellmark.pipeline.correction.node_pairs import CollocationCriteria
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark.pipeline.qc.checked_tracks import MissionRecords, load_checked_tracks
from swellmark_models.arrays import Times
from swellmark_models.pairing.pairs import PointSeries

NORTH_SEA = "field/north_sea_2022"
STATIONS = {
    "A121": "A12",
    "F3platform": "F3",
    "J61": "J6",
    "K13a": "K13",
    "L91": "L9",
    "Q1": "Q1",
    "Oosterschelde11": "Oosterschelde",
}
"""The North Sea stations, by the names of their files."""
OTHER_SITES = {
    "NDBC 51003": ("pairs/hawaii_51003", "pairs/hawaii_51003", 19.289, -160.569),
    "Bilbao offshore": ("buoy/bilbao", "altimeter/imos/biscay", 43.64, -3.05),
    "Bilbao coastal": ("field/cantabria_coast/bilbao_coastal.csv", "altimeter/imos/biscay", 43.397, -3.13),
    "Santoña": ("field/cantabria_coast/santona.csv", "altimeter/imos/biscay", 43.49, -3.46),
}
"""Each site's buoy, altimeter cells and position."""


@dataclass(frozen=True)
class Sea:
    """A `NodeStore` in memory, so that the altimeters are read once for many hindcasts."""

    nodes: list[Node]
    truth: list[PointSeries]
    """By node id."""
    missions: list[MissionRecords]
    factor: float = 1
    """The hindcast's heights over the true ones."""

    def list_inventories(self, circle: Circle) -> list[NodeInventory]:
        return [NodeInventory(node, [], [2022], list(self.truth[node.id].values)) for node in self.nodes]

    def read_series(self, node: Node) -> PointSeries:
        truth = self.truth[node.id]
        return PointSeries(truth.time, {**truth.values, "hs": self.factor * truth.values["hs"]})

    def read_window(self) -> None:
        return None

    def list_buoys(self) -> list[BuoySite]:
        return []

    def read_instruments(self, circle: Circle, period: Times, min_coast_km: float) -> Iterator[Instrument]:
        for mission in self.missions:
            records = mission.records[mission.records["coast_km"] >= min_coast_km]
            series = PointSeries(records["time"], {"hs": records["hs"]})
            yield Instrument(
                {"mission": mission.mission}, series, records["lat"], records["lon"], records["depth_m"]
            )

    def select(self, names: Sequence[str], factor: float = 1, with_depth: bool = False) -> "Sea":
        """Return a hindcast of only the named nodes."""
        nodes = [node for node in self.nodes if node.name in names]
        if not with_depth:
            nodes = [replace(node, depth_m=None) for node in nodes]
        return replace(self, nodes=nodes, factor=factor)

    def measure_errors(self) -> dict[str, tuple[float, float]]:
        """Correct each node, and return the relative errors of its mean and its maximum."""
        settings = CorrectionSettings(bootstrap_samples=0)
        neighbourhood = Neighbourhood(self, self.nodes, settings.radius_km, settings, HindcastSettings())
        errors = {}
        for node in self.nodes:
            criteria = CollocationCriteria(neighbourhood, node)
            fit = fit_node(criteria, criteria.select_pairs("hs", settings.radius_km), "hs")
            corrected, true = fit.correct_series(self.read_series(node)), self.truth[node.id].values["hs"]
            errors[node.name] = (
                float(np.nanmean(corrected) / np.nanmean(true) - 1),
                float(np.nanmax(corrected) / np.nanmax(true) - 1),
            )
        return errors


def read_north_sea(sample: FindSample) -> Sea:
    """Read the seven stations as nodes, with the six missions."""
    places = pd.read_csv(sample(f"{NORTH_SEA}/stations.csv"), index_col="station")
    nodes = []
    for number, name in enumerate(STATIONS):
        lat, lon, depth_m = (float(places[column][name]) for column in ("lat", "lon", "depth"))
        nodes.append(Node(number, "m", name, lat, lon, depth_m, None))
    truth = [_read_buoy(sample(f"{NORTH_SEA}/stations/{name}.csv")) for name in STATIONS]
    return Sea(nodes, truth, _read_tracks(sample(f"{NORTH_SEA}/altimeter"), (53.5, 4)))


def read_other_site(sample: FindSample, name: str) -> Sea:
    """Read one of `OTHER_SITES` as a lone node, with its IMOS cells."""
    buoy, cells, lat, lon = OTHER_SITES[name]
    node = Node(0, "m", name, lat, lon, None, None)
    return Sea([node], [_read_buoy(sample(buoy))], _read_tracks(sample(cells), (lat, lon)))


def _read_buoy(path: Path) -> PointSeries:
    series = load_checked_series(FileWithOptions(path), "observed", "hs").series
    rows = ~np.isnan(series.values["hs"])
    return PointSeries(series.time[rows], {name: series.column(name)[rows] for name in ("hs", "tp")})


def _read_tracks(path: Path, position: tuple[float, float]) -> list[MissionRecords]:
    return load_checked_tracks(FileWithOptions(path), position, 600, str)


@result_table("pairing", "site", "km from the coast", "perfect", "made 20% too low")
def tabulate_perfect_hindcasts(sample: FindSample) -> Rows:
    """Yield the errors of each site's corrected mean and maximum, from the farthest offshore."""
    north_sea = read_north_sea(sample)
    seas = {f"{label}, North Sea": north_sea.select([name]) for name, label in STATIONS.items()}
    seas |= {name: read_other_site(sample, name) for name in OTHER_SITES}
    coast_km = {
        label: distance_to_coast_km(np.array([sea.nodes[0].lat]), np.array([sea.nodes[0].lon])).item()
        for label, sea in seas.items()
    }
    for label in sorted(seas, key=lambda label: -coast_km[label]):
        outcomes = (_describe_errors(replace(seas[label], factor=factor)) for factor in (1, 0.8))
        yield label, f"{coast_km[label]:.0f}", *outcomes


def _describe_errors(sea: Sea) -> str:
    (errors,) = sea.measure_errors().values()
    if np.allclose(errors, sea.factor - 1):
        return "unchanged"
    return ", ".join(format_signed(error, "+.1%") for error in errors)
