"""What the pairs say of the calibrated values: their uncertainty, the missions' agreement, and odd buoys."""

from dataclasses import replace

import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.pipeline.calibration.crossovers import OTHER_PREFIX, select_product_crossovers
from swellmark.pipeline.calibration.results import CalibrationResult, to_measurements
from swellmark_models.altimetry import comparison, uncertainty
from swellmark_models.altimetry.calibration import CalibrationPeriod
from swellmark_models.altimetry.uncertainty import ASSUMED_UNCERTAINTY, UncertaintyModel
from swellmark_models.arrays import Floats, to_seconds

MIN_CROSSOVERS = 3


def add_uncertainties(outcomes: dict[int, CalibrationResult], crossovers: pd.DataFrame, least: int) -> None:
    """References first, as a chain inherits their uncertainty."""
    for outcome in sorted(_with_patches(outcomes), key=lambda one: len(one.chain)):
        own = select_product_crossovers(crossovers, outcome.source.id)
        own = own.assign(target=_calibrated(own, OTHER_PREFIX, outcomes)).dropna(subset="target")
        outcome.uncertainties = [_uncertainty(outcome, one, own, least) for one in outcome.periods]


def _with_patches(outcomes: dict[int, CalibrationResult]) -> list[CalibrationResult]:
    return [one for outcome in outcomes.values() for one in (outcome, *outcome.patches)]


def _uncertainty(
    outcome: CalibrationResult, period: CalibrationPeriod, crossovers: pd.DataFrame, least: int
) -> tuple[str, UncertaintyModel] | None:
    def during(table: pd.DataFrame) -> pd.DataFrame:
        return table[period.covers(to_seconds(table["time"].to_numpy()))]

    verdict = period.validated_fit
    if verdict.applied:
        pairs = during(outcome.pairs).assign(value=verdict.predicted)[~verdict.outlier]
        options = {"crossovers" if outcome.reference else "matchups": pairs}
    elif "hs" in outcome.source.provides:
        tables = {"matchups": during(outcome.matchups), "crossovers": during(crossovers)}
        known = {
            name: one.assign(value=one["provider"]).dropna(subset="value") for name, one in tables.items()
        }
        options = {name: one for name, one in known.items() if len(one) >= least}
    else:
        return None
    if not options:
        return "assumed", ASSUMED_UNCERTAINTY

    method, pairs = next(iter(options.items()))
    value, target = pairs["value"].to_numpy(float), pairs["target"].to_numpy(float)
    share = (
        uncertainty.altimeter_error_share(value, target, pairs["hindcast"].to_numpy(float))
        if method == "matchups"
        else None
    )
    between = uncertainty.fit_uncertainty(value, (share or 1) * (value - target))
    within = uncertainty.fit_uncertainty(
        value, pairs["spread"].to_numpy(float) * value / pairs["raw"].to_numpy(float)
    )
    found = between.combined_with(within)
    if outcome.reference and verdict.applied:
        # No surer than the mission that it leans on.
        theirs = [one[1] for one in outcome.reference.uncertainties if one]
        found = between.combined_with(
            replace(
                max(theirs, key=lambda one: one.floor + 2 * one.relative),
                max_fitted_height=max(one.max_fitted_height for one in theirs),
            )
        )
    return "triple collocation" if share else method, found


def _calibrated(table: pd.DataFrame, prefix: str, outcomes: dict[int, CalibrationResult]) -> Floats:
    values, source = np.full(len(table), np.nan), table[prefix + "source_id"].to_numpy()
    for source_id in np.unique(source).tolist():
        values[source == source_id] = outcomes[source_id].values(
            to_measurements(table[source == source_id], prefix)
        )
    return values


def cross_validate_missions(
    variable: str, crossovers: pd.DataFrame, outcomes: dict[int, CalibrationResult]
) -> list[Row]:
    """Each mission against each earlier one. An uncalibrated source takes part with its raw values."""
    missions = {source_id: one.source.mission for source_id, one in outcomes.items()}
    linked = {frozenset((one.source.mission, one.chain[0])) for one in _with_patches(outcomes) if one.chain}
    bent = {
        one.source.mission
        for one in outcomes.values()
        if any(each.validated_fit.function and each.validated_fit.function.tail for each in one.periods)
    }
    rows = []
    for (mission, reference), own in crossovers.groupby(
        [crossovers[side + "source_id"].map(missions) for side in ("", OTHER_PREFIX)]
    ):
        if len(own) < MIN_CROSSOVERS:
            continue
        calibrated = [_calibrated(own, side, outcomes) for side in ("", OTHER_PREFIX)]
        ours, theirs = (
            np.where(np.isnan(values), own[side + "raw"], values)
            for side, values in zip(("", OTHER_PREFIX), calibrated, strict=True)
        )
        about = {"mission": mission, "reference": reference, "variable": variable, "crossovers": len(own)}
        marks = {
            "used_in_fit": frozenset((mission, reference)) in linked or bool(bent & {mission, reference}),
            "uncalibrated": bool(np.isnan(calibrated).any()),
            "details": comparison.summarise_distributions(to_seconds(own["time"].to_numpy()), ours, theirs),
        }
        rows.append(about | comparison.score_against_reference(ours, theirs) | marks)
    return rows


def find_odd_buoys(variable: str, outcomes: dict[int, CalibrationResult]) -> list[Row]:
    """Each is judged by values that it did not shape: held out by station, or else the provider's."""
    parts = []
    for outcome in outcomes.values():
        table = outcome.matchups
        value = table["provider"].to_numpy(float, copy=True)
        for period in outcome.periods:
            rows = period.covers(to_seconds(table["time"].to_numpy()))
            if outcome.reference:
                value[rows] = outcome.values(to_measurements(table[rows]))
            elif np.unique(period.pairs.group).size > 2 and period.validated_fit.held_out:
                value[rows] = period.validated_fit.predicted
        # A raw height is right to well within the limit. A raw wind can be far out.
        raw = table["raw"].to_numpy(float) if variable == "hs" else np.nan
        parts.append(
            table.assign(value=np.where(np.isnan(value), raw, value), mission=outcome.source.mission)
        )
    found = []
    for station, own in pd.concat(parts).groupby("station") if parts else ():
        missions, mission = np.unique(own["mission"], return_inverse=True)
        if share := comparison.measure_buoy_disagreement(
            own["target"].to_numpy(float), own["value"].to_numpy(float), mission
        ):
            found.append(
                {
                    "station": station,
                    "variable": variable,
                    "excess": round(share, 3),
                    "missions": missions.size,
                }
            )
    return found
