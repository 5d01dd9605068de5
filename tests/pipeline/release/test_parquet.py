"""The altimeter records as Parquet, and the one scan from which they and the cells are written."""

import json
from unittest import mock

import duckdb
import geopandas
import pandas as pd
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

from swellmark.config.home import Home
from swellmark.pipeline.release import data_files, run, shared_scan
from swellmark.pipeline.workspace import open_workspace
from swellmark.products.parquet import altimeter as layout
from swellmark.products.release import record_spill
from tests.harness import contents
from tests.synthetic import cell, gdr, track

PLACES = [(-35.95, 153.5), (-0.95, -0.5), (0.05, 0.5), (89.1, -179.5), (45.05, -25.5), (-30.95, 179.5)]


def read_sorted(frame):
    return frame.astype({"mission": str}).sort_values(["mission", "time"], ignore_index=True)


def test_the_dataset_has_the_columns_and_values_of_the_view(ocean):
    folder = ocean.latest / "parquet/altimeter"
    in_sql = pd.DataFrame(ocean.as_owner("select * from waves.altimeter_at('two')"))
    in_file = read_sorted(pd.read_parquet(folder))
    assert [name for name in in_sql if name != "mission"] == list(in_file)[:-1]
    in_sql = read_sorted(in_sql).drop(columns="geog")
    assert in_sql["hs_reason"].notna().any()
    assert in_sql["hs_origin"].nunique() > 1
    expected = in_sql.astype(in_file.dtypes.drop("geog").to_dict())
    pd.testing.assert_frame_equal(in_file[list(in_sql)], expected, check_exact=True)
    assert str(in_file["time"].dtype) == "datetime64[us, UTC]"

    points = geopandas.read_parquet(folder)
    assert points.crs.to_string() == "OGC:CRS84"
    assert (points.geometry.x == points["lon"]).all()
    assert (points.geometry.y == points["lat"]).all()

    counts = "count(*), count(sigma0), count(hs_reason), count(distinct mission)"
    query = f"select {counts} from read_parquet('{folder}/*/*.parquet', hive_partitioning = true)"
    in_duckdb = duckdb.connect(config={"autoinstall_known_extensions": False}).execute(query).fetchone()
    assert in_duckdb == (len(in_sql), *in_sql[["sigma0", "hs_reason"]].count(), in_sql["mission"].nunique())


def test_the_manifest_and_the_catalogue_list_each_file_with_its_box(ocean):
    manifest = json.loads((ocean.latest / "manifest.json").read_text())
    entries = [entry for entry in manifest["files"] if entry["path"].startswith(layout.FOLDER)]
    assert len(entries) == ocean.value("select count(distinct mission) from waves.altimeter")
    for entry in entries:
        path = ocean.latest / entry["path"]
        records = pd.read_parquet(path)
        lon, lat = records["lon"], records["lat"]
        assert entry["records"] == len(records)
        assert entry["bbox"] == [lon.min(), lat.min(), lon.max(), lat.max()]
        assert pq.read_metadata(path).row_group(0).column(0).compression == "ZSTD"
        item_path = ocean.latest / f"stac/parquet/altimeter/{path.stem}.json"
        (asset,) = json.loads(item_path.read_text())["assets"].values()
        assert (item_path.parent / asset["href"]).samefile(path)
        assert asset["type"] == "application/vnd.apache.parquet"


@pytest.fixture
def in_small_pieces(monkeypatch):
    """Sizes at which six cells of 15 records make several files, row groups, runs and batches."""
    monkeypatch.setattr(layout, "MAX_RECORDS_PER_FILE", 50)
    monkeypatch.setattr(layout, "RECORDS_PER_ROW_GROUP", 15)

    def split_the_work():
        monkeypatch.setattr(data_files, "RECORDS_PER_PART", 35)
        monkeypatch.setattr(record_spill, "RECORDS_PER_RUN", 1)
        monkeypatch.setattr(record_spill, "RECORDS_PER_BATCH", 20)

    return split_the_work


def write_cells(folder):
    """Write a cell at each place, each of another year, and the last from a raw pass."""
    alongs = [track(f"{2017 + number}-03-01", place=place) for number, place in enumerate(PLACES)]
    return [*(cell(folder, 2, along=along) for along in alongs[:-1]), gdr(folder, 3, along=alongs[-1])]


