"""Calibrate a hindcast's monthly wave climate in space (Tomás et al. 2008), into the candidate."""

from dataclasses import asdict
from typing import Any

import numpy as np

from swellmark.db.connection import Row
from swellmark.db.fits import climates
from swellmark.db.records import nodes as stored
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, PERCENTILES, StoredClimate
from swellmark.domain.records import Node
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.spatial import node_series
from swellmark.pipeline.spatial.targets import TargetBuilder
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.formatting import as_datetime, to_jsonable
from swellmark.util.progress import log
from swellmark_models.arrays import Floats, Times
from swellmark_models.spatial import calibration
from swellmark_models.spatial.calibration import CalibratedField, SpatialCalibration, SpatialError
from swellmark_models.spatial.climate import (
    LognormalClimate,
    fit_monthly_climate,
    lognormal_percentile,
    to_lognormal,
)

MIN_DAYS = 364
_FEW_NODES = 100


def hindcasts_to_calibrate(workspace: Workspace, as_of_load: int) -> list[str]:
    """The hindcasts that ask for it, or have had it and do not refuse it.

    The others' climates are dropped.
    """
    present, had = (
        {one.hindcast for one in stored.list_nodes(workspace.db, as_of_load)},
        climates.list_hindcasts(workspace.db, CANDIDATE),
    )
    wishes = {name: workspace.settings.for_hindcast(name).spatial for name in sorted(present)}
    wanted = [name for name, wish in wishes.items() if wish or (wish is None and name in had)]
    for name in set(had) - set(wanted):
        climates.remove_from_candidate(workspace.db, name)
        node_series.apply_climate_correction(workspace.db, name)
    return wanted


def calibrate_or_keep_previous(workspace: Workspace, as_of_load: int, hindcast: str) -> Row:
    """One that cannot be calibrated keeps what it had, and holds nothing up."""
    try:
        return calibrate_hindcast_climate(workspace, as_of_load, hindcast) | {"fault": None}
    except InputError as error:
        node_series.apply_climate_correction(workspace.db, hindcast)
        return {"hindcast": hindcast, "fault": str(error)}


def calibrate_hindcast_climate(workspace: Workspace, as_of_load: int, hindcast: str) -> Row:
    every = stored.list_nodes(workspace.db, as_of_load)
    if not (nodes := [one for one in every if one.hindcast == hindcast]):
        names = ", ".join(sorted({one.hindcast for one in every}))
        raise InputError(
            f"there is no hindcast {hindcast!r}; {f'choose from {names}' if names else 'ingest one first'}"
        )
    calibrate.add_default_calibrations(workspace.db, as_of_load)
    tasks = [(node, as_of_load) for node in nodes]
    found = run_tasks(_of_node, workspace, tasks, "monthly climates of nodes", len(nodes) > _FEW_NODES)
    known = [(node, *one) for node, one in zip(nodes, found, strict=True) if one]
    try:
        climate = _calibrated(workspace, as_of_load, hindcast, known)
    except SpatialError as error:
        raise InputError(
            f"{hindcast} cannot be calibrated in space: {error}. Ingest more of it, or buoys and "
            "altimeters in its area"
        ) from None
    climates.add_to_candidate(workspace.db, climate)
    verdicts = {name: {key: climate.summary[name][key] for key in _VERDICT} for name in CALIBRATED_STATISTICS}
    about = {key: climate.summary[key] for key in ("targets", "left_out", "warnings")}
    return (
        {
            "hindcast": hindcast,
            "nodes": len(known),
            "corrected": node_series.apply_climate_correction(workspace.db, hindcast),
        }
        | verdicts
        | about
    )


_VERDICT = ("applied", "reason", "buoys", "cells", "parameters", "explained", "warnings")


