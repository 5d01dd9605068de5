import threading
from contextlib import closing

import psycopg2
import pytest

from swellmark.db.admin import logins
from swellmark.db.admin.server import PrivateServer
from swellmark.db.connection import Database
from swellmark.util.errors import ServiceError
from tests.harness import Swellmark
from tests.synthetic import AT_OPEN_SEA, cell, table, times

FORBIDDEN = (
    "select * from store.altimeter",
    "select * from store.release",
    "select store.add_partition('X', 2020)",
    "delete from waves.input_file",
    "create table waves.mine ()",
    "create table public.mine ()",
    "create temporary table mine ()",
    "create schema mine",
    "select lo_create(0)",
    "select pg_logical_emit_message(false, 'a', 'b')",
    "copy (select 1) to program 'true'",
    "select pg_read_file('PG_VERSION')",
    "set role swellmark_admin",
)


def test_an_analyst_reads_a_machine_ingests_and_neither_can_do_more(private, tmp_path):
    analyst, machine = (
        Swellmark(tmp_path / name, private.json("db", "add-user", name, "--role", role)["url"])
        for name, role in (("ana", "read"), ("feeder", "ingest"))
    )
    assert "@127.0.0.1:" in analyst.url
    for year in ("2020", "2021"):
        machine("ingest", cell(tmp_path, int(year) - 2018, date_created=f"{year}-01-01"))
        series = table(tmp_path / "b.csv", times("2020-01-01", 3), hs=int(year) - 2018)
        for kind in ("--station", "--hindcast"):
            machine("ingest", series, kind, "b", *AT_OPEN_SEA)
    assert "the login of the database's owner" in machine("publish", status=1).err
    private("publish", "--version", "one")
    assert analyst.value("select avg(hs_raw) from waves.altimeter_at('one')") == 3
    assert analyst.value("select hs from waves.field_at('b', '2020-01-01Z')") == 3

    with closing(Database(analyst.url)) as db:
        assert db.value("show statement_timeout") == "5min"
        schemas = (
            "select distinct table_schema from information_schema.tables where table_schema !~ '^(pg_|info)'"
        )
        assert sorted(db.column(schemas)) == ["public", "waves"]
        db.execute("set default_transaction_read_only = off")
        for statement in FORBIDDEN:
            with pytest.raises(ServiceError) as refusal:
                db.execute(statement)
            assert isinstance(refusal.value.__cause__, psycopg2.errors.InsufficientPrivilege), statement

    for wrong in (analyst.url.replace("ana:", "ana:x"), analyst.url.replace("//ana:", "//swellmark_admin:")):
        assert "cannot reach" in Swellmark(tmp_path, wrong)("sql", "select 1", status=1).err
    password = analyst.url.split(":")[2].partition("@")[0]
    assert password not in (private.home / "database/server.log").read_text()
    private("db", "remove-user", "ana")
    analyst("sql", "select 1", status=1)


def test_a_session_that_is_about_to_end_does_not_count_as_a_user(private):
    private("db", "start")
    url = PrivateServer(private.home / "database").url()
    with closing(Database(url)) as db, closing(Database(url)) as other:
        assert "must restart" in private("db", "add-user", "ana", status=2).err
        threading.Timer(0.2, other.close).start()
        assert not logins.has_other_clients(db)


@pytest.mark.parametrize("name", ["swellmark_admin", 'a"; drop role x; --', "Ana"])
def test_a_name_that_cannot_be_a_logins(swellmark, name):
    assert "cannot name a login" in swellmark("db", "add-user", name, status=2).err


def test_an_owner_who_is_no_superuser_is_told_what_to_ask_for(private, tmp_path):
    analyst_url = private.json("db", "add-user", "port_opener")["url"]
    server = PrivateServer(private.home / "database")
    with closing(Database(server.url(database="postgres"))) as db:
        db.execute("create role owner login createrole password 'made-up'")
        db.execute("grant swellmark_read, swellmark_ingest to owner")
        db.execute("drop database swellmark")
        db.execute("create database swellmark owner owner")
    owner = Swellmark(tmp_path / "owner", f"postgresql://owner:made-up@{analyst_url.partition('@')[2]}")

    with closing(Database(server.url())) as administrator:
        administrator.execute("create extension postgis")
        if administrator.value("select current_setting('server_version_num')::int >= 160000"):
            assert "GRANT port_opener TO owner" in owner("db", "remove-user", "port_opener", status=1).err
            for role in ("read", "ingest"):
                error = owner("db", "add-user", "ana", "--role", role, status=1).err
                remedy = error.partition("have an administrator run: ")[2].strip()
                assert remedy == f"GRANT swellmark_{role} TO owner WITH ADMIN OPTION"
                administrator.execute(remedy)
                owner("db", "add-user", "ana", "--role", role)

        analyst = Swellmark(tmp_path / "ana", owner.json("db", "add-user", "ana")["url"])
        assert analyst.value("select count(*) from waves.buoy") == 0
        assert not analyst.value("select pg_has_role('ana', 'swellmark_ingest', 'member')")
        owner("db", "remove-user", "ana")

        administrator.execute("alter role swellmark_ingest rename to renamed")
        assert (
            "CREATE ROLE swellmark_ingest" in owner("db", "add-user", "b", "--role", "ingest", status=1).err
        )
