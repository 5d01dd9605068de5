import pytest

from tests.loopback import Loopback
from tests.reliability.world import World


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    with Loopback() as web:
        made = World(tmp_path_factory.mktemp("world"), web)
        try:
            made.prepare()
            yield made
        finally:
            made.server.stop()


@pytest.fixture
def pending(world):
    """Its home, with the update still to be run."""
    return world.go_back("before")


@pytest.fixture
def updated(world):
    """Its home, with two releases that share files."""
    return world.go_back("after")
