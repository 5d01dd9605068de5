"""Commands that fit and publish."""

from collections import Counter, defaultdict
from typing import Annotated, Any

from typer import Exit, Option

from swellmark.cli.data import exit_if_rejected, ingest_result, print_ingest
from swellmark.cli.fits import Method, Objective
from swellmark.cli.output import FAULT, AsJson, print_json, print_table, say
from swellmark.shared.progress import log
from swellmark.shared.text import count

_SHOWN_NODES = 30

MinOffshore = Annotated[float | None, Option(help="Use buoys at least this far from the coast.")]
MatchRadius = Annotated[float | None, Option(help="Match records this near a buoy.")]
MinMatchups = Annotated[int | None, Option(help="Matchups needed to fit.")]
MinStations = Annotated[int | None, Option(help="Stations needed to apply a fit.")]
Version = Annotated[str | None, Option("--version", help="The release's name. Default: YYYY.N.")]


def calibrate(
    min_offshore_km: MinOffshore = None,
    radius_km: MatchRadius = None,
    min_matchups: MinMatchups = None,
    min_stations: MinStations = None,
    as_json: AsJson = False,
) -> None:
    """Calibrate each altimeter's wave height against buoys.

    The options override the section [calibration] of the settings; `swellmark init` writes the defaults.
    """
    from swellmark.pipeline import calibrate as step
    from swellmark.pipeline.update import pin
    from swellmark.pipeline.workspace import open_workspace
    from swellmark.shared.settings import with_flags

    with open_workspace() as space:
        settings = with_flags(
            space.settings.calibration,
            min_offshore_km=min_offshore_km,
            radius_km=radius_km,
            min_matchups=min_matchups,
            min_stations=min_stations,
        )
        decided = step.calibrate(space, pin(space), settings)
    if as_json:
        print_json({"calibrations": decided})
    else:
        print_calibrations(decided)
        _point_to_publish(decided)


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
    from swellmark.pipeline import correct as step
    from swellmark.pipeline.update import pin
    from swellmark.pipeline.workspace import open_workspace
    from swellmark.shared.settings import with_flags

    with open_workspace() as space:
        settings = with_flags(
            space.settings.correction, method=method, objective=objective, radius_km=radius_km
        )
        decided = step.correct(space, pin(space), settings, hindcast)
    if as_json:
        print_json({"corrections": decided})
    else:
        print_corrections(decided)
        _point_to_publish(decided)
    _report_troubles(decided)


def publish(version: Version = None, as_json: AsJson = False) -> None:
    """Write a release, verify it, and make it current in the files and in SQL."""
    from swellmark.pipeline import publish as step
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as space:
        result = step.publish(space, version)
    if as_json:
        print_json(result)
    else:
        print_release(result)


def update(
    min_offshore_km: MinOffshore = None,
    radius_km: MatchRadius = None,
    min_matchups: MinMatchups = None,
    min_stations: MinStations = None,
    version: Version = None,
    as_json: AsJson = False,
) -> None:
    """Ingest the configured sources, calibrate, correct and publish, as the six-monthly DAG does."""
    from swellmark.pipeline import update as step
    from swellmark.pipeline.workspace import open_workspace
    from swellmark.shared.settings import with_flags

    with open_workspace() as space:
        settings = with_flags(
            space.settings.calibration,
            min_offshore_km=min_offshore_km,
            radius_km=radius_km,
            min_matchups=min_matchups,
            min_stations=min_stations,
        )
        done = step.update(space, settings, version)
    if as_json:
        fits = {"calibrations": done.calibrations, "corrections": done.corrections}
        print_json({"ingest": ingest_result(done.files), **fits, "release": done.release})
    else:
        if done.files:
            print_ingest(done.files)
            say()
        print_calibrations(done.calibrations)
        say()
        print_corrections(done.corrections)
        say()
        print_release(done.release)
    _report_troubles(done.corrections)
    exit_if_rejected(done.files)


def _point_to_publish(decided: list[dict[str, Any]]) -> None:
    if decided:
        say()
        say("Run `swellmark publish` to put this in the files and the SQL views.")


def print_calibrations(decided: list[dict[str, Any]]) -> None:
    if not decided:
        say("Nothing to calibrate: no altimeter records are stored.")
        return
    print_table(
        decided,
        "mission source origin matchups stations slope intercept rmse_raw rmse_provider rmse_held_out",
    )
    say()
    by_note = defaultdict(list)
    for one in decided:
        by_note[one["note"]].append(f"{one['mission']} ({one['source']})")
    for note, names in by_note.items():
        say(f"{'Each' if len(names) == len(decided) > 1 else ', '.join(names)}: {note}")


def print_corrections(decided: list[dict[str, Any]]) -> None:
    if not decided:
        say("Nothing to correct: no hindcast is stored.")
        return
    if len(decided) <= _SHOWN_NODES:
        print_table(decided, "hindcast node variable method origin pairs rmse_raw rmse_held_out")
        say()
    outcomes = Counter((one["hindcast"], one["variable"], one["method"], one["note"]) for one in decided)
    for (hindcast, variable, method, note), nodes in outcomes.most_common(_SHOWN_NODES):
        say(f"{hindcast}, {variable} at {count(nodes, 'node')}: {method} ({note})")
    if len(outcomes) > _SHOWN_NODES:
        say("Other outcomes are left out; --json lists every node.")
    if unchanged := sum(one["state"] == "unchanged" for one in decided):
        say(f"{unchanged:,} of {count(len(decided), 'correction')} skipped, as nothing has changed.")


def _report_troubles(decided: list[dict[str, Any]]) -> None:
    warnings = Counter(
        (one["hindcast"], one["variable"], text) for one in decided for text in one["warnings"]
    )
    for (hindcast, variable, text), nodes in warnings.most_common(_SHOWN_NODES):
        log.warning("%s, %s at %s: %s", hindcast, variable, count(nodes, "node"), text)
    if len(warnings) > _SHOWN_NODES:
        log.warning(
            "there are %d more warnings, in --json and in waves.correction", len(warnings) - _SHOWN_NODES
        )
    if failed := [one for one in decided if one["fault"]]:
        for one in failed:
            log.warning("%s", "{hindcast} at {node}: {variable} failed ({fault})".format(**one))
        log.warning(
            "each keeps its earlier correction or stays raw; if its data is sound, report this as a fault"
        )
        raise Exit(FAULT)


def print_release(result: dict[str, Any]) -> None:
    if not result["published"]:
        say(f"Nothing to publish: {result['reason']}.")
        return
    say(f"Published release {result['version']} in {result['path']}")
    unchanged = f"; {result['unchanged_files']:,} unchanged" if result["unchanged_files"] else ""
    say(
        f"{count(result['altimeter_files'], 'altimeter file')} with "
        f"{count(result['altimeter_records'], 'record')}, "
        f"and {count(result['hindcast_files'], 'hindcast node')}{unchanged}."
    )
