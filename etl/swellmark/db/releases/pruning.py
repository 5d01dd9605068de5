"""Delete the records and fits that no remaining release holds, and that no later release could."""

from swellmark.db.connection import Database
from swellmark.db.releases.versions import lock_fits

# A retired row stays if a published release sees it. It also stays if it was retired after the last release,
# as an update that is under way may see it.
_SEEN_BY_NO_RELEASE = """t.retired_in <= (select max(as_of_load) from store.release where state = 'published')
    and not exists (
        select from store.release as r
        where r.state = 'published' and t.added_in <= r.as_of_load and t.retired_in > r.as_of_load
    )"""
_TABLES_BY_RELEASE = (
    "release_calibration",
    "release_cross_validation",
    "release_correction",
    "release_climate",
    "release_cell_climate",
    "release_study",
    "release_node",
    "release_buoy_file",
    "release_file",
)


def mark_pruned(db: Database, release_ids: list[int]) -> None:
    """Mark releases as pruned, and delete their links to fits and their lists of files.

    Each keeps its own row, so that its name is never given to other data.
    """
    with db.transaction():
        db.execute("update store.release set state = 'pruned' where id = any(%(ids)s)", ids=release_ids)
        for table in _TABLES_BY_RELEASE:
            db.execute(f"delete from store.{table} where release_id = any(%(ids)s)", ids=release_ids)


def list_pruned_versions(db: Database) -> list[str]:
    """List the names of the releases that have been pruned."""
    return db.column("select version from store.release where state = 'pruned'")


def delete_unreferenced_rows(db: Database) -> dict[str, int]:
    """Delete the retired altimeter and hindcast rows, and the fits, that no release needs. Count them."""
    altimeter_records = db.execute(f"delete from store.altimeter as t where {_SEEN_BY_NO_RELEASE}")
    hindcast_years = db.execute(f"delete from store.node_year as t where {_SEEN_BY_NO_RELEASE}")
    with db.transaction():
        lock_fits(db)
        # The count is that of the last statement.
        calibrations = db.execute(
            """delete from store.climate
            where id not in (select climate_id from store.release_climate);

            delete from store.study
            where id not in (select study_id from store.release_study);

            delete from store.cross_validation
            where id not in (select cross_validation_id from store.release_cross_validation);

            delete from store.matchup
            where calibration_id not in (select calibration_id from store.release_calibration);

            delete from store.calibration
            where id not in (select calibration_id from store.release_calibration)"""
        )
    # Only a correction's series goes. Its own row is small, and a running step may be about to link to it.
    corrected_years = db.execute(
        """delete from store.corrected as c
        where not exists (select from store.release_correction where correction_id = c.correction_id)"""
    )
    db.execute(
        """delete from store.cell_climate as c
        where not exists (select from store.release_cell_climate where climate_id = c.id);

        delete from store.cell_passes as p
        where not exists (select from store.release_file where content = p.content)"""
    )
    db.execute("vacuum store.altimeter, store.node_year, store.corrected, store.matchup, store.cell_passes")
    return {
        "altimeter_records": altimeter_records,
        "hindcast_years": hindcast_years,
        "fits": calibrations,
        "corrected_years": corrected_years,
    }
