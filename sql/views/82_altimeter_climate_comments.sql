-- Describe the altimeters' climate, whose columns mean something else than a hindcast's.
do $$
declare
    described record;
begin
    for described in
        select attrelid::regclass as relation, attname, what
        from pg_attribute
        join (values
            ('cell', 'The 1° cell, named by its south-west corner as in the files [-]'),
            ('geog', 'Centre of the cell [degree]'),
            ('lat', 'Latitude of the cell''s centre [degree north]'),
            ('lon', 'Longitude of the cell''s centre, from -180 to 180 [degree east]'),
            ('passes', 'Number of passes with a good calibrated Hs, each of which gives one median [1]'),
            ('years', 'Number of calendar years with such a pass [1]'),
            ('mean', 'Mean of the passes'' median Hs [m]'),
            ('standard_error', 'Standard error of that mean, from sampling alone; NULL if a month has passes in only one week [m]'),
            ('p90', '90th percentile of the medians; NULL under 29 independent passes [m]'),
            ('p99', '99th percentile of the medians; NULL under 299 independent passes [m]'),
            ('max', 'Highest of the medians [m]'),
            ('months', 'Number of calendar months with a pass. The mean and the percentiles need all 12 [1]'),
            ('missions', 'The missions that made the passes [-]'),
            ('first_time', 'Time of the first pass [UTC]'),
            ('last_time', 'Time of the last pass [UTC]')
        ) as meanings (name, what) on name = attname
        where attrelid in (
            'waves.altimeter_climate'::regclass, 'waves.altimeter_climate_by_release'::regclass,
            'waves.altimeter_annual_climate'::regclass, 'waves.altimeter_annual_climate_by_release'::regclass
        )
    loop
        execute format('comment on column %s.%I is %L', described.relation, described.attname, described.what);
    end loop;
end
$$;

comment on view waves.altimeter_climate is
    'Calibrated Hs in each 1° cell and calendar month. The whole year is in altimeter_annual_climate';
comment on view waves.altimeter_annual_climate is
    'Calibrated Hs in each 1° cell over the whole year, with each month weighted by its length';
comment on view waves.altimeter_climate_by_release is 'The altimeters'' monthly climate of every release: filter on version';
comment on view waves.altimeter_annual_climate_by_release is 'The altimeters'' annual climate of every release: filter on version';
comment on function waves.altimeter_passes is 'The median Hs [m] of each pass over the 1° cell that holds a place, in a release';
