"""The command that downloads from the sources."""

from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line, print_table
from swellmark.util.formatting import format_count, format_size
from swellmark.util.progress import log

if TYPE_CHECKING:
    from swellmark.pipeline.ingest.fetch import FetchResult


def fetch(
    names: Annotated[
        list[str] | None, Argument(metavar="[SOURCE]...", help="The sources to fetch, by name. Default: all.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List what would come, and its size.")] = False,
    since: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], help="The first day to fetch, in place of each source's `since`."),
    ] = None,
    until: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], help="The last day to fetch, in place of each source's `until`."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Download what is new or revised at the sources in the settings. `update` also ingests it."""
    from swellmark.pipeline.ingest.fetch import FetchRequest, fetch_sources
    from swellmark.pipeline.orchestration import alerts
    from swellmark.pipeline.workspace import open_workspace

    request = FetchRequest(
        names=names or (),
        since=since.date() if since else None,
        until=until.date() if until else None,
        dry_run=dry_run,
    )
    with open_workspace() as workspace:
        results = fetch_sources(workspace, request)
        if not dry_run:
            alerts.announce_new_alerts(workspace)
    if as_json:
        print_json({"dry_run": dry_run, "sources": [asdict(result) for result in results]})
    elif not results:
        print_line(
            "Nothing to fetch: the settings have no sources. `swellmark init --region W,S,E,N` adds some."
        )
    elif dry_run:
        _print_dry_run(results)
    else:
        print_fetched(results)
    exit_if_failed(results)


def _print_dry_run(results: "list[FetchResult]") -> None:
    rows = [{"source": result.source} | file for result in results for file in result.coming]
    if rows:
        print_table(rows, "source state bytes file")
    size = format_size(sum(result.bytes for result in results))
    if unknown_sizes := sum(row["bytes"] is None for row in rows):
        size += f", and {unknown_sizes:,} of unknown size"
    print_line(f"{format_count(len(rows), 'file')} would come: {size}.")
    _print_notes(results)


def print_fetched(results: "list[FetchResult]") -> None:
    """Print a table of what came from each source."""
    rows = [vars(result) | {"downloaded": format_size(result.bytes)} for result in results]
    print_table(rows, "source new revised unchanged downloaded")
    _print_notes(results)


def _print_notes(results: "list[FetchResult]") -> None:
    for result in results:
        if result.note:
            print_line(f"{result.source}: {result.note}.")


def exit_if_failed(results: "list[FetchResult]") -> None:
    """Name each source that failed, and exit with 1 if any did."""
    failed = [result for result in results if result.error]
    for result in failed:
        log.warning("source %s failed: %s", result.source, result.error)
    if failed:
        raise Exit(EXIT_FAILURE)
