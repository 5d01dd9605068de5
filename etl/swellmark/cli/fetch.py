"""`swellmark fetch`."""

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
    names: Annotated[list[str] | None, Argument(metavar="[SOURCE]...", help="Default: all.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List what would come, and its size.")] = False,
    since: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], help="In place of each source's `since`.")
    ] = None,
    until: Annotated[datetime | None, Option(formats=["%Y-%m-%d"], help="Likewise.")] = None,
    as_json: AsJson = False,
) -> None:
    """Download what is new or revised at the sources in the settings. `update` also ingests it."""
    from swellmark.pipeline.ingest import fetch as step
    from swellmark.pipeline.orchestration import alerts
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        wish = step.FetchRequest(
            names or (), since.date() if since else None, until.date() if until else None, dry_run
        )
        fetched = step.fetch_sources(workspace, wish)
        if not dry_run:
            alerts.announce(workspace)
    if as_json:
        print_json({"dry_run": dry_run, "sources": list(map(asdict, fetched))})
    elif not fetched:
        print_line(
            "Nothing to fetch: the settings have no sources. `swellmark init --region W,S,E,N` adds some."
        )
    elif dry_run:
        _print_coming(fetched)
    else:
        print_fetched(fetched)
    exit_if_failed(fetched)


def _print_coming(fetched: "list[FetchResult]") -> None:
    rows = [{"source": one.source} | file for one in fetched for file in one.coming]
    if rows:
        print_table(rows, "source state bytes file")
    unknown = sum(row["bytes"] is None for row in rows)
    size = format_size(sum(one.bytes for one in fetched)) + f", and {unknown:,} of unknown size" * (
        unknown > 0
    )
    print_line(f"{format_count(len(rows), 'file')} would come: {size}.")


def print_fetched(fetched: "list[FetchResult]") -> None:
    rows = [vars(one) | {"downloaded": format_size(one.bytes)} for one in fetched]
    print_table(rows, "source new revised unchanged downloaded")


def exit_if_failed(fetched: "list[FetchResult]") -> None:
    failed = [one for one in fetched if one.error]
    for one in failed:
        log.warning("source %s failed: %s", one.source, one.error)
    if failed:
        raise Exit(EXIT_FAILURE)
