"""What a study takes from the database: corrected hindcast nodes, and coastal buoys."""

from dataclasses import dataclass, field

import numpy as np

from swellmark.config.study import ForcingNode, OutputPoint
from swellmark.db.connection import Database
from swellmark.db.records import nodes, observations
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.records import Node
from swellmark.pipeline.correction import corrected_series
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.util.errors import InputError
from swellmark_models.circular import distance_km
from swellmark_models.pairing.pairs import PointSeries

FARTHEST_NODE_KM = 100
FARTHEST_BUOY_KM = 2


@dataclass
class DatabaseInputs:
    db: Database | None = None
    """None for a study of files alone."""
    as_of_load: int = 0
    used_nodes: list[Node] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read_node(self, told: ForcingNode) -> CheckedSeries:
        """The nearest, under the corrections that the next release would have."""
        assert self.db is not None
        every = nodes.list_nodes(self.db, self.as_of_load)
        if not (own := [one for one in every if one.hindcast == told.hindcast]):
            names = ", ".join(sorted({one.hindcast for one in every}))
            raise InputError(
                f"there is no hindcast {told.hindcast!r}; "
                f"{f'choose from {names}' if names else 'ingest one first'}"
            )
        lat, lon = np.array([(one.lat, one.lon) for one in own]).T
        away = distance_km(lat, lon, told.lat or 0, told.lon or 0)
        node = own[away.argmin()]
        name = f"{node.hindcast} at {node.name}"
        if away.min() > FARTHEST_NODE_KM:
            raise InputError(
                f"the nearest node, {name}, is {away.min():.0f} km away; west and south are negative"
            )
        raw, corrected = corrected_series.store_corrected_series(self.db, CANDIDATE, node, self.as_of_load)
        if "hs" in raw.values and "hs" not in corrected and node not in self.used_nodes:
            self.warnings.append(f"{name} has no correction of Hs, so the forcing there is raw")
        self.used_nodes.append(node)
        return CheckedSeries(
            name, PointSeries(raw.time, {**raw.values, **corrected}), node.period_kind, (node.lat, node.lon)
        )

    def read_buoy(self, point: OutputPoint) -> PointSeries:
        """Its good records from while it lay at the point."""
        assert self.db is not None
        station = point.buoy and point.buoy.station
        own = [
            one for one in observations.list_buoy_sites(self.db, self.as_of_load) if one.station == station
        ]
        near = [
            one
            for one in own
            if distance_km(np.array(one.lat), np.array(one.lon), point.lat, point.lon) <= FARTHEST_BUOY_KM
        ]
        if not near:
            raise InputError(
                f"no station {station!r} has records within {FARTHEST_BUOY_KM} km of point {point.name}; "
                "waves.station lists the stations and their places"
            )
        records = np.concatenate(
            [observations.read_buoy_records(self.db, self.as_of_load, one)[1] for one in near]
        )
        records = records[np.argsort(records["time"])]
        return PointSeries(records["time"], {name: records[name] for name in ("hs", "tp", "dir")})
