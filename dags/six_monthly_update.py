"""Ingest the configured sources, rerun QC, recalibrate, refit the corrections, and publish a release."""

from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import dag, task
from airflow.sdk.exceptions import AirflowFailException


@task
def run(step: str, horizon: int | None = None, part: Any = None) -> Any:
    """The steps are imported here, as Airflow parses this file every few seconds."""
    from swellmark.pipeline import scheduled

    result = getattr(scheduled, step)(*(one for one in (horizon, part) if one is not None))
    if isinstance(result, dict) and "held" in result:
        raise AirflowFailException(
            f"the gate holds the candidate: {'; '.join(result['held'])}"
        )  # no retry helps
    return result


def once(step: str, horizon: Any = None) -> Any:
    return run.override(task_id=step)(step, horizon)


def for_each(parts: Any, step: str, horizon: Any) -> Any:
    return run.override(task_id=step).partial(step=step, horizon=horizon).expand(part=parts)


@dag(
    schedule="0 2 15 1,7 *",
    start_date=datetime(2026, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    # With no altimeter or no hindcast a mapped task is skipped, and the update must go on.
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5), "trigger_rule": "none_failed"},
    doc_md=__doc__,
    tags=["swellmark"],
)
def six_monthly_update() -> None:
    horizon = once("pin")
    once("ingest") >> once("qc") >> horizon
    matched = for_each(once("missions", horizon), "match", horizon)
    crossed = for_each(once("crossover_years", horizon), "cross", horizon)
    groups = once("node_groups", horizon)
    [matched, crossed] >> once("calibrate", horizon) >> groups
    for_each(groups, "correct", horizon) >> for_each(groups, "borrow", horizon) >> once("publish", horizon)


six_monthly_update()
