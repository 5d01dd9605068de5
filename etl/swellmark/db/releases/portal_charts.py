"""The queries behind the portal's map and charts. As the read role, they use only the schema `waves`."""

from datetime import datetime
from typing import BinaryIO

from swellmark.db.connection import Database, Row
from swellmark.db.releases.extracts import ISO_TIME

WHOLE_YEAR = 0
"""The number that stands for the whole year, among the calendar months."""
_IS_CELL = "version = %(version)s and lat = %(south)s + 0.5 and lon = %(west)s + 0.5"
_CELL_STATISTICS = "passes, years, mean, standard_error, p90, p99, max"
_IS_GOOD_AT_STATION = "station = %(station)s and hs_flag in (1, 2) and hs is not null"
_FROM_BUOY_PERIOD = """from waves.redistributable_buoy as b
    where version = %(version)s and station = %(station)s and time >= %(since)s and time < %(before)s
    and (%(flagged)s or hs_flag in (1, 2) and hs is not null)"""
_FROM_PAIRS = "from waves.calibration_pair_by_release where version = %(version)s and variable = %(variable)s"


def read_climate_map(db: Database, version: str, month: int) -> dict[str, list[float | None]]:
    """Read every cell's corner, passes and wave heights in a month or the `WHOLE_YEAR`, as a list of each."""
    cells = (
        "waves.altimeter_annual_climate_by_release where"
        if month == WHOLE_YEAR
        else "waves.altimeter_climate_by_release where month = %(month)s and"
    )
    heights = ", ".join(
        f"array_agg(round({name}::numeric, 2)::float8) as {name}" for name in ("mean", "p90", "p99")
    )
    (row,) = db.rows(
        f"""select array_agg(floor(lat)::int) as south, array_agg(floor(lon)::int) as west,
            array_agg(passes) as passes, {heights}
        from {cells} version = %(version)s""",
        version=version,
        month=month,
    )
    return {name: values or [] for name, values in row.items()}


def find_fullest_month(db: Database, version: str) -> int | None:
    """Find the calendar month in which most cells have a pass. It is None if the release has no climate."""
    month: int | None = db.value(
        """select month from waves.altimeter_climate_by_release
        where version = %(version)s
        group by 1
        order by count(*) desc, 1
        limit 1""",
        version=version,
    )
    return month


def read_cell_climate(db: Database, version: str, south: int, west: int) -> list[Row]:
    """Read a cell's statistics for the `WHOLE_YEAR`, and then for each calendar month that has a pass."""
    return db.rows(
        f"""select {WHOLE_YEAR} as month, {_CELL_STATISTICS}
        from waves.altimeter_annual_climate_by_release where {_IS_CELL}
        union all
        select month, {_CELL_STATISTICS} from waves.altimeter_climate_by_release where {_IS_CELL}
        order by 1""",
        version=version,
        south=south,
        west=west,
    )


def list_cell_missions(db: Database, version: str, south: int, west: int) -> list[Row]:
    """List the missions that have a file of a cell, each with the file's path, records and period."""
    return db.rows(
        """select name as mission, path, records, first_time, last_time
        from waves.release_file
        where version = %(version)s and kind = 'altimeter' and lat = %(south)s and lon = %(west)s
        order by first_time, name""",
        version=version,
        south=south,
        west=west,
    )


def list_cell_passes(db: Database, version: str, south: int, west: int) -> list[Row]:
    """List the mission, time (milliseconds since 1970) and median height of each pass over a cell."""
    return db.rows(
        """select mission, (1000 * date_part('epoch', time))::bigint as time, hs
        from waves.altimeter_passes(%(version)s, %(south)s + 0.5, %(west)s + 0.5)""",
        version=version,
        south=south,
        west=west,
    )


def summarise_buoy(db: Database, station: str) -> list[Row]:
    """Summarise a buoy's good records for the `WHOLE_YEAR`, and then for each calendar month that has any."""
    return db.rows(
        f"""select coalesce(month, {WHOLE_YEAR}) as month, records, days,
            mean, p[1] as p90, p[2] as p99, max, tp
        from (
            select month, count(*) as records, count(distinct day) as days,
                avg(hs) as mean, max(hs), avg(tp) as tp,
                percentile_cont(array[0.9, 0.99]) within group (order by hs) as p
            from (
                select date_part('month', time at time zone 'UTC')::int as month,
                    (time at time zone 'UTC')::date as day, hs, tp
                from waves.buoy where {_IS_GOOD_AT_STATION}
            ) as good
            group by rollup (month)
        ) as months
        where records > 0
        order by 1""",
        station=station,
    )


