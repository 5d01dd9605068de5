-- Altimeter records, calibrated as they are read.
--
-- The steps of a calibration that use a value twice are in PL/pgSQL. In plain SQL the planner would paste the whole
-- expression in at each use, and the cost of a record would multiply.

-- Wind speed at 10 m (m/s) from its first guess Um (m/s) and the backscatter sigma0 (dB):
--     U = Um + 1.4 Um^0.096 exp(-0.32 Um^1.096), or U = 69 - 6.4 sigma0 where that exceeds high_from.
-- It must agree with swellmark_models.altimetry.wind.wind_speed. The limit of 200 keeps exp from underflowing.
create or replace function store.wind_speed(guess float8, sigma0 float8, high_from float8) returns float8
language plpgsql immutable strict parallel safe cost 10 as $$
declare
    raised float8 := guess ^ 0.096::float8;
    speed float8 := guess + 1.4::float8 * raised * exp(-0.32::float8 * least(guess * raised, 200));
begin
    return case when speed > high_from then 69 - 6.4::float8 * sigma0 else speed end;
end
$$;

-- The drift after t years: terms[1] t + terms[2] t^2 + ... + terms[5] t^5. Missing terms are 0.
create or replace function store.drift(years float8, terms float8[]) returns float8
language plpgsql immutable strict parallel safe cost 10 as $$
begin
    return years * (terms[1] + years * (coalesce(terms[2], 0) + years * (coalesce(terms[3], 0)
        + years * (coalesce(terms[4], 0) + years * coalesce(terms[5], 0)))));
end
$$;

-- Replace a value x above `start` with terms[1] + terms[2] x + terms[3] x^2.
create or replace function store.with_tail(line float8, start float8, terms float8[]) returns float8
language plpgsql immutable strict parallel safe cost 10 as $$
begin
    return case when line > start then terms[1] + line * (terms[2] + line * terms[3]) else line end;
end
$$;

-- Calibrate one value (Ribal and Young 2019, eqs. 2 to 7). The views and the released files both use this.
--     value = tail(slope x + intercept + drift(years since drift_from, up to drift_years))
-- x is the raw value or, if the calibration has a sigma0 offset, the wind speed from s = sigma0 + offset. Its first
-- guess is alpha - beta s up to the break, and gamma exp(-delta s) beyond it. The array wind_model holds alpha, beta,
-- gamma, delta, the break (dB), and the speed from which the high-wind line applies (m/s).
--
-- A fitted value is rounded to `step`, as the files pack it. It is at least 0, and is NULL above `most_steps` steps,
-- which the files could not hold. The function returns a set so that the planner inlines it.
create or replace function store.calibrated(
    c store.calibration, at timestamptz, raw real, provider real, sigma0 real, step float8, most_steps integer
) returns table (value real) language sql stable parallel safe
begin atomic
    select case
        when c.origin = 'provider' then provider
        when c.origin <> 'none' and (case when c.sigma0_offset is null then raw else sigma0 end) is not null
            then (step * nullif(least(greatest(0, round(tailed / step)), most_steps + 1), most_steps + 1))::real
    end
    from (select sigma0 + c.sigma0_offset as s, c.wind_model as m) as shifted,
    lateral (select case when s <= m[5] then m[1] - m[2] * s else m[3] * exp(-m[4] * s) end as guess) as first_guess,
    lateral (
        select
            case when c.sigma0_offset is null then raw else store.wind_speed(guess, s, m[6]) end as x,
            least(greatest(date_part('epoch', at - c.drift_from) / (365.25 * 86400), 0), c.drift_years) as years
    ) as input,
    lateral (
        select c.slope * x + c.intercept + case when c.drift is null then 0 else store.drift(years, c.drift) end as line
    ) as linear,
    lateral (
        select case when c.tail is null then line else store.with_tail(line, c.tail_from, c.tail) end as tailed
    ) as with_tail;
end;

-- The uncertainty u (m) of a calibrated height h (m), rounded to a millimetre:
--     u^2 = terms[1]^2 + (terms[2] h)^2 + (terms[4] max(h - terms[3], 0))^2
-- The terms are a floor, a share of the height, the top of the fitted range, and a share of the excess over that.
create or replace function store.uncertainty(terms float8[], height real) returns table (value real)
language sql stable parallel safe as $$
    select case when terms is not null then (round(1000 * sqrt(
        terms[1] ^ 2 + (terms[2] * height) ^ 2 + (terms[4] * greatest(height - terms[3], 0)) ^ 2
    )) / 1000)::real end
$$;

-- Name the reason for a flag from its code in swellmark_models.flags. A usable value has none.
create or replace function store.reason(code "char") returns text language sql immutable parallel safe as $$
    select (array['missing', 'producer', 'range', 'noise', 'spike', 'mode'])[code::integer]
