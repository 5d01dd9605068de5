"""Pair one site's hindcast with altimeter files, by the same rules as a node in the database."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swellmark.config.settings import CorrectionSettings, HindcastSettings
from swellmark.db.records.nodes import NodeInventory
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.domain.records import Node
from swellmark.pipeline.correction.collocation import Neighbourhood
from swellmark.pipeline.correction.nearby_observations import Instrument
from swellmark.pipeline.correction.node_pairs import CollocationCriteria, NodePairs
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.pipeline.qc.checked_tracks import TRACK_VARIABLES, MissionRecords
from swellmark_models.arrays import Times, calendar_years
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.pairing.time_means import Window

_MAX_NAMED = 15


@dataclass(frozen=True)
class _FileStore:
    """The `NodeStore` of one node and the altimeter records around it, which are already in memory."""

    node: Node
    model: CheckedSeries
    missions: list[MissionRecords]

    def list_inventories(self, circle: Circle) -> list[NodeInventory]:
        series = self.model.series
        years = np.unique(calendar_years(series.time)).tolist()
        return [NodeInventory(self.node, [], years, list(series.values))]

    def read_series(self, node: Node) -> PointSeries:
        return self.model.series

    def read_window(self) -> Window | None:
        return self.model.averaging_window_s

    def list_buoys(self) -> list[BuoySite]:
        return []

    def read_instruments(self, circle: Circle, period: Times, min_coast_km: float) -> Iterator[Instrument]:
        for mission in self.missions:
            records = mission.records[mission.records["coast_km"] >= min_coast_km]
            series = PointSeries(records["time"], {name: records[name] for name in TRACK_VARIABLES})
            yield Instrument(
                {"mission": mission.mission}, series, records["lat"], records["lon"], records["depth_m"]
            )


def pair_with_altimeters(
    model: CheckedSeries,
    node: Node,
    missions: list[MissionRecords],
    variable: str,
    settings: HindcastSettings,
) -> NodePairs:
    """Select a lone node's pairs from altimeter records, and warn of the missions that are not calibrated."""
    rules = CorrectionSettings()
    neighbourhood = Neighbourhood(_FileStore(node, model, missions), [node], rules.radius_km, rules, settings)
    node_pairs = CollocationCriteria(neighbourhood, node).select_pairs(variable, rules.radius_km)

    paired = {instrument.description["mission"] for instrument in node_pairs.by_instrument}
    uncalibrated = [
        mission.mission
        for mission in missions
        if mission.mission in paired and not mission.records[f"{variable}_is_calibrated"].all()
    ]
    if uncalibrated:
        names = (
            ", ".join(uncalibrated) if len(uncalibrated) <= _MAX_NAMED else f"{len(uncalibrated):,} tables"
        )
        node_pairs.warnings.append(
            f"no calibrated {variable} comes with {names}, so the values are taken as they are, and any "
            "bias in them passes to the correction"
        )
    return node_pairs
