"""Calibrate each altimeter source's wave height and wind, into the candidate."""

from dataclasses import dataclass

import pandas as pd

from swellmark.config.settings import CalibrationSettings
from swellmark.db.connection import Database, Row
from swellmark.db.fits import calibrations
from swellmark.db.fits.calibrations import Proposal
from swellmark.db.records import observations, record_counts
from swellmark.db.records.observations import Site
from swellmark.db.releases import versions
from swellmark.pipeline.calibration import validation
from swellmark.pipeline.calibration.crossovers import NO_CROSSOVERS, find_crossovers, plan_searches
from swellmark.pipeline.calibration.fitting import Fitting
from swellmark.pipeline.calibration.matchups import NO_MATCHUPS, VARIABLES, MatchupSearch, find_matchups
from swellmark.pipeline.calibration.results import unfitted
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log

_FEW_QUERIES = 100
_FEW_YEARS = 8


@dataclass(frozen=True)
class Calibrated:
    calibrations: list[Row]
    cross_validations: list[Row]
    odd_buoys: list[Row]


def missions(space: Workspace, horizon: int) -> list[str]:
    return sorted({source.mission for source in calibrations.sources(space.db, horizon)})


def calibrate(space: Workspace, horizon: int, settings: CalibrationSettings) -> Calibrated:
    """The searches are remembered, so a scheduler can run them side by side beforehand."""
    db, sites = space.db, observations.sites(space.db, horizon)
    by_mission = [MatchupSearch(mission, horizon, settings) for mission in missions(space, horizon)]
    by_year = plan_searches(space, horizon, settings)
    shared = len(by_mission) * len(sites) > _FEW_QUERIES
    matchups = pd.concat(
        [NO_MATCHUPS, *run_tasks(find_matchups, space, by_mission, "matching missions", shared)]
    )
    crossing = run_tasks(find_crossovers, space, by_year, "crossing years", len(by_year) > _FEW_YEARS)
    crossovers = pd.concat([NO_CROSSOVERS, *crossing], ignore_index=True)
    for name in sorted(set(space.settings.missions) - {one.mission for one in by_mission}):
        log.warning("the settings have [missions.%s], but no record of that mission is stored", name)
    _warn_of_idle_breaks(space, horizon)

    sources, no_sites = calibrations.sources(db, horizon), _why_no_sites(sites, settings)
    proposals, compared, odd = [], [], []
    for variable in VARIABLES:
        own = crossovers[crossovers["is_wind"] == (variable == "wind")]
        fitting = Fitting(
            variable, matchups[matchups["variable"] == variable], own, settings, space.settings.missions
        )
        outcomes = fitting.run(sources)
        if variable == "hs":
            validation.add_uncertainties(outcomes, own, settings.min_matchups)
        for outcome in outcomes.values():
            outcome.remarks += no_sites
            proposals += outcome.proposals()
        compared += validation.cross_validate(variable, own, outcomes)
        odd += validation.odd_buoys(variable, outcomes)

    with db.transaction():
        calibrations.propose(db, proposals, compared)
        versions.note_settings(db, "calibration", settings.model_dump())
        versions.note_settings(db, "missions", space.settings.model_dump(mode="json")["missions"])
        versions.note_odd_buoys(db, odd)
    for one in odd:
        log.warning("%s; check it, and if it is wrong see `swellmark withdraw`", describe_odd_buoy(one))
    decided = [
        {"mission": one.source.mission, "source": one.source.name} | one.calibration for one in proposals
    ]
    summaries = [{name: value for name, value in one.items() if name != "details"} for one in compared]
    return Calibrated(decided, summaries, odd)


def _warn_of_idle_breaks(space: Workspace, horizon: int) -> None:
    years = record_counts.years_of_missions(space.db, horizon)
    for name, told in space.settings.missions.items():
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


def _why_no_sites(placed: list[Site], settings: CalibrationSettings) -> list[str]:
    if not placed:
        return ["no buoy with a position is stored"]
    if (farthest := max(placed, key=lambda site: site.coast_km)).coast_km >= settings.min_offshore_km:
        return []
    return [
        f"no buoy is {settings.min_offshore_km:g} km offshore (--min-offshore-km); the farthest, "
        f"{farthest.station}, is {farthest.coast_km:.0f} km out"
    ]


def fill_defaults(db: Database, horizon: int) -> None:
    """Give each source and variable that the candidate lacks its provider's values, or none."""
    wanted = [
        Proposal(source, unfitted(source, variable, "`swellmark calibrate` has not run on it"))
        for source in calibrations.sources(db, horizon)
        for variable in VARIABLES
    ]
    calibrations.propose_where_missing(db, wanted)
