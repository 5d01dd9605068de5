-- The files in this folder run in order of name, in one transaction, whenever their text changes. The schema `waves`
-- is public, and `store` is private. A record's `added_in` and `retired_in`, and a release's `as_of_load`, are load
-- numbers: etl/swellmark/db/records/input_files.py explains them. The alias `pin` is a link from a release to a fit.
--
-- Functions that the read role runs have `begin atomic` bodies. Those are parsed once, by their owner, so the
-- planner can inline them for a caller who may not look into the schema `store`.

-- Return the version unchanged, or raise an error if no published release has that name.
create or replace function store.published(wanted text) returns text
language plpgsql stable parallel safe security definer set search_path = pg_catalog as $$
begin
    if not exists (select from store.release where version = wanted and state = 'published') then
        raise exception 'there is no release %', quote_nullable(wanted)
            using errcode = 'invalid_parameter_value', hint = 'waves.release lists them';
    end if;
    return wanted;
end
$$;

-- Make a point, or raise an error if it is off the globe. PostGIS would fold an impossible latitude back onto
-- the globe, and answer for another place.
create or replace function store.point(lat float8, lon float8) returns geography
language plpgsql immutable strict parallel safe set search_path from current as $$
begin
    if not (abs(lat) <= 90 and lon between -180 and 360) then
        raise exception 'there is no place at latitude %, longitude %', lat, lon
            using errcode = 'invalid_parameter_value', hint = 'the latitude comes first';
    end if;
    return st_makepoint(case when lon > 180 then lon - 360 else lon end, lat);
end
$$;

-- Check a polygon, and return it with copies 360 degrees to the east and west. A point then lies in it however its
-- longitudes are written, even across the date line.
create or replace function store.on_every_turn(area geometry) returns geometry
language plpgsql immutable strict parallel safe set search_path from current as $$
begin
    area := case when st_srid(area) in (0, 4326) then st_setsrid(area, 0) else st_setsrid(st_transform(area, 4326), 0) end;
    if st_dimension(area) <> 2 or st_ymin(area) < -90 or st_ymax(area) > 90 then
        raise exception 'the area is no polygon of longitudes and latitudes'
            using errcode = 'invalid_parameter_value', hint = 'in a polygon the longitude comes first';
    elsif exists (
        select from st_dumpsegments(area) as edge
        where st_xmax(edge.geom) - st_xmin(edge.geom) between 180.000001 and 359.999999
    ) then
        raise exception 'an edge of the area spans over 180 degrees, and could run either way round'
            using errcode = 'invalid_parameter_value',
            hint = 'across the date line write 170 to 190; for a long edge, add a corner';
    end if;
    return st_union(array[st_translate(area, -360, 0), area, st_translate(area, 360, 0)]);
end
$$;

-- The spatial index works on the sphere, where a polygon's edges would bend. So a query first asks the index for a
-- circle around the polygon. This is that circle's centre: the middle of the polygon's bounding box.
create or replace function store.middle_of(area geometry) returns geography
language sql immutable strict parallel safe
begin atomic
    select st_makepoint(
        (st_xmin(box) + st_xmax(box)) / 2 - 360 * round((st_xmin(box) + st_xmax(box)) / 720),
        (st_ymin(box) + st_ymax(box)) / 2
    )::geography
    from (select case when st_srid(area) in (0, 4326) then area else st_transform(area, 4326) end as box) as own;
end;

-- The radius of that circle, in metres. No point of the polygon is farther from the centre than the way along a
-- meridian and then along a parallel. No degree is longer than 111,700 m.
create or replace function store.reach_of(area geometry) returns float8
language sql immutable strict parallel safe
begin atomic
    select 111700 * (st_ymax(box) - st_ymin(box) + (st_xmax(box) - st_xmin(box))
        * cos(radians((st_ymin(box) + st_ymax(box)) / 2))) / 2 + 1
    from (select case when st_srid(area) in (0, 4326) then area else st_transform(area, 4326) end as box) as own;
end;

-- Add the altimeter table's partition for a mission and year, if it is missing. This runs with its owner's rights,
-- so that a login that may only ingest can call it.
create or replace function store.add_partition(mission text, year integer) returns void
language plpgsql security definer set search_path = pg_catalog as $$
declare
    parent text := 'altimeter_' || replace(lower(mission), '-', '_');
    child text := parent || '__' || year;
begin
    -- Attaching, unlike CREATE ... PARTITION OF, blocks neither loads nor queries.
    if to_regclass(format('store.%I', parent)) is null then
        execute format('create table store.%I (like store.altimeter) partition by range (time)', parent);
        execute format('alter table store.altimeter attach partition store.%I for values in (%L)', parent, mission);
    end if;
    if to_regclass(format('store.%I', child)) is null then
        execute format('create table store.%I (like store.altimeter)', child);
        execute format(
            'alter table store.%I attach partition store.%I for values from (%L) to (%L)',
            parent, child, year || '-01-01Z', year + 1 || '-01-01Z'
        );
    end if;
end
$$;
revoke execute on function store.add_partition from public;
