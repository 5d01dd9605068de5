"""The gate's checks of calibrations and corrections that have got worse, or have jumped."""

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
_FITTED_ORIGINS = ("buoys", "crossovers")
_PAIR_KEY = ["station", "time", "raw"]


def check_withdrawn_buoys(db: Database, new: Release, limits: GateSettings) -> Iterator[str]:
    """Yield an objection to each calibration that rests on too many buoy records that are now withdrawn."""
    for calibration in calibrations.for_release(db, new.id):
        if calibration["origin"] != "buoys":
            continue
        withdrawn = calibrations.count_matchups_without_buoy(db, calibration["id"], new.as_of_load)
        if withdrawn > limits.max_lost_share * calibration["matchups"]:
            yield (
                f"{_describe(calibration)}: {withdrawn:,} of its matchups are with withdrawn buoy records; "
                "calibrate again"
            )


def check_calibrations(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    """Yield the objections to the altimeter calibrations that differ from the current release's."""
    old_groups = _group_periods(calibrations.for_release(db, current.id))
    new_groups = _group_periods(calibrations.for_release(db, new.id))
    for key, old_periods in old_groups.items():
        new_periods = new_groups.get(key)
        if new_periods and [row["id"] for row in old_periods] != [row["id"] for row in new_periods]:
            yield from _check_periods(db, old_periods, new_periods, limits)


def _group_periods(rows: list[Row]) -> dict[tuple[int, str], list[Row]]:
    """Group calibrations by product and variable. Each of a group covers one period."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["source_id"], row["variable"]].append(row)
    return groups


def _check_periods(
    db: Database, old_periods: list[Row], new_periods: list[Row], limits: GateSettings
) -> Iterator[str]:
    """Compare each new calibration of one product and variable with the old ones of the same time."""
    pairs_by_id = {
        row["id"]: pd.DataFrame(calibrations.read_fitted_pairs(db, row))
        for row in (*old_periods, *new_periods)
    }
    all_old_pairs = pd.concat([pairs_by_id[row["id"]] for row in old_periods])
    for new in new_periods:
        new_pairs = pairs_by_id[new["id"]]
        old_pairs = all_old_pairs[_is_in_period(new, all_old_pairs)]
        overlapping = [old for old in old_periods if _periods_overlap(old, new)]
        old_origins = {old["origin"] for old in overlapping}
        if new["origin"] == "none" and old_origins != {"none"}:
            yield f"{_describe(new)}: its calibrated values vanish, as it {new['note']}"
        if new["origin"] == "provider" and any(map(_is_fitted, overlapping)):
            log.warning("%s loses its fit, and %s", _describe(new), new["note"])

        objections: list[str] = []
        if _is_fitted(new):
            middle_pair = len(new_pairs) // 2
            for old in overlapping:
                if _is_fitted(old) and _is_in_period(old, new_pairs)[middle_pair]:
                    objections += _check_coefficients(new, old, limits)
            objections += _check_rmse(new, new_pairs, overlapping, old_pairs, limits)
        if not objections:
            larger_sample = new_pairs if len(new_pairs) >= len(old_pairs) else old_pairs
            objections += _check_yearly_means(new, old_periods, larger_sample, limits)
        for objection in objections:
            yield f"{_describe(new)}: {objection}"


def _check_coefficients(new: Row, old: Row, limits: GateSettings) -> Iterator[str]:
    """Yield an objection to each coefficient that has changed by more than its limit."""
    if new["variable"] == "hs":
        max_jumps = {"slope": limits.max_slope_jump, "intercept": limits.max_intercept_jump_m}
    else:
        max_jumps = {"slope": limits.max_wind_slope_jump, "intercept": limits.max_intercept_jump_m_s}
    max_jumps["sigma0_offset"] = limits.max_offset_jump_db
    for name, limit in max_jumps.items():
        if new[name] is None or old[name] is None:
            continue
        if abs(new[name] - old[name]) > limit:
            yield f"its {name} jumps from {old[name]:.3f} to {new[name]:.3f}, past the limit of {limit:g}"


def _check_rmse(
    new: Row, new_pairs: pd.DataFrame, old_periods: list[Row], old_pairs: pd.DataFrame, limits: GateSettings
) -> Iterator[str]:
    """Yield an objection if the new fit does worse on its pairs than the old calibrations do.

    Neither side may have the advantage of having seen a pair, or its station.
    """
    new_values = new_pairs["held_out"].to_numpy(copy=True)
    old_values = _apply_calibrations(old_periods, new_pairs)
    old_fits = [old for old in old_periods if _is_fitted(old)]
    if old_fits:
        # Where an old fit saw a pair, its held-out value for that pair stands in.
        in_old_fit = np.any([_is_in_period(old, old_pairs) for old in old_fits], axis=0)
        seen_pairs = old_pairs[in_old_fit].drop_duplicates(_PAIR_KEY)
        old_held_out = new_pairs[_PAIR_KEY].merge(seen_pairs, "left", _PAIR_KEY)["held_out"].to_numpy()
        is_unseen = np.isnan(old_held_out)
        old_values = np.where(is_unseen, old_values, old_held_out)
        if new["held_out"] == "stations":
            # For a new pair at a station that both fits know, neither has that station left out.
            at_known_station = is_unseen & new_pairs["station"].isin(seen_pairs["station"]).to_numpy()
            new_values[at_known_station] = _apply_calibrations([new], new_pairs)[at_known_station]

    comparable = ~np.isnan(old_values)
    if comparable.sum() < MIN_PAIRS:
        return
    target = new_pairs["target"].to_numpy()[comparable]
    new_rmse = rmse(new_values[comparable], target)
    old_rmse = rmse(old_values[comparable], target)
    if _is_worse(new_rmse, old_rmse, limits):
        yield f"RMSE {new_rmse:.3f} on held-out pairs, where the current release has {old_rmse:.3f}"


def _check_yearly_means(
    new: Row, old_periods: list[Row], pairs: pd.DataFrame, limits: GateSettings
) -> Iterator[str]:
    """Yield an objection if the mean of the calibrated values changes too much in any year.

    Spoiled buoys favour the fit to them, so the values are also compared with no regard to any score.
    """
    values = pd.DataFrame(
        {"new": _apply_calibrations([new], pairs), "old": _apply_calibrations(old_periods, pairs)},
        index=pairs["time"].dt.year,
    ).dropna()
    yearly_means = values.groupby(level=0).mean()
    changes = yearly_means["new"] / yearly_means["old"] - 1
    if len(values) >= MIN_PAIRS and changes.abs().max() > limits.max_ratio_jump:
        year, change = max(changes.items(), key=lambda item: abs(item[1]))
        yield f"its values of {year} move by {change:+.0%}, past the limit of {limits.max_ratio_jump:.0%}"


def check_corrections(db: Database, new: Release, current: Release, limits: GateSettings) -> Iterator[str]:
    """Yield the objections to the hindcast corrections that differ from the current release's.

    The current fit has seen most of the pairs, so its method stands in for it, refitted on the same folds.
    """
    for row in corrections.list_changed(db, new.id, current.id):
        name = "{hindcast} at {node}, {variable}".format(**row)
        if row["method"] == "none":
            was_large = row["old_ratio"] and abs(row["old_ratio"] - 1) > limits.max_ratio_jump
            if was_large and not _is_turned_off(row, new):
                yield f"{name}: it loses its correction, whose mean ratio was {row['old_ratio']:.2f}"
            continue
        rmse_by_method = {score["method"]: score["rmse"] for score in row["scores"]}
        new_rmse = rmse_by_method[row["method"]]
        old_rmse = rmse_by_method.get(row["old_method"])
        if new_rmse and old_rmse and _is_worse(new_rmse, old_rmse, limits):
            yield (
                f"{name}: RMSE {new_rmse:.3f} by {row['method']} on held-out pairs, where the current "
                f"release's {row['old_method']} has {old_rmse:.3f}"
            )
        if row["ratio"] and row["old_ratio"] and abs(row["ratio"] - row["old_ratio"]) > limits.max_ratio_jump:
            yield (
                f"{name}: its mean ratio jumps from {row['old_ratio']:.2f} to {row['ratio']:.2f}, "
                f"past the limit of {limits.max_ratio_jump:g}"
            )


def _is_turned_off(correction: Row, release: Release) -> bool:
    """Tell whether a node has lost its correction because the release's settings ask for that."""
    if release.settings.get("correction", {}).get("method") == "none":
        return True
    of_hindcast = release.settings.get("hindcasts", {}).get(correction["hindcast"], {})
    return correction["old_method"] == "spatial" and of_hindcast.get("spatial") is False


def _is_worse(new_rmse: float, old_rmse: float, limits: GateSettings) -> bool:
    return new_rmse > (1 + limits.max_loss) * old_rmse + MIN_LOSS


def _is_fitted(calibration: Row) -> bool:
    return calibration["origin"] in _FITTED_ORIGINS


def _describe(calibration: Row) -> str:
    """Name a calibration for a message."""
    name = "{mission} ({source}) {variable}".format(**calibration)
    if calibration["start"]:
        name += f" from {calibration['start']:%Y-%m-%d}"
    return name


def _period_in_seconds(calibration: Row) -> tuple[float, float]:
    """Return a calibration's start and stop in seconds since 1970. An open end is infinite."""
    start = calibration["start"].timestamp() if calibration["start"] else -np.inf
    stop = calibration["stop"].timestamp() if calibration["stop"] else np.inf
    return start, stop


def _periods_overlap(first: Row, second: Row) -> bool:
    first_start, first_stop = _period_in_seconds(first)
    second_start, second_stop = _period_in_seconds(second)
    return first_start < second_stop and second_start < first_stop


def _is_in_period(calibration: Row, pairs: pd.DataFrame) -> Bools:
    time = to_seconds(pairs["time"].to_numpy())
    start, stop = _period_in_seconds(calibration)
    return np.asarray((time >= start) & (time < stop))


def _apply_calibrations(periods: list[Row], pairs: pd.DataFrame) -> Floats:
    """Return the values that a release with these calibrations would give, with NaN where it gives none."""
    measurements = to_measurements(pairs)
    values = np.full(len(pairs), np.nan)
    for calibration in periods:
        if calibration["origin"] == "none":
            continue
        if _is_fitted(calibration):
            calibrated = read_calibration_function(calibration)(measurements)
        else:
            calibrated = measurements.provider
        values = np.where(_is_in_period(calibration, pairs), calibrated, values)
    return values
