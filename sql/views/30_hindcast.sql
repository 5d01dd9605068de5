-- Hindcast series, with their corrections. A node's year is stored as arrays, which the views unpack into time steps.

create or replace view waves.node as
select n.hindcast, n.name as node, n.geog, n.lat, n.lon, n.depth_m, n.period_kind as tm_kind
from store.node as n
where exists (select from store.node_year as y where y.node_id = n.id and y.retired_in is null);

-- Each release's corrections, with the parts of the fit that are needed for every value.
create or replace view store.pinned_correction as
select pin.release_id, pin.node_id, pin.variable, c.id, c.method, c.highest, c.highest_of_all,
    c.years, c.level, c.low, c.high, c.shift
from store.release_correction as pin
join store.correction as c on c.id = pin.correction_id;

-- One end of the interval around a corrected value: value * ratio - shift, and at least 0. `value` already includes
-- the shift. The ratio is linear between the levels and constant beyond them, and `below` is the number of levels
-- up to the value. The result is NULL if the correction has no interval.
-- The functions here return sets so that the planner inlines them.
create or replace function store.interval_end(value float8, shift real, below integer, level float8[], ratio float8[])
returns table (value real) language sql immutable parallel safe
begin atomic
    select case when below is not null then greatest(value * case
        when below = 0 then ratio[1]
        when below = cardinality(level) then ratio[below]
        else ratio[below] + (ratio[below + 1] - ratio[below]) * (value - level[below]) / (level[below + 1] - level[below])
    end - shift, 0)::real end;
end;

-- What the steps of one variable need of its correction, for one year. `series` is the corrected one, or the raw one if
-- the node has no correction, and is NULL until something is `released`. The year is `unverified` if the fit had no
-- pairs in it. `offset 0` has all this worked out once for the year, and `[:]` unpacks a stored array once too.
create or replace function store.correction_of_year(
    c store.pinned_correction, released boolean, year smallint, raw real[], corrected real[]
) returns table (
    series real[], unverified boolean, highest real[], sectors integer, highest_of_all real,
    shift real, level float8[], low float8[], high float8[]
) language sql immutable parallel safe
begin atomic
    select
        case when c.method <> 'none' then corrected when released then raw end,
        case when released then coalesce(year <> all(c.years), true) end,
        c.highest[:], nullif(cardinality(c.highest), 0), c.highest_of_all,
        c.shift, case when cardinality(c.level) > 0 then c.level[:] end, c.low[:], c.high[:]
    offset 0;
end;

-- Tell whether a raw value exceeds the highest that the fit saw in its sector of direction.
create or replace function store.is_extrapolated(
    raw real, direction real, highest real[], sectors integer, highest_of_all real
) returns table (value boolean) language sql immutable parallel safe
begin atomic
    select coalesce(
        raw > coalesce(highest[1 + floor(direction::float8 * sectors / 360 + 0.5)::integer % sectors], highest_of_all),
        false
    );
end;

-- One end of the interval around a corrected direction. `turns` has an angle for each sector of the raw direction, and
-- the result is NULL if it is empty.
create or replace function store.direction_end(corrected real, raw real, turns float8[])
returns table (value real) language sql immutable parallel safe
begin atomic
    select (turned - 360 * trunc(turned / 360))::real
    from (select nullif(cardinality(turns), 0) as sectors) as counted,
    lateral (
        select corrected + 360 + turns[1 + floor(raw::float8 * sectors / 360 + 0.5)::integer % sectors] as turned
    ) as unwrapped;
end;

-- The value that the views give under the current release, for step `number` of a stored year, without unpacking the year.
create or replace function store.best_value(year_id bigint, node integer, name text, raw real[], number integer)
returns table (value real) language sql stable parallel safe
begin atomic
    select nullif(case when c.method <> 'none' then s.series[number] when r.release_id > 0 then raw[number] end, 'NaN')
    from store.current_release as r
    left join store.pinned_correction as c on (c.release_id, c.node_id, c.variable) = (r.release_id, node, name)
    left join store.corrected as s on (s.node_year_id, s.correction_id) = (year_id, c.id);
end;

