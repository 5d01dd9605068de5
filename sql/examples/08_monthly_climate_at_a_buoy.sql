-- Do the buoy, the altimeters and the hindcast give the same January?
select kind, name, records, days, mean, p90
from waves.monthly_statistics(45.3, -25.5, 50)
where month = 1;
