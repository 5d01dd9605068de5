"""Read a hindcast's nodes and the good observations in a circle, instrument by instrument."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from swellmark.db.connection import Database
from swellmark.db.fits import calibrations
from swellmark.db.records import nodes, observations
from swellmark.db.records.nodes import NodeInventory
from swellmark.db.records.observations import BuoySite, Circle
from swellmark.domain.records import Node
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.hashing import hash_values
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.pairing.time_means import Window


@dataclass(frozen=True)
class Instrument:
    """The records of a buoy at one position, or of one altimeter product. A value that is not good is NaN.

    The position and the depth have one value for a buoy, and one for each record of an altimeter.
    """

    description: dict[str, Any]
    """What is published: a buoy's station, position and depth, or an altimeter's mission and product."""
    records: PointSeries
    lat: Floats
    lon: Floats
    depth_m: Floats
    period_kind: str | None = None
    """Which mean period a buoy reports, such as "tm02", if that is known."""
    window_s: Window | None = None
    """What a buoy's values are means over, if its files say."""

    @property
    def is_buoy(self) -> bool:
        return "station" in self.description

    @property
    def station_label(self) -> str:
        """A buoy's name in messages."""
        return f"station {self.description['station']}"

    def digest_within(self, circle: Circle) -> str | None:
        """Return a digest of the records inside the circle, or None if there are none."""
        is_inside = distance_km(self.lat, self.lon, circle.lat, circle.lon) <= circle.radius_km
        if not is_inside.any():
            return None
        columns = [self.records.time, *self.records.values.values()]
        if not self.is_buoy:
            columns = [column[is_inside] for column in columns]
        return hash_values(self.description, self.period_kind, self.window_s, *columns)


class NodeStore(Protocol):
    """Where one hindcast's nodes and the observations around them are read from."""

    def list_inventories(self, circle: Circle) -> list[NodeInventory]:
        """List the nodes in a circle, with their years and variables."""

    def read_series(self, node: Node) -> PointSeries:
        """Read a node's whole raw series."""

    def read_window(self) -> Window | None:
        """Return what the hindcast's values are means over, if its files say."""

    def list_buoys(self) -> list[BuoySite]:
        """List every buoy, wherever it is."""

    def read_instruments(self, circle: Circle, period: Times, min_coast_km: float) -> Iterator[Instrument]:
        """Yield the buoys, and then the altimeter products, that have records in a circle and period.

        Altimeter records within `min_coast_km` of the coast are left out.
        """


@dataclass(frozen=True)
class DatabaseStore:
    """The `NodeStore` of a hindcast in the database. Its altimeters have the candidate's calibrations."""

    db: Database
    as_of_load: int
    hindcast: str

    def list_inventories(self, circle: Circle) -> list[NodeInventory]:
        return nodes.list_inventories(self.db, self.as_of_load, self.hindcast, circle)

    def read_series(self, node: Node) -> PointSeries:
        return nodes.read_series(self.db, node, self.as_of_load)

    def read_window(self) -> Window | None:
        return nodes.get_averaging_window(self.db, self.as_of_load, self.hindcast)

    def list_buoys(self) -> list[BuoySite]:
        return observations.list_buoy_sites(self.db, self.as_of_load)

    def read_instruments(self, circle: Circle, period: Times, min_coast_km: float) -> Iterator[Instrument]:
        db, as_of_load = self.db, self.as_of_load
        for site in observations.list_buoy_sites(db, as_of_load, circle):
            period_kind, records = observations.read_buoy_records(db, as_of_load, site, period)
            if records.size:
                description = {name: getattr(site, name) for name in ("station", "lat", "lon", "depth_m")}
                series = PointSeries(records["time"], {name: records[name] for name in SERIES_VARIABLES})
                lat, lon, depth_m = np.array([[site.lat], [site.lon], [site.depth_m]], float)
                window_s = observations.get_averaging_window(db, as_of_load, site)
                yield Instrument(description, series, lat, lon, depth_m, period_kind, window_s)

        nearby = observations.read_calibrated_records_near(db, as_of_load, circle, period, min_coast_km)
        for product in calibrations.list_product_names(db, np.unique(nearby["source_id"]).tolist()):
            records = nearby[nearby["source_id"] == product["id"]]
            description = {"mission": product["mission"], "source": product["name"]}
            series = PointSeries(records["time"], {name: records[name] for name in ("hs", "wind")})
            yield Instrument(description, series, records["lat"], records["lon"], records["depth_m"])
