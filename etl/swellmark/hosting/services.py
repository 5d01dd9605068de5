"""The services of one machine: the control centre, or a worker."""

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
from swellmark.hosting.airflow_setup import ADMIN_USER, AIRFLOW_COMMAND, BROKER_VARIABLE, AirflowSetup
from swellmark.hosting.processes import supervise_until_signalled
from swellmark.pipeline.workspace import open_workspace
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.sockets import http_url, listen

Ready = Callable[[dict[str, Any]], None]


def _answer(url: str) -> Any:
    with requests.Session() as session:
        session.trust_env = False  # a proxy cannot reach our loopback
        try:
            return session.get(url, timeout=5).json()
        except requests.RequestException:
            return {}


def _airflow_is_ready(url: str) -> bool:
    health = _answer(f"{url}/api/v2/monitor/health")
    return all(health.get(one, {}).get("status") == "healthy" for one in ("scheduler", "dag_processor"))


def run_services(home: Home, host: str, airflow_port: int, port: int | None, ready: Ready) -> None:
    """Until a signal comes, or one of them ends. Without a `port` there is no portal."""
    with ExitStack() as cleanup:
        home.path.mkdir(parents=True, exist_ok=True)
        try:
            cleanup.enter_context(FileLock(home.path / "up.lock", timeout=0))
        except Timeout:
            raise InputError(f"`swellmark up` is running already in {home.path}") from None
        with (
            listen(host, airflow_port, "--airflow-port"),
            listen(host, port, "--port") if port else nullcontext(),
        ):
            pass
        if not home.database_url:
            cleanup.callback(PrivateServer(home.database).stop)
        url = http_url(host, airflow_port)
        with open_workspace(home) as workspace:
            setup = AirflowSetup(home, workspace.settings)
            environment = setup.server_environment(
                access.ensure_sibling_database(workspace.db, workspace.url, "airflow"), url
            )
        about = {
            "airflow": url,
            "user": ADMIN_USER,
            "password": setup.password,
            "password_file": str(setup.password_file),
        }
        about |= {"database": access.redact_password(access.prepare_reader_url(home))}

        processes = cleanup.enter_context(supervise_until_signalled(setup.folder / "services", environment))
        log.info("starting Airflow; the services log to %s", processes.logs)
        if port:
            about["portal"] = http_url(host, port)
            processes.start(
                "portal", [sys.executable, "-m", "swellmark", "serve", "--host", host, "--port", str(port)]
            )
        processes.run("migration", [*AIRFLOW_COMMAND, "db", "migrate"])
        processes.start(
            "api-server", [*AIRFLOW_COMMAND, "api-server", "--host", host, "--port", str(airflow_port)]
        )
        processes.start("dag-processor", [*AIRFLOW_COMMAND, "dag-processor"])
        # A task that starts before the server answers fails.
        processes.wait_until(lambda: bool(_answer(f"{url}/api/v2/monitor/health")))
        processes.start("scheduler", [*AIRFLOW_COMMAND, "scheduler", "--skip-serve-logs"])
        processes.wait_until(lambda: _airflow_is_ready(url))
        ready(about)
        processes.watch()


def run_worker(home: Home, airflow_url: str, ready: Ready) -> None:
    if missing := [name for name in (BROKER_VARIABLE, "SWELLMARK_DATABASE_URL") if not os.environ.get(name)]:
        raise InputError(f"a worker needs {' and '.join(missing)}, with the same values as `swellmark up`")
    with open_workspace(home) as workspace:
        setup = AirflowSetup(home, workspace.settings)
    name = f"worker-{os.getpid()}"
    with supervise_until_signalled(
        setup.folder / "services", setup.worker_environment(airflow_url)
    ) as processes:
        identity = ["--celery-hostname", f"{name}@%h", "--pid", str(setup.folder / f"{name}.pid")]
        processes.start("worker", [*AIRFLOW_COMMAND, "celery", "worker", "--skip-serve-logs", *identity])
        ready({"log": str(processes.logs / "worker.log")})
        processes.watch()