def _of_node(workspace: Workspace, task: tuple[Node, int]) -> tuple[LognormalClimate, Times] | None:
    """And the ends of its series. None for a node without waves."""
    whole = stored.read_series(workspace.db, *task)
    if "hs" not in whole.values or not (rows := np.flatnonzero(~np.isnan(whole.values["hs"]))).size:
        return None
    span = slice(rows[0], rows[-1] + 1)  # other variables may cover more years, which are not ice
    return fit_monthly_climate(whole.time[span], whole.values["hs"][span]), whole.time[rows[[0, -1]]]


def _calibrated(
    workspace: Workspace, as_of_load: int, hindcast: str, known: list[tuple[Node, LognormalClimate, Times]]
) -> StoredClimate:
    if not known:
        raise SpatialError("it has no wave heights")
    nodes, ends = [one[0] for one in known], np.array([one[2] for one in known])
    period, settings = np.array([ends.min(), ends.max()]), workspace.settings.for_hindcast(hindcast)
    if (days := np.ptp(period) // np.timedelta64(1, "D")) < MIN_DAYS:
        raise SpatialError(f"it is under a year long, at {days} days")
    raw = {
        name: np.array([getattr(one[1], name) for one in known])
        for name in (*CALIBRATED_STATISTICS, "misfit", "p_value")
    }
    gathering = TargetBuilder(workspace, as_of_load, nodes, period, settings)
    targets = [*gathering.buoys(), *gathering.cells()]
    for name in sorted(set(settings.buoys) - {one.name for one in targets}):
        log.warning(
            "the settings have [hindcasts.%s.buoys.%s], but no such buoy is near the grid", hindcast, name
        )
    lat, lon = np.array([(one.lat, one.lon) for one in nodes]).T
    done = calibration.calibrate_fields(raw["mean"], raw["std"], lat, lon, targets)

    is_known = ~np.isnan(done.mean.values)
    mean, std = (np.where(is_known, raw[name], np.nan) for name in CALIBRATED_STATISTICS)
    values = _law(mean, std, "_raw")
    values |= _law(done.mean.values, done.std.values, "") | {
        name: raw[name] for name in ("misfit", "p_value")
    }
    warnings = []
    if settings.assimilates_altimeters and any(one.kind == "cell" for one in done.targets):
        warnings.append("the hindcast assimilates altimeters, so its score at their cells is not independent")
    summary = {
        "period": [as_datetime(one) for one in period],
        "targets": _targets(done, gathering),
        "left_out": dict(done.left_out),
        "warnings": warnings,
        **{name: _field(getattr(done, name)) for name in CALIBRATED_STATISTICS},
    }
    return StoredClimate(hindcast, nodes, values, to_jsonable(summary))


def _law(mean: Floats, std: Floats, ending: str) -> dict[str, Floats]:
    columns = {"mean": mean, "std": std} | dict(zip(("mu", "sigma"), to_lognormal(mean, std), strict=True))
    columns |= {f"p{one}": lognormal_percentile(mean, std, one) for one in PERCENTILES}
    return {name + ending: one for name, one in columns.items()}


def _listed(values: Floats) -> Any:
    return np.round(values, 5).tolist()


def _targets(done: SpatialCalibration, gathering: TargetBuilder) -> list[Row]:
    return [
        {name: getattr(one, name) for name in ("name", "kind", "lat", "lon", "fit")}
        | {"weights": _listed(one.weights), "notes": gathering.notes[one.name]}
        | {
            name: _listed(getattr(gathering.tests[one.name], name))
            for name in ("misfit", "p_value")
            if one.kind == "buoy"
        }
        for one in done.targets
    ]


def _field(field: CalibratedField) -> Row:
    return {
        "applied": field.applied,
        "reason": field.reason,
        "warnings": field.warnings,
        "parameters": {name: round(value, 5) for name, value in field.parameters.items()},
        "extrapolated": field.extrapolated.tolist(),
        "cycles": {name: _listed(one) for name, one in vars(field.cycles).items()},
        **{
            name: _listed(getattr(field.modes, name))
            for name in ("average", "patterns", "amplitudes", "explained")
        },
        **{name: score and asdict(score) for name, score in (("buoys", field.buoys), ("cells", field.cells))},
    }
