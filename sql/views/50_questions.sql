-- Functions for common questions. A period runs from `since` up to, and not including, `before`. NULL is no bound.

-- The altimeter and buoy records that have a usable wave height.
create or replace view waves.observation as
select
    'altimeter' as kind, mission as name, time, geog, lat::float8, lon::float8, hs, hs_raw, hs_uncertainty,
    case when wind_flag in (1, 2) then wind end as wind, provisional
from waves.altimeter where hs_flag in (1, 2)
union all
select 'buoy', station, time, geog, lat, lon, hs, hs, null::real, case when wind_flag in (1, 2) then wind end, provisional
from waves.buoy where hs_flag in (1, 2);

create or replace function waves.observations_near(
    lat float8, lon float8, radius_km float8, since timestamptz default '-infinity', before timestamptz default 'infinity'
) returns setof waves.observation language sql stable parallel safe
begin atomic
    select * from waves.observation as o
    where st_dwithin(o.geog, store.point(observations_near.lat, observations_near.lon), 1000 * radius_km)
    and o.time >= coalesce(since, '-infinity') and o.time < coalesce(before, 'infinity');
end;

-- The circle lets the spatial index find the records, and the polygon then cuts them to the area.
create or replace function waves.observations_in(
    area geometry, since timestamptz default '-infinity', before timestamptz default 'infinity'
) returns setof waves.observation language sql stable parallel safe
begin atomic
    select * from waves.observation as o
    where st_dwithin(o.geog, store.middle_of(area), store.reach_of(area), false)
    and st_intersects(store.on_every_turn(area), st_makepoint(o.lon, o.lat))
    and o.time >= coalesce(since, '-infinity') and o.time < coalesce(before, 'infinity');
end;

-- This and store.is_station raise an error for an unknown name, so that a typing mistake does not look like a lack
-- of data. As conditions of a query, they are checked before any row is read.
create or replace function store.is_hindcast(wanted text) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog as $$
begin
    if not exists (select from waves.node where hindcast = wanted) then
        raise exception 'there is no hindcast %', quote_nullable(wanted)
            using errcode = 'invalid_parameter_value', hint = 'waves.node lists them';
    end if;
    return true;
end
$$;

create or replace function store.is_station(wanted text) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog as $$
begin
    -- A station that has been withdrawn keeps its matchups until the next release.
    if not exists (select from waves.station where station = wanted) then
        if not exists (select from waves.matchup where station = wanted) then
            raise exception 'there is no station %', quote_nullable(wanted)
                using errcode = 'invalid_parameter_value', hint = 'waves.station lists them';
        end if;
    end if;
    return true;
end
$$;

-- A node has only wind if its file came before that of the waves, or had no waves near it. Wherever the nearest node
-- is chosen, those with waves come first.
create or replace function store.has_waves(wanted_hindcast text, wanted_node text) returns boolean
language sql stable parallel safe security definer
begin atomic
    select exists (
        select from store.node as n join store.node_year as y on y.node_id = n.id
        where (n.hindcast, n.name) = (wanted_hindcast, wanted_node) and y.retired_in is null and y.hs is not null
    );
end;

-- Find a hindcast's nearest node. It is an error if none is within reach, as a far node would pass for an answer.
create or replace function store.nearest_node(place geography, wanted text, within_km float8) returns store.node
language plpgsql stable parallel safe security definer set search_path from current as $$
declare
    nearest store.node;
begin
    select * into nearest from store.node as n
    where n.hindcast = wanted and st_dwithin(n.geog, place, 1000 * within_km)
    and exists (select from store.node_year as y where y.node_id = n.id and y.retired_in is null)
    order by store.has_waves(n.hindcast, n.name) desc, st_distance(n.geog, place), n.name limit 1;
    if not found then
        raise exception 'hindcast % has no node within % km', quote_nullable(wanted), within_km
            using errcode = 'invalid_parameter_value', hint = 'waves.node lists the hindcasts and their nodes';
    end if;
    return nearest;
