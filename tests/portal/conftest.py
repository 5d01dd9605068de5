import pytest
import requests

from tests.browser import launch_browser
from tests.hosting.running import service
from tests.json_keys import assert_keys_kept


@pytest.fixture(scope="session")
def portal(ocean):
    """The URL of a portal that serves the synthetic ocean."""
    with service(ocean, "serve", "--port", 0) as running:
        assert_keys_kept("serve", running.about)
        yield running.about["portal"]


@pytest.fixture
def get(portal):
    """A function that requests a path, and checks the status."""

    def call(path, status=200, headers=None, **parameters):
        response = requests.get(f"{portal}/{path}", parameters, headers=headers, allow_redirects=False)
        assert response.status_code == status, response.text[:500]
        return response

    return call


@pytest.fixture(scope="module")
def browser():
    with launch_browser() as chromium:
        yield chromium