def test_the_bytes_depend_on_the_records_alone_and_unchanged_files_are_linked(
    new_home, tmp_path, in_small_pieces
):
    at_once, stepwise = new_home(), new_home()
    first, *others = write_cells(tmp_path)
    at_once("ingest", first, *others)
    at_once("publish")

    in_small_pieces()
    stepwise("ingest", *others[::-1])
    stepwise("publish", "--version", "one")
    stepwise("ingest", first)
    stepwise("publish", "--version", "two")
    for folder in ("parquet", "altimeter"):
        assert contents(stepwise.latest / folder) == contents(at_once.latest / folder)
    links = {path.name: path.stat().st_nlink for path in stepwise.latest.glob("parquet/*/*/*")}
    assert sorted(links.values()) == [1, 2, 2]
    assert all(name.startswith("JASON-3_") for name in links)
    changed = stepwise.json("releases", "diff", "one", "two")
    assert sum(path.endswith(".parquet") for path in changed["files"]["changed"]) == 1
    assert [row["added"] for row in changed["records"]] == [15]

    dataset = pyarrow.dataset.dataset(stepwise.latest / layout.FOLDER, partitioning="hive")
    in_box = (pyarrow.dataset.field("lon") > 153) & (pyarrow.dataset.field("lon") < 154)
    row_groups = [group for file in dataset.get_fragments() for group in file.split_by_row_group(in_box)]
    assert (len(row_groups), dataset.count_rows()) == (1, 90)


@pytest.mark.parametrize("store", ["disk", "bucket"])
def test_tasks_that_share_a_mission_read_each_record_once(
    swellmark, tmp_path, in_small_pieces, monkeypatch, request, store
):
    if store == "bucket":
        swellmark.configure(f"store = '{request.getfixturevalue('bucket').url}'")
    swellmark("ingest", *write_cells(tmp_path))
    in_small_pieces()
    scanned = []
    real_scan = shared_scan.scan_mission

    def scan_and_die_once(db, release_id, mission, on_batch, years):
        batches = []
        real_scan(db, release_id, mission, batches.append, years)
        for records in batches:
            on_batch(records[:7])
            if 2019 in years and not death.called:
                death()
            on_batch(records[7:])
            scanned.append(records.size)

    death = mock.Mock(side_effect=MemoryError)
    monkeypatch.setattr(shared_scan, "scan_mission", scan_and_die_once)
    with open_workspace(Home(swellmark.home, swellmark.url)) as workspace:
        release = run.prepare_release(workspace, "one", None, None).release
        parts = data_files.plan_parts(workspace, release)
        assert len(parts) == 3
        with pytest.raises(MemoryError):
            data_files.write_part(workspace, parts[0])
        for part in parts[::-1]:
            data_files.write_part(workspace, part)
        assert list(parts[0].staging.shared_scratch_folder.list_files()) == []
        assert run.activate_release(workspace, release).altimeter_files == 6
    assert sum(scanned) == 90
    monkeypatch.setattr(shared_scan, "scan_mission", real_scan)
    assert swellmark.json("doctor")["healthy"]


@pytest.fixture
def released(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, 2), cell(tmp_path, 3, mission="SARAL"))
    swellmark("publish", "--version", "one")
    return swellmark


def test_a_damaged_file_is_found_not_linked_and_repaired(released):
    sound = contents(released.latest / "parquet")
    damaged, lost = sorted(released.latest.resolve().glob("parquet/*/*/*"))
    damaged.chmod(0o644)
    damaged.write_bytes(damaged.read_bytes()[:-1] + b"!")
    lost.unlink()
    problems = released.json("releases", "verify", status=1)["problems"]
    assert [row["problem"] for row in problems] == ["changed", "missing"]
    released("publish", "--version", "two")
    assert contents(released.latest / "parquet") == sound

    for path in released.latest.glob("parquet/*/*/*"):
        path.unlink()
    assert released.json("releases", "verify", "one", "--repair")["intact"]
    assert contents(released.home / "releases/one/parquet") == sound


def test_doctor_notices_a_value_that_only_the_parquet_holds(released):
    assert released.json("doctor")["healthy"]
    released.as_owner("update store.altimeter set coast_km = coast_km + 1 where mission = 'SARAL'")
    assert "SARAL.parquet" in released("doctor", status=1).out


def test_the_setting_turns_it_off_and_on_again(released):
    with_parquet = contents(released.latest / "parquet")
    released.configure("release.parquet = false")
    assert released.json("publish")["unchanged_files"] == 2
    assert not (released.latest / "parquet").exists()
    released.configure("")
    assert released.json("doctor")["healthy"]
    released("publish")
    assert contents(released.latest / "parquet") == with_parquet
