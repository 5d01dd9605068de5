-- The current release's monthly climate at each node, before and after spatial calibration.
create or replace view waves.monthly_climate as
select
    n.hindcast, n.name as node, m.month, n.geog, n.lat, n.lon,
    m.mean_raw, m.std_raw, m.mu_raw, m.sigma_raw, m.p90_raw, m.p95_raw, m.p99_raw,
    m.mean, m.std, m.mu, m.sigma, m.p90, m.p95, m.p99, m.misfit, m.p_value
from store.current_release
join store.release_climate as pin using (release_id)
join store.climate_month as m using (climate_id)
join store.node as n on n.id = m.node_id;
