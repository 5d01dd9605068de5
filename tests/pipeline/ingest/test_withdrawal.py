import pytest

from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track

SERIES = pytest.mark.parametrize(
    ("kind", "heights"), [("--station", "hs from waves.buoy"), ("--hindcast", "hs_raw from waves.hindcast")]
)


@pytest.fixture
def overlapping(tmp_path):
    return [table(tmp_path / f"v{hs}.csv", times(f"2020-01-01T0{hs}", 2), hs=hs) for hs in (1, 2)]


def test_mending_one_option_keeps_the_others(swellmark, tmp_path):
    path = table(tmp_path / "b.csv", times("2020-01-01T10", 1), hs=1, wind=10)
    swellmark("ingest", path, "--station", "b", *AT_OPEN_SEA, "--timezone", "UTC+10")
    swellmark("ingest", path, "--station", "b", "--anemometer-height", 4)
    assert swellmark.rows("select time, lat, wind from waves.buoy") == [
        {"time": "2020-01-01T00:00:00Z", "lat": 45.5, "wind": pytest.approx(10.866, abs=1e-3)}
    ]


@SERIES
def test_a_file_that_is_read_again_keeps_its_rank(swellmark, overlapping, kind, heights):
    swellmark("ingest", *overlapping, kind, "x", *AT_OPEN_SEA)
    assert swellmark.json("ingest", overlapping[0], "--depth", 90)["loaded"] == 1
    assert swellmark.column(f"select {heights} order by time") == [1, 2, 2]


@SERIES
def test_overlapping_files_move_to_the_right_place_together(swellmark, overlapping, kind, heights):
    for lon in (25.5, -25.5):
        swellmark("ingest", *overlapping, kind, "x", "--lat", 45, "--lon", lon)
    assert swellmark.column(f"select lon * {heights} order by time") == [-25.5, -51, -51]


@SERIES
def test_what_a_withdrawn_file_displaced_comes_back(swellmark, overlapping, kind, heights):
    swellmark("ingest", *overlapping, kind, "x", *AT_OPEN_SEA)
    swellmark("withdraw", kind, "x", "v2.csv")
    assert swellmark.column(f"select {heights}") == [1, 1]


def test_a_displaced_pass_that_has_moved_is_asked_for_again(swellmark, tmp_path):
    old = gdr(tmp_path, 2, along=track(count=30), history="2020-05-01")
    new = cell(tmp_path, 3, date_created="2021-06-01")
    swellmark("ingest", old, new)
    old = old.rename(tmp_path / "moved.nc")
    assert "ingest it again" in swellmark("withdraw", "--mission", "jason-3", new).err
    swellmark("ingest", old)
    assert swellmark.column("select hs_raw from waves.altimeter") == [2] * 30


def test_a_mistaken_name_leaves_later_releases_and_not_earlier_ones(swellmark, overlapping, tmp_path):
    swellmark("ingest", overlapping[0], "--hindcast", "typo", *AT_OPEN_SEA)
    swellmark("ingest", cell(tmp_path, 2), "--mission", "JASON-33")
    swellmark("update", "--version", "one")
    assert "hindcast typo" in swellmark("withdraw", "--hindcast", "tpyo", status=2).err
    swellmark("withdraw", "--hindcast", "typo")
    swellmark("withdraw", "--mission", "JASON-33")
    assert "typo at 45.5000N-025.5000W: 2 records vanished" in swellmark("update", status=3).err
    swellmark("publish", "--force", "wrong names")
    assert list(swellmark.latest.rglob("*.nc")) == []
    for view in ("correction", "calibration", "node"):
        assert swellmark.value(f"select count(*) from waves.{view}") == 0
    assert swellmark.value("select count(*) from waves.hindcast_at('one')") == 2
    assert swellmark.value("select count(*) from waves.altimeter_at('one')") == 15
