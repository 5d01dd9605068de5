"""The gate, and the life of releases after it."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.harness import contents
from tests.synthetic import AT_OPEN_SEA, cell, overflown_buoys, sea_states, table, times, track


def query_release(swellmark, version):
    return [
        swellmark.rows(f"select * from waves.{name}_at('{version}') order by time")
        for name in ("altimeter", "hindcast")
    ]


class Archive:
    """Release `one`, and `two` with a revised cell, a new one and a refitted node."""

    def __init__(self, swellmark, folder):
        self.swellmark = swellmark
        self.folder = folder
        swellmark.configure("[correction]\nbootstrap_samples = 0")
        self.inputs = overflown_buoys(folder, 1.1, -0.2)
        for arguments in self.inputs:
            swellmark("ingest", *arguments)
        self.time = times("2005-01-01", 400, 5 * 86400)
        self.height, _ = sea_states(400)
        swellmark(
            "ingest", table(folder / "m.csv", self.time, hs=self.height), "--hindcast", "m", *AT_OPEN_SEA
        )
        self.ingest_observations(1.2)
        self.ingest_southern_cell(2, "2020")
        swellmark("update", "--version", "one")
        self.first = contents(swellmark.latest), query_release(swellmark, "one")

        self.ingest_observations(1.25)
        self.ingest_southern_cell(np.append(3, [2] * 14), "2021")
        swellmark("ingest", cell(folder, 2, along=track("2022-01-01", place=(20.05, -30))))
        swellmark("update", "--version", "two")

    def ingest_observations(self, factor):
        self.swellmark(
            "ingest",
            table(self.folder / "o.csv", self.time, hs=factor * self.height),
            "--station",
            "o",
            *AT_OPEN_SEA,
        )

    def ingest_southern_cell(self, hs, year, count=15):
        time, lat, lon = track("2021-01-01", place=(10.05, -30))
        rows = np.linspace(0, 14, count).astype(int)
        self.swellmark(
            "ingest",
            cell(self.folder, hs, along=(time[rows], lat[rows], lon[rows]), date_created=f"{year}-01-01"),
        )

    def scale_buoys(self, factors):
        for (path, *flags), factor in zip(self.inputs[1:], factors, strict=True):
            (factor * pd.read_csv(path, index_col=["time", "lat", "lon"])).to_csv(path)
            self.swellmark("ingest", path, *flags)

    def first_is_unchanged(self):
        return (
            contents(self.swellmark.home / "releases/one"),
            query_release(self.swellmark, "one"),
        ) == self.first


@pytest.fixture
def archive(swellmark, tmp_path):
    return Archive(swellmark, tmp_path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda archive: archive.scale_buoys([1.2] * 3), "JASON-3 (IMOS) hs: its slope jumps from 1.10"),
        (
            lambda archive: archive.scale_buoys([1.01, 1, 0.99]),
            "on held-out pairs, where the current release has",
        ),
        (
            lambda archive: archive.ingest_southern_cell(2, "2022", count=5),
            "JASON-3: 10 records vanished, in 2021",
        ),
        (lambda archive: archive.ingest_observations(1.6), "hs: its mean ratio jumps from 1.25 to 1.60"),
        (
            lambda archive: archive.swellmark.configure("[correction]\nmethod = 'delta'"),
            "by delta on held-out pairs",
        ),
        (lambda archive: archive.ingest_observations(1), "loses its correction, whose mean ratio was 1.25"),
    ],
    ids=["jump", "worse", "vanished", "node jump", "node worse", "node uncorrected"],
)
def test_a_spoiled_third_release_is_held_and_the_first_is_unchanged(swellmark, archive, spoil, cause):
    spoil(archive)
    assert cause in swellmark("update", status=3).err
    assert cause in swellmark("status").out
    assert swellmark.json("publish", status=3)["published"] is False
    assert sorted(path.name for path in swellmark.latest.parent.iterdir()) == ["latest", "one", "two"]
    assert swellmark.column("select version from waves.release where is_current") == ["two"]
    assert archive.first_is_unchanged()


def test_force_overrides_the_gate_and_is_recorded(swellmark, archive):
    archive.ingest_southern_cell(2, "2022", count=5)
    assert "needs a reason" in swellmark("publish", "--force", " ", status=2).err
    swellmark("publish", "--force", "the producer's withdrawal")
    recorded = {
        "objections": ["JASON-3: 10 records vanished, in 2021"],
        "forced_because": "the producer's withdrawal",
    }
    assert json.loads((swellmark.latest / "manifest.json").read_text())["gate"] == recorded
    assert swellmark.rows("select objections, forced_because from waves.release where is_current") == [
        recorded
    ]
    assert swellmark.json("status")["held"] == []


def test_diff_tells_a_data_user_what_changed(swellmark, archive):
    difference = swellmark.json("releases", "diff", "one", "two")
    no_losses = {"removed": 0, "values_lost": 0, "values_gained": 0}
    assert difference["records"] == [
        {"data": "mission JASON-3", "added": 15, "changed": 1} | no_losses,
        {"data": "hindcast m", "added": 0, "changed": 400} | no_losses,
    ]
    cell_change, node_change = difference["largest_changes"]
    assert cell_change["change"] == pytest.approx(1.1, abs=0.01)
    assert cell_change["time"] == "2021-01-01T00:00:00Z"
    assert node_change["change"] == pytest.approx(0.05 * archive.height.max(), abs=0.002)
    assert [path[-17:] for path in difference["files"]["added"]] == ["020N-330E-DM00.nc", "-3/020N_320E.json"]
    assert difference["calibrations"] == []
    assert round(difference["corrections"][0]["ratio"], 2) == 1.25

    # Only the separate fit scales exactly with the buoys; the joint one weighs matchups by their height.
    swellmark("update", "--version", "three", "--calibration", "separate")
    archive.scale_buoys([1.02] * 3)
    swellmark("update", "--version", "four", "--calibration", "separate")
    (changed,) = swellmark.json("releases", "diff", "three", "four")["calibrations"]
    assert changed["to"][0]["slope"] / changed["from"][0]["slope"] == pytest.approx(1.02)
    assert f"{changed['to'][0]['slope']:.3f}" in swellmark("releases", "diff", "three", "latest").out


def test_use_goes_back_and_forth_in_files_and_sql(swellmark, archive):
    for version, ratio in (("one", 1.2), ("two", 1.25)):
        swellmark("releases", "use", version)
        assert swellmark.latest.resolve().name == version
        assert swellmark.value("select avg(hs / hs_raw) from waves.hindcast") == pytest.approx(
            ratio, abs=0.001
        )
    next((swellmark.home / "releases/one").glob("hindcast/*/*")).unlink()
    assert "is damaged" in swellmark("releases", "use", "one", status=1).err
    assert swellmark.latest.resolve().name == "two"


def test_prune_frees_only_what_no_kept_release_holds(swellmark, archive):
    assert not any(swellmark.json("releases", "prune").values())
    assert "is current" in swellmark("releases", "prune", "two", status=2).err
    archive.ingest_southern_cell(2.5, "2022")
    swellmark("publish", "--version", "three")
    third = query_release(swellmark, "three")

    freed = swellmark.json("releases", "prune", "two")
    assert freed["releases"] == ["two"]
    assert freed["altimeter_records"] == 15
    assert archive.first_is_unchanged()
    freed = swellmark.json("releases", "prune", "--keep", 1)
    assert freed["releases"] == ["one"]
    assert freed["altimeter_records"] == 15
    assert freed["corrected_years"] == 6
    assert query_release(swellmark, "three") == third
    assert swellmark.json("releases", "verify")["intact"]
    assert sorted(path.name for path in swellmark.latest.parent.iterdir()) == ["latest", "three"]
    assert "no release 'one'" in swellmark("sql", "select * from waves.altimeter_at('one')", status=2).err
    swellmark("publish", "--version", "one", status=2)
