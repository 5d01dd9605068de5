-- The buoy records that each release may pass on, as they were when it was made. Always filter on release_id.
create or replace view store.redistributable_buoy as
select
    r.id as release_id, r.state, r.version,
    b.station, b.time, d.geog, d.lat, d.lon, b.hs, b.tp, b.tm, b.dir,
    b.wind as wind_raw, (b.wind * d.wind_factor)::real as wind, b.wind_dir, b.hs_flag, b.wind_flag,
    d.anemometer_m, d.position_assumed, f.period_kind as tm_kind, false as provisional
from store.release as r
join store.release_buoy_file as pin on pin.release_id = r.id
join store.input_file as f on f.id = pin.file_id
join store.buoy as b on b.file_id = pin.file_id
    and b.added_in <= r.as_of_load and (b.retired_in is null or b.retired_in > r.as_of_load)
join store.deployment as d on d.station = b.station and d.during @> b.time
    and d.added_in <= r.as_of_load and (d.retired_in is null or d.retired_in > r.as_of_load);

create or replace view waves.redistributable_buoy as
select
    version, station, time, geog, lat, lon, hs, tp, tm, dir, wind_raw, wind, wind_dir, hs_flag, wind_flag,
    anemometer_m, position_assumed, tm_kind, provisional
from store.redistributable_buoy
where state = 'published';

comment on view waves.redistributable_buoy is
    'The buoy records that each release is free to pass on, bad ones too: filter on version';
