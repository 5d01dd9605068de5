"""Commands that bring data in, and say what is there."""

import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from swellmark.cli.output import EXIT_FAILURE, EXIT_USAGE, AsJson, print_json, print_line, print_table
from swellmark.cli.services import print_scheduler
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_unprintable, format_count, iso_time

if TYPE_CHECKING:
    from swellmark.config.read_options import ReadOptions
    from swellmark.pipeline.ingest.file_transaction import IngestResult

_MAX_REJECTIONS_SHOWN = 30

DateOrder = Annotated[
    str | None,
    Option(metavar="dmy|mdy|ymd", help="The order of day, month and year, in dates such as 03/04/2020."),
]
Directions = Annotated[
    str | None,
    Option(
        metavar="from|to|cartesian",
        help="Wave directions are coming from or going to, clockwise from north; or, if cartesian, "
        "going to, anticlockwise from east. Default: as the file says, or from.",
    ),
]
Sheet = Annotated[
    str | None, Option(metavar="NAME", help="The sheet to read, if a workbook has several tables.")
]
Station = Annotated[str | None, Option(metavar="ID", help="The buoy whose records the files hold.")]
HindcastName = Annotated[str | None, Option(metavar="NAME", help="The hindcast that the files belong to.")]
Mission = Annotated[str | None, Option(metavar="NAME", help="The altimeter whose records the files hold.")]
Lat = Annotated[
    float | None,
    Option(help="The latitude in degrees north. Of a grid, the nearest sea node within 200 km is taken."),
]
Lon = Annotated[float | None, Option(help="The longitude in degrees east; west is negative.")]
Area = Annotated[str | None, Option(metavar="W,S,E,N", help="Take only a grid's nodes in this box.")]
Depth = Annotated[float | None, Option(help="Water depth in metres.")]
Timezone = Annotated[
    str | None, Option(help="The time zone, such as UTC+10 or Europe/Madrid. Default: the file's, or UTC.")
]
Height = Annotated[
    float | None,
    Option(
        help="The anemometer's height above the sea, in metres. Without a height, a table's wind is "
        "taken to be at 10 m, and NDBC's wind at 10 m is unknown."
    ),
]
Columns = Annotated[
    list[str] | None,
    Option(
        metavar="hs=NAME",
        help="The column or NetCDF variable that holds a quantity; repeatable. If its title changes "
        "between files, repeat it or write hs=OLD|NEW, and each file takes the first that it has.",
    ),
]
Units = Annotated[
    list[str] | None,
    Option(
        metavar="hs=ft",
        help="A variable's unit, such as ft, cm, 0.1m, knots, rad or, for lon, degW; repeatable. "
        "Default: as the file says, or SI.",
    ),
]
MissingValues = Annotated[
    list[float] | None,
    Option(
        metavar="NUMBER",
        help="A number that stands for a missing value, besides any that the file declares; repeatable.",
    ),
]
TimeUnits = Annotated[
    str | None,
    Option(
        metavar="UNIT",
        help="The unit of times that are numbers: excel, matlab, unix, or as in 'hours since 1950-01-01'.",
    ),
]


def ingest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Files, folders and archives.", readable=False)
    ],
    station: Station = None,
    hindcast: HindcastName = None,
    mission: Mission = None,
    lat: Lat = None,
    lon: Lon = None,
    region: Area = None,
    depth: Depth = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    directions: Directions = None,
    anemometer_height: Height = None,
    column: Columns = None,
    sheet: Sheet = None,
    unit: Units = None,
    missing_value: MissingValues = None,
    time_units: TimeUnits = None,
    as_json: AsJson = False,
) -> None:
    """Load altimeter, buoy and hindcast files, recognised by their content."""
    options = parse_read_options(locals())

    from swellmark.pipeline.ingest.run import ingest_paths
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        results = ingest_paths(workspace, paths, options)
    if as_json:
        print_json(summarise_ingest(results))
    else:
        print_ingest(results)
    exit_if_rejected(results)


