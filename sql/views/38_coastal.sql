-- The points of the current release's coastal studies.
create or replace view waves.coastal_point as
select
    s.name as study, p.point, p.geog, p.lat, p.lon, p.depth_m, p.hs_error, p.tp_error, p.dir_error, p.lee_share,
    p.forcing_corrected, p.hs_unfit_tail, p.direction_bias, p.warnings
from store.current_release
join store.release_study as pin using (release_id)
join store.study as s on s.id = pin.study_id
join store.coastal_point as p using (study_id);

-- The series at those points, unpacked from a row for each year.
create or replace view waves.coastal as
select
    s.name as study, p.point, step.time, p.geog, p.lat, p.lon,
    nullif(step.hs, 'NaN') as hs, nullif(step.tp, 'NaN') as tp, nullif(step.tm, 'NaN') as tm,
    nullif(step.dir, 'NaN') as dir, step.outside,
    nullif(step.hs_low, 'NaN') as hs_low, nullif(step.hs_high, 'NaN') as hs_high,
    nullif(step.tp_low, 'NaN') as tp_low, nullif(step.tp_high, 'NaN') as tp_high,
    step.hs_extrapolated, step.hs_unverified, step.tp_extrapolated, step.tp_unverified,
    p.forcing_corrected, p.hs_unfit_tail, p.direction_bias, p.warnings
from store.current_release
join store.release_study as pin using (release_id)
join store.study as s on s.id = pin.study_id
join store.coastal_point as p using (study_id)
join store.coastal_year as y using (study_id, point)
cross join lateral unnest(
    y.times, y.hs, y.tp, y.tm, y.dir, y.outside, y.hs_low, y.hs_high, y.tp_low, y.tp_high,
    y.hs_extrapolated, y.hs_unverified, y.tp_extrapolated, y.tp_unverified
) as step (
    time, hs, tp, tm, dir, outside, hs_low, hs_high, tp_low, tp_high,
    hs_extrapolated, hs_unverified, tp_extrapolated, tp_unverified
);
