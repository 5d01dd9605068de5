import pytest
import requests

from tests.hosting.running import service


@pytest.fixture(scope="session")
def portal(ocean):
    """Its URL."""
    with service(ocean, "serve", "--port", 0) as running:
        yield running.about["portal"]


@pytest.fixture
def get(portal):
    def call(path, status=200, headers=None, **parameters):
        answer = requests.get(f"{portal}/{path}", parameters, headers=headers, allow_redirects=False)
        assert answer.status_code == status, answer.text[:500]
        return answer

    return call
