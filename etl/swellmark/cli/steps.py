"""The commands that run a step, from `qc` to `publish`, and `update`, which runs them all."""

from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from swellmark.cli.corrections import Method, Objective
from swellmark.cli.downscale import print_study, warn_of_study
from swellmark.cli.fetch import exit_if_failed, print_fetched
from swellmark.cli.ingest import exit_if_rejected, print_ingest
from swellmark.cli.output import AsJson, print_json, print_line
from swellmark.cli.step_json import release_to_json, update_to_json
from swellmark.cli.summaries import (
    exit_if_faults,
    exit_if_held,
    point_to_publish,
    print_calibrations,
    print_climate,
    print_corrections,
    print_next_step,
    print_qc,
    print_release,
    report_correction_problems,
    warn_of_climate,
    warn_of_overrides,
)

if TYPE_CHECKING:
    from swellmark.pipeline.orchestration.update import UpdateResult

CalibrationMethod = Annotated[
    Literal["joint", "separate"] | None,
    Option(help="Fit all missions in one adjustment (the default), or each alone as Ribal and Young do."),
]
MinOffshore = Annotated[float | None, Option(help="Use buoys at least this far from the coast.")]
MatchRadius = Annotated[
    float | None, Option(help="Match the altimeter records within this distance of a buoy.")
]
MinMatchups = Annotated[int | None, Option(help="The fewest matchups to which a calibration is fitted.")]
MinStations = Annotated[
    int | None, Option(help="The fewest buoy stations that a calibration needs to be applied.")
]
Version = Annotated[str | None, Option("--version", help="The release's name. Default: YYYY.N.")]
Force = Annotated[
    str | None, Option(metavar="REASON", help="Publish though the gate objects. The reason is recorded.")
]


def qc(as_json: AsJson = False) -> None:
    """Flag stored records again, where the section [qc] of the settings has changed since."""
    from swellmark.db.operations.status import summarise_missions, summarise_stations
    from swellmark.pipeline.orchestration.missing_data import suggest_how_to_get_data
    from swellmark.pipeline.qc.run import rerun_qc
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        results = rerun_qc(workspace)
        is_empty = not (results or summarise_missions(workspace.db) or summarise_stations(workspace.db))
        advice = suggest_how_to_get_data(workspace) if is_empty else None
    if as_json:
        changed = sum(result.changed for result in results)
        print_json({"changed": changed, "qc": [vars(result) for result in results]})
    elif results:
        print_qc(results)
        print_line(
            "Published releases keep their flags. Run `swellmark update` to refit and publish with these."
        )
    elif advice:
        print_line(f"Nothing to do: no altimeter or buoy records are stored. {advice}")
    else:
        print_line(
            "Nothing to do: every stored record was flagged under the present settings. "
            "To flag them otherwise, change [qc] in the settings."
        )


def calibrate(
    min_offshore_km: MinOffshore = None,
    radius_km: MatchRadius = None,
    min_matchups: MinMatchups = None,
    min_stations: MinStations = None,
    calibration: CalibrationMethod = None,
    as_json: AsJson = False,
) -> None:
    """Calibrate each altimeter's wave height and wind, against buoys or through crossovers.

    The options override the section [calibration] of the settings; `swellmark init` writes the defaults.
    """
    from swellmark.config.settings import apply_overrides
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.calibration.run import calibrate_altimeters
    from swellmark.pipeline.orchestration.missing_data import suggest_how_to_get_data
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        settings = apply_overrides(
            workspace.settings.calibration,
            min_offshore_km=min_offshore_km,
            radius_km=radius_km,
            min_matchups=min_matchups,
            min_stations=min_stations,
            method=calibration,
        )
        with hold_for_command(workspace):
            summary = calibrate_altimeters(workspace, snapshot_loads(workspace.db), settings)
        advice = None if summary.calibrations else suggest_how_to_get_data(workspace)
    if as_json:
        print_json(vars(summary))
    else:
        print_calibrations(summary)
        print_next_step(advice)
    warn_of_overrides("calibration", workspace.settings.calibration, settings)


