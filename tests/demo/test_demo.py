import json
import shlex

import netCDF4
import pytest

from tests.harness import run_command


def test_the_demo_recovers_what_it_planted_and_its_advice_works(private, tmp_path):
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
    again = json.loads(run_command("demo", "--home", private.home, "--json").out)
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
