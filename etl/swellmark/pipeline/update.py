"""The whole job, in the order in which the six-monthly DAG runs it."""

from dataclasses import dataclass

from swellmark.pipeline import calibrate, correct, publish, qc
from swellmark.pipeline.calibrate import Calibrated
from swellmark.pipeline.ingest import Outcome, ingest
from swellmark.pipeline.workspace import Workspace
from swellmark.shared.options import ReadOptions
from swellmark.shared.settings import CalibrationSettings
from swellmark.store import files
from swellmark.store.database import Row


@dataclass(frozen=True)
class Update:
    files: list[Outcome]
    qc: list[Row]
    calibrated: Calibrated
    corrections: list[Row]
    release: Row


def ingest_sources(space: Workspace) -> list[Outcome]:
    return [
        outcome
        for source in space.settings.sources
        for outcome in ingest(
            space, [space.home.path / source.path.expanduser()], ReadOptions(**source.given())
        )
    ]


def pin(space: Workspace) -> int:
    """Name the loads that the fits, and then the release, are made from."""
    return files.pin_horizon(space.db)


def update(
    space: Workspace, calibration: CalibrationSettings, version: str | None = None, force: str | None = None
) -> Update:
    publish.check_reason(force)
    if version is not None:
        publish.check_version(space, version)
    outcomes = ingest_sources(space)
    reflagged = qc.rerun_qc(space)
    horizon = pin(space)
    return Update(
        outcomes,
        reflagged,
        calibrate.calibrate(space, horizon, calibration),
        correct.correct(space, horizon, space.settings.correction),
        publish.publish(space, version, horizon, force),
    )
