"""What speaks against replacing the current release with a new one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from swellmark.pipeline.calibration.outcomes import relation_of
from swellmark.pipeline.workspace import Workspace
from swellmark.shared.progress import show_progress
from swellmark.shared.settings import GateSettings
from swellmark.store import calibrations, corrections, found, nodes
from swellmark.store.database import Database, Row
from swellmark.store.releases import Release
from swellmark_models.altimetry.relation import Measured
from swellmark_models.arrays import Bools, Floats, seconds
from swellmark_models.metrics import rmse

LEAST_PAIRS = 10
# Below this a difference of RMSE is rounding, however large a share it is.
LEAST_LOSS = 0.002
_FITTED = ("buoys", "crossovers")
_MOST_NAMED = 10


def objections(space: Workspace, new: Release, current: Release) -> list[str]:
    if current.version is None:
        return []
    db, limits = space.db, space.settings.gate
    return [
        *_calibrations(db, new, current, limits),
        *_a_few(list(_corrections(db, new, current, limits)), "corrections"),
        *_lost_records(db, new, current, limits),
        *_a_few(list(_lost_steps(db, new, current, limits)), "nodes"),
    ]


def record_counts(db: Database, mission: str, horizon: int) -> pd.DataFrame:
    """By year and by the reasons of the flags."""
    last = calibrations.last_change(db, mission, horizon)
    return found.remember(
        db,
        f"counts of {mission}",
        last,
        lambda: pd.DataFrame(calibrations.count_records(db, mission, horizon)),
        keep=3,
    )


def _a_few(texts: list[str], of: str) -> list[str]:
    more = len(texts) - _MOST_NAMED
    return texts[:_MOST_NAMED] + [f"and likewise {more:,} more {of}"] * (more > 0)


def _is_worse(new: float, old: float, limits: GateSettings) -> bool:
    return new > (1 + limits.max_loss) * old + LEAST_LOSS


def _covers(row: Row, time: Floats) -> Bools:
    start, stop = (
        end.timestamp() if end else far for end, far in ((row["start"], -np.inf), (row["stop"], np.inf))
    )
    return np.asarray((time >= start) & (time < stop))


def _calibrations(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    before = calibrations.pinned(db, current.id)
    for row in calibrations.pinned(db, new.id):
        olds = [
            one
            for one in before
            if (one["source_id"], one["variable"]) == (row["source_id"], row["variable"])
        ]
        if row["origin"] not in _FITTED or row["id"] in (one["id"] for one in olds):
            continue
        pairs = calibrations.pairs_of(db, row)
        side = Measured(seconds(pairs["time"]), pairs["raw"], pairs["sigma0"], pairs["provider"])
        name = "{mission} ({source}) {variable}".format(**row) + (
            f" from {row['start']:%Y-%m-%d}" if row["start"] else ""
        )
        theirs = np.full(pairs.size, np.nan)
        for old in (one for one in olds if one["origin"] != "none"):
            values = relation_of(old)(side) if old["origin"] in _FITTED else side.provider
            theirs = np.where(_covers(old, side.seconds), values, theirs)
            if old["origin"] in _FITTED and _covers(old, side.seconds)[pairs.size // 2]:
                yield from (f"{name}: {jump}" for jump in _jumps(row, old, limits))
        if (known := ~np.isnan(theirs)).sum() >= LEAST_PAIRS:
            now, then = (
                rmse(values[known], pairs["target"][known]) for values in (pairs["held_out"], theirs)
            )
            if _is_worse(now, then, limits):
                yield f"{name}: RMSE {now:.3f} on held-out pairs, where the current release has {then:.3f}"


def _jumps(new: Row, old: Row, limits: GateSettings) -> Iterator[str]:
    of_height = {"slope": limits.max_slope_jump, "intercept": limits.max_intercept_jump_m}
    of_wind = {"slope": limits.max_wind_slope_jump, "intercept": limits.max_intercept_jump_m_s}
    for name, limit in (
        (of_height if new["variable"] == "hs" else of_wind) | {"sigma0_offset": limits.max_offset_jump_db}
    ).items():
        if None not in (new[name], old[name]) and abs(new[name] - old[name]) > limit:
            yield f"its {name} jumps from {old[name]:.3f} to {new[name]:.3f}, past the limit of {limit:g}"


def _corrections(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    """The current fit has seen most of the pairs, so its method stands in for it, refitted on the same
    folds.
    """
    for row in corrections.changed(db, new.id, current.id):
        name = "{hindcast} at {node}, {variable}".format(**row)
        scores = {one["method"]: one["rmse"] for one in row["scores"]}
        now, then = scores[row["method"]], scores.get(row["old_method"])
        if now and then and _is_worse(now, then, limits):
            yield (
                f"{name}: RMSE {now:.3f} by {row['method']} on held-out pairs, where the current release's "
                f"{row['old_method']} has {then:.3f}"
            )
        if row["ratio"] and row["old_ratio"] and abs(row["ratio"] - row["old_ratio"]) > limits.max_ratio_jump:
            yield (
                f"{name}: its mean ratio jumps from {row['old_ratio']:.2f} to {row['ratio']:.2f}, "
                f"past the limit of {limits.max_ratio_jump:g}"
            )


def _lost_records(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    """Year by year, so that new records hide no loss."""
    missions = sorted({one.mission for one in calibrations.sources(db, current.horizon)})
    for mission in show_progress(missions, "counting the missions' records", len(missions)):
        then, now = (
            record_counts(db, mission, one.horizon).groupby("year")["records"].sum() for one in (current, new)
        )
        lost = then - now.reindex(then.index, fill_value=0)
        if not (lost := lost[lost > limits.max_lost_share * then]).empty:
            yield f"{mission}: {lost.sum():,} records vanished, in {', '.join(map(str, lost.index))}"


def _lost_steps(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    for row in nodes.lost_steps(db, current.horizon, new.horizon, limits.max_lost_share):
        yield "{hindcast} at {node}: {lost:,} records vanished, from {first} to {last}".format(**row)
