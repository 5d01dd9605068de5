import pytest

from tests.sources.provider_servers import REGION, source


@pytest.fixture
def patch(monkeypatch, tmp_path):
    monkeypatch.folder = tmp_path
    monkeypatch.setenv("HOME", str(tmp_path))
    return monkeypatch


@pytest.fixture
def configure(swellmark):
    """With no waits between tries."""

    def write(*sources, top=REGION, fetch=""):
        swellmark.configure(
            f"{top}\n[fetch]\nbackoff_s = 0\n{fetch}\n" + "".join(source(**one) for one in sources)
        )

    return write


@pytest.fixture
def downloads(swellmark):
    def found():
        folder = swellmark.home / "downloads"
        return {
            str(one.relative_to(folder)): one.read_bytes()
            for one in sorted(folder.rglob("*"))
            if one.is_file()
        }

    return found
