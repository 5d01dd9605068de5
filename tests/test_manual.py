"""The manual's examples are run, or where they need the user's own files or services, parsed.

The tutorials need the demo's home, so tests/demo runs them.
"""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from typer.main import get_command

from swellmark.cli.examples import EXAMPLES
from swellmark.cli.main import app
from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.demo import formats
from swellmark.portal.app import create_app
from swellmark_models.corrections.methods import METHODS
from tests.harness import Swellmark, run_command
from tests.synthetic import times

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(language, *pages):
    return [
        block
        for page in pages
        for block in re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
    ]


def commands(*pages):
    """The arguments of each, and the file that takes its output."""
    for block in blocks("sh", *pages):
        lines = block.replace(" && ", "\n")
        for line in re.findall(r'^swellmark ((?:"[^"]*"|\\\n|[^"\n])*)', lines, re.M):
            words = shlex.split(line.replace("\\\n", " "), comments=True)
            yield (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def follow(guide, swellmark):
    for words, output in commands(ROOT / "docs/how-to" / guide):
        said = swellmark(*words).out
        if output:
            Path(output).write_text(said)


def test_every_command_in_the_manual_and_the_help_parses(tmp_path):
    in_help = [shlex.split(f"{name} {example}") for name, own in EXAMPLES.items() for example in own]
    in_manual = [words for words, _ in commands(*PAGES)]
    assert len(in_manual) > 40
    for words in in_help + in_manual:
        command = get_command(app)
        while words and words[0] in getattr(command, "commands", {}):
            command, words = command.commands[words[0]], words[1:]
        if not words or words[0] != "--install-completion":
            assert not hasattr(command, "commands"), words
            command.make_context("swellmark", words)


def test_the_help_has_examples_methods_a_version_and_completion():
    for name in EXAMPLES:
        assert f"For example:\n    swellmark {name}" in run_command(*name.split(), "--help").out
    assert set(METHODS) <= set(re.findall(r"[a-z-]+", re.sub(r"-\s+", "-", run_command("fit", "--help").out)))
    assert re.fullmatch(r"swellmark \d+\.\d+\S*\n", run_command("--version").out)
    typed = {"_SWELLMARK_COMPLETE": "complete_bash", "COMP_WORDS": "swellmark releases v", "COMP_CWORD": "2"}
    assert run_command(environment=typed).out.split() == ["verify"]


def test_every_block_of_settings_is_valid():
    assert len([Settings.model_validate(tomllib.loads(block)) for block in blocks("toml", *PAGES)]) > 3


def test_every_path_in_the_architecture_exists():
    text = "".join(
        (ROOT / "docs/development" / name).read_text() for name in ("architecture.md", "extending.md")
    )
    paths = re.findall(r"`(\w+/[\w/.]*)`", text)
    roots = (ROOT, ROOT / "etl/swellmark", ROOT / "etl/swellmark/pipeline")
    assert len(paths) > 50
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each page's HTML, built as `make docs` builds it: any warning is an error."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.html")}


def test_the_site_loads_nothing_from_another_host(site):
    loading = re.compile(r"""<(?!a )[a-z]+ [^>]*?\b(?:src|href)=["']?((?:https?:)?//[^"' >]*)""")
    assert len(site) >= len(PAGES) - 1
    assert {url for page in site.values() for url in loading.findall(page)} == set()


def test_the_site_draws_every_equation(site):
    assert site["methods/altimeter-calibration.html"].count('display="block"') >= 8
    prose = {name: re.sub(r"<(code|script)\b.*?</\1>", "", page, flags=re.S) for name, page in site.items()}
    assert [name for name, page in prose.items() if re.search(r"\$|\\[a-z]{2}", page)] == []


def test_every_row_of_the_reference_has_a_meaning():
    blank = []
    for page in ROOT.glob("docs/reference/*.md"):
        for rows in re.findall(r"^\|.* meaning \|\n((?:\|.*\n)+)", page.read_text(), re.M):
            blank += [f"{page.name}: {row}" for row in rows.splitlines() if row.endswith("|  |")]
    assert blank == []


def test_the_reference_has_the_routes_that_the_portal_calls_public(swellmark):
    served = create_app(Home(swellmark.home, swellmark.url)).openapi()["paths"]
    listed = re.findall(r"^## `GET (.*)`", (ROOT / "docs/reference/routes.md").read_text(), re.M)
    assert sorted(listed) == sorted(served)


def test_the_citation_names_this_version_and_papers_that_the_manual_cites():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    methods = "".join(page.read_text() for page in ROOT.glob("docs/methods/*.md"))
    assert [paper["doi"] for paper in citation["references"] if paper["doi"] not in methods] == []


def test_the_analysts_guide(ocean, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("analyst.md", ocean)
    good = pd.DataFrame(ocean.rows("select lat, lon, hs from waves.altimeter where hs_flag < 3"))
    expected = good.groupby([np.floor(good["lat"]) + 0.5, np.floor(good["lon"]) + 0.5])["hs"].quantile(0.99)
    queried = pd.read_csv("p99.csv", index_col=["lat", "lon"])["p99"]
    assert len(queried) == 8
    np.testing.assert_allclose(queried, expected[queried.index], rtol=1e-6)
    for query in blocks("sql", *PAGES):
        if not query.startswith("-- DuckDB"):  # which reads a release's files, and not the database
            assert ocean.rows(query), query


def test_the_engineers_guide_and_the_python_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random, time = np.random.default_rng(0), times("2020-01-01", 900, 6 * 3600)
    sea = {
        "swh": random.uniform(0.5, 4, 900),
        "pp1d": random.uniform(8, 13, 900),
        "mwd": random.uniform(0, 30, 900),
    }
    axes = {"valid_time": time, "latitude": [44.25, 43.75], "longitude": [-3.75, -3.25]}
    grid = {name: (list(axes), series[:, None, None] * np.ones((2, 2))) for name, series in sea.items()}
    xr.Dataset(grid, axes).to_netcdf("era5.nc")
    buoy = pd.DataFrame({"Date": time + np.timedelta64(1, "h"), "Hm0 (m)": 1.2 * sea["swh"]})
    buoy.to_excel("buoy.xlsx", index=False)
    lat, lon = 43.4 + np.arange(13) / 50, -4.04 + np.arange(25) / 50
    formats.write_bathymetry(Path("gebco.nc"), lat, lon, -2000 * (lat[:, None] - 43.43) + 0 * lon)

    follow("engineer.md", Swellmark(tmp_path / "home"))
    np.testing.assert_allclose(pd.read_csv("corrected.csv")["hs"], 1.2 * sea["swh"], rtol=0.01)
    # 100 m deep, so nearly as offshore.
    assert (pd.read_csv("mouth.csv")["hs"] / sea["swh"]).mean() == pytest.approx(1.17, abs=0.04)
    assert all(
        Path(path).exists() for path in ("report.html", "port/report.html", "port/points/port_mouth.nc")
    )

    names = {"model": pd.Series(sea["swh"], time), "observed": pd.Series(1.2 * sea["swh"], time)}
    exec(*blocks("python", ROOT / "docs/how-to/corrections.md"), names)
    np.testing.assert_allclose(names["corrected"]["hs"], names["observed"], rtol=0.01)
