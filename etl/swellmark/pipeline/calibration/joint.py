"""Calibrate the wave heights of all products in one adjustment, and score it beside the separate fits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.domain.missions import LEVEL_3_PRODUCT
from swellmark.pipeline.calibration.crossovers import OTHER_PREFIX
from swellmark.pipeline.calibration.fitting import VariableCalibrator
from swellmark.pipeline.calibration.joint_results import JointResult, build_joint_result
from swellmark.pipeline.calibration.results import CalibrationResult, list_with_patches, to_measurements
from swellmark_models.altimetry.joint.adjustment import NO_INDEX
from swellmark_models.altimetry.joint.calibration import JointCalibration, calibrate_jointly
from swellmark_models.altimetry.joint.network import Network
from swellmark_models.arrays import Floats, to_seconds

_SIDES = ("", OTHER_PREFIX)
_DECIMALS = 4


@dataclass(frozen=True)
class JointOutcome:
    """What the adjustment gives the calibration step."""

    results: dict[int, CalibrationResult]
    """By the product's id."""
    crossovers: pd.DataFrame
    """With `held_out` and `other_held_out`: each side by an applied fit that did not see its month."""
    station_biases: list[Row]


def adjust_products(calibrator: VariableCalibrator, separate: dict[int, CalibrationResult]) -> JointOutcome:
    """Adjust every product that is in a pair. The others, and Level 3 products, keep their results."""
    adjustable = [number for number, result in separate.items() if result.product.name != LEVEL_3_PRODUCT]
    matchups = calibrator.matchups[calibrator.matchups["source_id"].isin(adjustable)]
    matchups = matchups.sort_values(["time", "station"], kind="stable", ignore_index=True)
    crossovers = calibrator.crossovers.reset_index(drop=True)
    is_adjusted = crossovers[[side + "source_id" for side in _SIDES]].isin(adjustable).all(axis=1)
    if matchups.empty and not is_adjusted.any():
        return JointOutcome(separate, crossovers, [])

    network = build_network(matchups, crossovers[is_adjusted])
    products = [number for number in adjustable if (network.product == number).any()]
    overrides = {
        number: calibrator.breakpoint_overrides(separate[number].product.mission) for number in products
    }
    joint = calibrate_jointly(network, overrides, calibrator.criteria)

    count = len(matchups)
    matchups = matchups.assign(outlier=joint.outlier[:count], held_out=joint.held_out[0, :count])
    matchups["separate"] = _predict_matchups_separately(matchups, separate)
    adjusted = crossovers[is_adjusted].assign(outlier=joint.outlier[count:])
    for side, held_out in zip(_SIDES, joint.held_out[:, count:], strict=True):
        adjusted[side + "held_out"] = held_out
        adjusted[side + "separate"] = _apply_separate_fits(adjusted, side, separate)

    missions = {number: result.product.mission for number, result in separate.items()}
    results = dict(separate)
    for number in products:
        periods = [period for period in joint.periods if period.period.product == number]
        results[number] = build_joint_result(
            separate[number].product,
            periods,
            matchups,
            adjusted,
            missions,
            joint.matchups_held_out,
            calibrator.criteria,
        )
    for side in _SIDES:
        crossovers[side + "held_out"] = adjusted[side + "held_out"].where(
            _is_applied(adjusted, side, results)
        )
    return JointOutcome(results, crossovers, _list_station_biases(matchups, joint))


def build_network(matchups: pd.DataFrame, crossovers: pd.DataFrame) -> Network:
    """Join the two tables, matchups first. Stations are numbered in the order of their `place`."""

    def both_sides(name: str, buoy: Floats | float) -> Floats:
        altimeter = np.concatenate([matchups[name], crossovers[name]])
        other = np.concatenate([np.broadcast_to(buoy, len(matchups)), crossovers[OTHER_PREFIX + name]])
        return np.array([altimeter, other], float)

    station = np.unique(matchups["place"], return_inverse=True)[1]
    return Network(
        seconds=to_seconds(np.concatenate([matchups["time"], crossovers["time"]])),
        product=both_sides("source_id", NO_INDEX).astype(int),
        raw=both_sides("raw", matchups["target"].to_numpy(float)),
        provider=both_sides("provider", np.nan),
        station=np.concatenate([station, np.full(len(crossovers), NO_INDEX)]),
    )


def _predict_matchups_separately(matchups: pd.DataFrame, separate: dict[int, CalibrationResult]) -> Floats:
    """Return each matchup's value by a separate fit that did not see its station, or NaN."""
    values = _apply_separate_fits(matchups, "", separate)
    seconds = to_seconds(matchups["time"].to_numpy())
    for number, result in separate.items():
        if result.crossovers is None:  # a fit to crossovers saw no station
            for period in result.periods:
                rows = (matchups["source_id"] == number).to_numpy() & period.covers(seconds)
                if rows.any():
                    values[rows] = period.validated_fit.predicted
    return values


def _apply_separate_fits(table: pd.DataFrame, side: str, separate: dict[int, CalibrationResult]) -> Floats:
    """Return one side's values by the separate fits, applied or not. They are NaN where there is none."""
    values = np.full(len(table), np.nan)
    product_ids = table[side + "source_id"].to_numpy()
    seconds = to_seconds(table["time"].to_numpy())
    for result in list_with_patches(separate):
        for period in result.periods:
            if function := period.validated_fit.function:
                rows = (product_ids == result.product.id) & period.covers(seconds)
                values[rows] = function(to_measurements(table[rows], side))
    return values


def _is_applied(
    crossovers: pd.DataFrame, side: str, results: dict[int, CalibrationResult]
) -> "pd.Series[bool]":
    """Mark the crossovers at which one side's adjustment is applied."""
    is_applied = pd.Series(False, crossovers.index)
    seconds = to_seconds(crossovers["time"].to_numpy())
    for number, result in results.items():
        for period in result.periods:
            if isinstance(result, JointResult) and period.validated_fit.applied:
                is_applied |= (crossovers[side + "source_id"] == number) & period.covers(seconds)
    return is_applied


def _list_station_biases(matchups: pd.DataFrame, joint: JointCalibration) -> list[Row]:
    """Return a row for each station. Stations at one spot share a row, under the commonest name."""
    rows = []
    for (_, pairs), station in zip(matchups.groupby("place"), joint.stations, strict=True):
        figures = {name: round(value, _DECIMALS) for name, value in vars(station).items()}
        name = pairs["station"].mode()[0]
        last = pairs[pairs["station"] == name].iloc[-1]
        where = {"station": name, "variable": "hs", "lat": float(last["lat"]), "lon": float(last["lon"])}
        rows.append(where | {"matchups": len(pairs)} | figures)
    return rows
