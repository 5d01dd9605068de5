"""Calibrate a hindcast's monthly wave climate in space, and add it to the candidate."""

from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from swellmark.db.connection import Row
from swellmark.db.fits import climates
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.records.nodes import list_nodes, read_series
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, PERCENTILES, StoredClimate
from swellmark.domain.records import Node
from swellmark.pipeline.calibration.run import add_default_calibrations
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.spatial.node_series import apply_climate_correction
from swellmark.pipeline.spatial.targets import TargetBuilder
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.formatting import as_datetime, to_jsonable
from swellmark.util.progress import log
from swellmark_models.arrays import Floats, Times
from swellmark_models.pairing.coverage import FAR_OBSERVATIONS
from swellmark_models.spatial.calibration import (
    CalibratedField,
    SpatialError,
    SpatialTarget,
    calibrate_fields,
)
from swellmark_models.spatial.climate import (
    LognormalClimate,
    fit_monthly_climate,
    lognormal_percentile,
    to_lognormal,
)

MIN_HINDCAST_DAYS = 364
_MAX_SERIAL_NODES = 100  # so few are not worth starting workers for
_STORED_DECIMALS = 5
_LOGNORMAL_TESTS = ("misfit", "p_value")


@dataclass(frozen=True)
class StatisticResult:
    """The calibration of the monthly mean, or of the standard deviation. The fields are keys of `--json`."""

    applied: bool
    reason: str
    buoys: Row | None
    """The relative RMS errors at held-out buoys, `before` and `after`, and the number of those `targets`."""
    cells: Row | None
    """The same for altimeter cells. Either is None if there was nothing to score."""
    parameters: dict[str, float]
    """The parameters of eq. 4 of Tomás et al. (2008), even if they are not applied."""
    explained: list[float]
    """The share of the variance in each EOF mode."""
    warnings: list[str]


@dataclass(frozen=True)
class ClimateResult:
    """A hindcast's spatial calibration, as it went into the candidate. The fields are keys of `--json`."""

    hindcast: str
    nodes: int
    """The number of nodes that have wave heights."""
    corrected: int
    """The number of nodes without pairs whose series it corrects."""
    mean: StatisticResult
    std: StatisticResult
    targets: list[Row]
    """A row for each buoy and altimeter cell that was used."""
    left_out: dict[str, str]
    """Why each of the others was not, by its name."""
    warnings: list[str]


@dataclass(frozen=True)
class FailedClimate:
    """A hindcast that an update could not calibrate, and which keeps any earlier calibration."""

    hindcast: str
    fault: str


class _NodeClimate(NamedTuple):
    """A node's raw monthly climate, with the first and last times of its wave heights."""

    climate: LognormalClimate
    period: Times


def hindcasts_to_calibrate(workspace: Workspace, as_of_load: int) -> list[str]:
    """List the hindcasts that an update calibrates in space, and drop the others from the candidate.

    The setting `spatial` decides. Where it is not set, a hindcast that has been calibrated is so again.
    """
    db = workspace.db
    stored_hindcasts = {node.hindcast for node in list_nodes(db, as_of_load)}
    calibrated_before = climates.list_hindcasts(db, CANDIDATE)
    hindcasts = []
    for name in sorted(stored_hindcasts):
        setting = workspace.settings.for_hindcast(name).spatial
        if setting or (setting is None and name in calibrated_before):
            hindcasts.append(name)
    for name in set(calibrated_before) - set(hindcasts):
        climates.remove_from_candidate(db, name)
        apply_climate_correction(db, name)
    return hindcasts


def calibrate_or_keep_previous(
    workspace: Workspace, as_of_load: int, hindcast: str
) -> ClimateResult | FailedClimate:
    """Calibrate a hindcast's climate during an update, which goes on if that cannot be done."""
    try:
        return calibrate_hindcast_climate(workspace, as_of_load, hindcast)
    except InputError as error:
        apply_climate_correction(workspace.db, hindcast)
        return FailedClimate(hindcast, str(error))


