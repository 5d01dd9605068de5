"""Records that the current release has and a new one lacks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from swellmark.config.settings import GateSettings
from swellmark.db.connection import Database
from swellmark.db.fits import calibrations, search_cache
from swellmark.db.records import nodes
from swellmark.db.records import record_counts as census
from swellmark.db.releases.versions import Release
from swellmark.util.progress import show_progress


def count_records_by_reason(db: Database, mission: str, as_of_load: int) -> pd.DataFrame:
    """By year and by the reasons of the flags."""

    def count(year: int) -> pd.DataFrame:
        return pd.DataFrame(census.count_by_flag_reason(db, mission, year, as_of_load))

    years = [
        search_cache.cached_search(
            db, f"counts of {mission} in {year}", last[mission], partial(count, year), keep=3
        )
        for year, last in census.list_mission_years(db, as_of_load, mission).items()
    ]
    return pd.concat([pd.DataFrame(np.empty(0, census.COUNT_FIELDS)), *years], ignore_index=True)


def check_mission_records(
    db: Database, new: Release, current: Release, limits: GateSettings
) -> Iterator[str]:
    """Year by year, and cell by cell, so that new records hide no loss."""
    missions = sorted({one.mission for one in calibrations.list_products(db, current.as_of_load)})
    for mission in show_progress(missions, "counting the missions' records", len(missions)):
        if len({census.last_changing_load(db, mission, one.as_of_load) for one in (current, new)}) == 1:
            continue
        before, after = (count_records_by_reason(db, mission, one.as_of_load) for one in (current, new))
        then, now = (one.groupby("year")["records"].sum() for one in (before, after))
        of_cells = pd.Series(
            census.count_lost_records(db, mission, current.as_of_load, new.as_of_load), dtype=int
        )
        lost = (then - now.reindex(then.index, fill_value=0)).clip(
            lower=of_cells.reindex(then.index, fill_value=0)
        )
        if not (lost := lost[lost > limits.max_lost_share * then]).empty:
            yield f"{mission}: {lost.sum():,} records vanished, in {', '.join(map(str, lost.index))}"
            continue
        for variable in ("hs", "wind"):
            was, is_now = (
                int(one.loc[(one[variable] == 0) & one["year"].isin(then.index), "records"].sum())
                for one in (before, after)
            )
            if is_now < (1 - limits.max_flagged_share) * was:
                yield f"{mission}: its usable records of {variable} fall from {was:,} to {is_now:,}"


def check_node_records(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    for row in nodes.find_lost_time_steps(db, current.as_of_load, new.as_of_load, limits.max_lost_share):
        yield "{hindcast} at {node}: {lost:,} records vanished, from {first} to {last}".format(**row)
