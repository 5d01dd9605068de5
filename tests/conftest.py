import ipaddress
import itertools
import os
import sys
from contextlib import closing

import pytest
from hypothesis import settings

from swellmark.shared.home import Home
from swellmark.store.access import open_database
from swellmark.store.database import Database
from swellmark.store.server import DATABASE, PrivateServer
from tests.harness import Swellmark

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

for name in ("SWELLMARK_HOME", "SWELLMARK_DATABASE_URL"):
    os.environ.pop(name, None)


def _only_loopback(event, arguments):
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
        if host != "localhost" and not ipaddress.ip_address(host).is_loopback:
            raise ConnectionRefusedError(f"tests reach no other host, and {host} is one")


sys.addaudithook(_only_loopback)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real PostGIS server, whose migrated database is the template of each test's."""
    home = Home(tmp_path_factory.mktemp("server"))
    open_database(home)[0].close()
    running = PrivateServer(home.database)
    with closing(Database(running.url(database="postgres"))) as db:
        db.execute("alter system set fsync = off")
        db.execute("select pg_reload_conf()")
    yield running
    running.stop()


@pytest.fixture(scope="session")
def new_home(server, tmp_path_factory):
    numbers = itertools.count()

    def make():
        name = f"test_{next(numbers)}"
        with closing(Database(server.url(database="postgres"))) as db:
            db.execute(f"create database {name} template {DATABASE}")
        return Swellmark(tmp_path_factory.mktemp("home"), server.url(database=name))

    return make


@pytest.fixture
def swellmark(new_home):
    return new_home()


@pytest.fixture
def private(tmp_path):
    """A home that has to make its own server."""
    made = Swellmark(tmp_path / "home")
    yield made
    PrivateServer(made.home / "database").stop()
