-- Describe the public views and their columns, for psql, GIS tools and the reference. A column's description applies
-- in every view, unless it is named with its view. Each ends in the column's unit.
do $$
declare
    one record;
begin
    for one in
        with series (name, what, unit) as (values
            ('hs', 'significant wave height', 'm'), ('tp', 'peak period', 's'),
            ('tm', 'mean period', 's'), ('wind', 'wind speed', 'm/s')
        ), described (name, what, unit) as (
            select name || ending, format(template, what), coalesce(own_unit, unit)
            from series cross join (values
                ('', 'Calibrated or corrected %s', null),
                ('_raw', 'Raw %s, as the file gave it', null),
                ('_low', 'Low end of the 95%% interval of the %s that a buoy would measure', null),
                ('_high', 'High end of the 95%% interval of the %s that a buoy would measure', null),
                ('_extrapolated', 'The raw %s is above any in the fit from its direction', '-'),
                ('_unverified', 'No observation vouches for the %s of this year', '-'),
                ('_flag', 'Flag of the %s: 1 good, 2 good near the coast, 3 suspect, 4 bad, 9 missing', '-'),
                ('_reason', 'Why the %s is not usable: missing, producer, range, noise, spike or mode', '-'),
                ('_origin', 'What the %s is calibrated to: buoys, crossovers, provider or none', '-')
            ) as forms (ending, template, own_unit)
            union all
            select name || ending, state || ' ' || what, unit
            from (values ('_raw', 'Raw'), ('', 'Calibrated')) as forms (ending, state) cross join (values
                ('mean', 'mean of Hs', 'm'), ('std', 'standard deviation of Hs', 'm'),
                ('mu', 'mean of the logarithm of Hs in metres', '1'), ('sigma', 'standard deviation of that logarithm', '1'),
                ('p90', '90th percentile of Hs, by the log-normal', 'm'), ('p95', '95th percentile, likewise', 'm'),
                ('p99', '99th percentile, likewise', 'm')
            ) as of_a_month (name, what, unit)
            union all values
            ('altimeter_value', 'Uncalibrated mean of the pass', 'm or m/s'),
            ('altimeters_independent', 'The hindcast does not assimilate altimeters', '-'),
            ('anemometer_m', 'Height of the anemometer', 'm'),
            ('applied', 'The fitted coefficients are in use', '-'),
            ('bias', 'Mean of mission minus reference', 'm or m/s'),
            ('bias_held_out', 'Mean error of the fit on pairs that it did not see', 'm or m/s'),
            ('buoy.hs', 'Significant wave height', 'm'),
            ('buoy.tm', 'Mean period', 's'),
            ('buoy.tp', 'Peak period', 's'),
            ('buoy.wind', 'Wind speed at 10 m', 'm/s'),
            ('buoy.wind_raw', 'Wind speed at the anemometer', 'm/s'),
            ('buoy_value', 'The buoy''s nearest good record', 'm or m/s'),
            ('chain', 'The missions through which the fit reaches the buoys', '-'),
            ('checked_at', 'When the source was last visited', 'UTC'),
            ('chosen', 'This method is the one applied', '-'),
            ('coastal.hs', 'Significant wave height', 'm'),
            ('coastal.tm', 'Mean period Tm01', 's'),
            ('coastal.tp', 'Peak period', 's'),
            ('lee_share', 'Share of the offshore energy that land hides', '1'),
            ('point', 'Name of the point', '-'),
            ('study', 'Name of the coastal study', '-'),
            ('coast_km', 'Distance to the coast', 'km'),
            ('correlation', 'Pearson correlation', '1'),
            ('crossovers', 'Number of crossovers', '1'),
            ('depth_m', 'Water depth', 'm'),
            ('details', 'Histograms, quantiles and monthly differences', 'm or m/s'),
            ('dir', 'Wave direction, coming from, clockwise from north', 'degree'),
            ('dir_extrapolated', 'The raw wave height is above any that the fit of direction saw from there', '-'),
            ('dir_high', 'Clockwise end of the 95% interval of the direction that a buoy would measure', 'degree'),
            ('dir_low', 'Anticlockwise end of the 95% interval of the direction that a buoy would measure', 'degree'),
            ('dir_raw', 'The hindcast''s own wave direction, which dir equals unless its correction was asked for', 'degree'),
            ('dir_unverified', 'No observation vouches for the wave direction of this year', '-'),
            ('direction_bias', 'Mean of the hindcast''s direction minus the buoys''', 'degree'),
            ('distance_km', 'Distance from the buoy to the pass', 'km'),
            ('drift', 'Coefficients of t and t², with t in years', 'm or m/s'),
            ('drift_from', 'Where t is zero', 'UTC'),
            ('drift_years', 'Beyond this t the drift holds still', 'year'),
            ('feeds', 'What the source gives: altimeter, buoys or hindcast', '-'),
            ('files', 'Number of files that have come', '1'),
            ('first_time', 'Time of the first record', 'UTC'),
            ('fit', 'The chosen fit, as `swellmark apply` takes it', '-'),
            ('fitted_from', 'Least uncalibrated value in the fit', 'm or m/s'),
            ('fitted_to', 'Greatest uncalibrated value in the fit', 'm or m/s'),
            ('forced_because', 'The reason given for overriding the gate', '-'),
            ('format', 'The format in which the file was read', '-'),
            ('geog', 'Position, in WGS 84', 'degree'),
            ('held_out', 'What was left out in turn: stations, years or months', '-'),
            ('held_out_value', 'The altimeter''s value under a fit that did not see it', 'm or m/s'),
            ('hindcast', 'Name of the hindcast', '-'),
            ('hs_uncertainty', 'Standard uncertainty of the calibrated height', 'm'),
            ('intercept', 'Of the reduced major axis', 'm or m/s'),
            ('is_current', 'The views follow this release', '-'),
            ('kind', 'Kind of data or of source', '-'),
            ('last_new_at', 'When the last new or revised file came', 'UTC'),
            ('last_time', 'Time of the last record', 'UTC'),
            ('lat', 'Latitude', 'degree north'),
            ('lon', 'Longitude, from -180 to 180', 'degree east'),
            ('matchups', 'Number of matchups with buoys', '1'),
            ('mae_held_out', 'Mean absolute error of the direction, on pairs that the fit did not see', 'degree'),
            ('mae_raw', 'Mean absolute error of the raw direction', 'degree'),
            ('method', 'Method of correction', '-'),
            ('misfit', 'Largest gap between the raw log-normal and the empirical distribution function', '1'),
            ('month', 'Calendar month, from 1', '-'),
            ('p_value', 'Of the hypothesis that raw Hs is log-normal', '1'),
            ('mission', 'Altimeter mission', '-'),
            ('name', 'Name of the mission, station or hindcast', '-'),
            ('input_file.name', 'Name of the file', '-'),
            ('node', 'Name of the node, which is its position', '-'),
            ('note', 'Why it was decided so', '-'),
            ('notice', 'What the producer says of the whole release', '-'),
            ('objections', 'What the gate had against it', '-'),
            ('observations', 'Where the observations were, and which were refused', '-'),
            ('origin', 'What the fit rests on', '-'),
            ('outlier', 'It was left out of the fit', '-'),
            ('outliers', 'The pairs that were left out of the fit', 'as the variable'),
            ('pairs', 'Number of pairs of hindcast and observation', '1'),
            ('path', 'Path within the release', '-'),
            ('possibly_misread', 'An earlier swellmark read it, and misread some files of its kind', '-'),
            ('points', 'Number of records in the pass', '1'),
            ('position_assumed', 'No file gives a position for this time, so the nearest in time serves', '-'),
            ('provider_value', 'Mean of the pass, as its provider calibrated it', 'm or m/s'),
            ('provisional', 'It came or changed after the current release', '-'),
            ('published_at', 'When it was published', 'UTC'),
            ('quantile_error', 'RMS error of the held-out quantiles', 'as the variable'),
            ('reason', 'Why it was rejected or withdrawn', '-'),
            ('recorded_at', 'When it was ingested', 'UTC'),
            ('records', 'Number of records', '1'),
            ('reference', 'The earlier mission', '-'),
            ('rejected', 'Number of its files that are rejected', '1'),
            ('release_file.lat', 'Of a cell''s south-west corner, or of a node', 'degree north'),
            ('release_file.lon', 'Of a cell''s south-west corner, or of a node', 'degree east'),
            ('calibration.method', 'joint for the adjustment of all missions, or separate', '-'),
            ('slope_error', 'Standard error of the slope', '1'),
            ('intercept_error', 'Standard error of the intercept', 'm'),
            ('drift_error', 'Standard errors of the terms of the drift', 'as drift'),
            ('rmse_separate', 'rmse_held_out of a separate fit, beside a joint one', 'm'),
            ('crossover_rmse_raw', 'RMS difference of raw values at its crossovers', 'm'),
            ('crossover_rmse_provider', 'RMS difference of the providers'' values at its crossovers', 'm'),
            ('crossover_rmse_separate', 'RMS difference of the separate fits at its crossovers', 'm'),
            ('crossover_rmse_held_out', 'RMS difference of the joint fit at crossovers that it did not see', 'm'),
            ('mean_height', 'Mean of the buoy''s wave heights in its matchups', 'm'),
            ('station_bias.bias', 'Buoy minus adjusted altimeters, at mean_height', 'm'),
            ('station_bias.low', 'Low end of the 95% interval of the bias', 'm'),
            ('station_bias.high', 'High end of the 95% interval of the bias', 'm'),
            ('station_bias.slope', 'Change of the bias for each metre of height', '1'),
            ('rmse', 'RMS of mission minus reference', 'm or m/s'),
            ('rmse_held_out', 'RMS error of the fit on pairs that it did not see', 'as the variable'),
            ('rmse_held_out_altimeters', 'rmse_held_out against altimeters alone', 'as the variable'),
            ('rmse_held_out_buoys', 'rmse_held_out against buoys alone', 'as the variable'),
            ('rmse_provider', 'RMS error of the provider''s calibration', 'as the variable'),
            ('rmse_raw', 'RMS error of the raw values', 'as the variable'),
            ('rmse_raw_altimeters', 'rmse_raw against altimeters alone', 'as the variable'),
            ('rmse_raw_buoys', 'rmse_raw against buoys alone', 'as the variable'),
            ('scatter_index', 'Standard deviation of the difference over the reference''s mean', '1'),
            ('sha256', 'SHA-256 of the file', '-'),
            ('sigma0', 'Backscatter coefficient', 'dB'),
            ('sigma0_offset', 'Added to the backscatter before the wind model', 'dB'),
            ('size', 'Size of the file', 'byte'),
            ('slope', 'Of the reduced major axis', '1'),
            ('source', 'Provider and processing baseline', '-'),
            ('source.source', 'Its name in the settings', '-'),
            ('state', 'ok, failed, stale or rejected', '-'),
            ('station', 'Name of the buoy', '-'),
            ('stations', 'Number of buoys', '1'),
            ('status', 'loaded, rejected or withdrawn', '-'),
            ('subject', 'Whose data it is', '-'),
            ('tail', 'Coefficients of 1, L and L², where the line gives L', 'm/s'),
            ('tail_from', 'Above this the quadratic applies', 'm/s'),
            ('time', 'Time', 'UTC'),
            ('tm_kind', 'Which mean period it is, if known: tm01, tm02 or te', '-'),
            ('uncalibrated', 'Raw values of an uncalibrated source take part', '-'),
            ('uncertainty', 'Floor, share of the height, top of the fitted range, and share beyond it', 'm, 1, m, 1'),
            ('uncertainty_method', 'What the uncertainty rests on', '-'),
            ('used_in_fit', 'These crossovers shaped a fit, so the score is not independent', '-'),
            ('valid', 'The period to which it applies', 'UTC'),
            ('variable', 'hs, tp, tm, wind or dir', '-'),
            ('version', 'Name of the release', '-'),
            ('warnings', 'Warnings', '-'),
            ('wind_dir', 'Wind direction, coming from, clockwise from north', 'degree')
        )
        select distinct on (a.attrelid, a.attname) a.attrelid::regclass as relation, a.attname, what, unit
        from pg_attribute as a
        join pg_class as c on c.oid = a.attrelid and c.relnamespace = 'waves'::regnamespace
        join described as d on d.name in (a.attname, c.relname || '.' || a.attname)
        order by a.attrelid, a.attname, length(d.name) desc
    loop
        execute format('comment on column %s.%I is %L', one.relation, one.attname, format('%s [%s]', one.what, one.unit));
    end loop;
