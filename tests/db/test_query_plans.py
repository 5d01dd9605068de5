"""The plans on which the speed of the views rests, whatever the planner makes of a search by distance."""

import re

import pytest

NEAR = "st_dwithin(geog, st_point(-25, 45.5)::geography, 100000)"


@pytest.mark.parametrize(
    "query",
    [
        f"select * from waves.altimeter where {NEAR}",
        f"select avg(hs) from waves.altimeter_at('one') where {NEAR}",
        f"select * from waves.altimeter where {NEAR} and mission = 'SYNTHETIC-B' and time > '2015-06-01'",
        "select * from waves.altimeter",
        "select * from waves.altimeter limit 5",
    ],
)
def test_calibrations_are_looked_up_in_a_hash_and_records_are_not_sorted(ocean, query):
    plan = "\n".join(ocean.column(f"explain {query}"))
    assert len(re.findall(r"Hash Cond: .*for_(hs|wind)\.source_id", plan)) == 2, plan
    assert "Sort Key: a." not in plan
