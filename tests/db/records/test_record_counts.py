from swellmark.config.home import Home
from swellmark.db.records import input_files, record_counts
from swellmark.pipeline.release.gate_records import count_records_by_reason
from swellmark.pipeline.workspace import open_workspace
from tests.synthetic import gdr, track


def test_counts_and_changes_follow_each_load_across_a_new_year(swellmark, tmp_path):
    with open_workspace(Home(swellmark.home, swellmark.url)) as workspace:
        as_of_loads = [0]

        def after(*command):
            """Run a command. Return the records by year, the cells it changed, and its losses by year."""
            swellmark(*command)
            as_of_loads.append(input_files.snapshot_loads(workspace.db))
            counts = (
                count_records_by_reason(workspace.db, "JASON-3", as_of_loads[-1])
                .groupby("year")["records"]
                .sum()
            )
            changed = record_counts.find_changed_cells(workspace.db, "JASON-3", tuple(as_of_loads[-2:]))
            lost = record_counts.count_lost_records(workspace.db, "JASON-3", *as_of_loads[-2:])
            return counts.to_dict(), len(changed), lost

        across = gdr(tmp_path, 2, along=track("2019-12-31T23:59:55", 15, (10.05, -30.5)))
        later = gdr(tmp_path, 2, along=track("2020-06-01", 15, (20.05, -30.5)), name="JA3_GPN_2PfP002_001.nc")
        assert after("ingest", across) == ({2019: 5, 2020: 10}, 1, {})
        assert after("ingest", later) == ({2019: 5, 2020: 25}, 1, {})
        assert after("withdraw", "--mission", "JASON-3", across.name) == ({2020: 15}, 1, {2019: 5, 2020: 10})
        assert after("withdraw", "--mission", "JASON-3") == ({}, 1, {2020: 15})
