import pytest

from tests.synthetic import AT_OPEN_SEA, table, times


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("qc", "Nothing to do"),
        ("releases prune", "No release was deleted"),
        ("calibrate", "no altimeter records"),
        ("correct", "no hindcast"),
        ("publish", "nothing is stored"),
        ("update", "nothing is stored"),
        ("releases list", "no release yet"),
        ("status", "Files: none"),
        ("db stop", "SWELLMARK_DATABASE_URL"),
    ],
)
def test_a_step_with_nothing_to_do_says_why(swellmark, command, message):
    assert message in swellmark(*command.split()).out
    assert isinstance(swellmark.json(*command.split()), dict | list)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("calibrate --radius-km -1", "--radius-km"),
        ("correct --method magic", "--method"),
        ("correct --hindcast absent", "no hindcast 'absent'"),
        ("ingest x --lat 95 --lon 0", "--lat"),
        ("ingest x --lat 5", "--lat and --lon together"),
        ("ingest x --timezone EST", "not a time zone"),
        ("ingest x --column hs", "--column hs=Hm0"),
        ("withdraw", "--station"),
        ("releases verify 1999.1", "no release '1999.1'"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(swellmark, command, cause):
    assert cause in swellmark(*command.split(), status=2).err


@pytest.mark.parametrize(
    "query",
    [
        "delete from store.buoy",
        "select 1; commit; reset role; delete from store.buoy",
        "with gone as (delete from store.buoy returning 1) select * from gone",
        "explain analyze delete from store.buoy",
        "select * from store.buoy",
        "selec 1",
    ],
)
def test_sql_only_reads_the_views(swellmark, tmp_path, query):
    swellmark(
        "ingest", table(tmp_path / "b.csv", times("2020-01-01", 2), hs=1), "--station", "b", *AT_OPEN_SEA
    )
    assert swellmark("sql", query, status=2).err.startswith("error: ")
    assert swellmark.value("select count(*) from waves.buoy") == 2


def test_csv_has_a_header_iso_times_and_no_formulas(swellmark):
    query = "select '=1+1' as a, -2.5 as b, null as c, timestamptz '2020-01-01 10:00+10' as d, '5%' as e;"
    assert swellmark("sql", query, "--csv").out == "a,b,c,d,e\n'=1+1,-2.5,,2020-01-01T00:00:00Z,5%\n"


def test_a_long_answer_comes_whole(swellmark):
    assert swellmark("sql", "select generate_series(1, 12000)", "--csv").out.split()[1:] == [
        str(number) for number in range(1, 12001)
    ]


def test_init_never_overwrites_settings(swellmark):
    assert swellmark.json("init")["settings_written"]
    swellmark.configure("workers = 1")
    assert not swellmark.json("init")["settings_written"]
    assert (swellmark.home / "swellmark.toml").read_text() == "workers = 1"


def test_text_that_the_locale_lacks_is_spelled_out(swellmark, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert swellmark.spawn("sql", "select 'Ñ' as a", "--csv").communicate()[0] == "a\n\\xd1\n"


def test_a_range_is_shown_as_postgresql_writes_it(swellmark):
    assert swellmark.value("select tstzrange('2020-01-01Z', null)") == '["2020-01-01 00:00:00+00",)'


def test_init_sets_a_region_and_keeps_what_the_operator_wrote(swellmark):
    swellmark.configure(
        "workers = 1  # mine\n[qc]\ncoastal_km = 30\n[[sources]]\nkind = 'ndbc'\nmargin_km = 0"
    )
    for region in ("-10,43,-1,48", "170,-20,-170,-10"):
        result = swellmark.json("init", "--region", region)
    assert result["region"] == [170, -20, -170, -10]
    assert result["sources"] == ["ndbc", "aodn"]
    assert "workers = 1  # mine\n[qc]" in (swellmark.home / "swellmark.toml").read_text()