def calibrate_hindcast_climate(workspace: Workspace, as_of_load: int, hindcast: str) -> ClimateResult:
    """Calibrate a hindcast's monthly wave climate in space, and add it to the candidate.

    The method is that of Tomás et al. (2008). The raw monthly mean and standard deviation of the wave height
    are fitted to those at buoys and in altimeter cells. The result also corrects the nodes without pairs.

    Parameters
    ----------
    workspace : Workspace
        The home to work in. The caller holds the update lock.
    as_of_load : int
        The last load whose records are used.
    hindcast : str
        The name that the hindcast was ingested under.

    Returns
    -------
    ClimateResult
        Whether each statistic's calibration is applied, with its held-out scores and its targets.

    Raises
    ------
    InputError
        If no hindcast has that name, or it has too little data or too few observations.
    """
    db = workspace.db
    all_nodes = list_nodes(db, as_of_load)
    nodes = [node for node in all_nodes if node.hindcast == hindcast]
    if not nodes:
        names = sorted({node.hindcast for node in all_nodes})
        remedy = f"choose from {', '.join(names)}" if names else "ingest one first"
        raise InputError(f"there is no hindcast {hindcast!r}; {remedy}")
    add_default_calibrations(db, as_of_load)
    try:
        climate = _calibrate_nodes(workspace, as_of_load, hindcast, nodes)
    except SpatialError as error:
        raise InputError(
            f"{hindcast} cannot be calibrated in space: {error}. Ingest more of it, or buoys and "
            "altimeters in its area"
        ) from None
    climates.add_to_candidate(db, climate)
    corrected_count = apply_climate_correction(db, hindcast)
    return ClimateResult(
        hindcast=hindcast,
        nodes=len(climate.nodes),
        corrected=corrected_count,
        mean=_to_statistic_result(climate.summary["mean"]),
        std=_to_statistic_result(climate.summary["std"]),
        targets=climate.summary["targets"],
        left_out=climate.summary["left_out"],
        warnings=climate.summary["warnings"],
    )


def _to_statistic_result(summary: Row) -> StatisticResult:
    return StatisticResult(**{field.name: summary[field.name] for field in fields(StatisticResult)})


def _fit_node_climate(workspace: Workspace, task: tuple[Node, int]) -> _NodeClimate | None:
    """Fit a node's raw monthly climate. Return None if it has no wave heights."""
    node, as_of_load = task
    series = read_series(workspace.db, node, as_of_load)
    if "hs" not in series.values:
        return None
    rows = np.flatnonzero(~np.isnan(series.values["hs"]))
    if not rows.size:
        return None
    # Other variables may cover more years, whose missing heights must not be taken for ice.
    span = slice(rows[0], rows[-1] + 1)
    climate = fit_monthly_climate(series.time[span], series.values["hs"][span])
    return _NodeClimate(climate, series.time[rows[[0, -1]]])


def _fit_raw_climates(
    workspace: Workspace, as_of_load: int, nodes: list[Node]
) -> tuple[list[Node], dict[str, Floats], Times]:
    """Fit the raw climate at each node.

    Return the nodes that have wave heights, their statistics as nodes × months, and the hindcast's period.
    """
    tasks = [(node, as_of_load) for node in nodes]
    parallel = len(nodes) > _MAX_SERIAL_NODES
    results = list(run_tasks(_fit_node_climate, workspace, tasks, "monthly climates of nodes", parallel))
    sea_nodes = [node for node, result in zip(nodes, results, strict=True) if result]
    fits = [result for result in results if result]
    if not fits:
        raise SpatialError("it has no wave heights")

    ends = np.array([fit.period for fit in fits])
    period = np.array([ends.min(), ends.max()])
    days = np.ptp(period) // np.timedelta64(1, "D")
    if days < MIN_HINDCAST_DAYS:
        raise SpatialError(f"it is under a year long, at {days} days")
    statistics = {
        name: np.array([getattr(fit.climate, name) for fit in fits])
        for name in (*CALIBRATED_STATISTICS, *_LOGNORMAL_TESTS)
    }
    return sea_nodes, statistics, period


