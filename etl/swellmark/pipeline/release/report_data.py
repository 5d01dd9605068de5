"""Gather what a release's report shows."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from swellmark.db.connection import Database, Row
from swellmark.db.fits import calibrations, climates, corrections, studies
from swellmark.db.records import observations
from swellmark.db.releases.versions import Release
from swellmark.pipeline.calibration.matchups import CALIBRATED_VARIABLES
from swellmark.pipeline.calibration.results import read_calibration_function
from swellmark.pipeline.calibration.run import describe_odd_buoy, list_missions
from swellmark.pipeline.release.gate_records import count_records_by_reason
from swellmark.pipeline.workspace import Workspace
from swellmark.reports.release import ReleaseReportData, render_release_report
from swellmark.reports.release_figures import FittedPeriod
from swellmark_models.flags import FlagReason
from swellmark_models.pairing.coverage import FAR_OBSERVATIONS


def build_report_page(workspace: Workspace, release: Release) -> str:
    """Read a release's fits and counts from the database, and return its report as HTML."""
    db = workspace.db
    release_calibrations = calibrations.for_release(db, release.id)
    study_ids = studies.for_release(db, release.id)
    data = ReleaseReportData(
        notice=workspace.settings.release.comment,
        calibrations=release_calibrations,
        fitted=_stream_fitted_periods(db, release_calibrations),
        cross_validations=calibrations.list_cross_validations(db, release.id),
        stations=_list_stations(db, release),
        odd_buoys=[describe_odd_buoy(buoy) for buoy in release.odd_buoys],
        station_biases=release.station_biases,
        flags=_count_flags(workspace, release),
        corrections=corrections.summarise_by_method(db, release.id),
        far_observations=corrections.count_warned_nodes(db, release.id, FAR_OBSERVATIONS),
        climates=climates.get_summaries(db, release.id),
        studies={name: studies.get_summary(db, study_id) for name, study_id in study_ids.items()},
    )
    return render_release_report(data)


def _stream_fitted_periods(db: Database, rows: list[Row]) -> Iterator[list[FittedPeriod]]:
    """Yield the fitted periods of one product and variable at a time, as their pairs can be many."""
    fitted_rows = [row for row in rows if row["slope"] is not None]
    for _, periods in groupby(fitted_rows, itemgetter("source_id", "variable")):
        yield [
            FittedPeriod(row, read_calibration_function(row), calibrations.read_fitted_pairs(db, row))
            for row in periods
        ]


def _list_stations(db: Database, release: Release) -> list[Row]:
    """List each buoy with its number of matchups. One that has moved appears once."""
    matchups = calibrations.count_matchups_by_station(db, release.id)
    sites = {site.station: site for site in observations.list_buoy_sites(db, release.as_of_load)}
    return [vars(site) | {"matchups": matchups.get(station, 0)} for station, site in sites.items()]


def _count_flags(workspace: Workspace, release: Release) -> list[Row]:
    """Count the records of each mission and variable by the reason for their flag."""
    rows = []
    for mission in list_missions(workspace, release.as_of_load):
        counts = count_records_by_reason(workspace.db, mission, release.as_of_load)
        for variable in CALIBRATED_VARIABLES:
            row: Row = {"mission": mission, "variable": variable}
            for reason in FlagReason:
                row[reason.name.lower()] = int(counts.loc[counts[variable] == reason, "records"].sum())
            rows.append(row)
    return rows
