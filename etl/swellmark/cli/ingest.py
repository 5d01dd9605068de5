"""Commands that bring data in, and say what is there."""

import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from swellmark.cli.output import EXIT_USAGE, AsJson, print_json, print_line, print_table
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_unprintable, format_count, iso_time

if TYPE_CHECKING:
    from swellmark.config.read_options import ReadOptions
    from swellmark.pipeline.ingest.file_transaction import IngestResult

_SHOWN = 30

DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="For dates such as 03/04/2020.")]
Directions = Annotated[
    str | None,
    Option(
        metavar="from|to|cartesian", help="How wave directions point. Default: as the file says, or from."
    ),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Of a workbook that has several tables.")]
Station = Annotated[str | None, Option(metavar="ID", help="The data is this buoy's.")]
HindcastName = Annotated[str | None, Option(metavar="NAME", help="The data is this hindcast's.")]
Mission = Annotated[str | None, Option(metavar="NAME", help="The data is this altimeter's.")]
Lat = Annotated[float | None, Option(help="Degrees north. Of a grid, the nearest sea node is taken.")]
Lon = Annotated[float | None, Option(help="Degrees east; west is negative.")]
Area = Annotated[str | None, Option(metavar="W,S,E,N", help="Take only these nodes of a grid.")]
Depth = Annotated[float | None, Option(help="Water depth in metres.")]
Timezone = Annotated[str | None, Option(help="Of the times, as in UTC+10 or Europe/Madrid. Default: UTC.")]
Height = Annotated[float | None, Option(help="Metres above the sea.")]
Columns = Annotated[list[str] | None, Option(metavar="hs=NAME", help="Name a column; repeatable.")]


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
    as_json: AsJson = False,
) -> None:
    """Load altimeter, buoy and hindcast files, recognised by their content."""
    options = parse_read_options(locals())

    from swellmark.pipeline.ingest import run as step
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        outcomes = step.ingest_paths(workspace, paths, options)
    if as_json:
        print_json(summarise_ingest(outcomes))
    else:
        print_ingest(outcomes)
    exit_if_rejected(outcomes)


def withdraw(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Default: all its files.")
    ] = None,
    station: Annotated[str | None, Option(metavar="ID", help="This buoy's files.")] = None,
    hindcast: Annotated[str | None, Option(metavar="NAME", help="This hindcast's files.")] = None,
    mission: Annotated[str | None, Option(metavar="NAME", help="This altimeter's files.")] = None,
    as_json: AsJson = False,
) -> None:
    """Take files that were ingested by mistake out of use. Published releases keep them."""
    from swellmark.config.read_options import ReadOptions
    from swellmark.pipeline.correction.corrected_series import store_provisional_series
    from swellmark.pipeline.ingest import run as step
    from swellmark.pipeline.ingest import withdrawal
    from swellmark.pipeline.workspace import open_workspace

    named = ReadOptions(station=station, hindcast=hindcast, mission=mission).explicit_values()
    if not named:
        raise InputError("say whose files to withdraw, with --station, --hindcast or --mission")
    with open_workspace() as workspace:
        paths = withdrawal.withdraw_files(workspace.db, " ".join(named.popitem()), names or [])
        step.reread_incomplete_files(workspace)
        store_provisional_series(workspace)
    if as_json:
        print_json({"withdrawn": paths})
    else:
        print_line(
            f"Withdrew {format_count(len(paths), 'file')}. Run `swellmark update` to refit and publish without them."
        )


def parse_read_options(arguments: dict[str, Any]) -> "ReadOptions":
    """From a command's arguments, which are named as the options are."""
    from swellmark.config.read_options import ReadOptions
    from swellmark.config.settings import apply_overrides

    flags = {name: arguments.get(name) for name in ReadOptions.model_fields}
    return apply_overrides(ReadOptions(), **flags | {"columns": parse_columns(arguments["column"])})


