"""Commands that run the services."""

import json
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line, print_table
from swellmark.config.home import Home
from swellmark.util.formatting import escape_unprintable, iso_time
from swellmark.util.installation import shipped_folder
from swellmark.util.sockets import LOOPBACK

if TYPE_CHECKING:
    from swellmark.pipeline.orchestration.scheduler_status import SchedulerStatus

PORTAL_PORT = 8000
AIRFLOW_PORT = 8080

Host = Annotated[str, Option(help="The address to listen on. Any other lets other machines in.")]
Port = Annotated[int, Option(min=0, max=65535, help="The portal's port. 0 takes a free one.")]


def serve(host: Host = LOOPBACK, port: Port = PORTAL_PORT, as_json: AsJson = False) -> None:
    """Run the portal: a map, downloads and the releases, until Ctrl-C or SIGTERM."""
    run_portal(Home.from_environment(), host, port, as_json)


def run_portal(
    home: Home, host: str, port: int, as_json: bool, on_ready: Callable[[str], object] | None = None
) -> None:
    """Serve the portal until it is stopped. Once it listens, print its URL and give that to `on_ready`."""
    from swellmark.portal import server

    def announce(url: str) -> None:
        if as_json:
            print(json.dumps({"portal": url}), flush=True)
        else:
            print(f"The portal is at {url}. Press Ctrl-C to stop.", flush=True)
        if on_ready:
            on_ready(url)

    server.serve(home, host, port, announce)


def up(
    host: Host = LOOPBACK,
    port: Annotated[int, Option(min=1, max=65535, help="The portal's port.")] = PORTAL_PORT,
    portal: Annotated[bool, Option(help="Whether to run the portal too.")] = True,
    airflow_port: Annotated[
        int, Option(min=1, max=65535, help="The port of Airflow's web page.")
    ] = AIRFLOW_PORT,
    as_json: AsJson = False,
) -> None:
    """Run the database, Airflow and the portal, with the schedules on, until Ctrl-C or SIGTERM stops them
    all.
    """
    from swellmark.hosting.services import run_services

    def announce(details: dict[str, Any]) -> None:
        password = details.pop("password")
        if as_json:
            print(json.dumps(details))
        else:
            # Anything but a terminal may be a log.
            password_text = f"password {password}" if sys.stdout.isatty() else "and the password"
            print_line(
                f"Airflow:  {details['airflow']}  (user {details['user']}, {password_text}, kept in "
                f"{details['password_file']})"
            )
            if portal:
                print_line(f"Portal:   {details['portal']}")
            print_line(f"Database: {details['database']}")
            print_line("Press Ctrl-C to stop.")
        sys.stdout.flush()

    def report(event: str) -> None:
        line = f"{iso_time(datetime.now(UTC).replace(microsecond=0))} {escape_unprintable(event)}"
        with suppress(OSError):  # the services go on though the terminal has gone
            print(line, file=sys.stderr if as_json else sys.stdout, flush=True)

    portal_port = port if portal else None
    run_services(Home.from_environment(), host, airflow_port, portal_port, announce, report)


def trigger(
    dag: Annotated[str, Argument(help="The DAG's id, such as ingest_buoys or six_monthly_update.")],
    param: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A parameter of the DAG. Repeat it for each.")
    ] = None,
    wait: Annotated[
        bool, Option("--wait", help="Wait for the run to end, and exit with 1 if it fails.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Start a DAG's run now, under the scheduler of `swellmark up`."""
    from swellmark.hosting.manual_runs import trigger_dag
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        run = trigger_dag(workspace, dag, param or [], wait)
    if as_json:
        print_json(vars(run))
    else:
        print_line(f"{run.message}.")
    if run.state == "failed":
        raise Exit(EXIT_FAILURE)


def print_scheduler(scheduler: "SchedulerStatus") -> None:
    """Print whether the scheduler runs, and a table of its jobs."""
    remedy = "; start it with `swellmark up`" if scheduler.running is False else ""
    print_line(f"Scheduler: {scheduler.note}{remedy}")
    rows = [vars(job) | ({"next_run": "paused"} if job.paused else {}) for job in scheduler.jobs]
    print_table(rows, "job schedule next_run last_run last_state")


def worker(
    airflow_url: Annotated[
        str, Option(metavar="URL", help="Where `swellmark up` serves Airflow.")
    ] = f"http://{LOOPBACK}:{AIRFLOW_PORT}",
    as_json: AsJson = False,
) -> None:
    """Take tasks from the Celery queue that SWELLMARK_BROKER_URL names, until Ctrl-C or SIGTERM."""
    from swellmark.hosting.services import run_worker

    def announce(details: dict[str, Any]) -> None:
        if as_json:
            print(json.dumps(details), flush=True)
        else:
            print(f"The worker has started, and logs to {details['log']}", flush=True)

    run_worker(Home.from_environment(), airflow_url, announce)


def dags(as_json: AsJson = False) -> None:
    """Print the folder of the DAGs, to link into an Airflow of your own."""
    folder = shipped_folder("dags")
    if as_json:
        print_json({"folder": str(folder)})
    else:
        print(folder)