end
$$;

create or replace function waves.series_near(
    lat float8, lon float8, hindcast text, since timestamptz default '-infinity', before timestamptz default 'infinity',
    within_km float8 default 100
) returns setof waves.hindcast language sql stable parallel safe
begin atomic
    select * from waves.hindcast as h
    where store.is_hindcast(series_near.hindcast) and h.hindcast = series_near.hindcast
    and h.node = (select (store.nearest_node(store.point(series_near.lat, series_near.lon), series_near.hindcast, within_km)).name)
    and h.time >= coalesce(since, '-infinity') and h.time < coalesce(before, 'infinity');
end;

-- Give every node's values at its time step nearest to `at`, within 12 hours. Nodes may have different time axes.
-- The step is picked out of each year's arrays by its number, as unpacking the years would take minutes.
create or replace function waves.field_at(hindcast text, at timestamptz)
returns table (
    hindcast text, node text, "time" timestamptz, geog geography, lat float8, lon float8,
    hs_raw real, hs real, tp real, dir real, wind real, wind_dir real
) language sql stable parallel safe security definer
begin atomic
    with near as materialized (
        select distinct on (x.id) x.id, step.time, step.number::integer, abs(extract(epoch from step.time - at)) as seconds
        from store.time_axis as x cross join unnest(x.times) with ordinality as step (time, number)
        where x.hindcast = field_at.hindcast and step.time between at - interval '12 hours' and at + interval '12 hours'
        and x.id in (
            select axis_id from store.node_year where retired_in is null and year between
            date_part('year', (at - interval '12 hours') at time zone 'UTC')
            and date_part('year', (at + interval '12 hours') at time zone 'UTC')
        )
        order by x.id, seconds, step.time
    ), nearest as materialized (
        select distinct on (y.node_id) y.id, near.time, near.number
        from near join store.node_year as y on y.axis_id = near.id and y.retired_in is null
        order by y.node_id, near.seconds, near.time
    )
    select
        n.hindcast, n.name, nearest.time, n.geog, n.lat, n.lon, nullif(y.hs[number], 'NaN'),
        (select * from store.best_value(y.id, n.id, 'hs', y.hs, number)), (select * from store.best_value(y.id, n.id, 'tp', y.tp, number)),
        coalesce((select * from store.best_value(y.id, n.id, 'dir', y.dir, number)), nullif(y.dir[number], 'NaN')),
        (select * from store.best_value(y.id, n.id, 'wind', y.wind, number)), nullif(y.wind_dir[number], 'NaN')
    from nearest
    join store.node_year as y on y.id = nearest.id
    join store.node as n on n.id = y.node_id
    where store.is_hindcast(field_at.hindcast);
end;

-- Summarise wave height by calendar month: for each buoy in a circle, for all missions together, and for each
-- hindcast's nearest node. `offset 0` keeps the subquery apart, so that only that node's years are unpacked.
create or replace function waves.monthly_statistics(
    lat float8, lon float8, radius_km float8, since timestamptz default '-infinity', before timestamptz default 'infinity'
) returns table (
    kind text, name text, month integer, records bigint, days bigint,
    mean float8, std float8, p50 float8, p90 float8, p95 float8, p99 float8, max real
) language sql stable parallel safe
begin atomic
    select kind, name, month, records, days, mean, std, p[1], p[2], p[3], p[4], max
    from (
        select
            kind, name, date_part('month', time at time zone 'UTC')::integer as month, count(*) as records,
            count(distinct (time at time zone 'UTC')::date) as days, avg(hs) as mean, stddev_samp(hs) as std,
            percentile_cont(array[0.5, 0.9, 0.95, 0.99]) within group (order by hs) as p, max(hs)
        from (
            select o.kind, case o.kind when 'buoy' then o.name else 'all missions' end as name, o.time, o.hs
            from waves.observations_near(lat, lon, radius_km, since, before) as o
            union all
            select 'hindcast', nearest.hindcast, h.time, h.hs
            from (
                select distinct on (n.hindcast) n.hindcast, n.node from waves.node as n
                where st_dwithin(n.geog, store.point(monthly_statistics.lat, monthly_statistics.lon), 1000 * radius_km)
                and store.has_waves(n.hindcast, n.node)
                order by n.hindcast, st_distance(n.geog, store.point(monthly_statistics.lat, monthly_statistics.lon)), n.node
            ) as nearest
            cross join lateral (
                select h.time, h.hs from waves.hindcast as h
                where (h.hindcast, h.node) = (nearest.hindcast, nearest.node)
                and h.time >= coalesce(since, '-infinity') and h.time < coalesce(before, 'infinity')
                offset 0
            ) as h
        ) as heights
        where hs is not null group by 1, 2, 3
    ) as months
    order by 1, 2, 3;
