"""Commands that set up, start, stop and query the database."""

import json
import sys
from typing import Annotated

import typer

from swellmark.cli.output import AsJson, print_json, print_rows, say
from swellmark.shared.errors import InputError
from swellmark.shared.home import Home
from swellmark.shared.text import plain, write_csv

app = typer.Typer(help="Start and stop the private database server.", no_args_is_help=True)
_OUTSIDE = "Nothing to do: SWELLMARK_DATABASE_URL names a server that swellmark does not run."


def init(
    region: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N", help="Set up the open sources for this box; W > E crosses the date line."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write commented settings, and create or migrate the database. No other command needs this first."""
    from swellmark.pipeline.workspace import open_workspace
    from swellmark.shared.region import Region
    from swellmark.shared.settings_file import set_region, settings_template, write_privately
    from swellmark.store.access import without_password

    home, box = Home.from_environment(), None if region is None else Region.parse(region)
    home.path.mkdir(parents=True, exist_ok=True)
    if written := not home.settings_file.exists():
        write_privately(home.settings_file, settings_template())
    if box:
        set_region(home.settings_file, box)
    with open_workspace(home) as space:
        url, sources = without_password(space.url), [one.label for one in space.settings.sources]
    if as_json:
        about = {"settings": str(home.settings_file), "settings_written": written, "database": url}
        print_json(about | {"region": space.settings.region, "sources": sources})
    else:
        say(f"Settings: {home.settings_file}{'' if written or box else ' (kept as it was)'}")
        say(f"Database: {url}")
        if box:
            say(f"Region: {box}, {box.width:g}° wide. Sources: {', '.join(sources)}.")
            say("`swellmark fetch --dry-run` lists what would come, and `swellmark update` makes a release.")


def sql(
    query: Annotated[
        str | None, typer.Argument(help="One statement. Without it, print the connection URL.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV with a header row.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run a query, or EXPLAIN, as the read-only role. The views are in the schema `waves`."""
    from swellmark.store import access

    if as_csv and as_json:
        raise InputError("give only one of --csv and --json")
    home = Home.from_environment()
    db, owner_url = access.open_database(home)
    db.close()
    url = access.reader_url(home, owner_url)
    if query is None:
        shown = access.without_password(url)
        print(json.dumps({"url": shown}) if as_json else shown)
        return
    with access.run_query(url, query) as (names, rows):
        if as_csv:
            write_csv(sys.stdout, names, rows)
        elif not as_json:
            print_rows(names, rows)
        elif len(set(names)) < len(names):
            raise InputError("two columns have the same name, which JSON cannot hold; name them with AS")
        else:
            print("[", end="")
            for number, row in enumerate(rows):
                print(
                    "," if number else "",
                    json.dumps(plain(dict(zip(names, row, strict=True)))),
                    sep="\n",
                    end="",
                )
            print("\n]")


@app.command()
def start(as_json: AsJson = False) -> None:
    """Start the private server, creating it if need be. Any command that needs it does the same."""
    from swellmark.store import access
    from swellmark.store.server import PrivateServer

    home = Home.from_environment()
    started = not home.database_url and PrivateServer(home.database).start()
    access.open_database(home)[0].close()
    if as_json:
        print_json({"started": started})
    else:
        say(
            _OUTSIDE
            if home.database_url
            else f"The database {'has started' if started else 'was running already'}."
        )


@app.command()
def stop(as_json: AsJson = False) -> None:
    """Stop the private server. Nothing stored is lost."""
    from swellmark.store.server import PrivateServer

    home = Home.from_environment()
    stopped = not home.database_url and PrivateServer(home.database).stop()
    if as_json:
        print_json({"stopped": stopped})
    else:
        say(
            _OUTSIDE
            if home.database_url
            else f"The database {'has stopped' if stopped else 'was not running'}."
        )
