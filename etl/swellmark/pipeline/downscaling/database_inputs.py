"""Read what a study takes from the database: corrected hindcast nodes, and coastal buoys."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from swellmark.config.study import ForcingNode, OutputPoint
from swellmark.db.connection import Database
from swellmark.db.fits import corrections
from swellmark.db.records import nodes, observations
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.carried_corrections import CarriedCorrection, compose_corrections
from swellmark.domain.records import Node
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.util.errors import InputError
from swellmark_models.circular import distance_km
from swellmark_models.pairing.pairs import PointSeries

MAX_NODE_DISTANCE_KM = 100
MAX_BUOY_DISTANCE_KM = 2


@dataclass
class DatabaseInputs:
    """A study's view of the database, and a record of what it has read there."""

    db: Database | None = None
    """None for a study of files alone."""
    as_of_load: int = 0
    """The last load that the study sees."""
    used_nodes: list[Node] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read_node(self, forcing_node: ForcingNode) -> CheckedSeries:
        """Read the hindcast's node nearest to a forcing node, with the candidate's corrections."""
        assert self.db is not None
        node = _find_nearest_node(nodes.list_nodes(self.db, self.as_of_load), forcing_node)
        name = _describe_node(node)
        raw, corrected = corrected_series.store_corrected_series(self.db, CANDIDATE, node, self.as_of_load)
        if "hs" in raw.values and "hs" not in corrected and node not in self.used_nodes:
            self.warnings.append(f"{name} has no correction of Hs, so the forcing there is raw")
        self.used_nodes.append(node)
        series = PointSeries(raw.time, {**raw.values, **corrected})
        fits = [stored.fit for stored in corrections.for_release(self.db, CANDIDATE, node)]
        carried = {
            fit.variable: CarriedCorrection.from_fit(fit, fit.apply(raw, series.values[fit.variable]))
            for fit in fits
            if fit.variable in series.values
        }
        position = (node.lat, node.lon)
        return CheckedSeries(
            name, series, node.period_kind, position, corrections=compose_corrections(carried)
        )

    def read_buoy(self, point: OutputPoint) -> PointSeries:
        """Read the good records of a point's station, from while the buoy lay at that point."""
        assert self.db is not None
        station = point.buoy and point.buoy.station
        site_records = []
        for site in observations.list_buoy_sites(self.db, self.as_of_load):
            if site.station != station:
                continue
            from_point_km = distance_km(np.array(site.lat), np.array(site.lon), point.lat, point.lon)
            if from_point_km <= MAX_BUOY_DISTANCE_KM:
                site_records.append(observations.read_buoy_records(self.db, self.as_of_load, site)[1])
        if not site_records:
            raise InputError(
                f"no station {station!r} has records within {MAX_BUOY_DISTANCE_KM} km of point {point.name}; "
                "waves.station lists the stations and their places"
            )
        records = np.concatenate(site_records)
        records = records[np.argsort(records["time"])]
        return PointSeries(records["time"], {name: records[name] for name in ("hs", "tp", "dir")})


def _find_nearest_node(all_nodes: Sequence[Node], forcing_node: ForcingNode) -> Node:
    """Find the nearest node of the hindcast that a forcing node names, and refuse a distant one."""
    hindcast_nodes = [node for node in all_nodes if node.hindcast == forcing_node.hindcast]
    if not hindcast_nodes:
        names = ", ".join(sorted({node.hindcast for node in all_nodes}))
        remedy = f"choose from {names}" if names else "ingest one first"
        raise InputError(f"there is no hindcast {forcing_node.hindcast!r}; {remedy}")
    lat, lon = np.array([(node.lat, node.lon) for node in hindcast_nodes]).T
    distances = distance_km(lat, lon, forcing_node.lat or 0, forcing_node.lon or 0)
    nearest = hindcast_nodes[distances.argmin()]
    if distances.min() > MAX_NODE_DISTANCE_KM:
        raise InputError(
            f"the nearest node, {_describe_node(nearest)}, is {distances.min():.0f} km away; "
            "west and south are negative"
        )
    return nearest


def _describe_node(node: Node) -> str:
    return f"{node.hindcast} at {node.name}"
