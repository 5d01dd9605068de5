"""What `swellmark sql` answers to a write, and which node the functions take for the nearest."""

from tests.synthetic import table, times

WRITES = (
    "insert into waves.buoy (station) values ('x')",
    "/* tidy */ UPDATE waves.buoy SET hs = 0",
    "delete from store.buoy",
    "with gone as (delete from waves.station returning 1) select * from gone",
    "explain analyze update waves.altimeter as a set hs = 1",
    "select 1 as one into mine",
    "select 1; drop view waves.buoy",
    "create table mine ()",
    "truncate nothing",
    "select lo_create(0)",
    "select pg_logical_emit_message(false, 'a', 'b')",
)


def test_a_write_exits_with_2_and_is_told_that_sql_only_reads(swellmark):
    for statement in WRITES:
        assert "only reads" in swellmark("sql", statement, status=2).err, statement
    assert "only reads" not in swellmark("sql", "select 'delete from', typo", status=2).err


def test_the_nearest_node_is_one_with_waves_if_any_is_within_reach(swellmark, tmp_path):
    hours = times("2020-01-01", 3)
    swellmark("ingest", table(tmp_path / "wind.csv", hours, wind=8, lat=45.5, lon=-25.5), "--hindcast", "h")
    nearest = "select distinct lon from waves.series_near(45.5, -25.5, 'h')"
    assert swellmark.value(nearest) == -25.5

    swellmark("ingest", table(tmp_path / "waves.csv", hours, hs=2, lat=45.5, lon=-25), "--hindcast", "h")
    assert swellmark.value(nearest) == -25
    swellmark("publish")
    assert swellmark.column("select mean from waves.monthly_statistics(45.5, -25.5, 50)") == [2]
