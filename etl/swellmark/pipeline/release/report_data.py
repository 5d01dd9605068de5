"""Gather what a release's report shows."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from swellmark.db.connection import Row
from swellmark.db.fits import calibrations, climates, corrections, studies
from swellmark.db.records import observations
from swellmark.db.releases.versions import Release
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.calibration.matchups import CALIBRATED_VARIABLES
from swellmark.pipeline.calibration.results import read_calibration_function
from swellmark.pipeline.release.gate_records import count_records_by_reason
from swellmark.pipeline.workspace import Workspace
from swellmark.reports.release import ReleaseReportData, render_release_report
from swellmark.reports.release_figures import FittedPeriod
from swellmark_models.flags import FlagReason


def build_report_page(workspace: Workspace, release: Release) -> str:
    db, pinned = workspace.db, calibrations.for_release(workspace.db, release.id)

    def fitted() -> Iterator[list[FittedPeriod]]:
        with_a_fit = (one for one in pinned if one["slope"] is not None)
        for _, rows in groupby(with_a_fit, itemgetter("source_id", "variable")):
            yield [
                FittedPeriod(one, read_calibration_function(one), calibrations.read_fitted_pairs(db, one))
                for one in rows
            ]

    matchups = calibrations.count_matchups_by_station(db, release.id)
    stations = {one.station: vars(one) for one in observations.list_buoy_sites(db, release.as_of_load)}
    facts = ReleaseReportData(
        workspace.settings.release.comment,
        pinned,
        fitted(),
        calibrations.list_cross_validations(db, release.id),
        [one | {"matchups": matchups.get(name, 0)} for name, one in stations.items()],
        list(map(calibrate.describe_odd_buoy, release.odd_buoys)),
        [
            row
            for mission in calibrate.list_missions(workspace, release.as_of_load)
            for row in _flags(workspace, release, mission)
        ],
        corrections.summarise_by_method(db, release.id),
        climates.get_summaries(db, release.id),
        {name: studies.get_summary(db, one) for name, one in studies.for_release(db, release.id).items()},
    )
    return render_release_report(facts)


def _flags(workspace: Workspace, release: Release, mission: str) -> Iterator[Row]:
    counts = count_records_by_reason(workspace.db, mission, release.as_of_load)
    for variable in CALIBRATED_VARIABLES:
        totals = {
            one.name.lower(): int(counts["records"][counts[variable] == one].sum()) for one in FlagReason
        }
        yield {"mission": mission, "variable": variable, **totals}
