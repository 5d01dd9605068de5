create or replace view waves.node as
select n.hindcast, n.name as node, n.geog, n.lat, n.lon, n.depth_m, n.period_kind as tm_kind
from store.node as n
where exists (select from store.node_year as y where y.node_id = n.id and y.retired_in is null);

-- Every node and year ever loaded, under every release's corrections. Always filter on release_id.
-- Where a release has no law, its best value is the raw one.
create or replace view store.node_year_by_release as
select
    r.id as release_id, r.horizon, r.state <> 'empty' as released, y.*, x.times,
    case when c.law is null then y.hs else corrected.series end as hs_corrected,
    coalesce(c.method, 'none') as hs_method
from store.release as r
cross join store.node_year as y
join store.time_axis as x on x.id = y.axis_id
left join store.release_correction as pin on pin.release_id = r.id and pin.node_id = y.node_id and pin.variable = 'hs'
left join store.correction as c on c.id = pin.correction_id
left join store.corrected on corrected.node_year_id = y.id and corrected.correction_id = c.id;

create or replace view store.hindcast_offered as
select
    y.release_id, y.retired_in is null as live, y.retired_in <= y.horizon as retired_before,
    n.hindcast, n.name as node, step.time, n.geog, n.lat, n.lon,
    nullif(step.hs_raw, 'NaN') as hs_raw,
    case when y.released then nullif(step.hs, 'NaN') end as hs,
    nullif(step.tp, 'NaN') as tp_raw,
    case when y.released then nullif(step.tp, 'NaN') end as tp,
    nullif(step.dir, 'NaN') as dir,
    nullif(step.wind, 'NaN') as wind_raw,
    case when y.released then nullif(step.wind, 'NaN') end as wind,
    nullif(step.tm, 'NaN') as tm_raw,
    case when y.released then nullif(step.tm, 'NaN') end as tm,
    nullif(step.wind_dir, 'NaN') as wind_dir,
    case when y.released then y.hs_method end as hs_method,
    y.added_in > y.horizon as provisional
from store.node as n
join store.node_year_by_release as y on y.node_id = n.id
cross join lateral unnest(y.times, y.hs, y.hs_corrected, y.tp, y.tm, y.dir, y.wind, y.wind_dir)
    as step (time, hs_raw, hs, tp, tm, dir, wind, wind_dir);

create or replace view waves.hindcast as
select
    hindcast, node, time, geog, lat, lon, hs_raw, hs, tp_raw, tp, dir, wind_raw, wind,
    tm_raw, tm, wind_dir, hs_method, provisional
from store.hindcast_offered
where release_id = (select release_id from store.current_release) and live;

create or replace function waves.hindcast_at(version text) returns setof waves.hindcast
language sql stable parallel safe as $$
    select
        hindcast, node, time, geog, lat, lon, hs_raw, hs, tp_raw, tp, dir, wind_raw, wind,
        tm_raw, tm, wind_dir, hs_method, provisional
    from store.hindcast_offered
    where release_id = store.release_id(version) and not provisional and retired_before is not true
$$;

-- One row for each method tried. The raw scores are those of the method `none`.
create or replace view store.correction_by_release as
select
    pin.release_id, n.id as node_id, n.hindcast, n.name as node, n.lat, n.lon, c.variable,
    score.method, score.method = c.method as chosen, c.origin, c.pairs,
    raw.rmse as rmse_raw, score.rmse as rmse_held_out, score.quantile_error,
    raw.rmse_buoys as rmse_raw_buoys, score.rmse_buoys as rmse_held_out_buoys,
    raw.rmse_altimeters as rmse_raw_altimeters, score.rmse_altimeters as rmse_held_out_altimeters,
    c.note, c.observations, case when score.method = c.method then c.law end as coefficients
from store.release_correction as pin
join store.correction as c on c.id = pin.correction_id
join store.node as n on n.id = c.node_id
join store.correction_score as score on score.correction_id = c.id
join store.correction_score as raw on raw.correction_id = c.id and raw.method = 'none';

create or replace view waves.correction as
select
    hindcast, node, st_makepoint(lon, lat)::geography as geog, lat, lon, variable, method, chosen, origin, pairs,
    rmse_raw, rmse_held_out, quantile_error, rmse_raw_buoys, rmse_held_out_buoys,
    rmse_raw_altimeters, rmse_held_out_altimeters, note, observations, coefficients
from store.correction_by_release
where release_id = (select release_id from store.current_release);
