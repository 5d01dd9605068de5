"""Fits that have got worse, or have jumped."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from swellmark.config.settings import GateSettings
from swellmark.db.connection import Database, Row
from swellmark.db.fits import calibrations, corrections
from swellmark.db.releases.versions import Release
from swellmark.pipeline.calibration.results import read_calibration_function, to_measurements
from swellmark.util.progress import log
from swellmark_models.arrays import Bools, Floats, to_seconds
from swellmark_models.metrics import rmse

MIN_PAIRS = 10
# Below this a difference of RMSE is rounding, however large a share it is.
MIN_LOSS = 0.002
_FITTED = ("buoys", "crossovers")


def _is_worse(new: float, old: float, limits: GateSettings) -> bool:
    return new > (1 + limits.max_loss) * old + MIN_LOSS


def _name(row: Row) -> str:
    return "{mission} ({source}) {variable}".format(**row) + (
        f" from {row['start']:%Y-%m-%d}" if row["start"] else ""
    )


def _ends(row: Row) -> tuple[float, float]:
    return (
        row["start"].timestamp() if row["start"] else -np.inf,
        row["stop"].timestamp() if row["stop"] else np.inf,
    )


def _covers(row: Row, pairs: pd.DataFrame) -> Bools:
    time, (start, stop) = to_seconds(pairs["time"].to_numpy()), _ends(row)
    return np.asarray((time >= start) & (time < stop))


def _values(rows: list[Row], pairs: pd.DataFrame) -> Floats:
    """As a release with these calibrations would give them."""
    side, values = to_measurements(pairs), np.full(len(pairs), np.nan)
    for row in (one for one in rows if one["origin"] != "none"):
        own = read_calibration_function(row)(side) if row["origin"] in _FITTED else side.provider
        values = np.where(_covers(row, pairs), own, values)
    return values


def check_withdrawn_buoys(db: Database, new: Release, limits: GateSettings) -> Iterator[str]:
    for row in calibrations.for_release(db, new.id):
        gone = (
            calibrations.count_matchups_without_buoy(db, row["id"], new.as_of_load)
            if row["origin"] == "buoys"
            else 0
        )
        if gone > limits.max_lost_share * row["matchups"]:
            yield f"{_name(row)}: {gone:,} of its matchups are with withdrawn buoy records; calibrate again"


def check_calibrations(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    both: dict[tuple[int, str], tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    for side, release in enumerate((current, new)):
        for row in calibrations.for_release(db, release.id):
            both[row["source_id"], row["variable"]][side].append(row)
    for olds, news in both.values():
        if olds and news and [one["id"] for one in olds] != [one["id"] for one in news]:
            yield from _of_source(db, olds, news, limits)


def _of_source(db: Database, olds: list[Row], news: list[Row], limits: GateSettings) -> Iterator[str]:
    pairs = {row["id"]: pd.DataFrame(calibrations.read_fitted_pairs(db, row)) for row in (*olds, *news)}
    old_pairs = pd.concat([pairs[row["id"]] for row in olds])
    for row in news:
        own, during = pairs[row["id"]], old_pairs[_covers(row, old_pairs)]
        overlapping = [one for one in olds if _ends(one)[0] < _ends(row)[1] and _ends(row)[0] < _ends(one)[1]]
        origins = {one["origin"] for one in overlapping}
        if row["origin"] == "none" and origins != {"none"}:
            yield f"{_name(row)}: its calibrated values vanish, as it {row['note']}"
        if row["origin"] == "provider" and origins & set(_FITTED):
            log.warning("%s loses its fit, and %s", _name(row), row["note"])
        found: list[str] = []
        if row["origin"] in _FITTED:
            for old in overlapping:
                if old["origin"] in _FITTED and _covers(old, own)[len(own) // 2]:
                    found += _jumps(row, old, limits)
            found += _loss(row, own, overlapping, during, limits)
        found = found or list(_moves([row], olds, own if len(own) >= len(during) else during, limits))
        yield from (f"{_name(row)}: {text}" for text in found)


def _loss(
    row: Row, pairs: pd.DataFrame, olds: list[Row], seen: pd.DataFrame, limits: GateSettings
) -> Iterator[str]:
    """Neither side may have the advantage of having seen a pair, or its station."""
    ours, theirs = pairs["held_out"].to_numpy(copy=True), _values(olds, pairs)
    if fitted := [one for one in olds if one["origin"] in _FITTED]:
        key = ["station", "time", "raw"]
        seen = seen[np.any([_covers(one, seen) for one in fitted], axis=0)].drop_duplicates(key)
        earlier = pairs[key].merge(seen, "left", key)["held_out"].to_numpy()
        theirs = np.where(np.isnan(earlier), theirs, earlier)
        if row["held_out"] == "stations":  # both know the station, so neither has its own left out
            familiar = np.isnan(earlier) & pairs["station"].isin(seen["station"]).to_numpy()
            ours[familiar] = _values([row], pairs)[familiar]
    if (known := ~np.isnan(theirs)).sum() >= MIN_PAIRS:
        now, then = (rmse(values[known], pairs["target"].to_numpy()[known]) for values in (ours, theirs))
        if _is_worse(now, then, limits):
            yield f"RMSE {now:.3f} on held-out pairs, where the current release has {then:.3f}"


def _jumps(new: Row, old: Row, limits: GateSettings) -> Iterator[str]:
    of_height = {"slope": limits.max_slope_jump, "intercept": limits.max_intercept_jump_m}
    of_wind = {"slope": limits.max_wind_slope_jump, "intercept": limits.max_intercept_jump_m_s}
    of_line = of_height if new["variable"] == "hs" else of_wind
    for name, limit in (of_line | {"sigma0_offset": limits.max_offset_jump_db}).items():
        if None not in (new[name], old[name]) and abs(new[name] - old[name]) > limit:
            yield f"its {name} jumps from {old[name]:.3f} to {new[name]:.3f}, past the limit of {limit:g}"


def _moves(news: list[Row], olds: list[Row], pairs: pd.DataFrame, limits: GateSettings) -> Iterator[str]:
    """Spoiled buoys favour the fit to them, so the values are also compared with no regard to any score."""
    values = pd.DataFrame(
        {"new": _values(news, pairs), "old": _values(olds, pairs)}, pairs["time"].dt.year
    ).dropna()
    means = values.groupby(level=0).mean()
    change = means["new"] / means["old"] - 1
    if len(values) >= MIN_PAIRS and change.abs().max() > limits.max_ratio_jump:
        year, most = max(change.items(), key=lambda one: abs(one[1]))
        yield f"its values of {year} move by {most:+.0%}, past the limit of {limits.max_ratio_jump:.0%}"


def check_corrections(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    """The current fit has seen most of the pairs, so its method stands in for it, on the same folds."""
    for row in corrections.list_changed(db, new.id, current.id):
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
