-- A map of the 99th percentile of wave height, in 1° cells. It opens in QGIS as a layer of polygons.
select
    floor(lat)::integer as south,
    floor(lon)::integer as west,
    count(*) as records,
    percentile_cont(0.99) within group (order by hs) as p99_m,
    st_makeenvelope(floor(lon), floor(lat), floor(lon) + 1, floor(lat) + 1, 4326) as cell
from waves.altimeter
where hs_flag in (1, 2) and hs is not null
group by floor(lat), floor(lon)
order by 1, 2;
