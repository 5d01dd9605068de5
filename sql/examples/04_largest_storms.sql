-- The five months with the highest corrected waves at a site, and whether the correction had to extrapolate.
select time, hs_raw, hs, hs_low, hs_high, hs_extrapolated
from (
    select distinct on (date_trunc('month', time)) *
    from waves.series_near(45.4, -25.4, 'synthetic')
    where hs is not null
    order by date_trunc('month', time), hs desc
) as monthly_peaks
order by hs desc
limit 5;
