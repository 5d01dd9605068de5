"""Summarise what is stored and how fresh it is, for `swellmark status` and ingest's warnings."""

from swellmark.db.connection import Database, Row


def summarise_missions(db: Database) -> list[Row]:
    """Return the files, records and period of each product of each mission.

    The records are added up from the files' counts, as counting billions of rows would take minutes. So
    overlapping records count twice.
    """
    return db.rows(
        """select c.mission, s.name as source, count(*) as files, sum(f.records)::bigint as records_read,
            date_trunc('second', min(lower(c.extent))) as first_time,
            date_trunc('second', max(upper(c.extent))) as last_time
        from store.claim as c
        join store.source as s on s.id = c.source_id
        join store.input_file as f on f.id = c.file_id
        where c.retired_in is null
        group by c.mission, s.name
        order by 1, 2"""
    )


def summarise_stations(db: Database) -> list[Row]:
    """Return each station's latest position, and the period of its records."""
    return db.rows(
        "select station, lat, lon, coast_km, first_time, last_time from waves.station order by station"
    )


def summarise_hindcasts(db: Database) -> list[Row]:
    """Return each hindcast's number of nodes, and its period."""
    return db.rows(
        """select hindcast, nodes, min(x.times[1]) as first_time,
            max(x.times[cardinality(x.times)]) as last_time
        from (
            select n.hindcast, count(distinct n.id) as nodes, array_agg(distinct y.axis_id) as axes
            from store.node as n
            join store.node_year as y on y.node_id = n.id and y.retired_in is null
            group by n.hindcast
        ) as stored
        join store.time_axis as x using (hindcast)
        where x.id = any(axes)
        group by hindcast, nodes
        order by hindcast"""
    )


def list_rejections(db: Database) -> list[Row]:
    """List the rejected files and the reasons, oldest first."""
    return db.rows(
        """select name, path, reason, date_trunc('second', recorded_at) as recorded_at
        from store.input_file
        where status = 'rejected'
        order by id"""
    )


def count_files(db: Database, as_of_load: int) -> Row:
    """Count the loaded files, and those of them that came after a release's `as_of_load`."""
    (counts,) = db.rows(
        """select count(*) as loaded, count(*) filter (where added_in > %(as_of_load)s) as since_release,
            date_trunc('second', max(recorded_at)) as last_loaded_at
        from store.input_file
        where status = 'loaded'""",
        as_of_load=as_of_load,
    )
    return counts


def find_missing_station_metadata(db: Database, among: list[str]) -> list[Row]:
    """Find which of these stations have an unknown or assumed position or anemometer height.

    Only deployments that have records count, and the height only matters where there is wind.
    """
    return db.rows(
        """select d.station, bool_or(d.lat is null) as unplaced, bool_or(d.position_assumed) as assumed,
            bool_or(has.wind and d.anemometer_m is null and d.wind_factor is null) as no_height,
            bool_or(has.wind and d.anemometer_m is null and d.wind_factor is not null) as height_assumed
        from store.deployment as d
        cross join lateral (
            select count(*) as records, count(wind) > 0 as wind
            from store.buoy as b
            where b.station = d.station and b.retired_in is null
            and b.time >= coalesce(lower(d.during), '-infinity')
            and b.time < coalesce(upper(d.during), 'infinity')
        ) as has
        where d.station = any(%(among)s) and d.retired_in is null and has.records > 0
        and (d.lat is null or d.position_assumed or d.anemometer_m is null)
        group by d.station
        order by d.station""",
        among=among,
    )