def correct(
    hindcast: Annotated[str | None, Option(metavar="NAME", help="Only this hindcast.")] = None,
    variable: Annotated[
        str | None,
        Option(metavar="NAME", help="Only hs, tp, tm, wind or dir. Until it is named, dir is only scored."),
    ] = None,
    method: Method = None,
    objective: Objective = None,
    radius_km: Annotated[float | None, Option(help="Pair observations this near a node.")] = None,
    as_json: AsJson = False,
) -> None:
    """Correct each hindcast node towards the buoys and altimeter passes near it.

    The options override the section [correction] of the settings.
    """
    from swellmark.config.settings import apply_overrides
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.correction.run import correct_hindcasts
    from swellmark.pipeline.orchestration.missing_data import suggest_how_to_get_data
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        settings = apply_overrides(
            workspace.settings.correction, method=method, objective=objective, radius_km=radius_km
        )
        with hold_for_command(workspace):
            results = correct_hindcasts(workspace, snapshot_loads(workspace.db), settings, hindcast, variable)
        advice = (
            None if results else suggest_how_to_get_data(workspace, "swellmark ingest PATH --hindcast NAME")
        )
    if as_json:
        print_json({"corrections": [vars(result) for result in results]})
    else:
        print_corrections(results)
        print_next_step(advice)
    warn_of_overrides("correction", workspace.settings.correction, settings)
    report_correction_problems(results)


def spatial(
    hindcast: Annotated[str, Argument(help="The name that it was ingested under.")], as_json: AsJson = False
) -> None:
    """Calibrate a hindcast's monthly wave climate in space, from buoys and altimeter cells to every node.

    Later updates do it again, unless `spatial = false` stands under [hindcasts.NAME] in the settings.
    """
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.spatial.run import calibrate_hindcast_climate
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace, hold_for_command(workspace):
        result = calibrate_hindcast_climate(workspace, snapshot_loads(workspace.db), hindcast)
    warn_of_climate(result)
    if as_json:
        print_json(asdict(result))
    else:
        print_climate(result)
        point_to_publish()


def publish(version: Version = None, force: Force = None, as_json: AsJson = False) -> None:
    """Write a release, verify it, and make it current in the files and in SQL. Exits with 3 if it is held."""
    from swellmark.pipeline.release.run import publish_release
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = publish_release(workspace, version, force=force)
    if as_json:
        print_json(release_to_json(result))
    else:
        print_release(result)
    exit_if_held(result)


def update(
    min_offshore_km: MinOffshore = None,
    radius_km: MatchRadius = None,
    min_matchups: MinMatchups = None,
    min_stations: MinStations = None,
    calibration: CalibrationMethod = None,
    version: Version = None,
    force: Force = None,
    as_json: AsJson = False,
) -> None:
    """Fetch and ingest the sources, then run every step from QC to a release, as the six-monthly DAG does."""
    from swellmark.config.settings import apply_overrides
    from swellmark.pipeline.orchestration.update import run_update
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        settings = apply_overrides(
            workspace.settings.calibration,
            min_offshore_km=min_offshore_km,
            radius_km=radius_km,
            min_matchups=min_matchups,
            min_stations=min_stations,
            method=calibration,
        )
        result = run_update(workspace, settings, version, force)
    if as_json:
        print_json(update_to_json(result))
    else:
        _print_update(result)
    warn_of_overrides("calibration", workspace.settings.calibration, settings)
    _report_update_problems(result)


def _print_update(result: "UpdateResult") -> None:
    from swellmark.pipeline.downscaling.run import StudyResult
    from swellmark.pipeline.spatial.run import ClimateResult

    if result.fetched:
        print_fetched(result.fetched)
        print_line()
    if result.files:
        print_ingest(result.files)
        print_line()
    if result.qc:
        print_qc(result.qc)
        print_line()
    print_calibrations(result.calibration)
    print_line()
    print_corrections(result.corrections)
    print_line()
    for climate in result.climates:
        if isinstance(climate, ClimateResult):
            print_climate(climate)
            print_line()
    for study in result.studies:
        if isinstance(study, StudyResult):
            print_study(study)
            print_line()
    print_release(result.release)


def _report_update_problems(result: "UpdateResult") -> None:
    """Log every step's warnings and failures, and exit with the status of the latest step that has one."""
    from swellmark.pipeline.downscaling.run import StudyResult
    from swellmark.pipeline.spatial.run import ClimateResult

    for climate in result.climates:
        if isinstance(climate, ClimateResult):
            warn_of_climate(climate)
    for study in result.studies:
        if isinstance(study, StudyResult):
            warn_of_study(study)
    # All of these run, from the bottom up, though each may exit. The last exit sets the status.
    with ExitStack() as checks:
        checks.callback(exit_if_held, result.release)
        checks.callback(exit_if_faults, result.faults)
        checks.callback(report_correction_problems, result.corrections)
        checks.callback(exit_if_failed, result.fetched)
        checks.callback(exit_if_rejected, result.files)
