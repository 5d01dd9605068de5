-- For what share of each month is the sea under a vessel's limit of 2.5 m?
select date_part('month', time)::integer as month, avg((hs < 2.5)::integer) as workable_share
from waves.series_near(45.4, -25.4, 'synthetic')
group by 1
order by 1;
