"""Commands that fit and publish."""

from contextlib import ExitStack
from typing import Annotated

from typer import Argument, Option

from swellmark.cli.corrections import Method, Objective
from swellmark.cli.downscale import print_study, warn_of_study
from swellmark.cli.fetch import exit_if_failed, print_fetched
from swellmark.cli.ingest import exit_if_rejected, print_ingest, summarise_ingest
from swellmark.cli.output import AsJson, print_json, print_line, print_table
from swellmark.cli.summaries import (
    exit_if_faults,
    exit_if_held,
    point_to_publish,
    print_calibrations,
    print_climate,
    print_corrections,
    print_release,
    report_troubles,
    warn_of_climate,
)

MinOffshore = Annotated[float | None, Option(help="Use buoys at least this far from the coast.")]
MatchRadius = Annotated[float | None, Option(help="Match records this near a buoy.")]
MinMatchups = Annotated[int | None, Option(help="Matchups needed to fit.")]
MinStations = Annotated[int | None, Option(help="Stations needed to apply a fit.")]
Version = Annotated[str | None, Option("--version", help="The release's name. Default: YYYY.N.")]
Force = Annotated[
    str | None, Option(metavar="REASON", help="Publish though the gate objects. The reason is recorded.")
]


def qc(as_json: AsJson = False) -> None:
    """Flag stored records again, where the section [qc] of the settings has changed since."""
    from swellmark.pipeline.qc.run import rerun_qc
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        rows = rerun_qc(workspace)
    if as_json:
        print_json({"changed": sum(one["changed"] for one in rows), "qc": rows})
    elif rows:
        print_table(rows, "data files changed")
        print_line(
            "Published releases keep their flags. Run `swellmark update` to refit and publish with these."
        )
    else:
        print_line("Nothing to do: every stored record was flagged under the present settings.")


def calibrate(
    min_offshore_km: MinOffshore = None,
    radius_km: MatchRadius = None,
    min_matchups: MinMatchups = None,
    min_stations: MinStations = None,
    as_json: AsJson = False,
) -> None:
    """Calibrate each altimeter's wave height and wind, against buoys or through crossovers.

    The options override the section [calibration] of the settings; `swellmark init` writes the defaults.
    """
    from swellmark.config.settings import apply_overrides
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.calibration import run as step
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        settings = apply_overrides(
            workspace.settings.calibration,
            min_offshore_km=min_offshore_km,
            radius_km=radius_km,
            min_matchups=min_matchups,
            min_stations=min_stations,
        )
        with hold_for_command(workspace):
            done = step.calibrate_altimeters(workspace, snapshot_loads(workspace.db), settings)
    if as_json:
        print_json(vars(done))
    else:
        print_calibrations(done.calibrations, done.cross_validations)
        point_to_publish(done.calibrations)


def correct(
    hindcast: Annotated[str | None, Option(metavar="NAME", help="Only this hindcast.")] = None,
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
    from swellmark.pipeline.correction import run as step
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        settings = apply_overrides(
            workspace.settings.correction, method=method, objective=objective, radius_km=radius_km
        )
        with hold_for_command(workspace):
            decided = step.correct_hindcasts(workspace, snapshot_loads(workspace.db), settings, hindcast)
    if as_json:
        print_json({"corrections": decided})
    else:
        print_corrections(decided)
        point_to_publish(decided)
    report_troubles(decided)


def spatial(
    hindcast: Annotated[str, Argument(help="The name that it was ingested under.")], as_json: AsJson = False
) -> None:
    """Calibrate a hindcast's monthly wave climate in space, from buoys and altimeter cells to every node.

    Later updates do it again, unless `spatial = false` stands under [hindcasts.NAME] in the settings.
    """
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.spatial import run as step
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace, hold_for_command(workspace):
        done = step.calibrate_hindcast_climate(workspace, snapshot_loads(workspace.db), hindcast)
    warn_of_climate(done)
    if as_json:
        print_json(done)
    else:
        print_climate(done)
        point_to_publish([done])


def publish(version: Version = None, force: Force = None, as_json: AsJson = False) -> None:
    """Write a release, verify it, and make it current in the files and in SQL. Exits with 3 if it is held."""
    from swellmark.pipeline.release import run as step
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = step.publish_release(workspace, version, force=force)
    if as_json:
        print_json(result)
    else:
        print_release(result)
    exit_if_held(result)


def update(
    min_offshore_km: MinOffshore = None,
    radius_km: MatchRadius = None,
    min_matchups: MinMatchups = None,
    min_stations: MinStations = None,
    version: Version = None,
    force: Force = None,
    as_json: AsJson = False,
) -> None:
    """Fetch and ingest the sources, then run every step from QC to a release, as the six-monthly DAG does."""
    from swellmark.config.settings import apply_overrides
    from swellmark.pipeline.orchestration import update as step
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        settings = apply_overrides(
            workspace.settings.calibration,
            min_offshore_km=min_offshore_km,
            radius_km=radius_km,
            min_matchups=min_matchups,
            min_stations=min_stations,
        )
        done = step.update(workspace, settings, version, force)
    if as_json:
        fits = {"qc": done.qc, **vars(done.calibrated), "corrections": done.corrections}
        brought = {"fetch": list(map(vars, done.fetched)), "ingest": summarise_ingest(done.files)}
        fits |= {"climates": done.climates, "studies": done.studies}
        print_json(brought | fits | {"release": done.release})
    else:
        if done.fetched:
            print_fetched(done.fetched)
            print_line()
        if done.files:
            print_ingest(done.files)
            print_line()
        if done.qc:
            print_table(done.qc, "data files changed")
            print_line()
        print_calibrations(done.calibrated.calibrations, done.calibrated.cross_validations)
        print_line()
        print_corrections(done.corrections)
        print_line()
        for show, outcomes in ((print_climate, done.climates), (print_study, done.studies)):
            for one in (one for one in outcomes if "warnings" in one):
                show(one)
                print_line()
        print_release(done.release)
    for one in (one for one in done.climates if not one["fault"]):
        warn_of_climate(one)
    for one in done.studies:
        warn_of_study(one)
    # Each has its say, and the status is that of the first here.
    with ExitStack() as verdicts:
        verdicts.callback(exit_if_held, done.release)
        verdicts.callback(exit_if_faults, done.climates + done.studies)
        verdicts.callback(report_troubles, done.corrections)
        verdicts.callback(exit_if_failed, done.fetched)
        verdicts.callback(exit_if_rejected, done.files)
