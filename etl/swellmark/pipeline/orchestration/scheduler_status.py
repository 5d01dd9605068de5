"""Whether a scheduler is running for a home, and when each job runs next, for `status` and `doctor`."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from swellmark.config.home import Home
from swellmark.config.schedules import find_next_run
from swellmark.db.operations import airflow_state
from swellmark.db.operations.airflow_state import DagRun
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import ServiceError


@dataclass(frozen=True)
class JobStatus:
    """One DAG's schedule and its last run. The fields are keys of `status --json`."""

    job: str
    schedule: str
    paused: bool
    next_run: datetime | None
    """When it is next due, if a scheduler runs then. None if it is paused or has no schedule."""
    last_run: datetime | None
    last_state: str | None


@dataclass(frozen=True)
class SchedulerStatus:
    """The scheduler and its jobs. The fields are keys of `status --json`."""

    running: bool | None
    """None if that cannot be known from here."""
    note: str
    """The same in words."""
    jobs: list[JobStatus]


def check_scheduler(workspace: Workspace) -> SchedulerStatus:
    """Find whether the scheduler of `swellmark up` is running, on any machine that shares the database."""
    running: bool | None = False
    note = "not running, so nothing runs by itself"
    paused_dags: list[str] = []
    latest_runs: list[DagRun] = []
    try:
        with airflow_state.open_airflow_database(workspace.db, workspace.url) as airflow_db:
            if airflow_db:
                running = airflow_state.is_scheduler_alive(airflow_db)
                paused_dags = airflow_state.list_paused_dags(airflow_db)
                latest_runs = airflow_state.list_latest_runs(airflow_db)
    except ServiceError:
        running, note = None, "not known, as this login cannot read Airflow's database"
    if running:
        note = "running"
    elif other_airflow_marker(workspace.home).exists():
        running, note = None, "not known, as an Airflow of your own runs the DAGs"

    runs_by_dag = {run.dag_id: run for run in latest_runs}
    jobs = [
        _describe_job(dag_id, schedule, dag_id in paused_dags, runs_by_dag.get(dag_id))
        for dag_id, schedule in workspace.settings.schedules
    ]
    return SchedulerStatus(running, note, jobs)


def _describe_job(dag_id: str, schedule: str, is_paused: bool, run: DagRun | None) -> JobStatus:
    next_run = None if is_paused else find_next_run(schedule, datetime.now(UTC))
    last_run = run.started_at.replace(microsecond=0) if run and run.started_at else None
    return JobStatus(dag_id, schedule, is_paused, next_run, last_run, run.state if run else None)


def other_airflow_marker(home: Home) -> Path:
    """Return the file that exists if the last DAG ran under an Airflow that `up` did not start."""
    return home.airflow / "run_by_another_airflow"


def record_which_airflow(home: Home) -> None:
    """Note, from within a task, whether the Airflow that runs it is the user's own, which we cannot see."""
    marker = other_airflow_marker(home)
    with suppress(OSError):  # the home may be read-only to that Airflow
        if os.environ.get("AIRFLOW_HOME") == str(home.airflow):
            marker.unlink(missing_ok=True)
        else:
            marker.parent.mkdir(0o700, exist_ok=True)
            marker.touch()