def _calibrate_nodes(
    workspace: Workspace, as_of_load: int, hindcast: str, nodes: list[Node]
) -> StoredClimate:
    """Fit the raw climate to its targets, and return both climates in the form that is stored."""
    settings = workspace.settings.for_hindcast(hindcast)
    nodes, raw, period = _fit_raw_climates(workspace, as_of_load, nodes)
    builder = TargetBuilder(workspace, as_of_load, nodes, period, settings)
    targets = [*builder.build_buoy_targets(), *builder.build_cell_targets()]
    for name in sorted(set(settings.buoys) - {target.name for target in targets}):
        log.warning(
            "the settings have [hindcasts.%s.buoys.%s], but no such buoy is near the grid", hindcast, name
        )
    lat, lon = np.array([(node.lat, node.lon) for node in nodes]).T
    if not targets:
        raise SpatialError(builder.explain_lack_of_targets())
    calibration = calibrate_fields(
        raw["mean"], raw["std"], lat, lon, targets, coast_distance=distance_to_coast_km
    )

    is_calibrated = ~np.isnan(calibration.mean.values)
    raw_mean = np.where(is_calibrated, raw["mean"], np.nan)
    raw_std = np.where(is_calibrated, raw["std"], np.nan)
    values = _distribution_columns(raw_mean, raw_std, suffix="_raw")
    values |= _distribution_columns(calibration.mean.values, calibration.std.values, suffix="")
    values |= {name: raw[name] for name in _LOGNORMAL_TESTS}

    warnings = []
    if settings.allow_far_observations:
        warnings.append(f"{FAR_OBSERVATIONS}, so its targets may lie where it has no value of its own")
    if settings.assimilates_altimeters and any(target.kind == "cell" for target in calibration.targets):
        warnings.append("the hindcast assimilates altimeters, so its score at their cells is not independent")
    summary = {
        "period": [as_datetime(end) for end in period],
        "targets": [_summarise_target(target, builder) for target in calibration.targets],
        "left_out": dict(calibration.left_out),
        "warnings": warnings,
        "mean": _summarise_field(calibration.mean),
        "std": _summarise_field(calibration.std),
    }
    return StoredClimate(hindcast, nodes, values, to_jsonable(summary))


def _distribution_columns(mean: Floats, std: Floats, suffix: str) -> dict[str, Floats]:
    """Return the moments, the log-normal parameters and the percentiles of the wave height, by column."""
    mu, sigma = to_lognormal(mean, std)
    columns = {"mean": mean, "std": std, "mu": mu, "sigma": sigma}
    columns |= {f"p{percent}": lognormal_percentile(mean, std, percent) for percent in PERCENTILES}
    return {name + suffix: values for name, values in columns.items()}


def _to_rounded_list(values: Floats) -> Any:
    return np.round(values, _STORED_DECIMALS).tolist()


def _summarise_target(target: SpatialTarget, builder: TargetBuilder) -> Row:
    row = {name: getattr(target, name) for name in ("name", "kind", "lat", "lon", "fit")}
    row["weights"] = _to_rounded_list(target.weights)
    row["notes"] = builder.notes[target.name]
    if target.kind == "buoy":
        climate = builder.buoy_climates[target.name]
        row |= {name: _to_rounded_list(getattr(climate, name)) for name in _LOGNORMAL_TESTS}
    return row


def _summarise_field(field: CalibratedField) -> Row:
    return {
        "applied": field.applied,
        "reason": field.reason,
        "warnings": field.warnings,
        "parameters": {name: round(value, _STORED_DECIMALS) for name, value in field.parameters.items()},
        "extrapolated": field.extrapolated.tolist(),
        "cycles": {name: _to_rounded_list(values) for name, values in vars(field.cycles).items()},
        "average": _to_rounded_list(field.modes.average),
        "patterns": _to_rounded_list(field.modes.patterns),
        "amplitudes": _to_rounded_list(field.modes.amplitudes),
        "explained": _to_rounded_list(field.modes.explained),
        "buoys": asdict(field.buoys) if field.buoys else None,
        "cells": asdict(field.cells) if field.cells else None,
    }
