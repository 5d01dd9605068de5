-- Functions that the read role runs have `begin atomic` bodies. Those are parsed once, by their owner, so the
-- planner can inline them for a caller who may not look into the schema `store`.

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

-- PostGIS would fold an impossible latitude back onto the globe, and answer for another place.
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

-- The area, and its copies a turn to the east and to the west.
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

-- The index knows only the sphere, where a polygon's edges would bend. So it is asked for a circle around the area.
create or replace function store.middle_of(area geometry) returns geography
language sql immutable strict parallel safe
begin atomic
    select st_makepoint(
        (st_xmin(box) + st_xmax(box)) / 2 - 360 * round((st_xmin(box) + st_xmax(box)) / 720),
        (st_ymin(box) + st_ymax(box)) / 2
    )::geography
    from (select case when st_srid(area) in (0, 4326) then area else st_transform(area, 4326) end as box) as own;
end;

-- In metres: no point of the area is farther from the middle than along a meridian and then a parallel.
create or replace function store.reach_of(area geometry) returns float8
language sql immutable strict parallel safe
begin atomic
    select 111700 * (st_ymax(box) - st_ymin(box) + (st_xmax(box) - st_xmin(box))
        * cos(radians((st_ymin(box) + st_ymax(box)) / 2))) / 2 + 1
    from (select case when st_srid(area) in (0, 4326) then area else st_transform(area, 4326) end as box) as own;
end;

-- So that a role that may only ingest can add a mission's or a year's table.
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
