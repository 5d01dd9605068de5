-- Altimeter calibrations, their matchups with buoys, and their cross-validations. Each `store` view has the rows of
-- every release, and its `waves` view picks the current one. The column `source` is the altimeter product.

create or replace view store.calibration_by_release as
select
    pin.release_id, c.id, s.mission, s.name as source, c.variable, c.valid,
    c.slope, c.intercept, c.sigma0_offset, c.matchups, c.origin, c.rmse_raw, c.rmse_held_out,
    c.origin not in ('provider', 'none') as applied,
    c.stations, c.held_out, c.rmse_provider, c.fitted_from, c.fitted_to, c.note, c.bias_held_out,
    c.crossovers, c.chain, c.drift_from, c.drift_years, c.drift, c.tail_from, c.tail, c.uncertainty, c.uncertainty_method,
    coalesce(c.method, case when c.slope is not null then 'separate' end) as method,
    c.slope_error, c.intercept_error, c.drift_error, c.rmse_separate,
    c.crossover_rmse_raw, c.crossover_rmse_provider, c.crossover_rmse_separate, c.crossover_rmse_held_out
from store.release_calibration as pin
join store.calibration as c on c.id = pin.calibration_id
join store.source as s on s.id = c.source_id;

create or replace view waves.calibration as
select
    mission, source, variable, valid, slope, intercept, sigma0_offset, matchups, origin, rmse_raw,
    rmse_held_out, applied, stations, held_out, rmse_provider, fitted_from, fitted_to, note, bias_held_out,
    crossovers, chain, drift_from, drift_years, drift, tail_from, tail, uncertainty, uncertainty_method,
    method, slope_error, intercept_error, drift_error, rmse_separate,
    crossover_rmse_raw, crossover_rmse_provider, crossover_rmse_separate, crossover_rmse_held_out
from store.calibration_by_release
where release_id = (select release_id from store.current_release);

create or replace view store.matchup_by_release as
select
    c.release_id, c.mission, m.station, c.variable, m.time, m.lat, m.lon,
    m.altimeter_value, m.buoy_value, m.points, m.distance_km, m.outlier, c.source, m.provider_value,
    m.sigma0, m.held_out_value
from store.calibration_by_release as c
join store.matchup as m on m.calibration_id = c.id and not m.is_crossover;

create or replace view waves.matchup as
select
    mission, station, variable, time, st_makepoint(lon, lat)::geography(point, 4326) as geog, lat, lon,
    altimeter_value, buoy_value, points, distance_km, outlier, source, provider_value, sigma0, held_out_value
from store.matchup_by_release
where release_id = (select release_id from store.current_release);

create or replace view store.cross_validation_by_release as
select pin.release_id, v.*
from store.release_cross_validation as pin
join store.cross_validation as v on v.id = pin.cross_validation_id;

create or replace view waves.cross_validation as
select
    mission, reference, variable, crossovers, bias, rmse, scatter_index, correlation,
    slope, intercept, used_in_fit, uncalibrated, details
from store.cross_validation_by_release
where release_id = (select release_id from store.current_release);

create or replace view store.station_bias_by_release as
select r.id as release_id, b.*
from store.release as r
cross join jsonb_to_recordset(r.station_biases) as b (
    station text, variable text, lat float8, lon float8, matchups integer, mean_height float8,
    bias float8, low float8, high float8, slope float8, slope_error float8
);

create or replace view waves.station_bias as
select
    station, variable, st_makepoint(lon, lat)::geography(point, 4326) as geog, lat, lon, matchups, mean_height,
    bias, low, high, slope, slope_error
from store.station_bias_by_release
where release_id = (select release_id from store.current_release);
