-- The points of the current release's coastal studies.
create or replace view waves.coastal_point as
select s.name as study, p.point, p.geog, p.lat, p.lon, p.depth_m, p.hs_error, p.tp_error, p.dir_error, p.lee_share
from store.current_release
join store.release_study as pin using (release_id)
join store.study as s on s.id = pin.study_id
join store.coastal_point as p using (study_id);

-- The series at those points, unpacked from a row for each year.
create or replace view waves.coastal as
select
    s.name as study, p.point, step.time, p.geog, p.lat, p.lon,
    nullif(step.hs, 'NaN') as hs, nullif(step.tp, 'NaN') as tp, nullif(step.tm, 'NaN') as tm,
    nullif(step.dir, 'NaN') as dir, step.outside
from store.current_release
join store.release_study as pin using (release_id)
join store.study as s on s.id = pin.study_id
join store.coastal_point as p using (study_id)
join store.coastal_year as y using (study_id, point)
cross join lateral unnest(y.times, y.hs, y.tp, y.tm, y.dir, y.outside) as step (time, hs, tp, tm, dir, outside);
