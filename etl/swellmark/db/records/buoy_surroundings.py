"""Look at a buoy's records and the altimeter records around it, to tell why they give no matchup.

The portal asks too, as the read role, so these queries use only the schema `waves`.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from swellmark.db.connection import Database, Row
from swellmark_models import flags

_BUOY_POSITION = "st_makepoint(%(lon)s, %(lat)s)::geography"


@dataclass(frozen=True)
class BuoySurroundings:
    """The usable records of one variable, at a station and around it."""

    db: Database
    station: Row
    """Its row of `waves.station`."""
    variable: str
    """Either "hs" or "wind"."""
    mission: str | None = None
    """The only mission to look at. By default, all."""
    released_only: bool = False
    """Whether to leave out the records that came after the current release."""

    def find_buoy_period(self) -> tuple[datetime, datetime] | None:
        """Return the times of the buoy's first and last usable value, if it has any."""
        return self._find_period(f"from waves.buoy as b where {self._is_buoy_record}")

    def find_altimeter_period(self, radius_km: float) -> tuple[datetime, datetime] | None:
        """Return the times of the first and last altimeter record within a distance, if there are any."""
        return self._find_period(
            f"from waves.altimeter as a where {self._is_near_record}", radius_km=radius_km
        )

    def find_nearest_record_km(self, radius_km: float) -> float | None:
        """Return the distance to the nearest altimeter record, or None if there is none within the radius."""
        distance_km: float | None = self.db.value(
            f"""select min(st_distance(a.geog, {_BUOY_POSITION})) / 1000
            from waves.altimeter as a
            where {self._is_near_record}""",
            **self._parameters,
            radius_km=radius_km,
        )
        return distance_km

    def has_simultaneous_records(self, radius_km: float, window: timedelta) -> bool:
        """Tell whether any altimeter record within the distance has a buoy record within the window."""
        is_found = self.db.value(
            f"""select true
            from waves.altimeter as a
            cross join lateral (
                select from waves.buoy as b
                where {self._is_buoy_record} and b.time between a.time - %(window)s and a.time + %(window)s
                limit 1
            ) as simultaneous
            where {self._is_near_record}
            limit 1""",
            **self._parameters,
            radius_km=radius_km,
            window=window,
        )
        return bool(is_found)

    def has_steady_pass(
        self, radius_km: float, window: timedelta, min_points: int, max_variation: float
    ) -> bool:
        """Tell whether a pass with enough records, which vary little, has a buoy record within the window.

        A mission's records in one hour stand for a pass, as it takes longer than that to come round again.
        """
        value = f"a.{self.variable}_raw"
        is_found = self.db.value(
            f"""select true
            from (
                select min(a.time) as time
                from waves.altimeter as a
                where {self._is_near_record}
                group by a.mission, date_trunc('hour', a.time, 'UTC')
                having count(*) >= %(min_points)s
                and coalesce(stddev_samp({value}), 0) < %(max_variation)s * avg({value})
            ) as pass
            cross join lateral (
                select from waves.buoy as b
                where {self._is_buoy_record}
                and b.time between pass.time - %(window)s and pass.time + %(window)s
                limit 1
            ) as simultaneous
            limit 1""",
            **self._parameters,
            radius_km=radius_km,
            window=window,
            min_points=min_points,
            max_variation=max_variation,
        )
        return bool(is_found)

    def _find_period(self, from_sql: str, **parameters: float) -> tuple[datetime, datetime] | None:
        (row,) = self.db.rows(f"select min(time), max(time) {from_sql}", **self._parameters, **parameters)
        return (row["min"], row["max"]) if row["min"] else None

    @property
    def _parameters(self) -> Row:
        return {name: self.station[name] for name in ("station", "lat", "lon")} | {"mission": self.mission}

    @property
    def _is_buoy_record(self) -> str:
        return f"b.station = %(station)s and {self._is_usable('b', self.variable)}"

    @property
    def _is_near_record(self) -> str:
        is_near = f"st_dwithin(a.geog, {_BUOY_POSITION}, 1000 * %(radius_km)s)"
        and_of_mission = "and a.mission = %(mission)s" if self.mission else ""
        return f"{is_near} and {self._is_usable('a', f'{self.variable}_raw')} {and_of_mission}"

    def _is_usable(self, table: str, column: str) -> str:
        and_released = f"and not {table}.provisional" if self.released_only else ""
        return (
            f"{table}.{column} is not null and {table}.{self.variable}_flag in {flags.USABLE} {and_released}"
        )
