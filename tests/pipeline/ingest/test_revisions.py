"""A path whose content changes."""

import numpy as np
import pytest

from swellmark.demo import formats
from swellmark.pipeline.ingest import downloaded_files
from swellmark.pipeline.workspace import open_workspace
from tests.sources.provider_servers import source
from tests.synthetic import AT_OPEN_SEA, cell, table, times, track

HEIGHTS_BY_KIND = {
    "station": "select hs from waves.buoy order by time",
    "hindcast": "select hs_raw from waves.hindcast order by time",
    "mission": "select hs_raw from waves.altimeter order by time",
}


@pytest.fixture
def watch(swellmark, tmp_path, monkeypatch):
    """Fetches and ingests the test's folder as a source with these options, as an update begins."""
    for name, value in swellmark.environment.items():
        monkeypatch.setenv(name, value)

    def fetch_and_ingest(**options):
        swellmark.configure(source(kind="folder", name="in", path=str(tmp_path), **options))
        swellmark("fetch")
        with open_workspace() as workspace:
            results = downloaded_files.ingest_downloads(workspace, workspace.settings.sources)
        return [result.status for result in results]

    return fetch_and_ingest


def write_version(folder, kind, hs, steps):
    if kind == "mission":
        return cell(folder, hs, along=track(count=steps), date_modified=f"202{hs}-01-01T00:00:00Z")
    return table(folder / "series.csv", times("2020-01-01", steps), hs=hs, lat=45, lon=-25)


@pytest.mark.parametrize("kind", HEIGHTS_BY_KIND)
def test_a_rollback_at_the_source_ends_with_the_first_records(swellmark, watch, tmp_path, kind):
    path = write_version(tmp_path, kind, 1, 3)
    first, second = path.read_bytes(), write_version(tmp_path, kind, 2, 5).read_bytes()
    for content, expected in [(first, [1] * 3), (second, [2] * 5)] * 2:
        path.write_bytes(content)
        assert watch(**{} if kind == "mission" else {kind: "x"}) == ["loaded"]
        assert swellmark.column(HEIGHTS_BY_KIND[kind]) == expected


def test_a_rollback_by_hand_ends_with_the_first_records(swellmark, tmp_path):
    for hs, status in ((1, "loaded"), (2, "loaded"), (1, "loaded"), (1, "unchanged")):
        assert (
            swellmark.json("ingest", write_version(tmp_path, "station", hs, 3), "--station", "x")[status] == 1
        )
        assert swellmark.column(HEIGHTS_BY_KIND["station"]) == [hs] * 3


def test_a_rolling_real_time_file_keeps_the_records_that_it_has_rolled_past(swellmark, watch, tmp_path):
    for days, expected in (("123", [1, 2, 3]), ("345", [1, 2, 3, 4, 5]), ("123", [1, 2, 3, 4, 5])):
        rows = "".join(f"2020 01 0{day} 00 00 {day}.0 +0.1\n" for day in days[::-1])
        (tmp_path / "41001.txt").write_text(f"#YY MM DD hh mm WVHT PTDY\n{rows}")
        watch()
        assert swellmark.column(HEIGHTS_BY_KIND["station"]) == expected


def test_an_option_that_leaves_the_settings_is_no_longer_applied(swellmark, watch, tmp_path):
    formats.write_ndbc(tmp_path / "41001h2020.txt", times("2020-01-01T12", 1), {"hs": np.ones(1)})
    for options, expected in (
        ({"station": "b", "timezone": "UTC+10"}, ("b", 2)),
        ({"station": "b"}, ("b", 12)),
        ({}, ("41001", 12)),
    ):
        watch(**options)
        (row,) = swellmark.rows("select station, extract(hour from time) as at from waves.buoy")
        assert (row["station"], row["at"]) == expected


def test_a_user_may_save_another_period_at_the_same_path(swellmark, tmp_path):
    for year in (1, 2):
        path = table(tmp_path / "download.csv", times(f"202{year}-01-01", 1), hs=year)
        swellmark("ingest", path, "--hindcast", "m", *AT_OPEN_SEA)
    assert swellmark.column(HEIGHTS_BY_KIND["hindcast"]) == [1, 2]
