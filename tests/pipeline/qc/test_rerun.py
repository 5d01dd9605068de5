import numpy as np
import pytest

from tests.synthetic import AT_OPEN_SEA, cell, gdr, table, times, track

STRICT = """[qc]
hs_limit_m = 5
max_deviations = 1.5
max_hs_deviation_m = 0.6
coastal_km = 900
buoy_hs_flat_hours = 3"""
FLAGS = (
    "select mission, hs_raw, hs_flag, hs_reason, wind_flag from waves.altimeter order by 1, time",
    "select hs, hs_flag from waves.buoy order by time",
)


@pytest.fixture
def load(tmp_path):
    random = np.random.default_rng(0)
    number = np.arange(60)
    values = {
        "hs_std": random.uniform(0.4, 0.62, 60),
        "qual_alt_1hz_swh_ku": number == 7,
        "wind_raw": random.normal(8, 0.3, 60),
    }
    gdr(tmp_path / "a", 4 + number / 50 + random.normal(0, 0.1, 60), along=track(count=60), values=values)
    cell(
        tmp_path / "a",
        np.linspace(4, 6, 15),
        mission="SARAL",
        values={"hs_flag": np.resize([1, 2, 3, 4], 15)},
    )
    table(tmp_path / "b.csv", times("2020-01-01", 8), hs=[2, 2, 2, 2, 3, 4, 5.5, 4], hs_flag=[1] * 7 + [4])

    def into(swellmark):
        swellmark("ingest", tmp_path / "a")
        swellmark("ingest", tmp_path / "b.csv", "--station", "b", *AT_OPEN_SEA)
        return list(map(swellmark.rows, FLAGS))

    return into


def test_flagging_again_equals_a_fresh_ingest_and_can_be_undone(swellmark, new_home, load):
    fresh = new_home()
    fresh.configure(STRICT)
    strict, default = load(fresh), load(swellmark)
    assert all(ours != theirs for ours, theirs in zip(strict, default, strict=True))
    assert swellmark.json("qc")["qc"] == []

    for settings, expected in ((STRICT, strict), ("", default)):
        swellmark.configure(settings)
        assert all(row["changed"] for row in swellmark.json("qc")["qc"])
        assert list(map(swellmark.rows, FLAGS)) == expected


def test_an_update_reruns_qc_and_the_older_release_keeps_its_flags(swellmark, load):
    before = load(swellmark)[0]
    swellmark("publish", "--version", "one")
    swellmark.configure(STRICT)
    swellmark("update", "--version", "two", "--force", "stricter flags")
    assert swellmark.rows(FLAGS[0].replace("altimeter", "altimeter_at('one')")) == before
    assert swellmark.value("select max(hs_raw) from waves.altimeter_at('two') where hs_flag < 4") <= 5


def test_a_revised_file_still_replaces_records_that_were_flagged_again(swellmark, load, tmp_path):
    load(swellmark)
    swellmark.configure(STRICT)
    swellmark("qc")
    swellmark("ingest", gdr(tmp_path, 1, along=track(count=60), history="2025-01-01"))
    assert swellmark.column("select hs_raw from waves.altimeter where mission = 'JASON-3'") == [1] * 60


def test_a_setting_of_buoys_leaves_the_altimeters_alone(swellmark, load):
    load(swellmark)
    swellmark.configure("[qc]\nbuoy_hs_flat_hours = 3")
    assert [row["data"] for row in swellmark.json("qc")["qc"]] == ["station b"]
