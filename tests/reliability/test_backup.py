"""A backup takes a home elsewhere, with every answer and every byte."""

import errno
import json
import signal
import subprocess

import pytest

from swellmark.pipeline.maintenance import backup_folder
from tests.harness import Swellmark, contents
from tests.reliability.kill_points import Paused, die, failing, strike
from tests.reliability.world import SETTINGS, answers, flip_a_bit, products
from tests.synthetic import AT_OPEN_SEA, cell, table, times


@pytest.fixture
def backup(updated, tmp_path):
    updated("db", "backup", tmp_path / "backup")
    return tmp_path / "backup"


def test_a_home_moves_to_another_folder_and_server_and_goes_on_as_it_would_have(
    world, pending, swellmark, tmp_path
):
    (pending.home / "study").mkdir()
    (pending.home / "study/100% cases.npz").write_bytes(b"dear")
    pending("db", "backup", tmp_path / "backup")
    assert (tmp_path / "backup").stat().st_mode & 0o077 == 0
    swellmark("init")
    swellmark("db", "restore", tmp_path / "backup")
    assert answers(swellmark) == world.old.answers
    assert contents(swellmark.home / "releases") == contents(world.releases)
    assert contents(swellmark.home / "study") == {"100% cases.npz": b"dear"}

    swellmark("update")
    assert answers(swellmark) == world.new.answers
    assert products(swellmark.latest) == world.new.products
    assert "never overwrites" in swellmark("db", "restore", tmp_path / "backup", status=2).err
    assert "overwrites nothing" in pending("db", "backup", tmp_path / "backup", status=2).err


def test_a_revised_file_in_a_moved_home_still_replaces_its_earlier_version(new_home, tmp_path):
    old, new = new_home(), new_home()
    old("ingest", table(old.home / "b.csv", times("2020-01-01", 3), hs=1), "--station", "b", *AT_OPEN_SEA)
    old("db", "backup", tmp_path / "backup")
    new("db", "restore", tmp_path / "backup")
    revised = table(new.home / "b.csv", times("2020-01-01", 2, 7200), hs=2)
    new("ingest", revised, "--station", "b", *AT_OPEN_SEA)
    assert new.column("select hs from waves.buoy") == [2, 2]


def test_a_backup_is_of_one_moment_while_ingest_goes_on(world, updated, swellmark, tmp_path):
    after_the_records = lambda step: 'store."input_file"' in step.subject  # noqa: E731
    with Paused(updated, "db", "backup", tmp_path / "backup", at=after_the_records):
        updated("ingest", cell(tmp_path, 3, mission="JASON-2"))
    swellmark("db", "restore", tmp_path / "backup")
    assert answers(swellmark) == world.new.answers
    swellmark("ingest", cell(tmp_path, 3, mission="JASON-2"))
    assert answers(swellmark) == answers(updated)


@pytest.mark.slow
def test_shared_files_are_stored_once_and_damage_to_them_is_made_good(world, backup, swellmark):
    subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=backup, check=True)
    old, new = backup.glob("releases/*/altimeter/SARAL/*/*.nc")
    assert old.samefile(new)
    assert old.stat().st_nlink == 2
    flip_a_bit(old)
    assert "will be rebuilt" in swellmark("db", "restore", backup).err
    assert contents(swellmark.home / "releases") == contents(world.releases)


@pytest.mark.slow
def test_a_damaged_release_is_reported_and_not_copied(world, updated, tmp_path):
    node = next(updated.latest.resolve().glob("hindcast/*/*.nc"))
    flip_a_bit(node)
    result = updated.json("db", "backup", tmp_path / "backup", status=1)
    assert result["damaged"] == [str(node.relative_to(world.releases))]
    assert not (tmp_path / "backup/releases" / result["damaged"][0]).exists()


@pytest.mark.slow
def test_a_backup_without_release_files_rebuilds_them_in_a_bucket(
    world, updated, swellmark, bucket, tmp_path
):
    updated("db", "backup", tmp_path / "backup", "--no-release-files")
    assert not (tmp_path / "backup/releases").exists()
    swellmark.configure(f"store = '{bucket.url}'")
    assert "swellmark.toml is kept" in swellmark("db", "restore", tmp_path / "backup").err
    assert bucket.contents("releases/one/") == contents(world.releases / "one")
    assert swellmark.json("doctor", "--quick")["healthy"]


def test_a_damaged_or_later_backup_is_refused_before_anything_is_written(backup, swellmark, tmp_path):
    def refusal(folder=backup):
        return swellmark("db", "restore", folder, status=2).err

    assert "is no backup" in refusal(tmp_path)
    for name in ("database/buoy.tsv.gz", "home/swellmark.toml", "backup.json"):
        flip_a_bit(backup / name)
        assert f"{name} is damaged" in refusal()
        flip_a_bit(backup / name)
    description = json.loads((backup / "backup.json").read_text())
    (backup / "backup.json").write_text(
        json.dumps(description | {"format_version": backup_folder.FORMAT_VERSION + 1})
    )
    assert "from a later swellmark" in refusal()
    assert list(swellmark.home.iterdir()) == []


def test_a_trial_restore_keeps_off_the_store_of_the_home_that_is_in_use(world, updated, swellmark, tmp_path):
    updated.configure(f"store = '{updated.home}'\n{SETTINGS}")
    updated("db", "backup", tmp_path / "backup", "--no-release-files")
    assert "another home may be using" in swellmark("db", "restore", tmp_path / "backup", status=2).err

    (swellmark.home / "releases/one").mkdir(parents=True)
    (swellmark.home / "releases/one/manifest.json").write_text("another's")
    swellmark.configure("")
    assert "not the backup's release" in swellmark("db", "restore", tmp_path / "backup", status=2).err


@pytest.mark.slow
def test_a_backup_or_a_restore_that_is_cut_short_can_be_run_again(world, updated, swellmark):
    folder = world.folder / "cut short"
    writing = lambda step: step.action == "open" and step.subject.endswith(".nc.part")  # noqa: E731
    full = strike(updated, "db", "backup", folder, at=writing, blow=failing(errno.ENOSPC))
    assert full.status == 1
    assert "free some space" in full.said
    assert list(world.folder.glob("*cut*")) == []
    assert strike(updated, "db", "backup", folder, at=writing, blow=die).status == -signal.SIGKILL
    assert not folder.exists()
    updated("db", "backup", folder)
    assert list(world.folder.glob("*cut*")) == [folder]

    for at in (writing, lambda step: "setval" in step.subject):
        assert strike(swellmark, "db", "restore", folder, at=at, blow=die).status == -signal.SIGKILL
        assert swellmark.value("select count(*) from waves.altimeter") == 0
    swellmark("db", "restore", folder)
    assert answers(swellmark) == world.new.answers
    assert contents(swellmark.home / "releases") == contents(world.releases)


@pytest.mark.slow
def test_the_demo_with_its_climate_and_study_moves_to_a_new_private_server(private, tmp_path):
    demo = Swellmark(tmp_path / "demo")
    views = "select * from waves.{} as r order by r::text"
    demo("demo", "--home", demo.home)
    try:
        demo("db", "backup", tmp_path / "backup", "--no-release-files")
        private("db", "restore", tmp_path / "backup")
        assert answers(private) == answers(demo)
        for name in ("coastal", "monthly_climate"):
            assert private.rows(views.format(name)) == demo.rows(views.format(name)) != []
    finally:
        demo("db", "stop")
    assert contents(private.home / "releases") == contents(demo.home / "releases")
    assert private.json("doctor")["healthy"]
