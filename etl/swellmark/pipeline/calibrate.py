"""Calibrate each altimeter source's wave height against buoys, into the candidate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark.pipeline.matchup import find_matchups, places
from swellmark.pipeline.workers import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.shared.imos_layout import FIELDS
from swellmark.shared.settings import CalibrationSettings
from swellmark.store import calibrations, observations, releases
from swellmark.store.calibrations import Source
from swellmark.store.database import Database, Row
from swellmark.store.observations import Site
from swellmark_models.altimetry.calibration import Rule, judge

_FEW_QUERIES = 100
_OF_A_FIT = ("slope", "intercept", "fitted_from", "fitted_to")
_SCORES = ("held_out", "rmse_raw", "rmse_provider", "rmse_held_out")
_NOT_FITTED = {"hs": "`swellmark calibrate` has not run on it", "wind": "wind is not fitted to buoys"}


@dataclass(frozen=True)
class _Task:
    sources: list[Source]
    """Of one mission."""
    sites: list[Site]
    no_sites_because: str
    horizon: int
    settings: CalibrationSettings


def missions(space: Workspace, horizon: int) -> list[str]:
    return sorted({source.mission for source in calibrations.sources(space.db, horizon)})


def calibrate(
    space: Workspace, horizon: int, settings: CalibrationSettings, only: Sequence[str] | None = None
) -> list[Row]:
    """What was decided for each source of these missions, or of all."""
    sources = calibrations.sources(space.db, horizon)
    placed = observations.sites(space.db, horizon)
    offshore = [site for site in placed if site.coast_km >= settings.min_offshore_km]
    why = _why_no_sites(placed, settings)
    tasks = [
        _Task([one for one in sources if one.mission == mission], offshore, why, horizon, settings)
        for mission in sorted({one.mission for one in sources if only is None or one.mission in only})
    ]
    shared = len(tasks) * len(offshore) > _FEW_QUERIES
    results = run_tasks(_calibrate_mission, space, tasks, "calibrating missions", shared)
    decided = [row for rows in results for row in rows]
    releases.note_settings(space.db, "calibration", settings.model_dump())
    return decided


def _why_no_sites(placed: list[Site], settings: CalibrationSettings) -> str:
    if not placed:
        return "no buoy with a position is stored"
    farthest = max(placed, key=lambda site: site.coast_km)
    return (
        f"no buoy is {settings.min_offshore_km:g} km offshore (--min-offshore-km); the farthest, "
        f"{farthest.station}, is {farthest.coast_km:.0f} km out"
    )


def _calibrate_mission(space: Workspace, task: _Task) -> list[Row]:
    found = find_matchups(space.db, task.horizon, task.sources[0].mission, task.sites, task.settings)
    decided = []
    for source in task.sources:
        if task.sites:
            calibration, matchups = _fit(source, found.get(source.id, []), places(task.sites), task.settings)
        else:
            calibration, matchups = _unfitted(source, "hs", task.no_sites_because), []
        calibrations.propose(space.db, source, calibration, matchups)
        decided.append({"mission": source.mission, "source": source.name} | calibration)
    return decided


def _unfitted(source: Source, variable: str, because: str) -> Row:
    origin = "provider" if variable in source.provides else "none"
    outcome = "keeps its provider's values" if origin == "provider" else "stays uncalibrated"
    about = {"variable": variable, "origin": origin, "note": f"{outcome}: {because}"}
    return about | {"matchups": 0, "stations": 0} | dict.fromkeys(_OF_A_FIT + _SCORES)


def _fit(
    source: Source, matchups: list[Row], place: dict[str, int], settings: CalibrationSettings
) -> tuple[Row, list[Row]]:
    altimeter, provider, buoy = (
        np.array([one[name] for one in matchups], dtype=float)
        for name in ("altimeter_value", "provider_value", "buoy_value")
    )
    stations, station = np.unique([place[one["station"]] for one in matchups], return_inverse=True)
    year = np.array([one["time"].year for one in matchups])
    rule = Rule(settings.min_matchups, settings.min_stations, settings.min_weight, settings.max_loss)
    verdict = judge(altimeter, provider, buoy, station, year, rule)

    calibration = _unfitted(source, "hs", verdict.reason) | {"matchups": buoy.size, "stations": stations.size}
    if verdict.line:
        used = altimeter[~verdict.outlier]
        calibration |= vars(verdict.line) | {"fitted_from": float(used.min()), "fitted_to": float(used.max())}
        calibration |= {name: getattr(verdict, name) for name in _SCORES}
    if verdict.applied:
        calibration |= {"origin": "buoys", "note": f"fit applied: {verdict.reason}"}
    outliers = verdict.outlier.tolist()
    return calibration, [one | {"outlier": outlier} for one, outlier in zip(matchups, outliers, strict=True)]


def fill_defaults(db: Database, horizon: int) -> None:
    """Give each source and variable that the candidate lacks its provider's values, or none."""
    wanted = [
        (source, _unfitted(source, field.calibrated, _NOT_FITTED[field.calibrated]))
        for source in calibrations.sources(db, horizon)
        for field in FIELDS
        if field.calibrated
    ]
    calibrations.propose_where_missing(db, wanted)
