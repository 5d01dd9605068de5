"""`pandas.read_sql` on the URL that `swellmark sql` prints, for which SQLAlchemy takes psycopg 3."""

import geopandas
import pandas as pd
import pytest
import sqlalchemy
from sqlalchemy.pool import NullPool

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.hosting.airflow_setup import AirflowSetup
from tests.synthetic import table, times


@pytest.fixture(scope="module")
def url(new_home, tmp_path_factory):
    home = new_home()
    buoy = table(
        tmp_path_factory.mktemp("buoy") / "b.csv", times("2021-01-01", 2), hs=[1.5, 2], lat=44, lon=-23
    )
    home("ingest", buoy, "--station", "100% buoy")
    return home("sql").out.strip()


def test_the_printed_url_gives_times_and_values(url):
    assert url.startswith("postgresql://")
    frame = pd.read_sql("select * from waves.buoy order by time", url)
    assert frame["hs"].tolist() == [1.5, 2]
    assert frame["time"][0] == pd.Timestamp("2021-01-01", tz="UTC")


def test_a_percent_sign_is_doubled_or_the_query_is_text(url):
    query = "select count(*) as n from waves.buoy where station like '100%'"
    for form in (query.replace("%", "%%"), sqlalchemy.text(query)):
        assert pd.read_sql(form, url)["n"].item() == 2
    by_name = "select count(*) as n from waves.buoy where station = %(name)s"
    assert pd.read_sql(by_name, url, params={"name": "100% buoy"})["n"].item() == 2


def test_the_geography_column_opens_as_points(url):
    engine = sqlalchemy.create_engine(url, poolclass=NullPool)
    points = geopandas.read_postgis("select geog from waves.buoy", engine, geom_col="geog")
    assert (points.geometry.x[0], points.geometry.y[0], points.crs.to_epsg()) == (-23, 44, 4326)


def test_airflow_keeps_its_own_drivers(tmp_path):
    database = {"user": "airflow", "dbname": "airflow", "host": str(tmp_path)}
    environment = AirflowSetup(Home(tmp_path), Settings()).server_environment(database, "http://127.0.0.1:1")
    urls = [environment[f"AIRFLOW__DATABASE__SQL_ALCHEMY_CONN{suffix}"] for suffix in ("", "_ASYNC")]
    assert [sqlalchemy.make_url(url).get_driver_name() for url in urls] == ["psycopg2", "asyncpg"]
