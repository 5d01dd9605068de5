"""The command that shows how a file is understood."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swellmark.cli import ingest
from swellmark.cli.output import EXIT_FAILURE, EXIT_USAGE, AsJson, print_json, print_line, print_table
from swellmark.util.formatting import escape_unprintable, format_count, iso_time

if TYPE_CHECKING:
    from swellmark.pipeline.ingest.inspection import FileDescription

_MAX_UNREAD_SHOWN = 30


def inspect(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files, folders and archives.", readable=False)
    ],
    station: ingest.Station = None,
    hindcast: ingest.HindcastName = None,
    mission: ingest.Mission = None,
    lat: ingest.Lat = None,
    lon: ingest.Lon = None,
    region: ingest.Area = None,
    depth: ingest.Depth = None,
    timezone: ingest.Timezone = None,
    date_order: ingest.DateOrder = None,
    directions: ingest.Directions = None,
    anemometer_height: ingest.Height = None,
    column: ingest.Columns = None,
    sheet: ingest.Sheet = None,
    unit: ingest.Units = None,
    missing_value: ingest.MissingValues = None,
    time_units: ingest.TimeUnits = None,
    as_json: AsJson = False,
) -> None:
    """Show how `ingest` would understand a file, and store nothing."""
    options = ingest.parse_read_options(locals())

    from swellmark.config.home import Home
    from swellmark.config.settings import load_settings
    from swellmark.pipeline.ingest.inspection import (
        FileDescription,
        LeftOutFile,
        UnreadableFile,
        inspect_path,
    )

    settings = load_settings(Home.from_environment().settings_file).qc
    files = [file for path in paths for file in inspect_path(path, options, settings)]
    left_out = [file for file in files if isinstance(file, LeftOutFile)]
    if as_json:
        rows = [asdict(file) for file in files if not isinstance(file, LeftOutFile)]
        for row in rows:
            row.pop("met_bug", None)  # the exit status tells of it
        print_json({"files": rows, "left_out": [asdict(file) for file in left_out]})
    elif not files:
        print_line("Nothing to inspect: there are no files there.")
    else:
        descriptions = [file for file in files if isinstance(file, FileDescription)]
        for number, description in enumerate(descriptions):
            if number:
                print_line()
            _print_description(description)

    unreadable = [file for file in files if isinstance(file, UnreadableFile)]
    sys.stdout.flush()
    for other in left_out:
        print(escape_unprintable(f"warning: {other.path}: left out: {other.reason}"), file=sys.stderr)
    for file in unreadable:
        print(escape_unprintable(f"error: {file.path}: {file.reason}"), file=sys.stderr)
    if any(file.met_bug for file in unreadable):
        raise typer.Exit(EXIT_FAILURE)
    if unreadable:
        raise typer.Exit(EXIT_USAGE)


def _print_description(file: "FileDescription") -> None:
    print_line(file.path)
    print_line(f"Format: {file.format} ({file.finality})")
    print_line(f"Data: {file.subject}, {format_count(file.records, 'record')}")
    if file.first_time and file.last_time:
        period = f"{iso_time(file.first_time)} to {iso_time(file.last_time)}"
        if file.time:
            unit = f" ({file.time.unit})" if file.time.unit else ""
            period += f", from {file.time.name}{unit}"
        print_line(f"Period: {period}")
    position = ", ".join(f"{name} {degrees}" for name, degrees in (file.position or {}).items())
    if file.places > 1:
        position = f"{file.places:,} places within {position}"
    print_line(f"Position: {position or 'not given'}")
    if file.period_kind:
        print_line(f"Mean period: {file.period_kind}")
    if file.columns:
        print_table(file.columns, " ".join(file.columns[0]))
    if file.conventions:
        print_table(
            [asdict(convention) for convention in file.conventions], "topic variable value source words"
        )
    if file.unread:
        unread = ", ".join(file.unread[:_MAX_UNREAD_SHOWN])
        others = len(file.unread) - _MAX_UNREAD_SHOWN
        print_line(f"Not read: {unread}" + (f" and {others:,} more" if others > 0 else ""))
    for warning in file.warnings:
        print_line(f"Warning: {warning}")
