"""What an Airflow task works with, and the ways in which it can end."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from swellmark.config.home import Home
from swellmark.config.settings import CalibrationSettings, apply_overrides, load_settings
from swellmark.config.sources import AnySource, FolderSource
from swellmark.db.operations import failures
from swellmark.pipeline import update_lock
from swellmark.pipeline.ingest import fetch
from swellmark.pipeline.orchestration import alerts, update
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.steps import INGEST_FOLDERS, UPDATE
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.util.errors import ServiceError
from swellmark.util.redaction import redact_secrets

RETRYABLE_ERRORS = (ServiceError, OSError)
"""The errors that may pass, so that Airflow should try the task again."""

_LOCK_TASK_ID = "take_turn"


class AlreadyAlertedError(Exception):
    """The task must show as failed, for a cause that has an alert of its own."""


class SourceDownError(AlreadyAlertedError, ServiceError):
    """A source cannot be reached now, and may answer on another try."""


class NothingToDoError(Exception):
    """The task should show as skipped."""


@dataclass(frozen=True)
class TaskRun:
    """One execution of a task, as Airflow identifies it."""

    dag_id: str
    run_id: str
    task: str
    """The task's id, with its index if it is one of several mapped tasks."""
    params: dict[str, Any]
    """The parameters of the DAG run."""


@dataclass(frozen=True)
class TaskContext:
    """An open workspace, with the task that is running in it."""

    workspace: Workspace
    run: TaskRun

    @property
    def sources(self) -> list[AnySource]:
        """The sources that this DAG run fetches and ingests."""
        dag_id = self.run.dag_id
        feed: Any = None if dag_id in (UPDATE, INGEST_FOLDERS) else dag_id.removeprefix("ingest_")
        sources = fetch.select_sources(self.workspace, self.run.params.get("sources") or (), feed)
        if dag_id == INGEST_FOLDERS:
            return [source for source in sources if isinstance(source, FolderSource)]
        return sources

    def calibration_settings(self) -> CalibrationSettings:
        """Return the calibration settings, overridden by the run's parameters, which must be valid."""
        overrides = {name: self.run.params.get(name) for name in CalibrationSettings.model_fields}
        return apply_overrides(self.workspace.settings.calibration, **overrides)


@contextmanager
def open_task(run: TaskRun, *, needs_lock: bool = True) -> Iterator[TaskContext]:
    """Open the environment's home for one task, and clear the failure of any earlier try.

    A task of the update works under its run's update lock. The tasks that take and release that lock
    pass `needs_lock=False`.
    """
    with open_workspace() as workspace:
        # The scheduler shares the cores out, so a task starts no workers of its own.
        workspace = replace(workspace, settings=workspace.settings.model_copy(update={"workers": 1}))
        locked = needs_lock and run.dag_id == UPDATE
        if locked and failures.has_failed(workspace.db, run.dag_id, run.run_id, _LOCK_TASK_ID):
            raise NothingToDoError("this run did not get the update lock")
        with update_lock.hold_for_task(workspace, run.run_id) if locked else nullcontext():
            failures.clear_step(workspace.db, run.dag_id, run.run_id, run.task)
            yield TaskContext(workspace, run)


def report_failure(run: TaskRun, error: object) -> None:
    """Record a failed task as an alert. The webhook is told even if the database is down."""
    try:
        with open_workspace() as workspace:
            update.report_failure(workspace, run.dag_id, run.run_id, run.task, error)
    except ServiceError:
        alert = Alert("failed", run.dag_id, redact_secrets(f"{run.task}: {error}"))
        alerts.call_webhook(load_settings(Home.from_environment().settings_file), [alert])
