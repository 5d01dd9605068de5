"""Calibrate the wave height and wind of each altimeter product, and add the fits to the candidate."""

from dataclasses import dataclass

import pandas as pd

from swellmark.config.settings import CalibrationSettings
from swellmark.db.connection import Database, Row
from swellmark.db.fits import calibrations, search_cache
from swellmark.db.fits.calibrations import CandidateCalibration
from swellmark.db.records import observations, record_counts
from swellmark.db.releases import versions
from swellmark.db.releases.portal_queries import list_stations
from swellmark.pipeline.calibration import validation
from swellmark.pipeline.calibration.crossovers import NO_CROSSOVERS, find_crossovers, plan_crossover_searches
from swellmark.pipeline.calibration.fitting import VariableCalibrator, lacks_buoys
from swellmark.pipeline.calibration.joint import adjust_products
from swellmark.pipeline.calibration.matchups import (
    CALIBRATED_VARIABLES,
    NO_MATCHUPS,
    MatchupSearch,
    find_matchups,
)
from swellmark.pipeline.calibration.missing_matchups import NOT_CALIBRATED, explain_lack_of_matchups
from swellmark.pipeline.calibration.results import CalibrationResult, build_unfitted_row
from swellmark.pipeline.parallel import run_tasks
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import log

# Up to these sizes, a search is not worth starting workers for.
_MAX_SERIAL_QUERIES = 20
_MAX_SERIAL_RECORDS_IN_YEAR = 100_000
# With fewer years than this for each, some workers would wait long for the last.
_YEARS_FOR_A_WORKER = 4


@dataclass(frozen=True)
class CalibrationSummary:
    """What the calibration step stored, as rows for tables and JSON."""

    calibrations: list[Row]
    """A row for each product, variable and period."""
    cross_validations: list[Row]
    """A row for each variable and pair of missions that crossed."""
    odd_buoys: list[Row]
    """A row for each buoy and variable that disagrees with every altimeter."""
    station_biases: list[Row]
    """A row for each station in the joint adjustment."""


def list_missions(workspace: Workspace, as_of_load: int) -> list[str]:
    """List the missions that have stored records."""
    return sorted({product.mission for product in calibrations.list_products(workspace.db, as_of_load)})


def calibrate_altimeters(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings
) -> CalibrationSummary:
    """Fit and validate every altimeter product's calibration, and add it to the candidate.

    Wave heights are fitted in one adjustment of all missions, unless the settings ask for Ribal and Young's
    (2019) fit of each, which wind always gets. The searches for matchups and crossovers are cached, so a
    scheduler can run them side by side beforehand.

    Parameters
    ----------
    workspace : Workspace
        The home to work in. The caller holds the update lock.
    as_of_load : int
        The last load whose records are used.
    settings : CalibrationSettings
        The rules for matchups, and for accepting a fit.

    Returns
    -------
    CalibrationSummary
        The fits, applied or not, with the scores between missions and any buoys that look faulty.
    """
    db = workspace.db
    sites = observations.list_buoy_sites(db, as_of_load)
    missions = list_missions(workspace, as_of_load)
    all_matchups = _find_all_matchups(workspace, as_of_load, settings, missions, len(sites))
    all_crossovers = _find_all_crossovers(workspace, as_of_load, settings)
    _warn_of_unused_settings(workspace, as_of_load, missions)

    products = calibrations.list_products(db, as_of_load)
    stations = list_stations(db)
    fits: list[CandidateCalibration] = []
    comparisons: list[Row] = []
    odd_buoys: list[Row] = []
    station_biases: list[Row] = []
    for variable in CALIBRATED_VARIABLES:
        matchups = all_matchups[all_matchups["variable"] == variable]
        crossovers = all_crossovers[all_crossovers["is_wind"] == (variable == "wind")]
        calibrator = VariableCalibrator(variable, matchups, crossovers, settings, workspace.settings.missions)
        results = calibrator.calibrate(products)
        if variable == "hs" and settings.method == "joint":
            joint = adjust_products(calibrator, results)
            results, crossovers, station_biases = joint.results, joint.crossovers, joint.station_biases
        if variable == "hs":
            validation.add_uncertainties(results, crossovers, settings.min_matchups)
        for result in results.values():
            result.remarks += _explain_if_unfitted(db, result, stations, settings)
            fits += result.to_candidate_calibrations()
        comparisons += validation.cross_validate_missions(variable, crossovers, results)
        odd_buoys += validation.find_odd_buoys(variable, results)

    with db.transaction():
        calibrations.add_to_candidate(db, fits, comparisons)
        versions.record_settings(db, "calibration", settings.model_dump())
        versions.record_settings(db, "missions", workspace.settings.model_dump(mode="json")["missions"])
        versions.record_buoy_findings(db, odd_buoys, station_biases)
    for buoy in odd_buoys:
        log.warning("%s; check it, and if it is wrong see `swellmark withdraw`", describe_odd_buoy(buoy))

    fit_rows = [
        {"mission": fit.product.mission, "source": fit.product.name} | fit.calibration for fit in fits
    ]
    scores = [{name: value for name, value in row.items() if name != "details"} for row in comparisons]
    return CalibrationSummary(fit_rows, scores, odd_buoys, station_biases)