def parse_columns(given: list[str] | None) -> dict[str, str]:
    columns: dict[str, str] = {}
    for text in given or []:
        role, _, name = text.partition("=")
        if not name or role in columns:
            raise InputError(f"--column {text} is not usable; give each role once, as in --column hs=Hm0")
        columns[role] = name
    return columns


def summarise_ingest(outcomes: "list[IngestResult]") -> dict[str, Any]:
    counts = Counter(one.status for one in outcomes)
    totals = {status: counts[status] for status in ("loaded", "unchanged", "rejected")}
    return totals | {"records": sum(one.records for one in outcomes), "files": list(map(asdict, outcomes))}


def print_ingest(outcomes: "list[IngestResult]") -> None:
    if not outcomes:
        print_line("Nothing to ingest: there are no files there.")
        return
    totals: dict[str | None, Counter[str]] = {}
    for one in (one for one in outcomes if one.status == "loaded"):
        numbers = {"files": 1, "records": one.records, "replaced": one.replaced, "outranked": one.outranked}
        totals.setdefault(one.subject, Counter()).update(numbers)
    if totals:
        overlaps = "".join(
            f" {name}" for name in ("replaced", "outranked") if any(one[name] for one in totals.values())
        )
        print_table(
            [{"data": subject, **numbers} for subject, numbers in totals.items()],
            f"data files records{overlaps}",
        )
    counts, records = Counter(one.status for one in outcomes), sum(one.records for one in outcomes)
    print_line(
        f"{format_count(counts['loaded'], 'file')} loaded with {format_count(records, 'record')}, "
        f"{counts['unchanged']:,} stored already, {counts['rejected']:,} rejected."
    )


def exit_if_rejected(outcomes: "list[IngestResult]") -> None:
    rejected = [one for one in outcomes if one.status == "rejected"]
    sys.stdout.flush()
    for one in rejected:
        print(escape_unprintable(f"rejected {one.path}: {one.reason}"), file=sys.stderr)
    if rejected:
        raise typer.Exit(EXIT_USAGE)


def status(as_json: AsJson = False) -> None:
    """Show what is stored, how fresh it is, and what was rejected and why."""
    from swellmark.db.operations import status as stored
    from swellmark.db.releases import versions
    from swellmark.pipeline.orchestration import alerts
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        current = versions.get_current(workspace.db)
        result: dict[str, Any] = {
            "home": str(workspace.home.path),
            "release": current.version,
            "held": versions.get_candidate(workspace.db).objections,
            "files": stored.count_files(workspace.db, current.as_of_load),
            "missions": stored.summarise_missions(workspace.db),
            "stations": stored.summarise_stations(workspace.db),
            "hindcasts": stored.summarise_hindcasts(workspace.db),
            "rejected": stored.list_rejections(workspace.db),
            "sources": alerts.source_states(workspace),
            "alerts": list(map(asdict, standing := alerts.standing(workspace))),
        }
    if as_json:
        print_json(result)
        return
    files = result["files"]
    print_line(f"Home: {result['home']}")
    if files["loaded"]:
        print_line(f"Files: {files['loaded']:,} loaded, the last at {iso_time(files['last_loaded_at'])}")
    else:
        print_line("Files: none; run `swellmark ingest PATH`, or `swellmark init --region W,S,E,N`")
    since = f", and {format_count(files['since_release'], 'file')} since" if files["since_release"] else ""
    print_line(f"Release: {current.version}{since}" if current.version else "Release: none yet")
    for alert in standing:
        print_line(f"Alert: {alert}")
    for rows in (result["sources"], result["missions"], result["stations"], result["hindcasts"]):
        if rows:
            print_line()
            print_table(rows, " ".join(rows[0]))
    if rejected := result["rejected"]:
        print_line()
        last = f" (the last {_SHOWN}; --json lists all)" if len(rejected) > _SHOWN else ""
        print_line(f"Rejected: {format_count(len(rejected), 'file')}{last}")
        for one in rejected[-_SHOWN:]:
            print_line(f"  {one['path']}: {one['reason']}")
