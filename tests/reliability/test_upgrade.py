"""The present code opens what earlier code made, and refuses what later code made."""

import json
import shutil
from contextlib import closing, contextmanager
from unittest import mock

import pytest

from swellmark.db import migration
from swellmark.db.connection import Database
from swellmark.demo import harbour, inputs
from swellmark.pipeline.downscaling import case_library
from swellmark.products.release import manifest
from swellmark.util.errors import InputError
from swellmark.util.installation import shipped_folder
from swellmark.util.storage import LocalStoragePath
from tests.harness import contents
from tests.reliability.earlier import RELEASED, run_at
from tests.reliability.kill_points import Child, wait_for
from tests.reliability.world import SETTINGS, answers
from tests.synthetic import cell, sea_states, table, times

# Each query names its columns, as later versions may add others.
QUESTIONS = [
    ("sql", "--csv", f"select {columns} from waves.{relation} order by {columns}")
    for relation, columns in {
        "altimeter_at('one')": "mission, time, lat, lon, hs_raw, hs, hs_flag, hs_uncertainty, wind_raw, wind",
        "hindcast_at('one')": "hindcast, node, time, hs_raw, hs, tp_raw, tp, dir",
        "buoy": "station, time, hs, wind, hs_flag",
        "calibration": "mission, source, variable, valid, slope, intercept, origin",
        "correction": "hindcast, node, variable, method, rmse_held_out",
        "coastal": "study, point, time, hs, tp, dir",
    }.items()
]


@pytest.mark.parametrize(
    "commit", [*RELEASED.values(), pytest.param("HEAD", marks=pytest.mark.slow)], ids=[*RELEASED, "HEAD"]
)
def test_a_home_of_an_earlier_version_opens_with_its_answers(commit, private, swellmark, tmp_path):
    input_folder = private.home / "inputs"
    height, _ = sea_states(400)
    inputs.write_inputs(input_folder)
    harbour.write_study(input_folder)
    private.configure(f"format_version = 1\nstudies = ['inputs/{harbour.STUDY_FILE}']\n{SETTINGS}")
    pair = [
        table(tmp_path / f"{scale}.csv", times("2005-01-01", 400, 432000), hs=scale * height)
        for scale in (1, 1.2)
    ]
    apply = ("apply", tmp_path / "fit.json", pair[0], "--out")
    building = [
        ("ingest", input_folder / "cells", input_folder / "buoys"),
        ("ingest", input_folder / "synthetic.nc", "--hindcast", "synthetic"),
        ("update", "--version", "one"),
        ("db", "backup", tmp_path / "backup"),
        ("fit", *pair, "--method", "power", "--out", tmp_path / "fit.json"),
        (*apply, tmp_path / "then.csv"),
    ]
    earlier_answers = run_at(commit, tmp_path / "code", private, building + QUESTIONS)[len(building) :]
    assert all(answer.count("\n") > 1 for answer in earlier_answers)
    release = contents(private.latest)
    cases = contents(next(input_folder.glob("*/library")))

    swellmark("db", "restore", tmp_path / "backup")
    for home in (private, swellmark):
        assert [home(*question).out for question in QUESTIONS] == earlier_answers
        assert home.json("doctor")["healthy"]
    for pattern in ("altimeter/*/*/*.nc", "hindcast/*/*.nc"):
        for path in private.latest.glob(pattern):
            path.unlink()
    assert private.json("releases", "verify", "--repair")["intact"]
    private(*apply, tmp_path / "now.csv")
    assert (tmp_path / "now.csv").read_text() == (tmp_path / "then.csv").read_text()

    # The rules of pairing have changed since the first version, so none of its fits may be taken as current.
    state = "fitted" if commit == RELEASED["version 1"] else "unchanged"
    assert {row["state"] for row in private.json("correct")["corrections"]} == {state}
    private("ingest", cell(tmp_path, 2))
    private("update", "--version", "two")
    assert contents(private.home / "releases/one") == release
    with_climate = private.column(
        "select distinct version from waves.altimeter_climate_by_release order by 1"
    )
    assert with_climate == (["two"] if commit == RELEASED["version 1"] else ["one", "two"])
    assert list(private.latest.glob("parquet/altimeter/*/*.parquet"))
    assert contents(next(input_folder.glob("*/library"))) == cases
    assert private(*QUESTIONS[0]).out == earlier_answers[0]