end;

-- Find a node's last time step up to `at` or, with `after`, its first beyond it, and how many seconds away it is.
-- Only the years that come within six hours of `at` are searched.
create or replace function store.step_beside(node integer, at timestamptz, after boolean)
returns table (seconds float8, hs_raw real, hs real) language sql stable parallel safe
begin atomic
    select
        abs(date_part('epoch', x.times[number] - at)), nullif(y.hs[number], 'NaN'),
        (select * from store.best_value(y.id, node, 'hs', y.hs, number))
    from store.node_year as y
    join store.time_axis as x on x.id = y.axis_id
    cross join lateral (select width_bucket(at, x.times) + after::integer as number offset 0) as step
    where y.node_id = node and y.retired_in is null and y.year between
    date_part('year', (at - interval '6 hours') at time zone 'UTC') and date_part('year', (at + interval '6 hours') at time zone 'UTC')
    order by 1 limit 1;
end;

-- Compare a station's matchups with each hindcast's nearest node. The hindcast is interpolated linearly in time,
-- between two steps up to six hours apart.
create or replace function waves.station_comparison(station text, within_km float8 default 100)
returns table (
    "time" timestamptz, mission text, buoy_hs float8, altimeter_hs_raw float8, altimeter_hs float8,
    hindcast text, node text, hindcast_hs_raw float8, hindcast_hs float8
) language sql stable parallel safe security definer
begin atomic
    select
        m.time, s.mission, m.buoy_value, m.altimeter_value, calibrated.value::float8, n.hindcast, n.name,
        case when last.seconds = 0 then last.hs_raw else (1 - share) * last.hs_raw + share * next.hs_raw end,
        case when last.seconds = 0 then last.hs else (1 - share) * last.hs + share * next.hs end
    from store.current_release
    join store.release_calibration as pin using (release_id)
    join store.calibration as c on c.id = pin.calibration_id and c.variable = 'hs'
    join store.source as s on s.id = c.source_id
    join store.matchup as m on m.calibration_id = c.id and not m.is_crossover and m.station = station_comparison.station
    cross join lateral store.calibrated(c, m.time, m.altimeter_value::real, m.provider_value::real, null, 0.001, 30000) as calibrated
    left join lateral (
        select distinct on (hindcast) * from store.node
        where st_dwithin(geog, st_makepoint(m.lon, m.lat), 1000 * within_km)
        and exists (select from store.node_year where node_id = node.id and retired_in is null)
        order by hindcast, store.has_waves(hindcast, name) desc, st_distance(geog, st_makepoint(m.lon, m.lat)), name
    ) as n on true
    left join store.step_beside(n.id, m.time, false) as last on true
    left join store.step_beside(n.id, m.time, true) as next on last.seconds + next.seconds <= 6 * 3600
    cross join lateral (select last.seconds / (last.seconds + next.seconds) as share) as between_them
    where store.is_station(station_comparison.station)
    order by 1, 2, 6;
end;
