"""Calibrate each altimeter source's wave height and wind, into the candidate."""

from dataclasses import dataclass

import pandas as pd

from swellmark.config.settings import CalibrationSettings
from swellmark.db.connection import Database, Row
from swellmark.db.fits import calibrations
from swellmark.db.fits.calibrations import CandidateCalibration
from swellmark.db.records import observations, record_counts
from swellmark.db.records.observations import BuoySite
from swellmark.db.releases import versions
from swellmark.pipeline.calibration import validation
from swellmark.pipeline.calibration.crossovers import NO_CROSSOVERS, find_crossovers, plan_crossover_searches
from swellmark.pipeline.calibration.fitting import VariableCalibrator
from swellmark.pipeline.calibration.matchups import (
    CALIBRATED_VARIABLES,
    NO_MATCHUPS,
    MatchupSearch,
    find_matchups,
)
from swellmark.pipeline.calibration.results import build_unfitted_row
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log

_FEW_QUERIES = 100
_FEW_YEARS = 8


@dataclass(frozen=True)
class CalibrationSummary:
    calibrations: list[Row]
    cross_validations: list[Row]
    odd_buoys: list[Row]


def list_missions(workspace: Workspace, as_of_load: int) -> list[str]:
    return sorted({source.mission for source in calibrations.list_products(workspace.db, as_of_load)})


def calibrate_altimeters(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings
) -> CalibrationSummary:
    """The searches are remembered, so a scheduler can run them side by side beforehand."""
    db, sites = workspace.db, observations.list_buoy_sites(workspace.db, as_of_load)
    by_mission = [
        MatchupSearch(mission, as_of_load, settings) for mission in list_missions(workspace, as_of_load)
    ]
    by_year = plan_crossover_searches(workspace, as_of_load, settings)
    shared = len(by_mission) * len(sites) > _FEW_QUERIES
    matchups = pd.concat(
        [NO_MATCHUPS, *run_tasks(find_matchups, workspace, by_mission, "matching missions", shared)]
    )
    crossing = run_tasks(find_crossovers, workspace, by_year, "crossing years", len(by_year) > _FEW_YEARS)
    crossovers = pd.concat([NO_CROSSOVERS, *crossing], ignore_index=True)
    for name in sorted(set(workspace.settings.missions) - {one.mission for one in by_mission}):
        log.warning("the settings have [missions.%s], but no record of that mission is stored", name)
    _warn_of_idle_breaks(workspace, as_of_load)

    sources, no_sites = calibrations.list_products(db, as_of_load), _why_no_sites(sites, settings)
    proposals, compared, odd = [], [], []
    for variable in CALIBRATED_VARIABLES:
        own = crossovers[crossovers["is_wind"] == (variable == "wind")]
        fitting = VariableCalibrator(
            variable, matchups[matchups["variable"] == variable], own, settings, workspace.settings.missions
        )
        outcomes = fitting.run(sources)
        if variable == "hs":
            validation.add_uncertainties(outcomes, own, settings.min_matchups)
        for outcome in outcomes.values():
            outcome.remarks += no_sites
            proposals += outcome.proposals()
        compared += validation.cross_validate_missions(variable, own, outcomes)
        odd += validation.find_odd_buoys(variable, outcomes)

    with db.transaction():
        calibrations.add_to_candidate(db, proposals, compared)
        versions.record_settings(db, "calibration", settings.model_dump())
        versions.record_settings(db, "missions", workspace.settings.model_dump(mode="json")["missions"])
        versions.record_odd_buoys(db, odd)
    for one in odd:
        log.warning("%s; check it, and if it is wrong see `swellmark withdraw`", describe_odd_buoy(one))
    decided = [
        {"mission": one.product.mission, "source": one.product.name} | one.calibration for one in proposals
    ]
    summaries = [{name: value for name, value in one.items() if name != "details"} for one in compared]
    return CalibrationSummary(decided, summaries, odd)


def _warn_of_idle_breaks(workspace: Workspace, as_of_load: int) -> None:
    years = record_counts.list_mission_years(workspace.db, as_of_load)
    for name, told in workspace.settings.missions.items():
        own = [year for year, present in years.items() if name in present]
        for day in (one for one in (*told.hs.breaks, *told.wind.breaks) if own):
            if not min(own) <= day.year <= max(own):
                log.warning(
                    "the break of %s on %s is outside its records, of %d to %d", name, day, min(own), max(own)
                )


def describe_odd_buoy(found: Row) -> str:
    side = "above" if found["excess"] > 0 else "below"
    reading = f"its {found['variable']} is {abs(found['excess']):.0%} {side} them"
    return f"station {found['station']} disagrees with all altimeters: {reading}"


def _why_no_sites(placed: list[BuoySite], settings: CalibrationSettings) -> list[str]:
    if not placed:
        return ["no buoy with a position is stored"]
    if (farthest := max(placed, key=lambda site: site.coast_km)).coast_km >= settings.min_offshore_km:
        return []
    return [
        f"no buoy is {settings.min_offshore_km:g} km offshore (--min-offshore-km); the farthest, "
        f"{farthest.station}, is {farthest.coast_km:.0f} km out"
    ]


def add_default_calibrations(db: Database, as_of_load: int) -> None:
    """Give each source and variable that the candidate lacks its provider's values, or none."""
    wanted = [
        CandidateCalibration(
            source, build_unfitted_row(source, variable, "`swellmark calibrate` has not run on it")
        )
        for source in calibrations.list_products(db, as_of_load)
        for variable in CALIBRATED_VARIABLES
    ]
    calibrations.add_to_candidate_if_missing(db, wanted)
