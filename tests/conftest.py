import itertools
import logging
import os
import re
import sys
import uuid
from contextlib import closing
from dataclasses import dataclass

import pytest
from hypothesis import settings

from swellmark.config.home import Home
from swellmark.db.access import open_database
from swellmark.db.admin.server import DATABASE_NAME, PrivateServer
from swellmark.db.connection import Database
from swellmark.demo import harbour, inputs
from tests.harness import Swellmark
from tests.loopback import Loopback
from tests.synthetic import ODD_NAME, cell, table, times, track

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
            db.execute(f"create database {name} template {DATABASE_NAME}")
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


@dataclass
class Bucket:
    client: object
    name: str

    @property
    def url(self):
        return f"s3://{self.name}/waves"

    def contents(self, prefix):
        listed = self.client.list_objects_v2(Bucket=self.name, Prefix=f"waves/{prefix}").get("Contents", [])
        return {
            item["Key"].removeprefix(f"waves/{prefix}"): self.client.get_object(
                Bucket=self.name, Key=item["Key"]
            )["Body"].read()
            for item in listed
        }


@pytest.fixture(scope="session")
def s3_server():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_server, monkeypatch):
    import boto3

    for name, value in {
        "ENDPOINT_URL": s3_server,
        "ACCESS_KEY_ID": "made-up",
        "SECRET_ACCESS_KEY": "made-up",
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    made = Bucket(boto3.Session().client("s3"), uuid.uuid4().hex)
    made.client.create_bucket(Bucket=made.name)
    return made


@pytest.fixture(scope="session")
def ocean(new_home, tmp_path_factory):
    """The demo's sea in release `one`, and in `two` with cells at the date line and the pole.

    Do not change it.
    """
    made, folder = new_home(), tmp_path_factory.mktemp("ocean")
    inputs.write_inputs(folder)
    harbour.write_study(made.home)
    made.configure(f"""
        studies = ['{harbour.STUDY_FILE}']
        hindcasts.synthetic.spatial = true
        correction = {{ method = 'power', bootstrap_samples = 0 }}
        release.comment = 'SYNTHETIC data.'""")
    made("ingest", folder / "cells", folder / "buoys")
    made("ingest", folder / "synthetic.nc", "--hindcast", "synthetic")
    made("update", "--version", "one")
    for day, place in enumerate([(-30.95, 179.5), (-30.95, -179.5), (89.1, 10.5), (89.1, -169.5)], 1):
        values = {
            "hs_flag": [4] + [1] * 14,
            "hs_provider": 2.5,
            "wind_provider": 8,
            "sigma0_flag": [1, 4] + [1] * 13,
        }
        cell(folder / "far", 2, along=track(f"2020-03-0{day}T12:00:00.123456", place=place), values=values)
    made("ingest", folder / "far")
    made(
        "ingest",
        table(folder / "odd.csv", times("2021-01-01", 2), hs=1, lat=44, lon=-23),
        "--station",
        ODD_NAME,
    )
    made("publish", "--version", "two")
    return made
