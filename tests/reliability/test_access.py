"""Who can reach the database and the secrets. The read role's limits are in tests/db/admin/test_logins.py."""

import os
import pwd
import socket
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.db.connection import Database
from swellmark.hosting.airflow_setup import AirflowSetup
from tests.harness import Swellmark, contents
from tests.reliability.world import SETTINGS, answers
from tests.synthetic import cell

SECRET = "s3cr3t-w0rd"
PRIVATE = ("swellmark.toml", "database/server.log", "airflow/secrets.json", "airflow/passwords.json")


@pytest.fixture
def set_up(updated):
    """As `init` and `up` leave it, for a user whose new files are open to all."""
    (updated.home / "swellmark.toml").unlink()
    umask = os.umask(0)
    try:
        updated("init")
        (updated.home / "airflow").mkdir()
        airflow = AirflowSetup(Home(updated.home), Settings())
        airflow.server_environment({"dbname": "x"}, airflow.password)
    finally:
        os.umask(umask)
    return updated.home


def test_what_is_private_is_closed_to_others(set_up):
    modes = {
        name: (set_up / name).stat().st_mode & 0o077 for name in ("swellmark.toml", "database", "airflow")
    }
    assert modes == dict.fromkeys(modes, 0)


def reached_by(user, home):
    """List the files that another system user can read, and "socket" if they can connect to the server."""
    reading, writing = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            os.chdir(home)  # past the test's own folders, which are closed too
            os.setgroups([])
            os.setgid(user.pw_gid)
            os.setuid(user.pw_uid)
            names = (*PRIVATE, "releases/latest/manifest.json")
            reached = [name for name in names if os.access(name, os.R_OK)]
            if socket.socket(socket.AF_UNIX).connect_ex("database/.s.PGSQL.5432") == 0:
                reached.append("socket")
            os.write(writing, " ".join(reached).encode())
        finally:
            os._exit(0)
    os.close(writing)
    os.waitpid(pid, 0)
    with os.fdopen(reading) as pipe:
        return pipe.read().split()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_another_user_reaches_the_releases_and_nothing_else(set_up):
    assert all((set_up / name).exists() for name in PRIVATE)
    assert reached_by(pwd.getpwnam("nobody"), set_up) == ["releases/latest/manifest.json"]


@pytest.fixture
def outside(world, tmp_path):
    """An owner with a password and no other right, of a database in which PostGIS is installed."""
    rules = world.server.folder / "data/pg_hba.conf"
    before = rules.read_text()
    world.admin(f"create role keeper login password '{SECRET}'", "create database kept owner keeper")
    rules.write_text(f"local kept keeper scram-sha-256\n{before}")
    world.admin("select pg_reload_conf()")
    with closing(Database(world.server.url(database="kept"))) as db:
        db.execute("create extension postgis")
    yield Swellmark(tmp_path / "home", world.server.url(f"keeper:{SECRET}", "kept"))
    rules.write_text(before)
    world.admin("drop database kept with (force)", "drop role keeper")


def test_an_owner_who_is_no_superuser_can_do_everything_and_no_secret_shows(
    world, pending, outside, web, tmp_path
):
    pending("db", "backup", tmp_path / "first")
    settings = (pending.home / "swellmark.toml").read_text()
    lost = f"[[sources]]\nkind = 'http'\nurl = '{web.url}/gone/'\n"
    outside.configure(f"webhook = '{web.url}/{SECRET}'\n{settings}{lost}")
    (outside.home / "swellmark.toml").chmod(0o600)
    shown = [outside("db", "restore", tmp_path / "first"), outside("update", status=1)]
    assert answers(outside) == world.new.answers
    assert any(SECRET in request.path for request in web.asked)
    for command in (["init"], ["status"], ["sql"], ["doctor"], ["releases", "prune", "one"]):
        shown += [outside(*command), outside(*command[:2], "--json")]
    shown += [outside("db", "backup", tmp_path / "second")]
    assert "only reads" in outside("sql", "delete from store.buoy returning 1", status=2).err
    wrong = Swellmark(outside.home, outside.url.replace(SECRET, f"{SECRET}!"))
    shown += [wrong("doctor", status=1), wrong("status", status=1)]

    assert SECRET not in repr(shown) + (world.server.folder / "server.log").read_text()
    written = contents(outside.home) | contents(tmp_path / "second")
    assert {Path(path).name for path, data in written.items() if SECRET.encode() in data} == {
        "swellmark.toml"
    }


@pytest.mark.slow
def test_no_process_has_the_password_among_its_arguments(outside, tmp_path):
    outside.configure(SETTINGS.replace("workers = 1", "workers = 2"))
    for day in range(1, 15):
        cell(tmp_path / "cells" / str(day), 2 + day / 10)
    running = outside.spawn("ingest", tmp_path / "cells")
    command_lines = set()
    while running.poll() is None:
        for process in psutil.process_iter(["cmdline"]):
            command_lines.add(" ".join(process.info["cmdline"] or ()))
    assert running.returncode == 0, running.communicate()
    assert any("postgres: keeper" in line for line in command_lines)
    assert not any(SECRET in line for line in command_lines)


@pytest.mark.parametrize("password", [f"x@{SECRET}", f"{SECRET}/{SECRET}", f"%{SECRET}"])
def test_a_password_that_breaks_the_url_is_not_quoted(tmp_path, password):
    swellmark = Swellmark(tmp_path, f"postgresql://me:{password}@/x?hostaddr=127.0.0.1&port=0")
    error = swellmark("status", status=2).err
    assert "%40 for @" in error
    assert SECRET not in error


def test_a_faulty_setting_is_not_quoted_if_it_may_be_secret(swellmark):
    swellmark.configure(f"webhook = ['https://example.org/{SECRET}']")
    error = swellmark("status", status=2).err
    assert "webhook" in error
    assert SECRET not in error
