import json
import os
import shlex
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import netCDF4
import pytest

from tests.harness import run_command


@pytest.fixture
def from_the_wheel(tmp_path):
    """Runs Python where swellmark is the built wheel, and the checkout is out of reach."""
    root, site = Path(__file__).parents[2], tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=root, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    # Without `site`, the editable install's paths are not read.
    libraries = os.pathsep.join([str(site), sysconfig.get_path("purelib")])

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": libraries}
        command = [sys.executable, "-S", *arguments]
        return subprocess.run(
            command, cwd=site.parent, env=environment, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    return run


def test_the_wheel_has_the_dags_and_the_portal(from_the_wheel, swellmark, tmp_path):
    folder = Path(from_the_wheel("-m", "swellmark", "dags").strip())
    assert (folder / "swellmark_dags.py").is_file()
    assert folder.is_relative_to(tmp_path)
    script = f"""if True:
        from pathlib import Path
        from fastapi.testclient import TestClient
        from swellmark.portal.app import Home, create_app
        client = TestClient(create_app(Home(Path("home"), {swellmark.url!r})))
        print(*(client.get(one).status_code for one in ("/", "/static/main.js", "/page/releases")))"""
    assert from_the_wheel("-c", script).split() == ["200"] * 3


def test_the_demo_recovers_what_it_planted_and_its_advice_works(private, from_the_wheel, tmp_path):
    users_own = {"SWELLMARK_HOME": str(tmp_path / "own"), "SWELLMARK_DATABASE_URL": "not to be used"}
    said = run_command("demo", "--home", private.home, environment=users_own).out
    assert "SYNTHETIC" in said
    assert not (tmp_path / "own").exists()
    advice = [
        shlex.split(line) for line in said.partition("Try next:")[2].splitlines() if line.startswith("  ")
    ]
    commands = [words[1:] for words in advice if words[0].endswith("swellmark")]
    assert commands.pop(0) == ["serve"]  # which tests/portal runs
    assert len(commands) == 4
    assert all(len(private(*arguments).out) > 20 for arguments in commands)

    assert private.column("select distinct point from waves.coastal order by 1") == ["east", "west"]
    again = json.loads(from_the_wheel("-m", "swellmark", "demo", "--home", private.home, "--json"))
    assert again["release"]["published"]
    assert again["climate"]["after"] < again["climate"]["before"] / 2
    assert len(again["recovered"]) == 13
    assert again["recovered"][0] == {"quantity": "altimeter spikes", "planted": 120, "recovered": 120}
    for row in again["recovered"]:
        tolerance = 0.1 if row["quantity"].startswith("hindcast") else 0.03
        assert row["recovered"] == pytest.approx(row["planted"], abs=tolerance), row
    for path in private.latest.rglob("*.nc"):
        with netCDF4.Dataset(path) as file:
            assert "SYNTHETIC" in file.comment


def test_the_demo_never_clears_a_folder_that_it_did_not_make(tmp_path):
    (tmp_path / "releases").mkdir()
    assert "did not make" in run_command("demo", "--home", tmp_path, status=2).err
    assert (tmp_path / "releases").exists()
