import pytest

from tests.loopback import Loopback
from tests.reliability.kill_points import Child
from tests.reliability.world import World, drawing_once


@pytest.fixture(autouse=True)
def _fast_reports():
    with drawing_once():
        yield


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    with Loopback() as web, World(tmp_path_factory.mktemp("world"), web).prepared() as made:
        yield made


@pytest.fixture(scope="session")
def steps(world):
    """Of an undisturbed update."""
    with drawing_once():
        ending = Child(world.go_back("before"), "update").wait()
    assert (ending.status, world.state()) == (0, world.new), ending.said
    return ending.steps


@pytest.fixture
def pending(world):
    """Its home, with the update still to be run."""
    return world.go_back("before")


@pytest.fixture
def updated(world):
    """Its home, with two releases that share files."""
    return world.go_back("after")
