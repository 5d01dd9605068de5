"""Read the good observations in a circle, instrument by instrument."""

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
        return hash_values(self.description, self.period_kind, *columns)


def read_instruments(
    db: Database, as_of_load: int, circle: Circle, period: Times, min_coast_km: float
) -> Iterator[Instrument]:
    """Yield the buoys, and then the calibrated altimeter products, that have records in a circle and period.

    Altimeter records within `min_coast_km` of the coast are left out.
    """
    for site in observations.list_buoy_sites(db, as_of_load, circle):
        period_kind, records = observations.read_buoy_records(db, as_of_load, site, period)
        if records.size:
            description = {"station": site.station, "lat": site.lat, "lon": site.lon, "depth_m": site.depth_m}
            series = PointSeries(records["time"], {name: records[name] for name in SERIES_VARIABLES})
            lat, lon, depth_m = np.array([[site.lat], [site.lon], [site.depth_m]], float)
            yield Instrument(description, series, lat, lon, depth_m, period_kind)

    nearby = observations.read_calibrated_records_near(db, as_of_load, circle, period, min_coast_km)
    for product in calibrations.list_product_names(db, np.unique(nearby["source_id"]).tolist()):
        records = nearby[nearby["source_id"] == product["id"]]
        description = {"mission": product["mission"], "source": product["name"]}
        series = PointSeries(records["time"], {name: records[name] for name in ("hs", "wind")})
        yield Instrument(description, series, records["lat"], records["lon"], records["depth_m"])