-- Every stored time step, live or retired, under every release's corrections. Always filter on release_id.
-- `live` means not retired, and `held` means part of that published release. `provisional` means loaded after the
-- release was made.
create or replace view store.hindcast_offered as
select
    r.id as release_id, y.retired_in is null as live,
    r.state = 'published' and y.added_in <= r.as_of_load and (y.retired_in is null or y.retired_in > r.as_of_load) as held,
    r.version,
    n.hindcast, n.name as node, step.time, n.geog, n.lat, n.lon, step.dir, step.wind_dir,
    coalesce(step.load, y.added_in) > r.as_of_load as provisional,
    step.hs_raw, step.hs, hs_low.value as hs_low, hs_high.value as hs_high,
    case when released then hs_beyond.value end as hs_extrapolated, hs.unverified as hs_unverified,
    step.tp_raw, step.tp, tp_low.value as tp_low, tp_high.value as tp_high,
    case when released then tp_beyond.value end as tp_extrapolated, tp.unverified as tp_unverified,
    step.tm_raw, step.tm, tm_low.value as tm_low, tm_high.value as tm_high,
    case when released then tm_beyond.value end as tm_extrapolated, tm.unverified as tm_unverified,
    step.wind_raw, step.wind, wind_low.value as wind_low, wind_high.value as wind_high,
    case when released then wind_beyond.value end as wind_extrapolated, wind.unverified as wind_unverified,
    step.dir_raw, dir_low.value as dir_low, dir_high.value as dir_high,
    case when released then dir_beyond.value end as dir_extrapolated, dir.unverified as dir_unverified
from store.release as r
cross join store.node as n
join store.node_year as y on y.node_id = n.id
join store.time_axis as x on x.id = y.axis_id
left join store.pinned_correction as c_hs on (c_hs.release_id, c_hs.node_id, c_hs.variable) = (r.id, n.id, 'hs')
left join store.corrected as s_hs on (s_hs.node_year_id, s_hs.correction_id) = (y.id, c_hs.id)
left join store.pinned_correction as c_tp on (c_tp.release_id, c_tp.node_id, c_tp.variable) = (r.id, n.id, 'tp')
left join store.corrected as s_tp on (s_tp.node_year_id, s_tp.correction_id) = (y.id, c_tp.id)
left join store.pinned_correction as c_tm on (c_tm.release_id, c_tm.node_id, c_tm.variable) = (r.id, n.id, 'tm')
left join store.corrected as s_tm on (s_tm.node_year_id, s_tm.correction_id) = (y.id, c_tm.id)
left join store.pinned_correction as c_wind on (c_wind.release_id, c_wind.node_id, c_wind.variable) = (r.id, n.id, 'wind')
left join store.corrected as s_wind on (s_wind.node_year_id, s_wind.correction_id) = (y.id, c_wind.id)
left join store.pinned_correction as c_dir on (c_dir.release_id, c_dir.node_id, c_dir.variable) = (r.id, n.id, 'dir')
left join store.corrected as s_dir on (s_dir.node_year_id, s_dir.correction_id) = (y.id, c_dir.id)
cross join lateral (select r.state <> 'empty' as released) as so_far
cross join lateral store.correction_of_year(c_hs, released, y.year, y.hs, s_hs.series) as hs
cross join lateral store.correction_of_year(c_tp, released, y.year, y.tp, s_tp.series) as tp
cross join lateral store.correction_of_year(c_tm, released, y.year, y.tm, s_tm.series) as tm
cross join lateral store.correction_of_year(c_wind, released, y.year, y.wind, s_wind.series) as wind
cross join lateral store.correction_of_year(c_dir, released, y.year, y.dir, s_dir.series) as dir
-- `offset 0` has each of these worked out once for a step, however often the columns use it.
cross join lateral (
    select
        unpacked.*,
        width_bucket(unpacked.hs::float8 + hs.shift, hs.level) as hs_below,
        width_bucket(unpacked.tp::float8 + tp.shift, tp.level) as tp_below,
        width_bucket(unpacked.tm::float8 + tm.shift, tm.level) as tm_below,
        width_bucket(unpacked.wind::float8 + wind.shift, wind.level) as wind_below
    from (
        select
            unnest(x.times) as time, unnest(y.step_loads) as load, nullif(unnest(y.wind_dir), 'NaN') as wind_dir,
            nullif(unnest(y.hs), 'NaN') as hs_raw, nullif(unnest(hs.series), 'NaN') as hs,
            nullif(unnest(y.tp), 'NaN') as tp_raw, nullif(unnest(tp.series), 'NaN') as tp,
            nullif(unnest(y.tm), 'NaN') as tm_raw, nullif(unnest(tm.series), 'NaN') as tm,
            nullif(unnest(y.wind), 'NaN') as wind_raw, nullif(unnest(wind.series), 'NaN') as wind,
            nullif(unnest(y.dir), 'NaN') as dir_raw,
            nullif(unnest(case when released then dir.series else y.dir end), 'NaN') as dir
    ) as unpacked
    offset 0
) as step
cross join lateral store.interval_end(step.hs::float8 + hs.shift, hs.shift, hs_below, hs.level, hs.low) as hs_low
cross join lateral store.interval_end(step.hs::float8 + hs.shift, hs.shift, hs_below, hs.level, hs.high) as hs_high
cross join lateral store.interval_end(step.tp::float8 + tp.shift, tp.shift, tp_below, tp.level, tp.low) as tp_low
cross join lateral store.interval_end(step.tp::float8 + tp.shift, tp.shift, tp_below, tp.level, tp.high) as tp_high
cross join lateral store.interval_end(step.tm::float8 + tm.shift, tm.shift, tm_below, tm.level, tm.low) as tm_low
cross join lateral store.interval_end(step.tm::float8 + tm.shift, tm.shift, tm_below, tm.level, tm.high) as tm_high
cross join lateral store.interval_end(step.wind::float8 + wind.shift, wind.shift, wind_below, wind.level, wind.low) as wind_low
cross join lateral store.interval_end(step.wind::float8 + wind.shift, wind.shift, wind_below, wind.level, wind.high) as wind_high
cross join lateral store.direction_end(step.dir, step.dir_raw, dir.low) as dir_low
cross join lateral store.direction_end(step.dir, step.dir_raw, dir.high) as dir_high
cross join lateral store.is_extrapolated(hs_raw, step.dir_raw, hs.highest, hs.sectors, hs.highest_of_all) as hs_beyond
cross join lateral store.is_extrapolated(tp_raw, step.dir_raw, tp.highest, tp.sectors, tp.highest_of_all) as tp_beyond
cross join lateral store.is_extrapolated(tm_raw, step.dir_raw, tm.highest, tm.sectors, tm.highest_of_all) as tm_beyond
cross join lateral store.is_extrapolated(wind_raw, step.wind_dir, wind.highest, wind.sectors, wind.highest_of_all) as wind_beyond
-- A direction is extrapolated if the waves are higher than any that the fit saw from there.
cross join lateral store.is_extrapolated(
    case when dir_raw is not null then greatest(hs_raw, 0.001::real) end, dir_raw, dir.highest, dir.sectors, dir.highest_of_all
) as dir_beyond;

