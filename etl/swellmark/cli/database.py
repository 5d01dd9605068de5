"""Commands that set up, start, stop and query the database."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Annotated, Any, Literal

import typer

from swellmark.cli.output import AsJson, print_json, print_line, print_rows
from swellmark.config.home import Home
from swellmark.util.errors import InputError
from swellmark.util.formatting import to_jsonable, write_csv
from swellmark.util.sockets import LOOPBACK, connectable_host, listen

app = typer.Typer(
    help="Start and stop the private server, give logins, back up and restore.", no_args_is_help=True
)
_EXTERNAL_SERVER_MESSAGE = "Nothing to do: SWELLMARK_DATABASE_URL names a server that swellmark does not run."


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
    from swellmark.config.settings_template import render_settings_template, set_region, write_privately
    from swellmark.db.access import redact_password
    from swellmark.domain.region import Region
    from swellmark.pipeline.workspace import open_workspace

    home = Home.from_environment()
    box = None if region is None else Region.parse(region)
    home.path.mkdir(parents=True, exist_ok=True)
    settings_are_new = not home.settings_file.exists()
    if settings_are_new:
        write_privately(home.settings_file, render_settings_template())
    if box:
        set_region(home.settings_file, box)
    with open_workspace(home) as workspace:
        url = redact_password(workspace.url)
        settings = workspace.settings
    sources = [source.label for source in settings.sources]
    if as_json:
        print_json(
            {
                "settings": str(home.settings_file),
                "settings_written": settings_are_new,
                "database": url,
                "region": settings.region,
                "sources": sources,
            }
        )
        return
    remark = "" if settings_are_new or box else " (kept as it was)"
    print_line(f"Settings: {home.settings_file}{remark}")
    print_line(f"Database: {url}")
    if box:
        print_line(f"Region: {box}, {box.width:g}° wide. Sources: {', '.join(sources)}.")
        print_line(
            "`swellmark fetch --dry-run` lists what would come, and `swellmark update` makes a release."
        )


def sql(
    query: Annotated[
        str | None, typer.Argument(help="One statement. Without it, print the connection URL.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV with a header row.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run a query, or EXPLAIN, as the read-only role. The views are in the schema `waves`."""
    from swellmark.db import access
    from swellmark.pipeline.current_release import finish_interrupted_switch

    if as_csv and as_json:
        raise InputError("give only one of --csv and --json")
    url = access.prepare_reader_url(Home.from_environment(), finish_interrupted_switch)
    if query is None:
        redacted_url = access.redact_password(url)
        print(json.dumps({"url": redacted_url}) if as_json else redacted_url)
        return
    with access.run_query(url, query) as (names, rows):
        if as_csv:
            write_csv(sys.stdout, names, rows)
        elif as_json:
            _print_json_rows(names, rows)
        else:
            print_rows(names, rows)


def _print_json_rows(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a JSON list with an object on each line, without holding the rows in memory."""
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name, which JSON cannot hold; name them with AS")
    print("[", end="")
    separator = "\n"
    for row in rows:
        record = to_jsonable(dict(zip(names, row, strict=True)))
        print(separator + json.dumps(record), end="")
        separator = ",\n"
    print("\n]")


@app.command()
def start(as_json: AsJson = False) -> None:
    """Start the private server, creating it if need be. Any command that needs it does the same."""
    from swellmark.db import access
    from swellmark.db.admin.server import PrivateServer
    from swellmark.pipeline.current_release import finish_interrupted_switch

    home = Home.from_environment()
    started = not home.database_url and PrivateServer(home.database).start()
    access.prepare_reader_url(home, finish_interrupted_switch)
    if as_json:
        print_json({"started": started})
    elif home.database_url:
        print_line(_EXTERNAL_SERVER_MESSAGE)
    else:
        print_line("The database has started." if started else "The database was running already.")


@app.command()
def stop(as_json: AsJson = False) -> None:
    """Stop the private server. Nothing stored is lost."""
    from swellmark.db.admin.server import PrivateServer

    home = Home.from_environment()
    stopped = not home.database_url and PrivateServer(home.database).stop()
    if as_json:
        print_json({"stopped": stopped})
    elif home.database_url:
        print_line(_EXTERNAL_SERVER_MESSAGE)
    else:
        print_line("The database has stopped." if stopped else "The database was not running.")


@app.command()
def add_user(
    name: Annotated[str, typer.Argument(help="The name of the login.")],
    role: Annotated[Literal["read", "ingest"], typer.Option(help="What the login may do.")] = "read",
    host: Annotated[
        str | None, typer.Option(help=f"Where the private server listens from now on. At first: {LOOPBACK}.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="The port that it listens on from now on. At first: a free one."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give an analyst a login, and print its URL. Run again, it gives a new password."""
    from swellmark.db import access
    from swellmark.db.admin import logins

    home = Home.from_environment()
    logins.check_name(name)
    if home.database_url and (host or port):
        raise InputError("--host and --port are for the private server; leave them out")
    server_url = None if home.database_url else _ensure_listening(home, host, port)
    db, owner_url = access.open_database(home)
    with closing(db):
        password = logins.add_login(db, name, role)
        url = logins.build_login_url(db, server_url or owner_url, name, password)
    if as_json:
        print_json({"name": name, "role": role, "url": url})
    else:
        print_line(url)
        print("The password is in that URL, and is not kept.", file=sys.stderr)


def _ensure_listening(home: Home, host: str | None, port: int | None) -> str:
    """Make the private server listen on TCP, and return the connection string of its address.

    Where the host or the port is None, it stays as it was. At first they are the loopback and a free port.
    """
    from swellmark.db import access
    from swellmark.db.admin import logins
    from swellmark.db.admin.server import PrivateServer

    server = PrivateServer(home.database)
    db, _ = access.open_database(home)
    with closing(db):
        old_host, old_port = server.address
        host = host or old_host or LOOPBACK
        if not port:
            port = old_port if old_host else 0  # 0 takes a free one
        must_restart = (host, port) != (old_host, old_port)
        if must_restart and logins.has_other_clients(db):
            raise InputError("the database must restart to open a port; stop what uses it, and try again")
    if must_restart:
        server.stop()
        # Binding first gives a clear error for a bad address, and the number of a free port.
        with listen(host, port, "--host or --port") as trial:
            host, port = trial.getsockname()[:2]
        server.listen_on(host, port)
    return f"host={connectable_host(host)} port={port}"


@app.command()
def remove_user(
    name: Annotated[str, typer.Argument(help="The name of the login.")], as_json: AsJson = False
) -> None:
    """Take a login away, and end its sessions."""
    from swellmark.db import access
    from swellmark.db.admin import logins

    db, _ = access.open_database(Home.from_environment())
    with closing(db):
        logins.remove_login(db, name)
    if as_json:
        print_json({"removed": name})
    else:
        print_line(f"The login {name} is gone.")
