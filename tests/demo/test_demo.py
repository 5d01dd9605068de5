import json
import os
import shlex
import subprocess
import sys
import sysconfig
import zipfile
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import pytest

from scripts.manual import release_files, tutorials
from swellmark.config.home import Home
from swellmark.db.admin.server import PrivateServer
from tests.harness import Swellmark, run_command
from tests.json_keys import assert_keys_kept

# Each covers the noise of the demo's three years. From node to node, a scatters by 0.03 and b by 0.02.
TOLERANCES = {
    "slope": 0.02,  # planted 0.06 or more from 1
    "intercept": 0.03,  # metres; planted 0.12 or more from 0
    "factor a": 0.1,  # planted 0.05 to 0.45 from 1
    "exponent b": 0.07,  # planted 0.08 from 1, for waves from the east and the west
}


@dataclass
class DemoRun:
    user_folder: Path
    swellmark: Swellmark
    output: str


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """One run of the demo, by a user who has a home and a database of their own."""
    user_folder = tmp_path_factory.mktemp("user")
    home = user_folder / tutorials.DEMO_HOME
    environment = {"SWELLMARK_HOME": str(user_folder / "own"), "SWELLMARK_DATABASE_URL": "not to be used"}
    yield DemoRun(
        user_folder, Swellmark(home), run_command("demo", "--home", home, environment=environment).out
    )
    PrivateServer(home / "database").stop()


@pytest.fixture
def from_the_wheel(tmp_path):
    """Runs Python where swellmark is the built wheel, and the checkout is out of reach."""
    root = Path(__file__).parents[2]
    site = tmp_path / "site"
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
        print(*(client.get(path).status_code for path in ("/", "/static/main.js", "/page/releases")))"""
    assert from_the_wheel("-c", script).split() == ["200"] * 3


def list_suggested_commands(output):
    """Return the arguments of each swellmark command that the demo says to try next."""
    advice = output.partition("Try next:")[2]
    lines = [shlex.split(line) for line in advice.splitlines() if line.startswith("  ")]
    return [arguments for program, *arguments in lines if program.endswith("swellmark")]


def test_the_demo_recovers_what_it_planted_and_its_advice_works(demo, from_the_wheel):
    private = demo.swellmark
    assert "SYNTHETIC" in demo.output
    assert not (demo.user_folder / "own").exists()

    serve, status, calibrations, maxima, statistics, stop = list_suggested_commands(demo.output)
    assert serve == ["serve"]  # which tests/portal runs
    assert {"SYNTHETIC-A", "SYN01", "synthetic"} <= set(private(*status).out.split())
    header, *rows = [line.split() for line in private(*calibrations).out.splitlines()]
    assert header == ["mission", "slope", "intercept", "matchups"]
    assert {row[0] for row in rows} == {"SYNTHETIC-A", "SYNTHETIC-B"}
    header, *rows = [line.split() for line in private(*maxima).out.splitlines()]
    assert header == ["node", "max", "max"]
    assert len(rows) == 4
    assert private.json(*statistics)["windows"]
    assert "has stopped" in private(*stop).out

    assert private.column("select distinct point from waves.coastal order by 1") == ["east", "west"]
    result = json.loads(from_the_wheel("-m", "swellmark", "demo", "--home", private.home, "--json"))
    assert_keys_kept("demo", result)
    assert result["release"]["published"]
    assert result["climate"]["after"] < result["climate"]["before"] / 2
    assert "SYNTHETIC" in Path(result["site_report"]).read_text()
    assert len(result["recovered"]) == 13
    assert result["recovered"][0] == {"quantity": "altimeter spikes", "planted": 120, "recovered": 120}
    for row in result["recovered"][1:]:
        (tolerance,) = [value for name, value in TOLERANCES.items() if name in row["quantity"]]
        assert row["recovered"] == pytest.approx(row["planted"], abs=tolerance), row
    for path in private.latest.rglob("*.nc"):
        with netCDF4.Dataset(path) as file:
            assert "SYNTHETIC" in file.comment
    described = release_files.render_page_of_home(Home(private.home))
    assert release_files.PAGE.read_text() == described, "run `make docs`"


@pytest.mark.parametrize("page", tutorials.PAGES, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows_and_makes_its_figures(demo, page):
    steps = tutorials.follow(page, demo.user_folder)
    assert len(steps) == page.read_text().count("```text") > 0
    for step in steps:
        if not step.is_as_shown:
            assert step.printed == step.shown, f"run `make docs`, and check the text around\n{step.code}"
    assert tutorials.collect_figures(page, demo.user_folder)


@pytest.mark.parametrize(
    ("printed", "is_as_shown"),
    [
        ("hs 1.252 in 120 passes", True),
        ("hs 1.253 in 120 passes", False),
        ("hs -1.250 in 120 passes", False),
        ("hs 1.250 in 121 passes", False),
        ("tp 1.250 in 120 passes", False),
        ("hs 1.250 in 120 passes 0.5", False),
    ],
)
def test_only_spacing_and_a_last_decimal_may_differ_from_a_tutorial(printed, is_as_shown):
    assert tutorials.Step("", "hs   1.250 in 120 passes", printed, (0, 0)).is_as_shown == is_as_shown


def test_the_demo_never_clears_a_folder_that_it_did_not_make(tmp_path):
    (tmp_path / "releases").mkdir()
    assert "did not make" in run_command("demo", "--home", tmp_path, status=2).err
    assert (tmp_path / "releases").exists()
