"""Run the services of one machine: Airflow with the portal, or a worker."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import Any

import requests
from filelock import FileLock, Timeout

from swellmark.config.home import Home
from swellmark.db import access
from swellmark.db.admin.server import PrivateServer
from swellmark.db.operations.airflow_state import DATABASE_SUFFIX
from swellmark.hosting.airflow_setup import ADMIN_USER, AIRFLOW_COMMAND, BROKER_VARIABLE, AirflowSetup
from swellmark.hosting.monitor import Monitor
from swellmark.hosting.processes import ProcessSupervisor, supervise_until_signalled
from swellmark.pipeline.orchestration.scheduler_status import other_airflow_marker
from swellmark.pipeline.workspace import open_workspace
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.sockets import http_url, listen

ReadyCallback = Callable[[dict[str, Any]], None]
"""Called once the services are up, with what the user needs to reach them. Its keys are those of `--json`."""
_HEALTH_TIMEOUT_S = 5


def run_services(
    home: Home,
    host: str,
    airflow_port: int,
    port: int | None,
    ready: ReadyCallback,
    report: Callable[[str], None],
) -> None:
    """Run Airflow and the portal until a signal comes, for `swellmark up`.

    Parameters
    ----------
    home : Home
        Whose settings and database to use. Its private database server, if it has one, stops at the end.
    host : str
        The address to listen on.
    airflow_port : int
        The port of Airflow's pages and API.
    port : int or None
        The port of the portal. With None there is no portal.
    ready : callable
        Called once with the services' addresses and Airflow's login.
    report : callable
        Called with a line for each run, release and alert.

    Raises
    ------
    InputError
        If the services are running already in this home, or a port is taken.
    ServiceError
        If a service does not start, or ends.
    """
    with ExitStack() as cleanup:
        _lock_home(home, cleanup)
        _check_ports_are_free(host, airflow_port, port)
        if not home.database_url:
            cleanup.callback(PrivateServer(home.database).stop)

        airflow_url = http_url(host, airflow_port)
        with open_workspace(home) as workspace:
            setup = AirflowSetup(home, workspace.settings)
            airflow_database = access.ensure_sibling_database(workspace.db, workspace.url, DATABASE_SUFFIX)
            environment = setup.server_environment(airflow_database, airflow_url)
        connection_details = {
            "airflow": airflow_url,
            "user": ADMIN_USER,
            "password": setup.password,
            "password_file": str(setup.password_file),
            "database": access.redact_password(access.prepare_reader_url(home)),
        }

        supervisor = cleanup.enter_context(supervise_until_signalled(setup.folder / "services", environment))
        log.info("starting Airflow; the services log to %s", supervisor.logs)
        if port:
            connection_details["portal"] = http_url(host, port)
            serve = [sys.executable, "-m", "swellmark", "serve", "--host", host, "--port", str(port)]
            supervisor.start("portal", serve)
        monitor = Monitor(home, report)
        _start_airflow(supervisor, host, airflow_port)
        other_airflow_marker(home).unlink(missing_ok=True)
        setup.address_file.write_text(f"{airflow_url}\n", encoding="utf-8")
        cleanup.callback(setup.address_file.unlink, missing_ok=True)
        ready(connection_details)
        supervisor.watch(monitor.check_if_due)


def run_worker(home: Home, airflow_url: str, ready: ReadyCallback) -> None:
    """Run a Celery worker until a signal comes, for `swellmark worker`.

    Parameters
    ----------
    home : Home
        This machine's home, with the same settings as that of `swellmark up`.
    airflow_url : str
        The address of the Airflow server to which tasks report.
    ready : callable
        Called once with the path of the worker's log.

    Raises
    ------
    InputError
        If the environment does not name the broker and the database.
    ServiceError
        If the worker ends.
    """
    missing = [name for name in (BROKER_VARIABLE, "SWELLMARK_DATABASE_URL") if not os.environ.get(name)]
    if missing:
        raise InputError(f"a worker needs {' and '.join(missing)}, with the same values as `swellmark up`")
    with open_workspace(home) as workspace:
        setup = AirflowSetup(home, workspace.settings)
    # A name and a pid file of its own let several workers share a machine.
    name = f"worker-{os.getpid()}"
    identity = ["--celery-hostname", f"{name}@%h", "--pid", str(setup.folder / f"{name}.pid")]
    environment = setup.worker_environment(airflow_url)
    with supervise_until_signalled(setup.folder / "services", environment) as supervisor:
        supervisor.start("worker", [*AIRFLOW_COMMAND, "celery", "worker", "--skip-serve-logs", *identity])
        ready({"log": str(supervisor.logs / "worker.log")})
        supervisor.watch()


def _lock_home(home: Home, cleanup: ExitStack) -> None:
    """Keep a second `swellmark up` out of this home until `cleanup` closes."""
    home.path.mkdir(parents=True, exist_ok=True)
    try:
        cleanup.enter_context(FileLock(home.path / "up.lock", timeout=0))
    except Timeout:
        raise InputError(f"`swellmark up` is running already in {home.path}") from None


def _check_ports_are_free(host: str, airflow_port: int, portal_port: int | None) -> None:
    """Listen on both ports for a moment. They are held together, which also shows that they differ."""
    with (
        listen(host, airflow_port, "--airflow-port"),
        listen(host, portal_port, "--port") if portal_port else nullcontext(),
    ):
        pass


def _start_airflow(supervisor: ProcessSupervisor, host: str, port: int) -> None:
    """Migrate Airflow's database, start its three services, and wait until they are healthy."""
    url = http_url(host, port)
    supervisor.run("migration", [*AIRFLOW_COMMAND, "db", "migrate"])
    supervisor.start("api-server", [*AIRFLOW_COMMAND, "api-server", "--host", host, "--port", str(port)])
    supervisor.start("dag-processor", [*AIRFLOW_COMMAND, "dag-processor"])
    # A task that starts before the server answers fails.
    supervisor.wait_until(lambda: bool(_fetch_airflow_health(url)))
    supervisor.start("scheduler", [*AIRFLOW_COMMAND, "scheduler", "--skip-serve-logs"])
    supervisor.wait_until(lambda: _is_airflow_healthy(url))


def _fetch_airflow_health(url: str) -> Any:
    """Return Airflow's report on its services, or an empty one if it does not answer."""
    with requests.Session() as session:
        session.trust_env = False  # a proxy cannot reach our loopback
        try:
            return session.get(f"{url}/api/v2/monitor/health", timeout=_HEALTH_TIMEOUT_S).json()
        except requests.RequestException:
            return {}


def _is_airflow_healthy(url: str) -> bool:
    health = _fetch_airflow_health(url)
    statuses = [health.get(service, {}).get("status") for service in ("scheduler", "dag_processor")]
    return all(status == "healthy" for status in statuses)
