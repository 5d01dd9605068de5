"""A release passes on exactly the buoy records that are marked. All the data are synthetic."""

import runpy
import shutil
from unittest import mock

import pandas as pd
import pytest

from swellmark.util.installation import shipped_folder
from tests.sources.provider_servers import source
from tests.synthetic import AT_OPEN_SEA, table, times

FILE = "parquet/buoy/buoy.parquet"
SHARED = {"kind": "folder", "station": "shared", "lat": 45.5, "lon": -25.5, "settle_s": 0}


def configure(home, is_marked=True, stations=("shared", "open"), parquet="true"):
    home.configure(
        f"release = {{ redistributable_stations = {list(stations)}, parquet = {parquet} }}\n"
        + source(name="free", path="free", redistributable=is_marked, **SHARED)
        + source(name="paid", path="paid", **SHARED)
    )


def heights(home, version):
    frame = pd.read_parquet(home.home / "releases" / version / FILE)
    return {station: records["hs"].tolist() for station, records in frame.groupby("station")}


@pytest.fixture(scope="module")
def home(new_home, tmp_path_factory):
    """A station that two sources share, of which one is marked, and two that are ingested by hand."""
    home, folder = new_home(), tmp_path_factory.mktemp("buoys")
    configure(home)
    for name in ("free", "paid"):
        (home.home / name).mkdir()
    table(home.home / "free/rolling.csv", times("2021-01-01", 3), hs=[1, 1.25, 1.5])
    home("update", "--version", "first")
    # The marked file moves on, and the other source takes over one of its hours.
    table(home.home / "free/rolling.csv", times("2021-01-02", 2), hs=[1.75, 2])
    table(home.home / "paid/a.csv", times("2021-01-01T02", 2), hs=[3, 3.25])
    for name, height in (("open", 4), ("closed", 5)):
        path = table(folder / f"{name}.csv", times("2021-01-01", 2), hs=[height, 45], wind=8)
        home("ingest", path, "--station", name, *AT_OPEN_SEA, "--anemometer-height", 4)
    home("update", "--version", "second")
    return home


def test_only_the_marked_sources_and_the_listed_stations_are_passed_on(home):
    assert heights(home, "first") == {"shared": [1, 1.25, 1.5]}
    assert heights(home, "second") == {"open": [4, 45], "shared": [1, 1.25, 1.75, 2]}
    assert home.value("select count(*) from waves.buoy") == 10


def test_the_file_and_the_view_have_the_values_of_the_buoy_view(home):
    frame = pd.read_parquet(home.home / "releases/second" / FILE)
    marked = "station = 'open' or (station = 'shared' and hs < 3)"
    for relation in (f"buoy where {marked}", "redistributable_buoy where version = 'second'"):
        in_sql = pd.read_sql(f"select * from waves.{relation} order by station, time", home.url)
        assert set(in_sql) - set(frame) <= {"geog", "version"}
        pd.testing.assert_frame_equal(in_sql[frame.columns].astype(frame.dtypes), frame)


def test_an_upgrade_finds_the_source_of_each_version_of_a_file(home):
    with mock.patch("alembic.op.execute") as execute:
        runpy.run_path(shipped_folder("sql") / "migrations/versions/0009_redistributable_buoys.py")[
            "upgrade"
        ]()
    home.as_owner("update store.input_file set delivered_by = null")
    home.as_owner(execute.call_args.args[0])
    rows = home.as_owner("select delivered_by from store.input_file order by name")
    assert [row["delivered_by"] for row in rows] == ["paid", None, None, "free", "free"]


def test_the_marks_are_fixed_with_each_release_and_a_new_mark_makes_a_new_one(home):
    published = (home.latest / FILE).read_bytes()
    home("publish", "--version", "same")
    assert (home.latest / FILE).samefile(home.home / "releases/second" / FILE)

    configure(home, is_marked=False)
    output = home("publish")
    assert "names 'shared', but no file of it was ingested by hand" in output.err
    assert heights(home, "latest") == {"open": [4, 45]}
    for unmarked in ({"is_marked": False, "stations": ()}, {"parquet": "false"}):
        configure(home, **unmarked)
        home("publish")
        assert not (home.latest / "parquet").exists()

    for version in ("second", "same"):
        shutil.rmtree(home.home / "releases" / version / "parquet")
    home("releases", "verify", "second", "--repair")
    assert (home.home / "releases/second" / FILE).read_bytes() == published
