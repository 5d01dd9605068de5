-- Each release's corrections, with a row for each method that was tried. The raw scores are those of the first
-- method, which is always `none`. The chosen method's are nested, where the fit has those: they include the choice.
create or replace view store.correction_by_release as
select
    pin.release_id, n.id as node_id, n.hindcast, n.name as node, n.geog, n.lat, n.lon, c.variable,
    score.method, score.method = c.method as chosen, c.origin, fit.pairs,
    raw.rmse as rmse_raw, score.rmse as rmse_held_out, score.quantile_error,
    raw.rmse_buoys as rmse_raw_buoys, score.rmse_buoys as rmse_held_out_buoys,
    raw.rmse_altimeters as rmse_raw_altimeters, score.rmse_altimeters as rmse_held_out_altimeters,
    c.altimeters_independent, fit.direction_bias, fit.reason as note, fit.warnings, fit.outliers, c.observations,
    case when score.method = c.method then c.fit end as fit,
    raw.mae as mae_raw, score.mae as mae_held_out
from store.release_correction as pin
join store.correction as c on c.id = pin.correction_id
join store.node as n on n.id = c.node_id
cross join jsonb_to_record(c.fit)
    as fit (pairs integer, reason text, direction_bias float8, warnings text[], outliers jsonb, scores jsonb, nested_score jsonb)
cross join jsonb_to_record(fit.scores -> 0) as raw (rmse float8, rmse_buoys float8, rmse_altimeters float8, mae float8)
cross join jsonb_array_elements(fit.scores) as tried (score)
cross join jsonb_to_record(coalesce(case when tried.score ->> 'method' = c.method then fit.nested_score end, tried.score))
    as score (method text, rmse float8, quantile_error float8, rmse_buoys float8, rmse_altimeters float8, mae float8);

create or replace view waves.correction as
select
    hindcast, node, geog, lat, lon, variable, method, chosen, origin, pairs, rmse_raw, rmse_held_out, quantile_error,
    rmse_raw_buoys, rmse_held_out_buoys, rmse_raw_altimeters, rmse_held_out_altimeters, altimeters_independent,
    direction_bias, note, warnings, outliers, observations, fit, mae_raw, mae_held_out
from store.correction_by_release
where release_id = (select release_id from store.current_release);
