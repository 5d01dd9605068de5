"""`swellmark fetch`."""

from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from swellmark.cli.output import FAULT, AsJson, print_json, print_table, say
from swellmark.util.formatting import count, size_in_words
from swellmark.util.progress import log

if TYPE_CHECKING:
    from swellmark.pipeline.ingest.fetch import Fetched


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

    with open_workspace() as space:
        wish = step.Wish(
            names or (), since.date() if since else None, until.date() if until else None, dry_run
        )
        fetched = step.fetch(space, wish)
        if not dry_run:
            alerts.announce(space)
    if as_json:
        print_json({"dry_run": dry_run, "sources": list(map(asdict, fetched))})
    elif not fetched:
        say("Nothing to fetch: the settings have no sources. `swellmark init --region W,S,E,N` adds some.")
    elif dry_run:
        _print_coming(fetched)
    else:
        print_fetched(fetched)
    exit_if_failed(fetched)


def _print_coming(fetched: "list[Fetched]") -> None:
    rows = [{"source": one.source} | file for one in fetched for file in one.coming]
    if rows:
        print_table(rows, "source state bytes file")
    unknown = sum(row["bytes"] is None for row in rows)
    size = size_in_words(sum(one.bytes for one in fetched)) + f", and {unknown:,} of unknown size" * (
        unknown > 0
    )
    say(f"{count(len(rows), 'file')} would come: {size}.")


def print_fetched(fetched: "list[Fetched]") -> None:
    rows = [vars(one) | {"downloaded": size_in_words(one.bytes)} for one in fetched]
    print_table(rows, "source new revised unchanged downloaded")


def exit_if_failed(fetched: "list[Fetched]") -> None:
    failed = [one for one in fetched if one.error]
    for one in failed:
        log.warning("source %s failed: %s", one.source, one.error)
    if failed:
        raise Exit(FAULT)
