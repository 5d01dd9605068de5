"""The functions and the examples, against answers worked out here from the plain views."""

import re
import subprocess

import geopandas
import numpy as np
import pandas as pd
import pytest
import sqlalchemy
from pyproj import Geod

from swellmark.util.installation import shipped_folder
from tests.synthetic import table, times

EXAMPLES = shipped_folder("sql") / "examples"
NODE = "45.5000N-025.5000W"


@pytest.fixture(scope="module")
def engine(ocean):
    engine = sqlalchemy.create_engine(ocean.url.replace("postgresql:", "postgresql+psycopg2:"))
    yield engine
    engine.dispose()


@pytest.fixture(scope="module")
def view(engine):
    """A function that reads a view of `waves` into a DataFrame."""

    def read(name, where="true"):
        return pd.read_sql(f"select * from waves.{name} where {where}", engine).drop(
            columns="geog", errors="ignore"
        )

    return read


@pytest.fixture(scope="module")
def records(view):
    return view("altimeter", "hs_flag <= 2")


@pytest.fixture(scope="module")
def node(view):
    return view("hindcast", f"node = '{NODE}'").set_index("time").sort_index()


@pytest.fixture
def example(ocean):
    """A function that runs the query of that number in sql/examples."""

    def run(number):
        (path,) = EXAMPLES.glob(f"{number:02d}_*.sql")
        return pd.DataFrame(ocean.rows(f"\n{path.read_text()}"))

    return run


def within(table, lat, lon, km):
    metres = Geod(ellps="WGS84").inv(
        table["lon"], table["lat"], 0 * table["lon"] + lon, 0 * table["lat"] + lat
    )[2]
    return table[metres <= 1000 * km]


def test_yearly_maximum(example, records):
    near = within(records, 45.5, -25.5, 100)
    expected = near.groupby(near["time"].dt.year)["hs"].agg(["size", "max"]).reset_index()
    np.testing.assert_allclose(example(1), expected)


