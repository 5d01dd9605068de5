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
create or replace function store.interval_end(value float8, shift real, below integer, level float8[], ratio float8[])
returns table (value real) language sql immutable parallel safe
begin atomic
    select case when below is not null then greatest(value * case
        when below = 0 then ratio[1]
        when below = cardinality(level) then ratio[below]
        else ratio[below] + (ratio[below + 1] - ratio[below]) * (value - level[below]) / (level[below + 1] - level[below])
    end - shift, 0)::real end;
end;

-- The public columns of one variable at one time step. The value is the corrected one, or the raw one if the node has
-- no correction, and is NULL until something is `released`. It is `extrapolated` if the raw value exceeds the highest
-- that the fit saw in its sector of direction, and `unverified` if the fit had no pairs in that year.
-- The functions here return sets so that the planner inlines them.
create or replace function store.corrected_step(
    c store.pinned_correction, released boolean, year smallint, raw real, corrected real, direction real
) returns table (raw real, value real, low real, high real, extrapolated boolean, unverified boolean)
language sql immutable parallel safe
begin atomic
    select
        nullif(raw, 'NaN'), best, low.value, high.value,
        case when released then coalesce(nullif(raw, 'NaN') > coalesce(
            c.highest[1 + floor(nullif(direction, 'NaN')::float8 * sectors / 360 + 0.5)::integer % sectors], c.highest_of_all
        ), false) end,
        case when released then coalesce(year <> all(c.years), true) end
    from (
        select
            nullif(case when c.method <> 'none' then corrected when released then raw end, 'NaN') as best,
            nullif(cardinality(c.highest), 0) as sectors
    ) as chosen,
    lateral (
        select best::float8 + c.shift as shifted,
            case when cardinality(c.level) > 0 then width_bucket(best::float8 + c.shift, c.level) end as below
    ) as band,
    store.interval_end(shifted, c.shift, below, c.level, c.low) as low,
    store.interval_end(shifted, c.shift, below, c.level, c.high) as high;
end;

-- One end of the interval around a corrected direction. `turns` has an angle for each sector of the raw direction, and
-- the result is NULL if it is empty.
create or replace function store.turned_by_sector(corrected real, raw real, turns float8[])
returns real language sql immutable parallel safe
return mod((corrected + 360 + turns[
    1 + floor(nullif(raw, 'NaN')::float8 * cardinality(turns) / 360 + 0.5)::integer % nullif(cardinality(turns), 0)
])::numeric, 360)::real;

-- The value of `corrected_step` under the current release, for step `number` of a stored year, without unpacking the year.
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
    n.hindcast, n.name as node, step.time, n.geog, n.lat, n.lon,
    turned.dir, nullif(step.wind_dir, 'NaN') as wind_dir,
    coalesce(step.load, y.added_in) > r.as_of_load as provisional,
    hs.raw as hs_raw, hs.value as hs, hs.low as hs_low, hs.high as hs_high,
    hs.extrapolated as hs_extrapolated, hs.unverified as hs_unverified,
    tp.raw as tp_raw, tp.value as tp, tp.low as tp_low, tp.high as tp_high,
    tp.extrapolated as tp_extrapolated, tp.unverified as tp_unverified,
    tm.raw as tm_raw, tm.value as tm, tm.low as tm_low, tm.high as tm_high,
    tm.extrapolated as tm_extrapolated, tm.unverified as tm_unverified,
    wind.raw as wind_raw, wind.value as wind, wind.low as wind_low, wind.high as wind_high,
    wind.extrapolated as wind_extrapolated, wind.unverified as wind_unverified,
    nullif(step.dir, 'NaN') as dir_raw,
    store.turned_by_sector(turned.dir, step.dir, c_dir.low) as dir_low,
    store.turned_by_sector(turned.dir, step.dir, c_dir.high) as dir_high,
    dir.extrapolated as dir_extrapolated, dir.unverified as dir_unverified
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
cross join lateral unnest(
    x.times, y.step_loads, y.dir, y.wind_dir,
    y.hs, s_hs.series, y.tp, s_tp.series, y.tm, s_tm.series, y.wind, s_wind.series, s_dir.series
) as step (time, load, dir, wind_dir, hs_raw, hs, tp_raw, tp, tm_raw, tm, wind_raw, wind, corrected_dir)
cross join lateral store.corrected_step(c_hs, r.state <> 'empty', y.year, step.hs_raw, step.hs, step.dir) as hs
cross join lateral store.corrected_step(c_tp, r.state <> 'empty', y.year, step.tp_raw, step.tp, step.dir) as tp
cross join lateral store.corrected_step(c_tm, r.state <> 'empty', y.year, step.tm_raw, step.tm, step.dir) as tm
cross join lateral store.corrected_step(c_wind, r.state <> 'empty', y.year, step.wind_raw, step.wind, step.wind_dir) as wind
cross join lateral (
    select nullif(case when c_dir.method <> 'none' then step.corrected_dir else step.dir end, 'NaN') as dir
) as turned
-- Only the marks are used. A direction is extrapolated if the waves are higher than any that the fit saw from there.
cross join lateral store.corrected_step(
    c_dir, r.state <> 'empty', y.year,
    case when step.dir <> 'NaN' then greatest(nullif(step.hs_raw, 'NaN'), 0.001::real) end, null, step.dir
) as dir;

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
