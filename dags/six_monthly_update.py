"""Ingest the configured sources, recalibrate, refit the corrections, and publish a release."""

from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import dag, task

# The steps are imported inside the tasks, as Airflow parses this file every few seconds.


@task
def ingest() -> dict[str, int]:
    from swellmark.pipeline import scheduled

    return scheduled.ingest()


@task
def pin() -> int:
    from swellmark.pipeline import scheduled

    return scheduled.pin()


@task
def list_missions(horizon: int) -> list[str]:
    from swellmark.pipeline import scheduled

    return scheduled.missions(horizon)


@task
def calibrate(horizon: int, mission: str) -> None:
    from swellmark.pipeline import scheduled

    scheduled.calibrate(horizon, mission)


# With no altimeter or no hindcast a mapped task is skipped, and the update must go on.
@task(trigger_rule="none_failed")
def list_node_groups(horizon: int) -> list[list[int]]:
    from swellmark.pipeline import scheduled

    return scheduled.node_groups(horizon)


@task
def correct(horizon: int, group: list[int]) -> None:
    from swellmark.pipeline import scheduled

    scheduled.correct(horizon, group)


@task
def borrow(horizon: int, group: list[int]) -> None:
    from swellmark.pipeline import scheduled

    scheduled.borrow(horizon, group)


@task(trigger_rule="none_failed")
def publish(horizon: int) -> dict[str, Any]:
    from swellmark.pipeline import scheduled

    return scheduled.publish(horizon)


@dag(
    schedule="0 2 15 1,7 *",
    start_date=datetime(2026, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5)},
    doc_md=__doc__,
    tags=["swellmark"],
)
def six_monthly_update() -> None:
    horizon: Any = pin()
    ingest() >> horizon
    calibrated = calibrate.partial(horizon=horizon).expand(mission=list_missions(horizon))
    groups = list_node_groups(horizon)
    calibrated >> groups
    corrected = correct.partial(horizon=horizon).expand(group=groups)
    corrected >> borrow.partial(horizon=horizon).expand(group=groups) >> publish(horizon)


six_monthly_update()
