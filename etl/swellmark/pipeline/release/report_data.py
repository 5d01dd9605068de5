"""Gather what a release's report shows."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from swellmark.db.connection import Row
from swellmark.db.fits import calibrations, climates, corrections, studies
from swellmark.db.records import observations
from swellmark.db.releases.versions import Release
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.calibration.matchups import VARIABLES
from swellmark.pipeline.calibration.results import relation_of
from swellmark.pipeline.release.gate_records import record_counts
from swellmark.pipeline.workspace import Workspace
from swellmark.reports.release import ReleaseFacts, render
from swellmark.reports.release_figures import FittedPeriod
from swellmark_models.flags import Reason


def report_page(space: Workspace, release: Release) -> str:
    db, pinned = space.db, calibrations.pinned(space.db, release.id)

    def fitted() -> Iterator[list[FittedPeriod]]:
        with_a_fit = (one for one in pinned if one["slope"] is not None)
        for _, rows in groupby(with_a_fit, itemgetter("source_id", "variable")):
            yield [FittedPeriod(one, relation_of(one), calibrations.pairs_of(db, one)) for one in rows]

    matchups = calibrations.matchups_by_station(db, release.id)
    stations = {one.station: vars(one) for one in observations.sites(db, release.horizon)}
    facts = ReleaseFacts(
        space.settings.release.comment,
        pinned,
        fitted(),
        calibrations.cross_validations(db, release.id),
        [one | {"matchups": matchups.get(name, 0)} for name, one in stations.items()],
        list(map(calibrate.describe_odd_buoy, release.odd_buoys)),
        [
            row
            for mission in calibrate.missions(space, release.horizon)
            for row in _flags(space, release, mission)
        ],
        corrections.by_method(db, release.id),
        climates.summaries(db, release.id),
        {name: studies.summary(db, one) for name, one in studies.pinned(db, release.id).items()},
    )
    return render(facts)


def _flags(space: Workspace, release: Release, mission: str) -> Iterator[Row]:
    counts = record_counts(space.db, mission, release.horizon)
    for variable in VARIABLES:
        totals = {one.name.lower(): int(counts["records"][counts[variable] == one].sum()) for one in Reason}
        yield {"mission": mission, "variable": variable, **totals}
