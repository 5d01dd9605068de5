-- The joint occurrence of height and peak period, in bins of 1 m and 2 s.
select floor(hs)::integer as hs_from_m, 2 * floor(tp / 2)::integer as tp_from_s, count(*) as steps
from waves.series_near(45.4, -25.4, 'synthetic')
where hs is not null and tp is not null
group by 1, 2
order by 1, 2;