def test_map_of_the_99th_percentile(example, records):
    expected = records.groupby([records["lat"] // 1, records["lon"] // 1])["hs"].quantile(0.99).reset_index()
    np.testing.assert_allclose(example(2)[["south", "west", "p99_m"]], expected, rtol=1e-6)


def test_observations_in_a_lease_area(example, records, view):
    inside = "-26 <= lon <= -25 and 45 <= lat <= 46 and '2021-12-01T00:00Z' <= time < '2022-03-01T00:00Z'"
    expected = [
        table.query(inside)["hs"].agg(["size", "mean"])
        for table in (records, view("buoy", "station = 'SYN01'"))
    ]
    np.testing.assert_allclose(example(3)[["records", "mean_m"]], expected, rtol=1e-6)


def test_storms_workability_and_the_scatter_diagram(example, node):
    assert example(4)["hs"].tolist() == node["hs"].resample("MS").max().nlargest(5).tolist()
    np.testing.assert_allclose(
        example(5)["workable_share"], (node["hs"] < 2.5).groupby(node.index.month).mean()
    )
    assert (
        example(6).values.tolist()
        == node.groupby([node["hs"] // 1, node["tp"] // 2 * 2]).size().reset_index().values.tolist()
    )


def test_field_at_one_instant(example, ocean):
    from_view = (
        "select node, time, hs_raw, hs, dir from waves.hindcast where time = '2022-01-15T12:00Z' order by 1"
    )
    assert example(7).to_dict("records") == ocean.rows(from_view)
    assert (
        ocean.column("select time from waves.field_at('synthetic', '2021-12-31T23:00Z')")
        == ["2022-01-01T00:00:00Z"] * 4
    )
    assert ocean.rows("select * from waves.field_at('synthetic', '2030-01-01Z')") == []


def test_each_node_of_a_field_takes_its_own_nearest_step(swellmark, tmp_path):
    for lat, start in ((45, "2020-12-31T20:00"), (46, "2020-12-31T22:00")):
        series = table(tmp_path / f"{lat}.csv", times(start, 3, 3 * 3600), hs=[1, 2, 3])
        swellmark("ingest", series, "--hindcast", "h", "--lat", lat, "--lon", -25)
    assert swellmark.rows(
        "select lat, time, hs_raw from waves.field_at('h', '2021-01-01T00:10Z') order by 1"
    ) == [
        {"lat": 45, "time": "2020-12-31T23:00:00Z", "hs_raw": 2},
        {"lat": 46, "time": "2021-01-01T01:00:00Z", "hs_raw": 2},
    ]


@pytest.mark.parametrize(
    "question",
    [
        "observations_near(-30.5, 180, 100",
        "observations_in(st_makeenvelope(179, -31, 181, -30)",
        "series_near(45.5, -25.5, 'synthetic'",
        "monthly_statistics(45.5, -25.5, 5",
    ],
)
def test_a_null_is_no_bound(ocean, question):
    left_out, null = (
        ocean.value(f"select count(*) from waves.{question}{end})") for end in ("", ", null, null")
    )
    assert null == left_out > 0


def test_monthly_climate(example, records, node, view):
    tables = within(records, 45.3, -25.5, 50), view("buoy", "station = 'SYN01'"), node.reset_index()
    januaries = [frame.loc[frame["time"].dt.month == 1, "hs"] for frame in tables]
    expected = [[hs.size, hs.mean(), hs.quantile(0.9)] for hs in januaries]
    np.testing.assert_allclose(example(8)[["records", "mean", "p90"]], expected, rtol=1e-6)


def test_who_agrees_with_a_buoy(example, node, view):
    pairs = view("matchup", "station = 'SYN01' and variable = 'hs'")
    (fit,) = view("calibration", "applied and variable = 'hs'").itertuples()
    at_passes = [
        np.interp(pairs["time"].astype(int), node.index.astype(int), node[name]) for name in ("hs_raw", "hs")
    ]
    estimates = [pairs["altimeter_value"], fit.slope * pairs["altimeter_value"] + fit.intercept, *at_passes]
    rmses = [np.sqrt(np.mean((estimate - pairs["buoy_value"]) ** 2)) for estimate in estimates]
    expected = [len(pairs), *rmses]
    np.testing.assert_allclose(example(9).iloc[0], expected, atol=2e-4)


def test_what_a_release_holds(example, records):
    np.testing.assert_allclose(
        example(10)[["records", "mean_m"]], records.groupby("mission")["hs"].agg(["size", "mean"]), rtol=1e-6
    )
    assert len(list(EXAMPLES.iterdir())) == 10


@pytest.mark.parametrize(
    ("question", "year"),
    [
        ("observations_near(-30.5, 180, 100, '2020-01-01Z', '2021-01-01Z')", 2020),
        ("observations_near(90, 0, 150, '2020-01-01Z', '2021-01-01Z')", 2020),
        ("observations_in(st_makeenvelope(179, -31, 181, -30), '2020-01-01Z', '2021-01-01Z')", 2020),
        ("observations_in(st_makeenvelope(-180, 89, 180, 90, 4326), '2020-01-01Z', '2021-01-01Z')", 2020),
    ],
)
def test_the_date_line_and_the_pole_use_the_index_and_only_their_years(ocean, question, year):
    assert ocean.value(f"select count(*) from waves.{question}") == 28
    # The tables are so small that a scan would be cheaper.
    as_reader = "set role swellmark_read; set enable_seqscan = off"
    plan = str(ocean.as_owner(f"select 1; {as_reader}; explain select * from waves.{question}"))
    assert set(re.findall(r"altimeter_\w+__(\d+)_st_makepoint_idx", plan)) == {str(year)}
    assert "__2021" not in plan


@pytest.mark.parametrize(
    ("question", "why"),
    [
        ("observations_near(151, -34, 50)", "the latitude comes first"),
        ("observations_in(st_makeenvelope(-170, 0, 170, 1))", "write 170 to 190"),
        ("series_near(-25, 45, 'synthetic')", "no node within 100 km"),
        ("series_near(45.5, -25.5, 'synthetik')", "no hindcast 'synthetik'"),
        ("field_at('synthetik', '2022-01-01Z')", "no hindcast 'synthetik'"),
        ("station_comparison('SYN1')", "no station 'SYN1'"),
        ("altimeter_at('nine')", "no release 'nine'"),
    ],
)
def test_a_question_that_would_mislead_is_refused(ocean, question, why):
    assert why in ocean("sql", f"select * from waves.{question}", status=2).err


def test_every_column_has_a_comment_that_ends_in_its_unit(ocean):
    undescribed = ocean.column(
        """select relname || '.' || coalesce(attname, '')
        from pg_class as c
        left join pg_attribute on attrelid = c.oid
        where relnamespace = 'waves'::regnamespace and (
            coalesce(col_description(c.oid, attnum), '') !~ '. \\[.+\\]$' or obj_description(c.oid) is null
        )"""
    )
    assert undescribed == []


def test_the_views_open_in_gdal_geopandas_and_psql(ocean, engine):
    def run(*command):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    layers = run("ogrinfo", "-ro", "-so", ocean.url)
    assert all(
        f"waves.{name} (Point)" in layers
        for name in ("altimeter", "buoy", "station", "node", "hindcast", "matchup")
    )
    station = run("ogrinfo", "-ro", ocean.url, "waves.station", "-spat", "-26", "45", "-25", "46")
    assert all(text in station for text in ("Feature Count: 1", "POINT (-25.5 45.3)", '"EPSG",4326'))
    nodes = geopandas.read_postgis("select * from waves.node", engine, "geog")
    assert nodes.crs.to_epsg() == 4326
    assert nodes.total_bounds.tolist() == [-25.5, 45.5, -24.5, 46.5]
    assert run("psql", ocean.url, "-Atc", "select count(*) from waves.node") == "4\n"
