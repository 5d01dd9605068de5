import os
import stat
from contextlib import closing

import psutil
import pytest

from swellmark.db.admin.server import PrivateServer
from swellmark.db.connection import Database
from tests.harness import Swellmark
from tests.synthetic import AT_OPEN_SEA, table, times


def postmaster(home):
    return psutil.Process(int((home / "database/data/postmaster.pid").read_text().split()[0]))


def test_the_life_of_a_private_server(private, tmp_path):
    racing = [private.spawn("status") for _ in range(2)]
    errors = [process.communicate()[1] for process in racing]
    assert [process.returncode for process in racing] == [0, 0], errors
    assert stat.S_IMODE((private.home / "database").stat().st_mode) == 0o700
    assert postmaster(private.home).net_connections("inet") == []
    assert private.value("select current_user") == "swellmark_read"

    private("ingest", table(tmp_path / "b.csv", times("2020-01-01", 5), hs=1), "--station", "b", *AT_OPEN_SEA)
    postmaster(private.home).kill()
    assert private.value("select count(*) from waves.buoy") == 5

    assert [private.json("db", "stop")["stopped"] for _ in range(2)] == [True, False]
    assert [private.json("db", "start")["started"] for _ in range(2)] == [True, False]
    with closing(Database(private("sql").out.strip())) as reader:
        assert reader.value("select count(*) from waves.buoy") == 5


def test_a_home_whose_path_is_too_long_and_odd_for_a_socket(tmp_path):
    odd = Swellmark(tmp_path / ("olas d'été, 100% " * 6))
    try:
        assert odd.value("select count(*) from waves.altimeter") == 0
    finally:
        PrivateServer(odd.home / "database").stop()


@pytest.mark.parametrize(
    ("url", "status"), [("postgresql://me:secret@/x?host={folder}", 1), ("mysql://me:secret@/x", 2)]
)
def test_an_unusable_url_is_explained_without_its_password(tmp_path, url, status):
    error = Swellmark(tmp_path, url.format(folder=tmp_path))("status", status=status).err
    assert "SWELLMARK_DATABASE_URL" in error
    assert "secret" not in error
    assert not (tmp_path / "database").exists()


def test_an_empty_outside_database_is_migrated(server, tmp_path):
    with closing(Database(server.url(database="postgres"))) as db:
        db.execute("create database outside")
    url = server.url(database="outside").replace("postgresql:", "postgresql+psycopg2:")
    assert Swellmark(tmp_path, url).value("select count(*) from waves.release") == 0
    assert not (tmp_path / "database").exists()


def test_a_database_from_a_later_version_is_left_alone(swellmark):
    swellmark.as_owner("update store.alembic_version set version_num = '9999'")
    assert "later swellmark" in swellmark("status", status=1).err


@pytest.mark.skipif("TEST_POSTGRES_VERSION" not in os.environ, reason="no version is asked for")
def test_the_server_is_of_the_version_that_make_asked_for(swellmark):
    version = swellmark.value("select current_setting('server_version')")
    assert version.partition(".")[0] == os.environ["TEST_POSTGRES_VERSION"]
