-- The climate of calibrated wave height on the 1° cells. The whole year has views of its own, so that no sum or
-- average over the months can take it in.

-- Each release's cells, with a row for each month and one, with month 0, for the whole year.
create or replace view store.cell_climate_by_release as
select
    pin.release_id,
    to_char(abs(floor(c.lat)), 'FM000') || case when c.lat < 0 then 'S-' else 'N-' end
        || to_char(c.cell % 360, 'FM000') || 'E' as cell,
    m.month, c.geog, c.lat, c.lon, m.passes, m.years, m.mean, m.standard_error, m.p90, m.p99, m.max,
    c.months, c.missions, c.first_time, c.last_time
from store.release_cell_climate as pin
join store.cell_climate as c on c.id = pin.climate_id
join store.cell_climate_month as m using (climate_id);

create or replace view waves.altimeter_climate as
select cell, month, geog, lat, lon, passes, years, mean, standard_error, p90, p99, max
from store.cell_climate_by_release
where month > 0 and release_id = (select release_id from store.current_release);

create or replace view waves.altimeter_annual_climate as
select
    cell, geog, lat, lon, passes, years, mean, standard_error, p90, p99, max, months, missions, first_time, last_time
from store.cell_climate_by_release
where month = 0 and release_id = (select release_id from store.current_release);

create or replace view waves.altimeter_climate_by_release as
select r.version, cell, month, geog, lat, lon, passes, years, mean, standard_error, p90, p99, max
from store.cell_climate_by_release as c
join store.release as r on r.id = c.release_id and r.state = 'published'
where month > 0;

create or replace view waves.altimeter_annual_climate_by_release as
select
    r.version, cell, geog, lat, lon, passes, years, mean, standard_error, p90, p99, max,
    months, missions, first_time, last_time
from store.cell_climate_by_release as c
join store.release as r on r.id = c.release_id and r.state = 'published'
where month = 0;

-- The passes from which a release's climate was made, in the cell that holds a place.
create or replace function waves.altimeter_passes(version text, lat float8, lon float8)
returns table (mission text, "time" timestamptz, hs real, records integer)
language sql stable parallel safe security definer
begin atomic
    select split_part(f.part, '/', 2), pass.time, pass.hs, pass.records
    from store.release as r
    join store.release_file as f on f.release_id = r.id and f.part ^@ 'altimeter/'
    join store.cell_passes as p using (content)
    cross join lateral unnest(p.times, p.hs, p.records) as pass (time, hs, records)
    where r.version = (select store.published(altimeter_passes.version))
    and store.point(altimeter_passes.lat, altimeter_passes.lon) is not null
    and f.lat = least(floor(altimeter_passes.lat), 89)
    and f.lon = (floor(altimeter_passes.lon)::integer + 180) % 360 - 180
    order by 2, 1;
end;
