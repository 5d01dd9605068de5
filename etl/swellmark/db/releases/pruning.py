"""Delete what no kept release holds, and nothing that a later one could."""

from swellmark.db.connection import Database

# A retired row stays if a release saw it, or if it was retired after the last: an update under way may
# have pinned it.
_UNHELD = """t.retired_in <= (select max(as_of_load) from store.release where state = 'published')
    and not exists (
        select from store.release as r
        where r.state = 'published' and t.added_in <= r.as_of_load and t.retired_in > r.as_of_load
    )"""
_PINS = (
    "release_calibration",
    "release_cross_validation",
    "release_correction",
    "release_climate",
    "release_study",
    "release_node",
    "release_file",
)


def mark_pruned(db: Database, release_ids: list[int]) -> None:
    """Its row stays, so that its name is never given to other data."""
    with db.transaction():
        db.execute("update store.release set state = 'pruned' where id = any(%(ids)s)", ids=release_ids)
        for table in _PINS:
            db.execute(f"delete from store.{table} where release_id = any(%(ids)s)", ids=release_ids)


def list_pruned_versions(db: Database) -> list[str]:
    return db.column("select version from store.release where state = 'pruned'")


def delete_unreferenced_rows(db: Database) -> dict[str, int]:
    deleted = {"altimeter_records": db.execute(f"delete from store.altimeter as t where {_UNHELD}")}
    deleted["hindcast_years"] = db.execute(f"delete from store.node_year as t where {_UNHELD}")
    with db.transaction():
        db.lock("calibrations")
        deleted["fits"] = db.execute(
            """delete from store.climate where id not in (select climate_id from store.release_climate);
            delete from store.study where id not in (select study_id from store.release_study);
            delete from store.cross_validation
            where id not in (select cross_validation_id from store.release_cross_validation);
            delete from store.matchup where calibration_id not in (select calibration_id
            from store.release_calibration);
            delete from store.calibration where id not in (select calibration_id
            from store.release_calibration)"""
        )
    # A correction's row is small, and a step under way may be about to pin it. Its series is not.
    deleted["corrected_years"] = db.execute(
        """delete from store.corrected as c
        where not exists (select from store.release_correction where correction_id = c.correction_id)"""
    )
    db.execute("vacuum store.altimeter, store.node_year, store.corrected, store.matchup")
    return deleted
