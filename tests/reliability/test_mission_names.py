"""Records that the first version stored under Copernicus's names move, and no release changes."""

import shutil

import numpy as np
import requests

from tests.harness import contents
from tests.hosting.running import service
from tests.reliability.earlier import RELEASED, run_at
from tests.synthetic import gdr, overflown_buoys, table, track

COLUMNS = "mission, source, time, hs_raw, hs, hs_flag, provisional"
QUESTIONS = [
    ("sql", "--csv", f"select {COLUMNS} from waves.altimeter_at('one') order by {COLUMNS}"),
    (
        "sql",
        "--csv",
        "select mission, source, variable, slope, origin from waves.calibration order by 1, 2, 3",
    ),
    ("sql", "--csv", "select mission, station, time from waves.matchup order by 1, 2, 3"),
]
SUMMARY = (
    "select mission, count(*)::int, round(avg(hs)::numeric, 3)::float8 as hs from {} group by 1 order by 1"
)


def write_table(path, height, start):
    time, lat, lon = track(start)
    return table(path, time, lat=lat, lon=lon, hs=np.full(time.size, height))


def count_by_mission(swellmark, relation="waves.altimeter"):
    return {row["mission"]: row["count"] for row in swellmark.rows(SUMMARY.format(relation))}


def test_missions_are_renamed_and_the_release_stays_as_it_was(private, swellmark, tmp_path):
    (cells,), *buoys = overflown_buoys(tmp_path, slope=1.1, intercept=0.1)
    renamed = write_table(tmp_path / "renamed.csv", 2, "2023-03-01T12:00")
    alone = write_table(tmp_path / "alone.csv", 3, "2023-03-02T12:00")
    agency = gdr(tmp_path, 2.5, along=track("2023-03-01T12:00"), history="2023-04-01")
    building = [
        ("ingest", cells, "--mission", "SWOT Nadir"),
        *(("ingest", *buoy) for buoy in buoys),
        ("ingest", agency, "--mission", "HY-2B"),
        ("ingest", renamed, alone, "--mission", "HaiYang-2B"),
        ("update", "--version", "one"),
        ("db", "backup", tmp_path / "backup"),
    ]
    answers = run_at(RELEASED["version 1"], tmp_path / "code", private, building + QUESTIONS)[len(building) :]
    release = contents(private.latest)

    # The pass that both names had is kept once, from the better file.
    merged = {"HY-2B": 30, "SWOT": 1800}
    swellmark("db", "restore", tmp_path / "backup")
    for home in (private, swellmark):
        assert [home(*question).out for question in QUESTIONS] == answers
        assert count_by_mission(home) == merged
    heights = "select distinct hs_raw from waves.altimeter where mission = 'HY-2B' order by 1"
    assert private.column(heights) == [2.5, 3]
    published = private.rows(SUMMARY.format("waves.altimeter_at('one')"))
    assert [row["mission"] for row in published] == ["HAIYANG-2B", "HY-2B", "SWOT-NADIR"]
    calibrated_swot = published[-1] | {"mission": "SWOT"}
    assert calibrated_swot["hs"] is not None
    assert private.rows(SUMMARY.format("waves.altimeter"))[-1] == calibrated_swot

    shutil.rmtree(private.latest / "altimeter")
    private("releases", "verify", "--repair")
    assert contents(private.latest) == release

    private("publish", "--version", "two")
    assert {folder.name for folder in (private.latest / "altimeter").iterdir()} == {"HY2B", "SWOT"}
    assert private.rows(SUMMARY.format("waves.altimeter_at('two')"))[-1] == calibrated_swot
    assert private(*QUESTIONS[0]).out == answers[0]
    with service(private, "serve", "--port", 0) as running:
        for version, asked, given in [("one", "swot", "SWOT-NADIR"), ("two", "SWOT Nadir", "SWOT")]:
            query = {"release": version, "missions": asked, "box": "-180,-90,180,90"}
            lines = requests.get(f"{running.about['portal']}/api/altimeter/csv", query).text.splitlines()
            assert {line.split(",")[0] for line in lines[1:]} == {given}

    # The file that lost the pass fills in, and the gate still sees a loss that follows the renaming.
    private("withdraw", "--mission", "HaiYang-2B", agency)
    assert private.column(heights) == [2, 3]
    swellmark("withdraw", "--mission", "SWOT Nadir")
    assert "SWOT: 1,800 records vanished" in swellmark("publish", status=3).err