def _find_all_matchups(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings, missions: list[str], site_count: int
) -> pd.DataFrame:
    searches = [MatchupSearch(mission, as_of_load, settings) for mission in missions]
    if site_count > _MAX_SERIAL_QUERIES:
        tables = [find_matchups(workspace, search, parallel=True) for search in searches]
    else:
        parallel = len(missions) * site_count > _MAX_SERIAL_QUERIES
        tables = list(run_tasks(find_matchups, workspace, searches, "matching missions", parallel))
    return pd.concat([NO_MATCHUPS, *tables])


def _find_all_crossovers(
    workspace: Workspace, as_of_load: int, settings: CalibrationSettings
) -> pd.DataFrame:
    """Share the years among the workers if many have changed, and else the work of each year."""
    db = workspace.db
    searches = plan_crossover_searches(workspace, as_of_load, settings)
    changed_years = sum(not search_cache.is_cached(db, *search.cache_key) for search in searches)
    if changed_years > _YEARS_FOR_A_WORKER * workspace.settings.process_count:
        tables = list(run_tasks(find_crossovers, workspace, searches, "crossing years"))
    else:
        records = sum(record_counts.count_records_read(db, as_of_load).values())
        parallel = records > _MAX_SERIAL_RECORDS_IN_YEAR * len(searches)
        tables = [find_crossovers(workspace, search, parallel) for search in searches]
    return pd.concat([NO_CROSSOVERS, *tables], ignore_index=True)


def _warn_of_unused_settings(workspace: Workspace, as_of_load: int, stored_missions: list[str]) -> None:
    """Warn of settings for a mission that is not stored, and of breaks outside a mission's years."""
    for mission in sorted(set(workspace.settings.missions) - set(stored_missions)):
        log.warning("the settings have [missions.%s], but no record of that mission is stored", mission)

    missions_by_year = record_counts.list_mission_years(workspace.db, as_of_load)
    for mission, settings in workspace.settings.missions.items():
        years = [year for year, missions in missions_by_year.items() if mission in missions]
        if not years:
            continue
        first, last = min(years), max(years)
        for day in (*settings.hs.breaks, *settings.wind.breaks):
            if not first <= day.year <= last:
                log.warning(
                    "the break of %s on %s is outside its records, of %d to %d", mission, day, first, last
                )


def describe_odd_buoy(buoy: Row) -> str:
    """Say in words how a buoy from `find_odd_buoys` differs from the altimeters."""
    side = "above" if buoy["excess"] > 0 else "below"
    difference = f"its {buoy['variable']} is {abs(buoy['excess']):.0%} {side} them"
    return f"station {buoy['station']} disagrees with all altimeters: {difference}"


def _explain_if_unfitted(
    db: Database, result: CalibrationResult, stations: list[Row], settings: CalibrationSettings
) -> list[str]:
    """Return remarks on why a product has too few matchups for a fit, or none if it has enough."""
    if result.reference or not lacks_buoys(result):
        return []
    matched = set(result.matchups["station"])
    return explain_lack_of_matchups(db, stations, matched, result.product.mission, result.variable, settings)


def add_default_calibrations(db: Database, as_of_load: int) -> None:
    """Give each product and variable that has no calibration in the candidate its provider's, or none."""
    defaults = [
        CandidateCalibration(product, build_unfitted_row(product, variable, NOT_CALIBRATED))
        for product in calibrations.list_products(db, as_of_load)
        for variable in CALIBRATED_VARIABLES
    ]
    calibrations.add_to_candidate_if_missing(db, defaults)
