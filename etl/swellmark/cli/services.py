"""Commands that run the services."""

import json
import sys
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from swellmark.cli.output import AsJson, print_json, print_line
from swellmark.config.home import Home
from swellmark.util.installation import shipped_folder
from swellmark.util.sockets import LOOPBACK

PORTAL_PORT = 8000
AIRFLOW_PORT = 8080

Host = Annotated[str, Option(help="The address to listen on. Any other lets other machines in.")]
Port = Annotated[int, Option(min=0, max=65535, help="Of the portal. 0 takes a free one.")]


def serve(host: Host = LOOPBACK, port: Port = PORTAL_PORT, as_json: AsJson = False) -> None:
    """Run the portal: a map, downloads and the releases, until Ctrl-C or SIGTERM."""
    run_portal(Home.from_environment(), host, port, as_json)


def run_portal(
    home: Home, host: str, port: int, as_json: bool, on_ready: Callable[[str], object] = str
) -> None:
    from swellmark.portal import server

    def ready(url: str) -> None:
        print(
            json.dumps({"portal": url}) if as_json else f"The portal is at {url}. Press Ctrl-C to stop.",
            flush=True,
        )
        on_ready(url)

    server.serve(home, host, port, ready)


def up(
    host: Host = LOOPBACK,
    port: Annotated[int, Option(min=1, max=65535, help="Of the portal.")] = PORTAL_PORT,
    portal: Annotated[bool, Option(help="Whether to run the portal too.")] = True,
    airflow_port: Annotated[int, Option(min=1, max=65535, help="Of Airflow's web page.")] = AIRFLOW_PORT,
    as_json: AsJson = False,
) -> None:
    """Run the database, Airflow and the portal, with the schedules on, until Ctrl-C or SIGTERM stops them
    all.
    """
    from swellmark.hosting.services import run_services

    def ready(about: dict[str, Any]) -> None:
        password = about.pop("password")
        if as_json:
            print(json.dumps(about))
        else:
            # Anything but a terminal may be a log.
            shown = f"password {password}" if sys.stdout.isatty() else "and the password"
            print_line(
                f"Airflow:  {about['airflow']}  (user {about['user']}, {shown}, kept in "
                f"{about['password_file']})"
            )
            if portal:
                print_line(f"Portal:   {about['portal']}")
            print_line(f"Database: {about['database']}")
            print_line("Press Ctrl-C to stop.")
        sys.stdout.flush()

    run_services(Home.from_environment(), host, airflow_port, port if portal else None, ready)


def worker(
    airflow_url: Annotated[
        str, Option(metavar="URL", help="Where `swellmark up` serves Airflow.")
    ] = f"http://{LOOPBACK}:{AIRFLOW_PORT}",
    as_json: AsJson = False,
) -> None:
    """Take tasks from the Celery queue that SWELLMARK_BROKER_URL names, until Ctrl-C or SIGTERM."""
    from swellmark.hosting.services import run_worker

    def ready(about: dict[str, Any]) -> None:
        print(
            json.dumps(about) if as_json else f"The worker has started, and logs to {about['log']}",
            flush=True,
        )

    run_worker(Home.from_environment(), airflow_url, ready)


def dags(as_json: AsJson = False) -> None:
    """Print the folder of the DAGs, to link into an Airflow of your own."""
    if as_json:
        print_json({"folder": str(shipped_folder("dags"))})
    else:
        print(shipped_folder("dags"))