def withdraw(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]...", help="The files to withdraw. Default: all of them."),
    ] = None,
    station: Annotated[str | None, Option(metavar="ID", help="This buoy's files.")] = None,
    hindcast: Annotated[str | None, Option(metavar="NAME", help="This hindcast's files.")] = None,
    mission: Annotated[str | None, Option(metavar="NAME", help="This altimeter's files.")] = None,
    as_json: AsJson = False,
) -> None:
    """Take files that were ingested by mistake out of use. Published releases keep them.

    Say whose files they are, with one of --station, --hindcast and --mission.
    """
    from swellmark.config.read_options import ReadOptions
    from swellmark.pipeline.correction.corrected_series import store_provisional_series
    from swellmark.pipeline.ingest.run import reread_incomplete_files
    from swellmark.pipeline.ingest.withdrawal import withdraw_files
    from swellmark.pipeline.workspace import open_workspace

    subjects = ReadOptions(station=station, hindcast=hindcast, mission=mission).explicit_values()
    if not subjects:
        raise InputError("say whose files to withdraw, with --station, --hindcast or --mission")
    kind, name = subjects.popitem()
    with open_workspace() as workspace:
        paths = withdraw_files(workspace.db, f"{kind} {name}", names or [])
        met_bugs = reread_incomplete_files(workspace)
        store_provisional_series(workspace)
    if as_json:
        print_json({"withdrawn": paths})
    else:
        files = format_count(len(paths), "file")
        print_line(f"Withdrew {files}. Run `swellmark update` to refit and publish without them.")
    exit_if_rejected(met_bugs)


def parse_read_options(arguments: dict[str, Any]) -> "ReadOptions":
    """Build the read options from a command's arguments, which are named as the options are."""
    from swellmark.config.read_options import ReadOptions
    from swellmark.config.settings import apply_overrides

    overrides = {name: arguments.get(name) for name in ReadOptions.model_fields}
    overrides["columns"] = parse_columns(arguments["column"])
    overrides["units"] = parse_units(arguments["unit"])
    overrides["missing_values"] = arguments["missing_value"]
    return apply_overrides(ReadOptions(), **overrides)


def parse_columns(given: list[str] | None) -> dict[str, str]:
    """Parse repeated `--column hs=NAME` options into names by role. A role's several names are joined."""
    from swellmark.config.read_options import NAME_SEPARATOR

    names_by_role: dict[str, list[str]] = {}
    for text in given or []:
        role, _, name = text.partition("=")
        if not name:
            raise InputError(f"--column {text} is not usable; give a role and a name, as in --column hs=Hm0")
        names_by_role.setdefault(role, []).append(name)
    return {role: NAME_SEPARATOR.join(names) for role, names in names_by_role.items()}


def parse_units(given: list[str] | None) -> dict[str, str]:
    """Parse repeated `--unit hs=ft` options into units by role."""
    units: dict[str, str] = {}
    for text in given or []:
        role, _, unit = text.partition("=")
        if not unit or role in units:
            raise InputError(f"--unit {text} is not usable; give each variable once, as in --unit hs=ft")
        units[role] = unit
    return units


def summarise_ingest(results: "list[IngestResult]") -> dict[str, Any]:
    """Build the `--json` output of an ingest: its totals, and a row for each file."""
    counts = Counter(result.status for result in results)
    files = [asdict(result) for result in results if result.status != "left out"]
    for file in files:
        del file["bug_traceback"]  # it is in the log
    return {
        "loaded": counts["loaded"],
        "unchanged": counts["unchanged"],
        "rejected": counts["rejected"],
        "records": sum(result.records for result in results),
        "files": files,
        "left_out": [
            {"path": result.path, "reason": result.reason}
            for result in results
            if result.status == "left out"
        ],
    }


def print_ingest(results: "list[IngestResult]") -> None:
    """Print a table of what was loaded for each subject, and a line of totals."""
    if not results:
        print_line("Nothing to ingest: there are no files there.")
        return
    if loaded := [result for result in results if result.status == "loaded"]:
        _print_loaded_by_subject(loaded)
    counts = Counter(result.status for result in results)
    records = sum(result.records for result in results)
    left_out = f", {counts['left out']:,} left out" if counts["left out"] else ""
    print_line(
        f"{format_count(counts['loaded'], 'file')} loaded with {format_count(records, 'record')}, "
        f"{counts['unchanged']:,} stored already, {counts['rejected']:,} rejected{left_out}."
    )


