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


def init(as_json: AsJson = False) -> None:
    """Write commented settings, and create or migrate the database. No other command needs this first."""
    from swellmark.pipeline.workspace import open_workspace
    from swellmark.shared.settings import settings_template
    from swellmark.store.access import without_password

    home = Home.from_environment()
    home.path.mkdir(parents=True, exist_ok=True)
    if written := not home.settings_file.exists():
        home.settings_file.write_text(settings_template(), encoding="utf-8")
    with open_workspace(home) as space:
        url = without_password(space.url)
    if as_json:
        print_json({"settings": str(home.settings_file), "settings_written": written, "database": url})
    else:
        say(f"Settings: {home.settings_file}{'' if written else ' (kept as it was)'}")
        say(f"Database: {url}")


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
