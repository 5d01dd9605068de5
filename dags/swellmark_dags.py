"""swellmark's schedules, and the wiring of their tasks.

The work is in `swellmark.pipeline.orchestration.tasks`.
That is imported only inside tasks, as Airflow parses this file again and again.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import DAG, Asset, Param, conf, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

RECORDS = {feed: Asset(f"swellmark_{feed}") for feed in ("buoys", "altimeter", "hindcast")}
RELEASE = Asset("swellmark_release")


class Alerted(AirflowFailException):
    """Its cause is among the alerts already."""


def call_of(context: Any) -> Any:
    from swellmark.pipeline.orchestration.tasks import Call

    instance, params = context["ti"], dict(context["params"])
    if "since" in params and context["dag_run"].run_type == "backfill":
        day = context["logical_date"].date().isoformat()  # a hindcast comes by whole months
        params |= {end: params[end] or day for end in ("since", "until")}
    name = instance.task_id + (f"[{instance.map_index}]" if (instance.map_index or 0) > 0 else "")
    return Call(instance.dag_id, instance.run_id, name, params)


def run_step(step: str, given: Any = None, part: Any = None) -> Any:
    from swellmark.pipeline.orchestration import tasks
    from swellmark.util.errors import InputError

    try:
        with tasks.open_steps(call_of(get_current_context()), step) as steps:
            return getattr(steps, step)(*(one for one in (given, part) if one is not None))
    except tasks.NothingToDo as reason:
        raise AirflowSkipException(str(reason)) from None
    except tasks.CAN_PASS:
        raise
    except tasks.Reported as error:
        raise Alerted(str(error)) from None
    except Exception as error:  # no retry helps
        raise AirflowFailException(str(error)) from (None if isinstance(error, InputError) else error)


def report(context: Any) -> None:
    """Airflow also calls this for a task whose worker has died."""
    from swellmark.pipeline.orchestration import tasks

    if not isinstance(error := context.get("exception"), Alerted | tasks.Reported):
        tasks.report_failure(call_of(context), error or "its worker died, or it was stopped")


def once(step: str, given: Any = None, task_id: str = "", **options: Any) -> Any:
    return task(task_id=task_id or step, **options)(run_step)(step, given)


def for_each(parts: Any, step: str, given: Any = None, task_id: str = "", **options: Any) -> Any:
    return (
        task(task_id=task_id or step, **options)(run_step).partial(step=step, given=given).expand(part=parts)
    )


def bring_in(*stages: list[str], after: Any = ()) -> Any:
    """Fetch these feeds, stage by stage, then ingest. A source that is down holds nothing up."""
    for feeds in stages:
        suffix = f"_{'_and_'.join(feeds)}" * (len(stages) > 1)
        rule = "all_success" if feeds is stages[0] else "all_done"
        names = after >> once("sources", feeds, f"sources{suffix}", trigger_rule=rule)
        after = for_each(names, "fetch", task_id=f"fetch{suffix}")
    outlets = [RECORDS[feed] for feeds in stages for feed in feeds]
    return for_each(after >> once("file_batches", trigger_rule="all_done"), "ingest", outlets=outlets)


def rerun_qc(after: Any) -> Any:
    return for_each(after >> once("qc_batches"), "qc")


def end_with_alerts(after: Any) -> None:
    after >> once("alerts").as_teardown(on_failure_fail_dagrun=True)


def swellmark_dag(dag_id: str, schedule: str, about: str, params: dict[str, Any]) -> DAG:
    return DAG(
        dag_id,
        description=about,
        schedule=schedule,
        start_date=datetime(1985, 1, 1, tzinfo=UTC),  # Geosat's year, as no backfill can start earlier
        catchup=False,
        max_active_runs=1,
        params=params,
        default_args={
            "retries": 3,
            # Named here, as the scheduler does not itself read this setting.
            "retry_delay": timedelta(seconds=conf.getint("core", "default_task_retry_delay")),
            "retry_exponential_backoff": 2,
            "max_retry_delay": timedelta(minutes=20),  # an idle run loses its turn after 30
            "execution_timeout": timedelta(hours=24),  # or one that hangs would block every later run
            "on_failure_callback": report,
            # A task mapped over nothing is skipped, and the run must go on.
            "trigger_rule": "none_failed",
        },
        tags={"swellmark"},
    )


def optional(kind: str, about: str, **schema: Any) -> Param:
    return Param(None, description=about, type=["null", kind], **schema)


def ingest_dag(feed: str, schedule: str) -> DAG:
    params = {
        "sources": optional("array", "Only these sources, by name."),
        "since": optional("string", "In place of each source's `since`.", format="date"),
        "until": optional("string", "In place of each source's `until`.", format="date"),
    }
    with swellmark_dag(
        f"ingest_{feed}", schedule, f"Fetch and ingest the sources of {feed} data.", params
    ) as dag:
        ingested = bring_in([feed])
        end_with_alerts(ingested if feed == "hindcast" else rerun_qc(ingested))
    return dag


def update_dag() -> DAG:
    params = {
        "fetch": Param(True, description="Fetch the sources first.", type="boolean"),
        "version": optional("string", "The release's name. Default: YYYY.N."),
        "force": optional("string", "A reason to publish though the gate objects."),
        **{name: optional("number", "Overrides [calibration].") for name in ("min_offshore_km", "radius_km")},
        **{
            name: optional("integer", "Overrides [calibration].") for name in ("min_matchups", "min_stations")
        },
    }
    about = "Rerun QC, recalibrate, refit the corrections, downscale, and publish a release."
    with swellmark_dag("six_monthly_update", "0 2 15 1,7 *", about, params) as dag:
        turn = task.sensor(task_id="take_turn", mode="reschedule")(run_step)("take_turn")
        ingested = bring_in(["buoys"], ["altimeter", "hindcast"], after=turn)
        horizon = [turn, rerun_qc(ingested)] >> once("pin", inlets=list(RECORDS.values()))
        matched = for_each(once("missions", horizon), "match", horizon)
        crossed = for_each(once("years", horizon), "cross", horizon)
        batches = [matched, crossed] >> once("calibrate", horizon) >> once("node_batches", horizon)
        corrected = for_each(batches, "correct", horizon) >> for_each(batches, "borrow", horizon)
        in_space = for_each(corrected >> once("climates", horizon), "spatial", horizon)
        propagated = for_each(in_space >> once("case_batches", horizon), "propagate", horizon)
        downscaled = for_each(propagated >> once("studies"), "downscale", horizon)
        release = downscaled >> once("gate", horizon)
        written = for_each(
            once("release_parts", release, trigger_rule="all_success"),
            "write",
            release,
            trigger_rule="all_success",
        )
        published = once("publish", release, trigger_rule="none_failed_min_one_success", outlets=[RELEASE])
        end_with_alerts(written >> published)
    return dag


ingest_buoys = ingest_dag("buoys", "0 3 * * *")
ingest_altimeter = ingest_dag("altimeter", "0 4 * * *")
ingest_hindcast = ingest_dag("hindcast", "0 5 8 * *")
six_monthly_update = update_dag()
