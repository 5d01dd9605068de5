"""While `swellmark up` runs, report each run, release and alert, and have files that arrive ingested."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from swellmark.config.home import Home
from swellmark.config.sources import FolderSource
from swellmark.db.connection import Database, Row
from swellmark.db.operations import airflow_state
from swellmark.db.operations.airflow_state import DagRun
from swellmark.db.releases import versions
from swellmark.hosting.airflow_client import AirflowClient
from swellmark.hosting.airflow_setup import AirflowSetup
from swellmark.pipeline.ingest.fetch import FetchRequest, fetch_source
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.steps import INGEST_FOLDERS, LAST_TASK_ID
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.formatting import format_count
from swellmark.util.redaction import redact_secrets

_CHECK_EVERY_S = 5
_SCAN_EVERY_S = 15
_MAX_SHARE_SCANNING = 0.05  # of the time, so that a huge folder is scanned less often
_RETRY_AFTER_S = 600  # for files that a run was started for, and did not take


def describe_run(airflow_db: Database, run: DagRun) -> str:
    """Say in a line how a run stands. One that has succeeded is described by its last task."""
    if not run.has_ended:
        return f"{run.dag_id} has started, as {run.run_id}"
    if run.state == "failed":
        return f"{run.dag_id} has failed; see the alerts in `swellmark status`, or Airflow's run {run.run_id}"
    report = airflow_state.read_task_result(airflow_db, run, LAST_TASK_ID)
    return f"{run.dag_id} has succeeded" + (f": {report}" if report else "")


@dataclass
class FolderWatcher:
    """Finds the folder sources that have new or revised files, once those are whole."""

    _next_scan: float = 0
    _last_files: dict[str, list[Row]] = field(default_factory=dict)
    _retry_at: float = 0

    def scan(self, workspace: Workspace) -> dict[str, list[Row]]:
        """Return the files that wait, by source. There are none if it is too soon to look or to ask again."""
        start = time.monotonic()
        if start < self._next_scan:
            return {}
        request = FetchRequest(dry_run=True, recent_files="skip")
        folders = [source for source in workspace.settings.sources if isinstance(source, FolderSource)]
        results = [fetch_source(workspace, source, request, buoy_positions=set()) for source in folders]
        files = {result.source: result.coming for result in results if result.coming}

        end = time.monotonic()
        self._next_scan = end + max(_SCAN_EVERY_S, (end - start) / _MAX_SHARE_SCANNING)
        if files == self._last_files and end < self._retry_at:
            return {}
        self._last_files = files
        self._retry_at = end + _RETRY_AFTER_S
        return files


@dataclass
class Monitor:
    """Looks at a home every few seconds, and passes a line to `report` for each thing that has happened."""

    home: Home
    report: Callable[[str], None]
    _folders: FolderWatcher = field(default_factory=FolderWatcher)
    _started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    _next_check: float = 0
    _run_states: dict[tuple[str, str], str] = field(default_factory=dict)
    _release: str | None = None
    _alerts: list[Alert] = field(default_factory=list)
    _problem: str | None = None

    def check_if_due(self) -> None:
        """Look at the home, unless it is too soon. A fault, as in the settings, is reported once."""
        if time.monotonic() < self._next_check:
            return
        try:
            with open_workspace(self.home) as workspace:
                self._check(workspace)
        except (InputError, ServiceError, OSError) as error:
            problem = redact_secrets(str(error))
            if problem != self._problem:
                self.report(f"alert: {problem}")
            self._problem = problem
        else:
            self._problem = None
        self._next_check = time.monotonic() + _CHECK_EVERY_S

    def _check(self, workspace: Workspace) -> None:
        self._report_release(workspace)
        self._report_alerts(workspace)
        with airflow_state.open_airflow_database(workspace.db, workspace.url) as airflow_db:
            if airflow_db is None:
                return
            runs = airflow_state.list_runs_since(airflow_db, self._started_at)
            self._report_runs(airflow_db, runs)
        if not any(run.dag_id == INGEST_FOLDERS and not run.has_ended for run in runs):
            self._ingest_new_files(workspace)

    def _report_release(self, workspace: Workspace) -> None:
        version = versions.get_current(workspace.db).version
        if version != self._release:
            self.report(f"release {version} is current, in {workspace.releases / str(version)}")
        self._release = version

    def _report_alerts(self, workspace: Workspace) -> None:
        standing = alerts.list_standing_alerts(workspace)
        for alert in standing:
            if alert not in self._alerts:
                self.report(f"alert: {alert}")
        self._alerts = standing

    def _report_runs(self, airflow_db: Database, runs: list[DagRun]) -> None:
        for run in runs:
            if run.state not in ("queued", self._run_states.get((run.dag_id, run.run_id))):
                self.report(describe_run(airflow_db, run))
        self._run_states = {(run.dag_id, run.run_id): run.state for run in runs}

    def _ingest_new_files(self, workspace: Workspace) -> None:
        if files := self._folders.scan(workspace):
            client = AirflowClient(AirflowSetup(self.home, workspace.settings))
            client.start_run(INGEST_FOLDERS, {"sources": list(files)})
            for source, arrived in files.items():
                self.report(
                    f"{source} has {format_count(len(arrived), 'new file')}, such as {arrived[0]['file']}"
                )
