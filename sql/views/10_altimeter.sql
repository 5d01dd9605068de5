-- The one calibration expression, for the views and the files alike (Ribal and Young 2019, eqs. 2 to 7).
-- It returns a set so that the planner inlines it, steps and all.
-- A fitted value is rounded to the packing of the files, and is NULL where they could not hold it.
create or replace function store.calibrated(
    c store.calibration, at timestamptz, raw real, provider real, sigma0 real,
    step double precision, highest double precision
) returns table (value real) language sql stable parallel safe as $$
    select case
        when c.origin = 'provider' then provider
        when c.origin = 'none' then null
        when tailed < 0 then 0
        when tailed <= highest then (round(tailed / step) * step)::real
    end
    from (select sigma0 + c.sigma0_offset as s, c.wind_model as m) as shifted,
    lateral (
        select case when s <= m[5] then m[1] - m[2] * s else m[3] * exp(-m[4] * s) end as guess
    ) as first_guess,
    lateral (
        select guess + 1.4 * guess ^ 0.096::float8 * exp(-0.32 * least(guess, 100) ^ 1.096::float8) as u
    ) as wind,
    lateral (
        select
            case when c.sigma0_offset is null then raw when u > m[6] then 69 - 6.4 * s else u end as x,
            least(greatest(date_part('epoch', at - c.drift_from) / (365.25 * 86400), 0), c.drift_years) as t
    ) as input,
    lateral (
        select c.slope * x + c.intercept + coalesce(
            t * (c.drift[1] + t * (coalesce(c.drift[2], 0) + t * (coalesce(c.drift[3], 0)
                + t * (coalesce(c.drift[4], 0) + t * coalesce(c.drift[5], 0))))),
            0
        ) as line
    ) as linear,
    lateral (
        select case
            when c.tail is not null and line > c.tail_from then c.tail[1] + line * (c.tail[2] + line * c.tail[3])
            else line
        end as tailed
    ) as with_tail
$$;

-- The terms are a floor, a share of the height, the top of the fitted range, and a share of what is beyond it.
create or replace function store.uncertainty(terms double precision[], height real) returns real
language sql immutable parallel safe as $$
    select (round(1000 * sqrt(
        terms[1] ^ 2 + (terms[2] * height) ^ 2 + (terms[4] * greatest(height - terms[3], 0)) ^ 2
    )) / 1000)::real
$$;

create or replace function store.reason(code "char") returns text language sql immutable parallel safe as $$
    select (array['missing', 'producer', 'range', 'noise', 'spike', 'mode'])[code::integer]
$$;

-- Every record ever loaded, under every release's calibration. Always filter on release_id.
create or replace view store.altimeter_by_release as
select
    r.id as release_id,
    r.horizon,
    r.version,
    r.state,
    a.*,
    st_makepoint(a.lon, a.lat)::geography(point, 4326) as geog,
    hs.value as hs,
    store.uncertainty(for_hs.uncertainty, hs.value) as hs_uncertainty,
    wind.value as wind,
    for_hs.origin as hs_origin,
    for_wind.origin as wind_origin
from store.release as r
cross join store.altimeter as a
left join (store.release_calibration as hs_pin join store.calibration as for_hs on for_hs.id = hs_pin.calibration_id)
    on hs_pin.release_id = r.id and for_hs.source_id = a.source_id
    and for_hs.variable = 'hs' and for_hs.valid @> a.time
left join (
    store.release_calibration as wind_pin join store.calibration as for_wind on for_wind.id = wind_pin.calibration_id
)
    on wind_pin.release_id = r.id and for_wind.source_id = a.source_id
    and for_wind.variable = 'wind' and for_wind.valid @> a.time
cross join lateral store.calibrated(for_hs, a.time, a.hs_raw, a.hs_provider, a.sigma0, 0.001, 30) as hs
cross join lateral store.calibrated(for_wind, a.time, a.wind_raw, a.wind_provider, a.sigma0, 0.01, 60) as wind;

create or replace view store.altimeter_offered as
select
    a.release_id, a.retired_in is null as live,
    a.state = 'published' and a.added_in <= a.horizon and (a.retired_in is null or a.retired_in > a.horizon) as held,
    a.version,
    a.mission, a.time, a.geog, a.lat, a.lon, a.hs_raw, a.hs, a.hs_flag, a.hs_uncertainty,
    a.wind_raw, a.wind, a.wind_flag, a.sigma0, a.coast_km, a.added_in > a.horizon as provisional,
    s.name as source, a.hs_origin, a.wind_origin,
    store.reason(a.hs_reason) as hs_reason, store.reason(a.wind_reason) as wind_reason
from store.altimeter_by_release as a
left join store.source as s on s.id = a.source_id;

create or replace view waves.altimeter as
select
    mission, time, geog, lat, lon, hs_raw, hs, hs_flag, hs_uncertainty, wind_raw, wind, wind_flag,
    sigma0, coast_km, provisional, source, hs_origin, wind_origin, hs_reason, wind_reason
from store.altimeter_offered
where release_id = (select release_id from store.current_release) and live;

create or replace view waves.altimeter_by_release as
select
    version, mission, time, geog, lat, lon, hs_raw, hs, hs_flag, hs_uncertainty, wind_raw, wind, wind_flag,
    sigma0, coast_km, provisional, source, hs_origin, wind_origin, hs_reason, wind_reason
from store.altimeter_offered
where held;

create or replace function waves.altimeter_at(version text) returns setof waves.altimeter
language sql stable parallel safe
begin atomic
    select
        mission, time, geog, lat, lon, hs_raw, hs, hs_flag, hs_uncertainty, wind_raw, wind, wind_flag,
        sigma0, coast_km, provisional, source, hs_origin, wind_origin, hs_reason, wind_reason
    from waves.altimeter_by_release as a
    where a.version = (select store.published(altimeter_at.version));
end;
