-- The whole field at one instant.
select node, time, hs_raw, hs, dir
from waves.field_at('synthetic', '2022-01-15T12:00Z')
order by node;
