-- What was the highest calibrated wave within 100 km of a site, in each year?
select date_part('year', time)::integer as year, count(*) as records, max(hs) as highest_m
from waves.observations_near(45.5, -25.5, 100)
where kind = 'altimeter'
group by 1
order by 1;
