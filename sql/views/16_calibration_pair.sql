-- The pairs behind each published release's calibrations: matchups with buoys, and crossovers with other missions.
-- The column `calibrated_value` is the pass's mean, calibrated as a record would be.
create or replace view waves.calibration_pair_by_release as
select
    r.version, s.mission, s.name as source, c.variable, m.time, m.is_crossover, m.station as compared_with,
    m.buoy_value as reference_value, m.altimeter_value, calibrated.value as calibrated_value, m.held_out_value, m.outlier
from store.release as r
join store.release_calibration as pin on pin.release_id = r.id
join store.calibration as c on c.id = pin.calibration_id
join store.source as s on s.id = c.source_id
join store.matchup as m on m.calibration_id = c.id
cross join lateral store.calibrated(
    c, m.time, m.altimeter_value::real, m.provider_value::real, m.sigma0::real,
    case c.variable when 'hs' then 0.001 else 0.01 end, case c.variable when 'hs' then 30000 else 6000 end
) as calibrated
where r.state = 'published';

-- The other columns are described with those of the same name in other views.
comment on view waves.calibration_pair_by_release is
    'The matchups and crossovers behind the calibrations of every release: filter on version';
comment on column waves.calibration_pair_by_release.is_crossover is 'The pair is with another mission, and not with a buoy [-]';
comment on column waves.calibration_pair_by_release.compared_with is 'Name of the buoy, or of the other mission [-]';
comment on column waves.calibration_pair_by_release.reference_value is
    'The buoy''s value, or the other mission''s calibrated one [m or m/s]';
comment on column waves.calibration_pair_by_release.calibrated_value is
    'altimeter_value under the release''s calibration [m or m/s]';
