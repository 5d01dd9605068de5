-- Who observed a lease area in one winter, and how high was the sea?
select kind, name, count(*) as records, avg(hs) as mean_m
from waves.observations_in('POLYGON((-26 45, -25 45, -25 46, -26 46, -26 45))', '2021-12-01Z', '2022-03-01Z')
group by kind, name
order by kind, name;
