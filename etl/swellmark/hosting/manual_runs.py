"""Start a DAG's run by command, and wait for its end, for `swellmark trigger`."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from swellmark.config.schedules import DEFAULT_SCHEDULES
from swellmark.db.operations import airflow_state
from swellmark.hosting.airflow_client import AirflowClient
from swellmark.hosting.airflow_setup import AirflowSetup
from swellmark.hosting.monitor import describe_run
from swellmark.pipeline.ingest.fetch import select_sources
from swellmark.pipeline.orchestration.scheduler_status import check_scheduler
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log

_POLL_S = 2


@dataclass(frozen=True)
class ManualRun:
    """A run that a command started. The fields are keys of `--json`."""

    dag: str
    run: str
    state: str
    message: str


def trigger_dag(workspace: Workspace, dag_id: str, assignments: Sequence[str], wait: bool) -> ManualRun:
    """Queue a run of a DAG, with parameters given as NAME=VALUE, and if asked wait until it has ended."""
    _check_dag_can_run(workspace, dag_id)
    client = AirflowClient(AirflowSetup(workspace.home, workspace.settings))
    parameters = client.parse_parameters(dag_id, assignments)
    select_sources(workspace, parameters.get("sources", ()))  # a wrong name is refused now, and not in a task
    queued_at = datetime.now(UTC)
    run_id = client.start_run(dag_id, parameters)
    if not wait:
        message = f"{dag_id} is queued as {run_id}; `swellmark status` shows how it goes"
        return ManualRun(dag_id, run_id, "queued", message)
    log.info("waiting for %s; Ctrl-C leaves it running", dag_id)
    return _wait_for_run(workspace, dag_id, run_id, queued_at)


def _check_dag_can_run(workspace: Workspace, dag_id: str) -> None:
    if dag_id not in DEFAULT_SCHEDULES:
        raise InputError(f"there is no DAG {dag_id!r}; choose from {', '.join(DEFAULT_SCHEDULES)}")
    scheduler = check_scheduler(workspace)
    if scheduler.running is None:
        raise ServiceError(
            f"the scheduler's state is {scheduler.note}; use `airflow dags trigger {dag_id}` where it runs"
        )
    if not scheduler.running:
        raise ServiceError(
            "no scheduler is running; start one with `swellmark up`, or do the work with `swellmark update`"
        )
    if any(job.paused for job in scheduler.jobs if job.job == dag_id):
        raise InputError(f"{dag_id} is paused, so its run would not start; switch it on in Airflow's pages")


def _wait_for_run(workspace: Workspace, dag_id: str, run_id: str, queued_at: datetime) -> ManualRun:
    with airflow_state.open_airflow_database(workspace.db, workspace.url) as airflow_db:
        while airflow_db and airflow_state.is_scheduler_alive(airflow_db):
            for run in airflow_state.list_runs_since(airflow_db, queued_at):
                if (run.dag_id, run.run_id) == (dag_id, run_id) and run.has_ended:
                    return ManualRun(dag_id, run_id, run.state, describe_run(airflow_db, run))
            time.sleep(_POLL_S)
    raise ServiceError("the scheduler has stopped; the run goes on when `swellmark up` is started again")
