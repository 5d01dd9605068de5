"""Calibrate a hindcast's monthly wave climate in space (Tomás et al. 2008), into the candidate."""

from dataclasses import asdict
from typing import Any

import numpy as np

from swellmark.db.connection import Row
from swellmark.db.fits import climates
from swellmark.db.records import nodes as stored
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.monthly_climate import FIELDS, PERCENTILES, StoredClimate
from swellmark.domain.records import Node
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.spatial import node_series
from swellmark.pipeline.spatial.targets import Gathering
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.formatting import as_datetime, plain
from swellmark.util.progress import log
from swellmark_models.arrays import Floats, Times
from swellmark_models.spatial import calibration
from swellmark_models.spatial.calibration import Calibration, Field, SpatialError
from swellmark_models.spatial.climate import Climate, monthly_climate, percentile, to_lognormal

LEAST_DAYS = 364
_FEW_NODES = 100


def due(space: Workspace, horizon: int) -> list[str]:
    """The hindcasts that ask for it, or have had it and do not refuse it.

    The others' climates are dropped.
    """
    present, had = (
        {one.hindcast for one in stored.nodes(space.db, horizon)},
        climates.hindcasts(space.db, CANDIDATE),
    )
    wishes = {name: space.settings.of_hindcast(name).spatial for name in sorted(present)}
    wanted = [name for name, wish in wishes.items() if wish or (wish is None and name in had)]
    for name in set(had) - set(wanted):
        climates.withdraw(space.db, name)
        node_series.settle(space.db, name)
    return wanted


def in_an_update(space: Workspace, horizon: int, hindcast: str) -> Row:
    """One that cannot be calibrated keeps what it had, and holds nothing up."""
    try:
        return spatial(space, horizon, hindcast) | {"fault": None}
    except InputError as error:
        node_series.settle(space.db, hindcast)
        return {"hindcast": hindcast, "fault": str(error)}


def spatial(space: Workspace, horizon: int, hindcast: str) -> Row:
    every = stored.nodes(space.db, horizon)
    if not (nodes := [one for one in every if one.hindcast == hindcast]):
        names = ", ".join(sorted({one.hindcast for one in every}))
        raise InputError(
            f"there is no hindcast {hindcast!r}; {f'choose from {names}' if names else 'ingest one first'}"
        )
    calibrate.fill_defaults(space.db, horizon)
    tasks = [(node, horizon) for node in nodes]
    found = run_tasks(_of_node, space, tasks, "monthly climates of nodes", len(nodes) > _FEW_NODES)
    known = [(node, *one) for node, one in zip(nodes, found, strict=True) if one]
    try:
        climate = _calibrated(space, horizon, hindcast, known)
    except SpatialError as error:
        raise InputError(
            f"{hindcast} cannot be calibrated in space: {error}. Ingest more of it, or buoys and "
            "altimeters in its area"
        ) from None
    climates.propose(space.db, climate)
    verdicts = {name: {key: climate.summary[name][key] for key in _VERDICT} for name in FIELDS}
    about = {key: climate.summary[key] for key in ("targets", "left_out", "warnings")}
    return (
        {"hindcast": hindcast, "nodes": len(known), "corrected": node_series.settle(space.db, hindcast)}
        | verdicts
        | about
    )


_VERDICT = ("applied", "reason", "buoys", "cells", "parameters", "explained", "warnings")


def _of_node(space: Workspace, task: tuple[Node, int]) -> tuple[Climate, Times] | None:
    """And the ends of its series. None for a node without waves."""
    whole = stored.read_series(space.db, *task)
    if "hs" not in whole.values or not (rows := np.flatnonzero(~np.isnan(whole.values["hs"]))).size:
        return None
    span = slice(rows[0], rows[-1] + 1)  # other variables may cover more years, which are not ice
    return monthly_climate(whole.time[span], whole.values["hs"][span]), whole.time[rows[[0, -1]]]


def _calibrated(
    space: Workspace, horizon: int, hindcast: str, known: list[tuple[Node, Climate, Times]]
) -> StoredClimate:
    if not known:
        raise SpatialError("it has no wave heights")
    nodes, ends = [one[0] for one in known], np.array([one[2] for one in known])
    period, settings = np.array([ends.min(), ends.max()]), space.settings.of_hindcast(hindcast)
    if (days := np.ptp(period) // np.timedelta64(1, "D")) < LEAST_DAYS:
        raise SpatialError(f"it is under a year long, at {days} days")
    raw = {
        name: np.array([getattr(one[1], name) for one in known]) for name in (*FIELDS, "misfit", "p_value")
    }
    gathering = Gathering(space, horizon, nodes, period, settings)
    targets = [*gathering.buoys(), *gathering.cells()]
    for name in sorted(set(settings.buoys) - {one.name for one in targets}):
        log.warning(
            "the settings have [hindcasts.%s.buoys.%s], but no such buoy is near the grid", hindcast, name
        )
    lat, lon = np.array([(one.lat, one.lon) for one in nodes]).T
    done = calibration.calibrate(raw["mean"], raw["std"], lat, lon, targets)

    is_known = ~np.isnan(done.mean.values)
    mean, std = (np.where(is_known, raw[name], np.nan) for name in FIELDS)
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
        **{name: _field(getattr(done, name)) for name in FIELDS},
    }
    return StoredClimate(hindcast, nodes, values, plain(summary))


def _law(mean: Floats, std: Floats, ending: str) -> dict[str, Floats]:
    columns = {"mean": mean, "std": std} | dict(zip(("mu", "sigma"), to_lognormal(mean, std), strict=True))
    columns |= {f"p{one}": percentile(mean, std, one) for one in PERCENTILES}
    return {name + ending: one for name, one in columns.items()}


def _listed(values: Floats) -> Any:
    return np.round(values, 5).tolist()


def _targets(done: Calibration, gathering: Gathering) -> list[Row]:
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


def _field(field: Field) -> Row:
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
