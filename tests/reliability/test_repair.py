"""A release can be checked, mended and rebuilt to the same bytes, whatever has happened since."""

import hashlib
import json
import shutil
from importlib.metadata import version

import netCDF4
import pytest

from swellmark.products.netcdf import writer as documents
from swellmark.products.release import manifest
from tests.harness import contents
from tests.reliability.world import SETTINGS, answers, flip_a_bit
from tests.synthetic import AT_OPEN_SEA, cell, table, times


def shared_file(world, release):
    (path,) = (world.releases / release).glob("altimeter/SARAL/*/*.nc")
    return path


def test_the_manifest_names_every_input_by_checksum_with_the_settings_and_the_software(world, updated):
    said = json.loads((updated.latest / "manifest.json").read_text())
    given = [*contents(world.folder / "inputs").values(), *world.web.files.values()]
    assert {hashlib.sha256(content).hexdigest() for content in given} <= {
        item["sha256"] for item in said["inputs"]
    }
    assert said["settings"]["qc"]["hs_limit_m"] == 5.7
    assert said["software_version"] == version("swellmark")
    assert said["software"]["hdf5"] == netCDF4.__hdf5libversion__


def test_a_flipped_bit_a_missing_file_and_a_stray_one_are_found_and_mended(world, updated):
    folder = updated.latest.resolve()
    sound, (node,) = contents(folder), folder.glob("hindcast/*/*.nc")
    flip_a_bit(next(folder.glob("altimeter/JASON3/000N*/*.nc")))
    node.unlink()
    flip_a_bit(folder / "manifest.json")
    (folder / "notes.txt").write_text("mine")
    problems = updated.json("releases", "verify", status=1)["problems"]
    assert [problem["problem"] for problem in problems] == [
        "changed",
        "missing",
        "changed",
        "not in the manifest",
    ]

    assert updated.json("releases", "verify", "--repair")["repaired"] == problems
    assert contents(folder) == sound
    assert not node.stat().st_mode & 0o222
    assert contents(updated.home / "strays") == {f"{folder.name}/notes.txt": b"mine"}


def test_lost_releases_are_rebuilt_after_new_settings_depths_withdrawals_and_pruning(
    world, updated, tmp_path
):
    sound, said = contents(world.releases), answers(updated)
    updated.configure(f"{SETTINGS}[release]\ninstitution = 'another'\nfile_prefix = 'other'")
    later = table(tmp_path / "m.csv", times("2005-01-01", 9, 5 * 86400), hs=4, tm=6)
    updated("ingest", later, "--hindcast", "m", *AT_OPEN_SEA, "--depth", 70)
    updated("withdraw", "--mission", "SARAL")
    updated("qc")
    updated("releases", "prune")
    shutil.rmtree(world.releases)

    for release in ("one", "latest"):
        assert "is intact" in updated("releases", "verify", release, "--repair").out
    assert contents(world.releases) == sound
    assert updated.latest.resolve().name == world.new.version
    assert {
        name: answer for name, answer in answers(updated).items() if "_at(" in name
    }.items() <= said.items()


def test_repairing_or_pruning_a_release_leaves_one_that_shares_its_files_alone(world, updated):
    old, new = (shared_file(world, version) for version in ("one", "latest"))
    sound = new.read_bytes()
    assert old.samefile(new)
    flip_a_bit(old)
    damaged = new.read_bytes()
    updated("releases", "verify", "one", "--repair")
    assert (old.read_bytes(), new.read_bytes()) == (sound, damaged)

    updated("releases", "verify", "--repair")
    assert old.samefile(new)
    updated("releases", "prune", "one")
    assert updated.json("releases", "verify")["intact"]
    assert answers(updated).items() <= world.new.answers.items()
    shutil.rmtree(updated.latest.resolve())
    updated("releases", "verify", "--repair")
    assert new.read_bytes() == sound


def write_other_bytes(monkeypatch):
    """As another version of HDF5 would."""
    software = manifest.software_versions()
    monkeypatch.setattr(manifest, "software_versions", lambda: software | {"hdf5": "99"})
    monkeypatch.setattr(documents, "_MIN_COMPRESSED_BYTES", 8)


def test_a_rebuilt_file_with_other_bytes_is_not_taken(updated, monkeypatch):
    (node,) = updated.latest.glob("hindcast/*/*.nc")
    node.unlink()
    write_other_bytes(monkeypatch)
    done = updated("releases", "verify", "--repair", status=1)
    assert f"hdf5 {netCDF4.__hdf5libversion__}" in done.err
    assert "restore them from a backup" in done.out
    assert list(node.parent.iterdir()) == []


@pytest.mark.slow
def test_a_release_holds_no_file_that_its_own_software_would_write_otherwise(
    swellmark, tmp_path, monkeypatch
):
    swellmark("ingest", cell(tmp_path, 2))
    swellmark("publish", "--version", "one")
    monkeypatch.setattr(manifest, "software_version", lambda: "99")
    swellmark("publish", "--version", "two")
    assert [path.stat().st_nlink for path in swellmark.latest.resolve().rglob("*.nc")] == [2]

    write_other_bytes(monkeypatch)
    swellmark("publish", "--version", "three")
    shutil.rmtree(swellmark.home / "releases")
    assert swellmark.json("releases", "verify", "--repair")["intact"]


@pytest.mark.slow
def test_a_release_in_a_bucket_is_mended(swellmark, bucket, tmp_path):
    swellmark.configure(f"store = '{bucket.url}'")
    swellmark("ingest", cell(tmp_path, 2))
    swellmark("publish", "--version", "one")
    sound = bucket.contents("releases/")
    for path in (next(path for path in sound if path.endswith(".nc")), "one/manifest.json", "one/stray"):
        bucket.client.put_object(Bucket=bucket.name, Key=f"waves/releases/{path}", Body=b"!")
    assert len(swellmark.json("releases", "verify", "--repair")["repaired"]) == 3
    assert bucket.contents("releases/") == sound