$$;

-- Each release's calibrations, with the product whose records they apply to. Until a release has a calibration of a
-- renamed mission's product, the one made under its former name serves.
create or replace view store.applied_calibration as
select pin.release_id, pin.calibration_id, served.source_id
from store.release_calibration as pin
join store.calibration as c on c.id = pin.calibration_id
join (
    select id as calibrated_id, id as source_id from store.source
    union all
    select former_id, id from store.source where former_id is not null
) as served on served.calibrated_id = c.source_id;

-- The planner takes a search by distance to cost much and to find one record in each partition, however many there
-- are. Beside that cost all ways of joining look alike to it, and a nested loop, which looks up the calibrations anew
-- for each record, can take twenty times as long as a hash join. The next two functions leave it no such choice.

-- Each release's calibrations of a variable, with the release's `id` and the `source_id` of the records that they
-- apply to. The planner cannot look into this function, so it runs once for a query. From 200 rows up, it
-- would take their keys to repeat, and sort the records for a merge join.
create or replace function store.list_applied_calibrations(wanted text) returns setof store.calibration
language sql stable parallel safe security definer rows 199
begin atomic
    select applied.*
    from store.applied_calibration as pin
    join store.calibration as c on c.id = pin.calibration_id
    cross join jsonb_populate_record(c, jsonb_build_object('id', pin.release_id, 'source_id', pin.source_id)) as applied
    where c.variable = wanted;
end;

-- This is never reached. In a join's condition, its cost counts for every pair of rows that the join would try.
create or replace function store.costly_false() returns boolean
language plpgsql stable parallel safe cost 200000 as $$
begin
    return false;
end
$$;

-- Every stored record, live or retired, under every release's calibrations. Always filter on release_id.
-- With `+ 0` that filter is not copied to the calibrations, whose number the planner would then take to be 1.
create or replace view store.altimeter_by_release as
select
    r.id as release_id,
    r.as_of_load,
    r.version,
    r.state,
    a.*,
    st_makepoint(a.lon, a.lat)::geography(point, 4326) as geog,
    hs.value as hs,
    uncertainty.value as hs_uncertainty,
    wind.value as wind,
    for_hs.origin as hs_origin,
    for_wind.origin as wind_origin
from store.release as r
cross join store.altimeter as a
left join store.list_applied_calibrations('hs') as for_hs
    on for_hs.id = r.id + 0 and for_hs.source_id = a.source_id
    and coalesce(for_hs.valid @> a.time, store.costly_false())
left join store.list_applied_calibrations('wind') as for_wind
    on for_wind.id = r.id + 0 and for_wind.source_id = a.source_id
    and coalesce(for_wind.valid @> a.time, store.costly_false())
cross join lateral store.calibrated(for_hs, a.time, a.hs_raw, a.hs_provider, a.sigma0, 0.001, 30000) as hs
cross join lateral store.uncertainty(for_hs.uncertainty, hs.value) as uncertainty
cross join lateral store.calibrated(for_wind, a.time, a.wind_raw, a.wind_provider, a.sigma0, 0.01, 6000) as wind;

-- The same with the public columns. `live` means not retired, and `held` means part of that published release.
-- `provisional` means loaded after the release was made. The product's name comes from an array, which spares a join.
create or replace view store.altimeter_offered as
select
    a.release_id, a.retired_in is null as live,
    a.state = 'published' and a.added_in <= a.as_of_load and (a.retired_in is null or a.retired_in > a.as_of_load) as held,
    a.version,
    a.mission, a.time, a.geog, a.lat, a.lon, a.hs_raw, a.hs, a.hs_flag, a.hs_uncertainty,
    a.wind_raw, a.wind, a.wind_flag, a.sigma0, a.coast_km, a.added_in > a.as_of_load as provisional,
    (
        select array_agg(s.name order by id)
        from generate_series(1, (select max(id) from store.source)) as id
        left join store.source as s using (id)
    )[a.source_id] as source,
    a.hs_origin, a.wind_origin,
    store.reason(a.hs_reason) as hs_reason, store.reason(a.wind_reason) as wind_reason
from store.altimeter_by_release as a;

-- The live records, under the current release's calibrations.
create or replace view waves.altimeter as
select
    mission, time, geog, lat, lon, hs_raw, hs, hs_flag, hs_uncertainty, wind_raw, wind, wind_flag,
    sigma0, coast_km, provisional, source, hs_origin, wind_origin, hs_reason, wind_reason
from store.altimeter_offered
where release_id = (select release_id from store.current_release) and live;

-- The records of each published release, as it was published.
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