def read_buoy_heights(db: Database, version: str, station: str, year: int | None) -> dict[str, list[float]]:
    """Read the highest good height of each hour of a year, or without a year of each day, as lists.

    Only records that the release may pass on are read. `time` is that of the record, in milliseconds.
    """
    (row,) = db.rows(
        f"""select array_agg((1000 * date_part('epoch', time))::bigint order by time) as time,
            array_agg(hs order by time) as hs
        from (
            select distinct on (date_trunc(%(step)s, time, 'UTC')) time, hs
            from waves.redistributable_buoy
            where version = %(version)s and {_IS_GOOD_AT_STATION}
            and (%(year)s is null or date_part('year', time at time zone 'UTC') = %(year)s)
            order by date_trunc(%(step)s, time, 'UTC'), hs desc, time
        ) as highest""",
        version=version,
        station=station,
        year=year,
        step="day" if year is None else "hour",
    )
    return {name: values or [] for name, values in row.items()}


def measure_buoy_period(
    db: Database, version: str, station: str, period: tuple[datetime, datetime], flagged: bool
) -> Row:
    """Count the `records` of a period that may be passed on, and find `first_time` and `last_time`."""
    (row,) = db.rows(
        f"select count(*) as records, min(time) as first_time, max(time) as last_time {_FROM_BUOY_PERIOD}",
        **_buoy_parameters(version, station, period, flagged),
    )
    return row


def write_buoy_csv(
    db: Database, version: str, station: str, period: tuple[datetime, datetime], flagged: bool, file: BinaryIO
) -> None:
    """Write those records as CSV. It has no station's name, which could start a spreadsheet formula."""
    winds = ", ".join(
        f"case when %(flagged)s or wind_flag in (1, 2) then {name} end as {name}"
        for name in ("wind", "wind_raw")
    )
    db.copy_csv(
        f"""select {ISO_TIME}, lat, lon, hs, tp, tm, dir, {winds}, wind_dir, hs_flag, wind_flag
        {_FROM_BUOY_PERIOD}
        order by b.time""",
        file,
        **_buoy_parameters(version, station, period, flagged),
    )


def _buoy_parameters(version: str, station: str, period: tuple[datetime, datetime], flagged: bool) -> Row:
    since, before = period
    return {"version": version, "station": station, "since": since, "before": before, "flagged": flagged}


def sample_calibration_pairs(db: Database, version: str, variable: str, most: int) -> list[Row]:
    """Sample the matchups and the crossovers of each mission, as a row of lists for each of the two.

    `pairs` counts all of them. Of more than `most`, the sample has every nth in order of the reference's
    value, from the highest down, so that it keeps their distribution and the worst storm.
    """
    return db.rows(
        f"""select mission, is_crossover, pairs, array_agg(compared_with) as compared_with,
            array_agg(to_char(time at time zone 'UTC', 'YYYY-MM-DD')) as day,
            array_agg(reference_value) as reference,
            array_agg(altimeter_value) as raw, array_agg(calibrated_value) as calibrated
        from (
            select *, count(*) over product as pairs,
                row_number() over (product order by reference_value desc, time) - 1 as rank
            {_FROM_PAIRS}
            window product as (partition by mission, is_crossover)
        ) as ranked
        where mod(rank, ceil(pairs / %(most)s::numeric)) = 0
        group by 1, 2, 3
        order by 1, 2""",
        version=version,
        variable=variable,
        most=most,
    )


def compute_station_differences(db: Database, version: str, variable: str) -> list[Row]:
    """Compute each buoy's mean excess over the calibrated altimeters at its matchups, without outliers."""
    return db.rows(
        f"""select compared_with as station, count(*) as matchups,
            avg(reference_value - calibrated_value) as bias
        {_FROM_PAIRS} and not is_crossover and not outlier and calibrated_value is not null
        group by 1
        order by 1""",
        version=version,
        variable=variable,
    )