end
$$;

comment on view waves.altimeter is 'Every 1 Hz altimeter record, bad ones too: filter on hs_flag in (1, 2)';
comment on view waves.altimeter_by_release is 'The altimeter records of every release: filter on version';
comment on view waves.buoy is 'Every buoy record, bad ones too: filter on hs_flag in (1, 2)';
comment on view waves.calibration is 'The calibration of each mission, source, variable and period';
comment on view waves.coastal is 'Every downscaled step at every point: choose points first';
comment on view waves.coastal_point is 'The points of every coastal study';
comment on view waves.correction is 'Each method that was scored at each node';
comment on view waves.cross_validation is 'Each mission against each earlier one that it crossed';
comment on view waves.hindcast is 'Every step at every node: choose nodes first, or use field_at';
comment on view waves.hindcast_by_release is 'The hindcast steps of every release: filter on version and node';
comment on view waves.input_file is 'Every file that was offered, and what became of it';
comment on view waves.matchup is 'Altimeter passes over buoys';
comment on view waves.monthly_climate is 'The log-normal climate of Hs at each node, raw and calibrated in space';
comment on view waves.node is 'The nodes of every hindcast';
comment on view waves.observation is 'Altimeter and buoy records whose wave height is good';
comment on view waves.release is 'The published releases';
comment on view waves.release_file is 'The files of every release';
comment on view waves.source is 'The state of each source of files';
comment on view waves.station is 'Each buoy, where it was at its last record';
comment on view waves.station_bias is 'How each buoy reads against the jointly calibrated altimeters';
comment on function waves.altimeter_at is 'Exactly the altimeter records that a release holds';
comment on function waves.field_at is 'Every node at its step nearest to a time, within 12 hours';
comment on function waves.hindcast_at is 'Exactly the hindcast steps that a release holds';
comment on function waves.monthly_statistics is 'Hs [m] by calendar month: of the altimeters, each buoy, and each hindcast''s nearest node';
comment on function waves.observations_in is 'Good observations in a polygon, whose edges are straight in longitude and latitude';
comment on function waves.observations_near is 'Good observations within a distance of a place';
comment on function waves.series_near is 'The series at a hindcast''s nearest node';
comment on function waves.station_comparison is 'Hs [m] of a buoy, the altimeter and each hindcast, at each matchup';
