import itertools
import os
import re
import sys
from contextlib import closing

import pytest
from hypothesis import settings

from swellmark.shared.home import Home
from swellmark.store.access import open_database
from swellmark.store.database import Database
from swellmark.store.server import DATABASE, PrivateServer
from tests.harness import Swellmark
from tests.loopback import Loopback

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

# No test may meet the developer's own home, accounts or proxy, nor ask a cloud for credentials.
for name in list(os.environ):
    if re.match(
        r"SWELLMARK_(?!SAMPLES)|AIRFLOW|AWS_|EARTHDATA|CDSAPI|COPERNICUS|EUMDAC|\w+_PROXY", name.upper()
    ):
        del os.environ[name]
os.environ |= dict.fromkeys(
    ("NETRC", "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "CDSAPI_RC"), os.devnull
)
os.environ |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_DEFAULT_REGION": "us-east-1"}


def _only_loopback(event, arguments):
    host = arguments[0] if event == "socket.getaddrinfo" else None
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    if host not in (None, "localhost", "127.0.0.1", b"127.0.0.1", "::1"):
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


@pytest.fixture
def web():
    with Loopback() as server:
        yield server
