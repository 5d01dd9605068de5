"""What a DAG's last task says of its run, and whether the run counts as failed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from swellmark.db.connection import Row
from swellmark.pipeline.orchestration.alerts import Alert
from swellmark.pipeline.orchestration.steps import INGEST_FOLDERS, UPDATE
from swellmark.util.formatting import format_count


@dataclass(frozen=True)
class RunReport:
    """How a run ended."""

    text: str
    has_failed: bool


def report_run(
    dag_id: str,
    alerts: Sequence[Alert],
    published: Row | None,
    current_version: str | None,
    loaded: Sequence[dict[str, int]],
) -> RunReport:
    """Say what a run loaded and published, and which of `alerts` need attention.

    A run that published has succeeded, whatever else it met. Any other fails for a failed source or task, or
    a held release. Rejected files and stale sources fail only the scheduled ingests, which watch for those.
    """
    is_blocked = any(alert.kind in ("failed", "held") for alert in alerts)
    is_scheduled_ingest = dag_id not in (UPDATE, INGEST_FOLDERS)
    has_failed = not published and (is_blocked or (is_scheduled_ingest and bool(alerts)))

    counts = sum(map(Counter, loaded), Counter[str]())
    clauses = [f"loaded {format_count(counts['loaded'], 'new file')}"]
    if dag_id == UPDATE:
        clauses.insert(0, _describe_release(published, current_version, is_blocked))
    clauses += [f"needs attention: {alert}" for alert in alerts] or ["nothing needs attention"]
    return RunReport("; ".join(clauses), has_failed)


def _describe_release(published: Row | None, current_version: str | None, is_blocked: bool) -> str:
    if published:
        records = format_count(published["altimeter_records"], "altimeter record")
        nodes = format_count(published["hindcast_files"], "hindcast node")
        return f"published release {published['version']}, with {records} and {nodes}"
    if is_blocked:
        return "published nothing" + (f", so release {current_version} stays" if current_version else "")
    if current_version:
        return f"nothing to publish, as nothing has changed since release {current_version}"
    return "nothing to publish, as nothing is stored"
