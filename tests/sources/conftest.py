import pytest

from tests.sources.provider_servers import REGION, source


@pytest.fixture
def patch(monkeypatch, tmp_path):
    """`monkeypatch`, with an empty home folder, so that no client finds a real login."""
    monkeypatch.folder = tmp_path
    monkeypatch.setenv("HOME", str(tmp_path))
    return monkeypatch


@pytest.fixture
def configure(swellmark):
    """A function that writes settings with these sources, and no waits between attempts."""

    def write(*sources, top=REGION, fetch=""):
        swellmark.configure(
            f"{top}\n[fetch]\nbackoff_s = 0\n{fetch}\n" + "".join(source(**settings) for settings in sources)
        )

    return write


@pytest.fixture
def downloads(swellmark):
    def read_downloads():
        folder = swellmark.home / "downloads"
        return {
            str(path.relative_to(folder)): path.read_bytes()
            for path in sorted(folder.rglob("*"))
            if path.is_file()
        }

    return read_downloads
