"""The gate's checks for records that the current release has and a new one lacks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from swellmark.config.settings import GateSettings
from swellmark.db.connection import Database
from swellmark.db.fits import calibrations, search_cache
from swellmark.db.records import nodes, record_counts, tracks
from swellmark.db.releases.versions import Release
from swellmark.util.progress import show_progress
from swellmark_models.flags import FlagReason

_CACHED_COUNTS = 3  # versions of each year's counts


def count_records_by_reason(db: Database, mission: str, as_of_load: int) -> pd.DataFrame:
    """Count a mission's records by year and by the reasons for their flags.

    The columns are `year`, `hs` and `wind` (each a `FlagReason`), and `records`. A year is counted again only
    if a load has changed it.
    """

    def count_year(year: int) -> pd.DataFrame:
        return pd.DataFrame(record_counts.count_by_flag_reason(db, mission, year, as_of_load))

    tables = [pd.DataFrame(np.empty(0, record_counts.COUNT_FIELDS))]  # so that no year still gives columns
    for year, last_loads in record_counts.list_mission_years(db, as_of_load, mission).items():
        key = f"counts of {mission} in {year}"
        count = partial(count_year, year)
        tables.append(search_cache.cached_search(db, key, last_loads[mission], count, keep=_CACHED_COUNTS))
    return pd.concat(tables, ignore_index=True)


def check_mission_records(
    db: Database, new: Release, current: Release, limits: GateSettings
) -> Iterator[str]:
    """Yield an objection to each mission that has lost too many records, or too many usable ones."""
    comparisons = _list_comparisons(db, current.as_of_load, new.as_of_load)
    for mission, old_load, new_load in show_progress(
        comparisons, "counting the missions' records", len(comparisons)
    ):
        old_last_change = record_counts.last_changing_load(db, mission, old_load)
        new_last_change = record_counts.last_changing_load(db, mission, new_load)
        if old_last_change != new_last_change:
            yield from _check_mission(db, mission, old_load, new_load, limits)


def _list_comparisons(db: Database, old_load: int, new_load: int) -> list[tuple[str, int, int]]:
    """List each mission with two loads between which to compare it.

    The loads that renamed a mission lost nothing, so it is compared up to them, and again from them on.
    """
    products = calibrations.list_products(db, old_load)
    last_loads = {product.mission: new_load for product in products}
    after_renaming = set()
    for renaming in tracks.list_renamings(db, old_load, new_load):
        for name in last_loads.keys() & {renaming["former_name"], renaming["name"]}:
            last_loads[name] = renaming["first_load"] - 1
            after_renaming.add((renaming["name"], renaming["last_load"], new_load))
    return sorted({(name, old_load, last_load) for name, last_load in last_loads.items()} | after_renaming)


def _check_mission(
    db: Database, mission: str, old_load: int, new_load: int, limits: GateSettings
) -> Iterator[str]:
    """Compare a mission's records year by year and cell by cell, so that new records hide no loss."""
    old_counts = count_records_by_reason(db, mission, old_load)
    new_counts = count_records_by_reason(db, mission, new_load)
    old_totals = old_counts.groupby("year")["records"].sum()
    years = old_totals.index
    new_totals = new_counts.groupby("year")["records"].sum().reindex(years, fill_value=0)
    lost_by_year = record_counts.count_lost_records(db, mission, old_load, new_load)
    lost_from_cells = pd.Series(lost_by_year, dtype=int).reindex(years, fill_value=0)
    lost = (old_totals - new_totals).clip(lower=lost_from_cells)
    over_limit = lost[lost > limits.max_lost_share * old_totals]
    if not over_limit.empty:
        yield f"{mission}: {over_limit.sum():,} records vanished, in {', '.join(map(str, over_limit.index))}"
        return

    new_counts_of_old_years = new_counts[new_counts["year"].isin(years)]
    for variable in ("hs", "wind"):
        old_usable = _count_usable(old_counts, variable)
        new_usable = _count_usable(new_counts_of_old_years, variable)
        if new_usable < (1 - limits.max_flagged_share) * old_usable:
            yield f"{mission}: its usable records of {variable} fall from {old_usable:,} to {new_usable:,}"


def _count_usable(counts: pd.DataFrame, variable: str) -> int:
    return int(counts.loc[counts[variable] == FlagReason.NONE, "records"].sum())


def check_node_records(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    """Yield an objection to each hindcast node that has lost too many time steps."""
    for row in nodes.find_lost_time_steps(db, current.as_of_load, new.as_of_load, limits.max_lost_share):
        yield "{hindcast} at {node}: {lost:,} records vanished, from {first} to {last}".format(**row)
