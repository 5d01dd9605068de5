-- The mean wave height by mission, exactly as the current release holds it. Name a version to cite it.
select mission, count(*) as records, avg(hs) as mean_m
from waves.altimeter_by_release
where version = (select version from waves.release where is_current) and hs_flag in (1, 2)
group by mission
order by mission;
