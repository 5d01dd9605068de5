"""The command that shows how a file is understood."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from swellmark.cli import ingest
from swellmark.cli.output import EXIT_USAGE, AsJson, print_json, print_line, print_table
from swellmark.util.formatting import escape_unprintable, format_count, iso_time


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
    as_json: AsJson = False,
) -> None:
    """Show how `ingest` would understand a file, and store nothing."""
    options = ingest.parse_read_options(locals())

    from swellmark.config.home import Home
    from swellmark.config.settings import load_settings
    from swellmark.pipeline.ingest import inspection

    settings = load_settings(Home.from_environment().settings_file).qc
    files = [one for path in paths for one in inspection.inspect_path(path, options, settings)]
    if as_json:
        print_json({"files": files})
    elif not files:
        print_line("Nothing to inspect: there are no files there.")
    for number, one in enumerate(one for one in files if not as_json and "reason" not in one):
        print(end="\n" if number else "")
        _print(one)
    sys.stdout.flush()
    for one in (rejected := [one for one in files if "reason" in one]):
        print(escape_unprintable(f"error: {one['path']}: {one['reason']}"), file=sys.stderr)
    if rejected:
        raise typer.Exit(EXIT_USAGE)


def _print(file: dict[str, Any]) -> None:
    print_line(file["path"])
    print_line(f"Format: {file['format']} ({file['finality']})")
    print_line(f"Data: {file['subject']}, {format_count(file['records'], 'record')}")
    if file["first_time"]:
        time = file["time"]
        source = f", from {time['name']}{' (' + time['unit'] + ')' if time['unit'] else ''}" if time else ""
        print_line(f"Period: {iso_time(file['first_time'])} to {iso_time(file['last_time'])}{source}")
    where = ", ".join(f"{name} {degrees}" for name, degrees in (file["position"] or {}).items())
    several = f"{file['places']:,} places within " if file["places"] > 1 else ""
    print_line(f"Position: {several}{where or 'not given'}")
    if file["period_kind"]:
        print_line(f"Mean period: {file['period_kind']}")
    if file["columns"]:
        print_table(file["columns"], " ".join(file["columns"][0]))
    for warning in file["warnings"]:
        print_line(f"Warning: {warning}")
