-- The live buoy records, each at the station's position of that time. `wind` is adjusted to 10 m.
create or replace view waves.buoy as
select
    b.station, b.time, d.geog, d.lat, d.lon, b.hs, b.tp, b.tm, b.dir,
    b.wind as wind_raw, (b.wind * d.wind_factor)::real as wind, b.wind_dir, b.hs_flag, b.wind_flag,
    d.anemometer_m, d.position_assumed, f.period_kind as tm_kind,
    b.added_in > (
        select r.as_of_load from store.release as r join store.current_release as c on c.release_id = r.id
    ) as provisional
from store.buoy as b
join store.deployment as d on d.station = b.station and d.during @> b.time and d.retired_in is null
left join store.input_file as f on f.id = b.file_id
where b.retired_in is null;

-- Each station, at the position of its last record.
create or replace view waves.station as
select d.station, d.geog, d.lat, d.lon, d.coast_km, span.first_time, span.last_time, d.depth_m
from store.deployment as d
cross join lateral (
    select min(b.time) as first_time, max(b.time) as last_time
    from store.buoy as b
    where b.station = d.station and b.retired_in is null
) as span
where d.retired_in is null and d.during @> span.last_time;