@contextmanager
def later_software(folder, migration_sql, view=""):
    """Act as a later swellmark, which has one more migration and one more file of views."""
    shutil.copytree(shipped_folder("sql"), folder, dirs_exist_ok=True)
    (folder / "migrations/versions/9000_later.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9000', '{migration.list_revisions()[-1]}'\n"
        f"def upgrade():\n    op.execute({migration_sql!r})\n"
    )
    (folder / "views/99_later.sql").write_text(view)
    uncached = {name: getattr(migration, name).__wrapped__ for name in ("list_revisions", "_read_views_sql")}
    with mock.patch.multiple(migration, shipped_folder=lambda name: folder, **uncached):
        yield


LATER = "create table store.later (note text)"


@pytest.mark.parametrize(("migration_sql", "view"), [(f"{LATER}; select 1 / 0", ""), (LATER, "select 1 / 0")])
def test_a_migration_that_fails_changes_nothing(swellmark, tmp_path, migration_sql, view):
    with later_software(tmp_path, migration_sql, view):
        assert "left as it was: division by zero" in swellmark("status", status=1).err
    assert swellmark.as_owner("select to_regclass('store.later') as later") == [{"later": None}]
    swellmark("status")


def test_a_migration_runs_once_and_then_earlier_software_refuses_the_database(swellmark, tmp_path):
    with later_software(tmp_path / "sql", LATER), closing(Database(swellmark.url)) as db:
        with db.transaction():
            db.execute("lock table store.views_digest in share mode")
            racing = [Child(swellmark, "status") for _ in range(2)]
            waiting = "select count(*) from pg_locks where not granted"
            wait_for(lambda: db.value(waiting) >= 2)
        endings = [child.wait() for child in racing]
        swellmark("db", "backup", tmp_path / "backup")
    assert [ending.status for ending in endings] == [0, 0], [ending.said for ending in endings]
    assert sorted("migrating" in ending.said for ending in endings) == [False, True]
    assert "format 9000, from a later swellmark" in swellmark("status", status=1).err
    assert (
        "format 9000, from a later swellmark" in swellmark("db", "restore", tmp_path / "backup", status=2).err
    )


@pytest.mark.slow
def test_later_software_restores_an_earlier_backup_and_migrates_it(world, updated, swellmark, tmp_path):
    updated("db", "backup", tmp_path / "backup")
    with later_software(tmp_path / "sql", "alter table store.placement rename depth_m to deep"):
        swellmark("status")
        swellmark("db", "restore", tmp_path / "backup")
        assert answers(swellmark) == world.new.answers
    assert swellmark.as_owner("select deep from store.placement")


def test_a_release_of_a_later_format_is_refused(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, 2))
    with mock.patch.multiple(manifest, FORMAT_VERSION=9, software_version=lambda: "7.0"):
        swellmark("publish", "--version", "one")
    assert json.loads((swellmark.latest / "manifest.json").read_text())["format_version"] == 9
    for command in (["publish"], ["releases", "verify", "--repair"], ["releases", "use", "one"]):
        assert "format 9, from a later swellmark; upgrade to 7.0" in swellmark(*command, status=1).err


def test_a_case_library_of_a_later_format_is_refused(tmp_path):
    cases = case_library.CaseLibrary(LocalStoragePath(str(tmp_path)), ("hs",), "physics")
    with mock.patch.object(case_library, "FORMAT_VERSION", 9):
        cases.save_plan(case_library.CasePlan())
    with pytest.raises(InputError, match="format 9, from a later swellmark"):
        cases.load_plan()
