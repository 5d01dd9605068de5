-- The RMS error of the altimeters and of the hindcast at a buoy, before and after. The fits have seen this buoy:
-- for scores on data that they did not see, read waves.calibration and waves.correction.
select
    count(*) as matchups,
    sqrt(avg((altimeter_hs_raw - buoy_hs) ^ 2)) as altimeter_raw_m,
    sqrt(avg((altimeter_hs - buoy_hs) ^ 2)) as altimeter_m,
    sqrt(avg((hindcast_hs_raw - buoy_hs) ^ 2)) as hindcast_raw_m,
    sqrt(avg((hindcast_hs - buoy_hs) ^ 2)) as hindcast_m
from waves.station_comparison('SYN01')
where hindcast = 'synthetic';