-- An earlier form of the view used these.
drop function if exists store.corrected_step, store.turned_by_sector;

-- The live time steps, under the current release's corrections.
create or replace view waves.hindcast as
select
    hindcast, node, time, geog, lat, lon, dir, wind_dir, provisional,
    hs_raw, hs, hs_low, hs_high, hs_extrapolated, hs_unverified,
    tp_raw, tp, tp_low, tp_high, tp_extrapolated, tp_unverified,
    tm_raw, tm, tm_low, tm_high, tm_extrapolated, tm_unverified,
    wind_raw, wind, wind_low, wind_high, wind_extrapolated, wind_unverified,
    dir_raw, dir_low, dir_high, dir_extrapolated, dir_unverified
from store.hindcast_offered
where release_id = (select release_id from store.current_release) and live;

-- The time steps of each published release, as it was published.
create or replace view waves.hindcast_by_release as
select
    version, hindcast, node, time, geog, lat, lon, dir, wind_dir, provisional,
    hs_raw, hs, hs_low, hs_high, hs_extrapolated, hs_unverified,
    tp_raw, tp, tp_low, tp_high, tp_extrapolated, tp_unverified,
    tm_raw, tm, tm_low, tm_high, tm_extrapolated, tm_unverified,
    wind_raw, wind, wind_low, wind_high, wind_extrapolated, wind_unverified,
    dir_raw, dir_low, dir_high, dir_extrapolated, dir_unverified
from store.hindcast_offered
where held;

create or replace function waves.hindcast_at(version text) returns setof waves.hindcast
language sql stable parallel safe
begin atomic
    select
        hindcast, node, time, geog, lat, lon, dir, wind_dir, provisional,
        hs_raw, hs, hs_low, hs_high, hs_extrapolated, hs_unverified,
        tp_raw, tp, tp_low, tp_high, tp_extrapolated, tp_unverified,
        tm_raw, tm, tm_low, tm_high, tm_extrapolated, tm_unverified,
        wind_raw, wind, wind_low, wind_high, wind_extrapolated, wind_unverified,
        dir_raw, dir_low, dir_high, dir_extrapolated, dir_unverified
    from waves.hindcast_by_release as h
    where h.version = (select store.published(hindcast_at.version));
end;
