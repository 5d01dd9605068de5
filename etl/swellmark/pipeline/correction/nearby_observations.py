"""The good observations in a circle, by variable and by instrument."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from swellmark.db.connection import Database
from swellmark.db.fits import calibrations
from swellmark.db.records import observations
from swellmark.db.records.observations import Circle
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.hashing import hash_values
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km
from swellmark_models.pairing.pairs import PointSeries


@dataclass(frozen=True)
class Instrument:
    """A buoy at one position, or a mission's source. NaN stands for what is not good."""

    about: dict[str, Any]
    records: PointSeries
    lat: Floats
    lon: Floats
    depth_m: Floats
    """Like the position, one value for a buoy and one for each record of an altimeter."""
    period_kind: str | None = None

    @property
    def is_buoy(self) -> bool:
        return "station" in self.about

    def digest_within(self, circle: Circle) -> str | None:
        """Of all that a node could be paired with, or None if there is nothing."""
        near = distance_km(self.lat, self.lon, circle.lat, circle.lon) <= circle.radius_km
        if not near.any():
            return None
        columns = (self.records.time, *self.records.values.values())
        return hash_values(
            self.about, self.period_kind, *(one if self.is_buoy else one[near] for one in columns)
        )


def read_instruments(
    db: Database, as_of_load: int, circle: Circle, period: Times, min_coast_km: float
) -> Iterator[Instrument]:
    for site in observations.list_buoy_sites(db, as_of_load, circle):
        kind, records = observations.read_buoy_records(db, as_of_load, site, period)
        if records.size:
            values = {name: records[name] for name in SERIES_VARIABLES}
            about = {"station": site.station, "lat": site.lat, "lon": site.lon, "depth_m": site.depth_m}
            lat, lon, depth = np.array([[site.lat], [site.lon], [site.depth_m]], float)
            yield Instrument(about, PointSeries(records["time"], values), lat, lon, depth, kind)

    nearby = observations.read_calibrated_records_near(db, as_of_load, circle, period, min_coast_km)
    for source in calibrations.list_product_names(db, np.unique(nearby["source_id"]).tolist()):
        records = nearby[nearby["source_id"] == source["id"]]
        series = PointSeries(records["time"], {name: records[name] for name in ("hs", "wind")})
        about = {"mission": source["mission"], "source": source["name"]}
        yield Instrument(about, series, records["lat"], records["lon"], records["depth_m"])
