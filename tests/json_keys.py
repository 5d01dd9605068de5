"""The keys that each command prints with `--json`, found by running it on synthetic data.

Run as a module, it adds new keys to the list of public names.
"""

import json
import tempfile
from contextlib import suppress
from pathlib import Path

from swellmark.demo import harbour, inputs
from tests.coast import QUAY, write_study
from tests.harness import Swellmark
from tests.sources.provider_servers import source
from tests.synthetic import AT_OPEN_SEA, cell, sea_states, storms, table, times

PROMISES = Path(__file__).with_name("public_surface.txt")
MARK = " --json | key "
CHECKED_ELSEWHERE = ("demo", "serve", "up", "trigger", "worker")
"""These take long or never end, so their own tests call `assert_keys_kept`."""
_KEYED_BY_DATA = ("not_fitted",)
_GROUPS = ("db", "downscale", "export", "releases")


def _key_paths(value, path=""):
    if isinstance(value, dict):
        for key, within in value.items():
            inner = f"{path}.{key}".removeprefix(".")
            yield inner
            if key not in _KEYED_BY_DATA:
                yield from _key_paths(within, inner)
    elif isinstance(value, list):
        for item in value:
            yield from _key_paths(item, f"{path}[]")


def key_lines(command, printed):
    """Return the lines of the list of public names that stand for this output."""
    return {f"swellmark {command}{MARK}{path}" for path in _key_paths(printed)}


def promised_lines(*commands):
    starts = tuple(f"swellmark {command}{MARK}" for command in commands)
    return {line for line in PROMISES.read_text(encoding="utf-8").splitlines() if line.startswith(starts)}


def assert_keys_kept(command, printed):
    assert key_lines(command, printed) == promised_lines(command)


def run_every_command(home, other_home, folder):
    """Return each command's lines. Both homes are new, and have private servers."""
    lines = {}

    def run(*arguments, status=0, on=home):
        command = " ".join(arguments[: 2 if arguments[0] in _GROUPS else 1])
        printed = json.loads(on(*arguments, "--json", status=status).out)
        lines.setdefault(command, set()).update(key_lines(command, printed))

    _run_commands_on_files(run, folder)
    _run_steps(run, home, folder)
    run("db", "add-user", "analyst")
    run("db", "remove-user", "analyst")
    run("db", "backup", folder / "backup")
    run("db", "restore", folder / "backup", on=other_home)
    run("db", "stop")
    run("db", "start")
    run("dags")
    run("sql")
    run("init", "--region", "-30,44,-20,48", on=other_home)
    return lines


def _run_commands_on_files(run, folder):
    height, direction = sea_states(1500)
    days = times("2005-01-01", height.size, 86400)
    model = table(folder / "model.csv", days, hs=height, dir=direction)
    buoy = table(folder / "buoy.csv", days, hs=1.2 * height)
    run("assess", model, buoy)
    run("fit", model, buoy, "--method", "power", "--out", folder / "fit.json")
    run("apply", folder / "fit.json", model, "--out", folder / "corrected.csv")
    run("stats", table(folder / "site.csv", **storms(12)), "--fit", folder / "fit.json", "--depth", 40)

    study = write_study(folder, points=f'[{QUAY.removesuffix("}")}, buoy.file = "sea.csv" }}]')
    run("downscale", "init", folder / "new.toml")
    run("downscale", "run", study)
    run(
        "downscale",
        "series",
        next(folder.glob("*/library.nc")),
        "--point",
        "quay",
        "--out",
        folder / "quay.csv",
    )
    run("downscale", "select", folder / "sea.csv", "--cases", 30, "--out", folder / "cases.csv")
    header, *cases = (folder / "cases.csv").read_text().splitlines()
    results = folder / "results.csv"
    results.write_text("\n".join([f"{header},point", *(f"{case},quay" for case in cases)]))
    run("downscale", "reconstruct", folder / "sea.csv", results, "--out", folder / "coast.csv")


def _run_steps(run, home, folder):
    ocean, dropped = folder / "ocean", folder / "dropped"
    inputs.write_inputs(ocean)
    home.home.mkdir()
    harbour.write_study(home.home)
    cell(dropped, 2, mission="SARAL")
    (bad_file := dropped / "bad.csv").write_text("no,table")
    settings = (
        f"studies = ['{harbour.STUDY_FILE}']\ncorrection = {{ method = 'power', bootstrap_samples = 0 }}\n"
    )
    settings += "hindcasts.synthetic.spatial = true\nrelease.redistributable_stations = ['early']\n"
    home.configure(settings + source(kind="folder", path=str(dropped)))

    run("publish")
    run("inspect", next(ocean.glob("buoys/*.txt")), next(ocean.glob("passes/*")), ocean / "synthetic.nc")
    run("inspect", bad_file, status=2)
    run("fetch", "--dry-run")
    run("fetch")
    run("ingest", ocean / "cells", ocean / "buoys", ocean / "passes", bad_file, status=2)
    run("ingest", ocean / "synthetic.nc", "--hindcast", "synthetic")
    run("ingest", folder / "buoy.csv", "--station", "early", *AT_OPEN_SEA)
    run("update", "--version", "one", status=2)
    run("status")
    run("calibrate")
    run("correct")
    run("spatial", "synthetic")
    run("publish")

    home.configure(settings + "qc.hs_limit_m = 4.5\n")
    run("qc")
    run("withdraw", "--mission", "SARAL")
    run("publish", status=3)
    run("publish", "--version", "two", "--force", "on purpose")
    run("export", "altimeter", "--box", "-26,45,-25,46", "--out", folder / "box.csv")
    run("export", "series", *AT_OPEN_SEA, "--out", folder / "node.csv")
    run("export", "buoy", "early", "--out", folder / "early.csv")
    run("releases", "list")
    run("releases", "diff", "one", "two")
    run("releases", "verify")
    run("releases", "verify", "--repair")
    run("doctor")
    run("releases", "use", "one")
    run("releases", "prune", "two")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        homes = [Swellmark(Path(scratch, name)) for name in ("home", "other")]
        try:
            lines = run_every_command(*homes, Path(scratch))
        finally:
            for home in homes:
                with suppress(AssertionError):
                    home("db", "stop")
    promises = set(PROMISES.read_text(encoding="utf-8").splitlines()).union(*lines.values())
    PROMISES.write_text("".join(f"{line}\n" for line in sorted(promises)), encoding="utf-8")


if __name__ == "__main__":
    main()
