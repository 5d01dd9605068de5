"""Commands that bring data in, and say what is there."""

import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from swellmark.cli.output import USAGE, AsJson, print_json, print_table, say
from swellmark.util.errors import InputError
from swellmark.util.formatting import count, iso_time, printable

if TYPE_CHECKING:
    from swellmark.config.read_options import ReadOptions
    from swellmark.pipeline.ingest.file_transaction import Outcome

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
    options = read_options(locals())

    from swellmark.pipeline.ingest import run as step
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as space:
        outcomes = step.ingest(space, paths, options)
    if as_json:
        print_json(ingest_result(outcomes))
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
    from swellmark.pipeline.correction.corrected_series import fill_provisional
    from swellmark.pipeline.ingest import run as step
    from swellmark.pipeline.ingest import withdrawal
    from swellmark.pipeline.workspace import open_workspace

    named = ReadOptions(station=station, hindcast=hindcast, mission=mission).given()
    if not named:
        raise InputError("say whose files to withdraw, with --station, --hindcast or --mission")
    with open_workspace() as space:
        paths = withdrawal.withdraw(space.db, " ".join(named.popitem()), names or [])
        step.restore_displaced(space)
        fill_provisional(space)
    if as_json:
        print_json({"withdrawn": paths})
    else:
        say(
            f"Withdrew {count(len(paths), 'file')}. Run `swellmark update` to refit and publish without them."
        )


def read_options(arguments: dict[str, Any]) -> "ReadOptions":
    """From a command's arguments, which are named as the options are."""
    from swellmark.config.read_options import ReadOptions
    from swellmark.config.settings import with_flags

    flags = {name: arguments.get(name) for name in ReadOptions.model_fields}
    return with_flags(ReadOptions(), **flags | {"columns": parse_columns(arguments["column"])})


def parse_columns(given: list[str] | None) -> dict[str, str]:
    columns: dict[str, str] = {}
    for text in given or []:
        role, _, name = text.partition("=")
        if not name or role in columns:
            raise InputError(f"--column {text} is not usable; give each role once, as in --column hs=Hm0")
        columns[role] = name
    return columns


def ingest_result(outcomes: "list[Outcome]") -> dict[str, Any]:
    counts = Counter(one.status for one in outcomes)
    totals = {status: counts[status] for status in ("loaded", "unchanged", "rejected")}
    return totals | {"records": sum(one.records for one in outcomes), "files": list(map(asdict, outcomes))}


def print_ingest(outcomes: "list[Outcome]") -> None:
    if not outcomes:
        say("Nothing to ingest: there are no files there.")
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
    say(
        f"{count(counts['loaded'], 'file')} loaded with {count(records, 'record')}, "
        f"{counts['unchanged']:,} stored already, {counts['rejected']:,} rejected."
    )


def exit_if_rejected(outcomes: "list[Outcome]") -> None:
    rejected = [one for one in outcomes if one.status == "rejected"]
    sys.stdout.flush()
    for one in rejected:
        print(printable(f"rejected {one.path}: {one.reason}"), file=sys.stderr)
    if rejected:
        raise typer.Exit(USAGE)


def status(as_json: AsJson = False) -> None:
    """Show what is stored, how fresh it is, and what was rejected and why."""
    from swellmark.db.operations import status as stored
    from swellmark.db.releases import versions
    from swellmark.pipeline.orchestration import alerts
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as space:
        current = versions.current(space.db)
        result: dict[str, Any] = {
            "home": str(space.home.path),
            "release": current.version,
            "held": versions.candidate(space.db).objections,
            "files": stored.file_counts(space.db, current.horizon),
            "missions": stored.missions(space.db),
            "stations": stored.stations(space.db),
            "hindcasts": stored.hindcasts(space.db),
            "rejected": stored.rejections(space.db),
            "sources": alerts.source_states(space),
            "alerts": list(map(asdict, standing := alerts.standing(space))),
        }
    if as_json:
        print_json(result)
        return
    files = result["files"]
    say(f"Home: {result['home']}")
    if files["loaded"]:
        say(f"Files: {files['loaded']:,} loaded, the last at {iso_time(files['last_loaded_at'])}")
    else:
        say("Files: none; run `swellmark ingest PATH`, or `swellmark init --region W,S,E,N`")
    since = f", and {count(files['since_release'], 'file')} since" if files["since_release"] else ""
    say(f"Release: {current.version}{since}" if current.version else "Release: none yet")
    for alert in standing:
        say(f"Alert: {alert}")
    for rows in (result["sources"], result["missions"], result["stations"], result["hindcasts"]):
        if rows:
            say()
            print_table(rows, " ".join(rows[0]))
    if rejected := result["rejected"]:
        say()
        last = f" (the last {_SHOWN}; --json lists all)" if len(rejected) > _SHOWN else ""
        say(f"Rejected: {count(len(rejected), 'file')}{last}")
        for one in rejected[-_SHOWN:]:
            say(f"  {one['path']}: {one['reason']}")