def _print_loaded_by_subject(loaded: "list[IngestResult]") -> None:
    totals: dict[str | None, Counter[str]] = {}
    for result in loaded:
        totals.setdefault(result.subject, Counter()).update(
            files=1, records=result.records, replaced=result.replaced, outranked=result.outranked
        )
    rows = [{"data": subject, **counts} for subject, counts in totals.items()]
    overlap_columns = [name for name in ("replaced", "outranked") if any(row[name] for row in rows)]
    print_table(rows, " ".join(["data", "files", "records", *overlap_columns]))


def exit_if_rejected(results: "list[IngestResult]") -> None:
    """Name each rejected file, and exit: with 1 if any met a bug of ours, and otherwise with 2."""
    rejected = [result for result in results if result.status == "rejected"]
    sys.stdout.flush()
    for result in rejected:
        print(escape_unprintable(f"rejected {result.path}: {result.reason}"), file=sys.stderr)
    if any(result.met_bug for result in rejected):
        raise typer.Exit(EXIT_FAILURE)
    if rejected:
        raise typer.Exit(EXIT_USAGE)


def status(as_json: AsJson = False) -> None:
    """Show what is stored, how fresh it is, and what was rejected and why."""
    from swellmark.db.operations import status as stored
    from swellmark.db.releases import versions
    from swellmark.pipeline.orchestration import alerts
    from swellmark.pipeline.orchestration.scheduler_status import check_scheduler
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        current = versions.get_current(workspace.db)
        standing_alerts = alerts.list_standing_alerts(workspace)
        scheduler = check_scheduler(workspace)
        summary: dict[str, Any] = {
            "home": str(workspace.home.path),
            "release": current.version,
            "held": versions.get_candidate(workspace.db).objections,
            "files": stored.count_files(workspace.db, current.as_of_load),
            "missions": stored.summarise_missions(workspace.db),
            "stations": stored.summarise_stations(workspace.db),
            "hindcasts": stored.summarise_hindcasts(workspace.db),
            "rejected": stored.list_rejections(workspace.db),
            "sources": alerts.list_source_states(workspace),
            "alerts": [asdict(alert) for alert in standing_alerts],
            "scheduler": asdict(scheduler),
        }
    if as_json:
        print_json(summary)
        return
    print_line(f"Home: {summary['home']}")
    _print_files_and_release(summary["files"], current.version)
    for alert in standing_alerts:
        print_line(f"Alert: {alert}")
    print_line()
    print_scheduler(scheduler)
    for table in ("sources", "missions", "stations", "hindcasts"):
        if rows := summary[table]:
            print_line()
            print_table(rows, " ".join(rows[0]))
    if summary["rejected"]:
        print_line()
        _print_rejections(summary["rejected"])


def _print_files_and_release(file_counts: dict[str, Any], version: str | None) -> None:
    if file_counts["loaded"]:
        last_loaded_at = iso_time(file_counts["last_loaded_at"])
        print_line(f"Files: {file_counts['loaded']:,} loaded, the last at {last_loaded_at}")
    else:
        print_line("Files: none; run `swellmark ingest PATH`, or `swellmark init --region W,S,E,N`")
    if not version:
        print_line("Release: none yet")
    elif file_counts["since_release"]:
        print_line(f"Release: {version}, and {format_count(file_counts['since_release'], 'file')} since")
    else:
        print_line(f"Release: {version}")


def _print_rejections(rejections: list[dict[str, Any]]) -> None:
    heading = f"Rejected: {format_count(len(rejections), 'file')}"
    if len(rejections) > _MAX_REJECTIONS_SHOWN:
        heading += f" (the last {_MAX_REJECTIONS_SHOWN}; --json lists all)"
    print_line(heading)
    for rejection in rejections[-_MAX_REJECTIONS_SHOWN:]:
        print_line(f"  {rejection['path']}: {rejection['reason']}")
