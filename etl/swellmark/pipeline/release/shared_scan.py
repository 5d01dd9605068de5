"""Read each of a mission's records from the database once, however many tasks write its files.

The tasks that share a mission also share a folder of scratch files in the staging. Each task scans the years
that no other has begun, and waits for the rest. So one task alone does it all, and if a task dies, another
scans its year again. The last task to finish removes the folder.
"""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR
from itertools import pairwise

from swellmark.db.connection import Database
from swellmark.db.records import record_counts
from swellmark.db.releases.mission_scan import CALIBRATED_RECORD, scan_mission
from swellmark.domain.missions import Mission
from swellmark.pipeline.release.parts import ReleasePart
from swellmark.products.release.record_spill import Spill, SpillReader, SpillWriter
from swellmark.util.progress import log_progress
from swellmark.util.storage import LocalStoragePath


@dataclass(frozen=True)
class MissionShare:
    """One task's share of a mission's files."""

    mission: Mission
    number: int
    """Which share it is, from 0."""
    shares: int
    """How many tasks share the mission."""


@contextmanager
def scan_alone(
    db: Database, part: ReleasePart, mission: str, only_cells: Collection[int] | None = None
) -> Iterator[SpillReader]:
    """Scan a mission for this task alone, and provide its sorted records. None means all cells."""
    with tempfile.TemporaryDirectory(prefix=".spill-", dir=part.staging.scratch_folder) as folder:
        spill = Spill(LocalStoragePath(folder), CALIBRATED_RECORD, is_shared=False)
        writer = SpillWriter(spill, "all")
        scan_mission(db, part.release.id, mission, writer.add, only_cells=only_cells)
        writer.finish()
        yield SpillReader(spill, ["all"])


@contextmanager
def scan_together(db: Database, part: ReleasePart, share: MissionShare) -> Iterator[SpillReader]:
    """Scan a mission with the other tasks that share it, and provide all its sorted records."""
    mission = share.mission.name
    if share.shares == 1:
        with scan_alone(db, part, mission) as reader:
            yield reader
        return
    name = f"{part.release.id}-{mission}"
    spill = Spill(part.staging.shared_scratch_folder / name, CALIBRATED_RECORD, is_shared=True)
    periods = {str(years.start): years for years in _divide_by_year(db, mission, part.release.as_of_load)}

    def scan_unless_done(period: str) -> None:
        if not spill.has_scan(period):
            writer = SpillWriter(spill, period)
            scan_mission(db, part.release.id, mission, writer.add, periods[period])
            writer.finish()

    with db.session_lock(f"spill {name}", shared=True):
        for period in log_progress(periods, f"reading the years of {mission}", len(periods)):
            with db.try_session_lock(f"scan {name} {period}") as is_free:
                if is_free:
                    scan_unless_done(period)
        for period in periods:
            with db.session_lock(f"scan {name} {period}"):
                scan_unless_done(period)
        yield SpillReader(spill, list(periods))
        spill.mark_finished(share.number)
    # The lock is free only if no task is reading, such as one that is being run again.
    with db.try_session_lock(f"spill {name}") as is_free:
        if is_free and spill.count_finished() == share.shares:
            spill.remove()


def _divide_by_year(db: Database, mission: str, as_of_load: int) -> list[range]:
    """Divide all time into periods, each with one of the years in which the mission has records."""
    years = list(record_counts.list_mission_years(db, as_of_load, mission))
    return [range(start, stop) for start, stop in pairwise([MINYEAR, *years[1:], MAXYEAR])]
