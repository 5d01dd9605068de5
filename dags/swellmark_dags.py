"""swellmark's schedules, with one function for each task.

The work is in `swellmark.pipeline.orchestration.tasks`. Each task imports that itself, because Airflow
parses this file again and again. A task's docstring is its description in Airflow's pages.
Task ids are public, and never change.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, assert_never, cast

from airflow.sdk import DAG, Asset, Param, TaskGroup, conf, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from swellmark.config.home import Home
from swellmark.config.schedules import NEVER, read_schedules
from swellmark.pipeline.orchestration.steps import INGEST_FOLDERS, LAST_TASK_ID, UPDATE, Step
from swellmark.util.errors import InputError

if TYPE_CHECKING:
    from airflow.sdk.bases.decorator import Task

    from swellmark.config.sources import Feed
    from swellmark.pipeline.orchestration.task_context import TaskContext, TaskRun

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

RECORDS = {feed: Asset(f"swellmark_{feed}") for feed in ("buoys", "altimeter", "hindcast")}
RELEASE = Asset("swellmark_release")
SCHEDULES = read_schedules(Home.from_environment().settings_file)
FOLDERS_PRIORITY = 100


class AlertedFailureError(AirflowFailException):
    """A task has failed for good, and its cause is among the alerts already."""


def identify_task(airflow_context: Any) -> "TaskRun":
    """Return the identity and the parameters of the running task."""
    from swellmark.pipeline.orchestration.task_context import TaskRun

    instance = airflow_context["ti"]
    params = dict(airflow_context["params"])
    if "since" in params and airflow_context["dag_run"].run_type == "backfill":
        day = airflow_context["logical_date"].date().isoformat()  # a hindcast comes by whole months
        params |= {end: params[end] or day for end in ("since", "until")}
    name = instance.task_id
    if (instance.map_index or 0) > 0:
        name += f"[{instance.map_index}]"
    return TaskRun(instance.dag_id, instance.run_id, name, params)


@contextmanager
def running_task(*, needs_lock: bool = True) -> Iterator["TaskContext"]:
    """Open swellmark for the running task, and turn its errors into Airflow's skip, retry or failure."""
    from swellmark.pipeline.orchestration import task_context

    try:
        with task_context.open_task(identify_task(get_current_context()), needs_lock=needs_lock) as context:
            yield context
    except task_context.NothingToDoError as reason:
        raise AirflowSkipException(str(reason)) from None
    except task_context.RETRYABLE_ERRORS:
        raise
    except task_context.AlreadyAlertedError as error:
        raise AlertedFailureError(str(error)) from None
    except InputError as error:
        raise AirflowFailException(str(error)) from None
    except Exception as error:  # our bug: no retry helps, and the traceback is kept
        raise AirflowFailException(str(error)) from error


def report_failure(airflow_context: Any) -> None:
    """Raise an alert for a failed task. Airflow also calls this for a task whose worker has died."""
    from swellmark.pipeline.orchestration import task_context

    error = airflow_context.get("exception") or "its worker died, or it was stopped"
    if not isinstance(error, AlertedFailureError | task_context.AlreadyAlertedError):
        task_context.report_failure(identify_task(airflow_context), error)


def described_task(
    task_id: str, display_name: str, **options: Any
) -> Callable[[Callable[Arguments, Result]], "Task[Arguments, Result]"]:
    """Decorate a function as a task that its docstring describes. Airflow omits that for a mapped task."""

    def decorate(function: Callable[Arguments, Result]) -> "Task[Arguments, Result]":
        describe = task(task_id=task_id, task_display_name=display_name, doc_md=function.__doc__, **options)
        return describe(function)

    return decorate


@task.sensor(task_id="take_turn", task_display_name="Wait for the update lock", mode="reschedule")
def begin_update() -> bool:
    """Check the run's parameters, wait until no other update is running, and forget removed sources."""
    from swellmark.pipeline.orchestration import tasks

    with running_task(needs_lock=False) as context:
        return tasks.try_begin_update(context)


@described_task("sources", "List sources")
def list_sources(feeds: list["Feed"]) -> list[str]:
    """List the configured sources that this run fetches."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.list_sources(context, feeds)


@described_task("fetch", "Download", multiple_outputs=False)
def fetch_source(source: str) -> dict[str, Any]:
    """Download what is new or revised at one source."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.fetch_source(context, source)


@described_task("file_batches", "Batch the new files", trigger_rule="all_done")
def plan_file_batches() -> list[list[int]]:
    """Split the downloaded files that wait for ingest into batches."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.plan_file_batches(context)


@described_task("ingest", "Load files", multiple_outputs=False)
def ingest_batch(batch: list[int]) -> dict[str, int]:
    """Read, quality-control and store one batch of files. A bad file is rejected, and the rest go on."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.ingest_batch(context, batch)


@described_task("qc_batches", "Find outdated flags")
def plan_qc_batches() -> list[list[int]]:
    """Find the stored files that were flagged under other quality control settings."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.plan_qc_batches(context)


@described_task("qc", "Flag records again")
def rerun_qc(batch: list[int]) -> list[dict[str, Any]]:
    """Flag the records of one batch of files under the present settings."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.rerun_qc(context, batch)


@described_task("pin", "Note the last load", inlets=list(RECORDS.values()))
def snapshot_loads() -> int:
    """Fix the records that this update uses. Files that are ingested later wait for the next release."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.snapshot_loads(context)


@described_task("missions", "List missions")
def list_missions(as_of_load: int) -> list[str]:
    """List the altimeter missions for which matchups are needed."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.list_missions(context, as_of_load)


@described_task("match", "Find buoy matchups")
def match_mission(as_of_load: int, mission: str) -> None:
    """Find one mission's matchups with buoys."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.match_mission(context, as_of_load, mission)


@described_task("years", "List crossover years")
def plan_crossover_batches(as_of_load: int) -> list[list[int]]:
    """Split the years in which missions overlap among tasks."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.plan_crossover_batches(context, as_of_load)


@described_task("cross", "Find crossovers")
def search_crossovers(as_of_load: int, span: list[int]) -> None:
    """Find where two missions saw the same sea, in a few years."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.search_crossovers(context, as_of_load, span)


@described_task("calibrate", "Fit calibrations")
def calibrate_altimeters(as_of_load: int) -> None:
    """Fit and validate each altimeter's wave height and wind speed."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.calibrate_altimeters(context, as_of_load)


@described_task("node_batches", "Batch the nodes")
def plan_node_batches(as_of_load: int) -> list[list[int]]:
    """Split the hindcasts' nodes into batches that lie together."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.plan_node_batches(context, as_of_load)


@described_task("correct", "Fit corrections")
def correct_nodes(as_of_load: int, span: list[int]) -> None:
    """Fit a correction at each node of a batch, from the observations around it."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.correct_nodes(context, as_of_load, span)


@described_task("borrow", "Correct from neighbours")
def correct_from_neighbours(as_of_load: int, span: list[int]) -> None:
    """Give a node with too few observations a neighbour's correction, if that helps on held-out data."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.correct_from_neighbours(context, as_of_load, span)


@described_task("climates", "List hindcasts")
def list_climates(as_of_load: int) -> list[str]:
    """List the hindcasts whose monthly wave climate is calibrated in space."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.list_climates(context, as_of_load)


@described_task("spatial", "Fit the monthly climate")
def calibrate_climate(as_of_load: int, hindcast: str) -> None:
    """Calibrate one hindcast's monthly wave climate, from buoys and altimeters to every node."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.calibrate_climate(context, as_of_load, hindcast)


@described_task("case_batches", "Select cases")
def plan_case_batches(as_of_load: int) -> list[tuple[str, list[str]]]:
    """Select each coastal study's sea states, and batch those that have not been run."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.plan_case_batches(context, as_of_load)


@described_task("propagate", "Run the wave model")
def propagate_cases(as_of_load: int, batch: tuple[str, list[str]]) -> None:
    """Carry one batch of sea states to the coast, by ray tracing or SWAN."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.propagate_cases(context, as_of_load, batch)


@described_task("studies", "List studies")
def list_studies() -> list[str]:
    """List the coastal studies that the settings name."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.list_studies(context)


@described_task("downscale", "Build coastal series")
def downscale_study(as_of_load: int, study: str) -> None:
    """Build and validate the series at one study's coastal points."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.downscale_study(context, as_of_load, study)


@described_task("gate", "Check the candidate")
def gate_candidate(as_of_load: int) -> int:
    """Compare the candidate with the current release, and hold it if records are lost or fits are worse."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.gate_candidate(context, as_of_load)


@described_task("release_parts", "Batch the files", trigger_rule="all_success")
def plan_release_parts(release_id: int) -> list[list[int]]:
    """Split the release's files among tasks."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.plan_release_parts(context, release_id)


@described_task("write", "Write files", trigger_rule="all_success")
def write_release_parts(release_id: int, span: list[int]) -> None:
    """Write some of the release's files, and read them back."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        tasks.write_release_parts(context, release_id, span)


@described_task(
    "publish",
    "Make it current",
    trigger_rule="none_failed_min_one_success",
    outlets=[RELEASE],
    multiple_outputs=False,
)
def publish_release(release_id: int) -> dict[str, Any]:
    """Write the manifest, catalogue and report, and switch SQL and the files to the new release."""
    from swellmark.pipeline.orchestration import tasks

    with running_task() as context:
        return tasks.publish_release(context, release_id)


@described_task(LAST_TASK_ID, "Report and send alerts")
def finish_run() -> str:
    """End the run, however it went. Say what it loaded and published, and what needs an operator."""
    from swellmark.pipeline.orchestration import tasks

    instance = get_current_context()["ti"]
    published = instance.xcom_pull(task_ids="publish")
    loaded = instance.xcom_pull(task_ids=["ingest"]) or []
    with running_task(needs_lock=False) as context:
        return tasks.finish_run(context, published, [counts for counts in loaded if counts])


def group_for(step: Step) -> TaskGroup:
    """Make the box that holds a step's tasks in Airflow's graph. It does not change their ids."""
    return TaskGroup(f"{step.name.lower()}_step", group_display_name=step.value, prefix_group_id=False)


def add_fetch_tasks(feeds: list["Feed"], trigger_rule: str) -> tuple[Any, Any]:
    """Add the update's tasks that list and download the sources of these feeds, and return both."""
    suffix, title = "_and_".join(feeds), " and ".join(feeds)
    sources = list_sources.override(
        task_id=f"sources_{suffix}", task_display_name=f"List sources: {title}", trigger_rule=trigger_rule
    )(feeds)
    download = fetch_source.override(task_id=f"fetch_{suffix}", task_display_name=f"Download: {title}")
    return sources, download.expand(source=sources)


def add_update_steps() -> list[TaskGroup]:
    """Add a group of tasks for each step of the update, in order."""
    groups = []
    as_of_load = 0  # from the snapshot on, Airflow's reference to that task's result
    for step in Step:
        with group_for(step) as group:
            match step:
                case Step.PREPARE:
                    begin_update()
                case Step.FETCH:
                    # Buoys come first, as their positions decide which altimeter cells are wanted.
                    _, buoys_fetched = add_fetch_tasks(["buoys"], "all_success")
                    # A source that is down holds nothing up.
                    other_sources, _ = add_fetch_tasks(["altimeter", "hindcast"], "all_done")
                    buoys_fetched >> other_sources
                case Step.INGEST:
                    ingest_batch.override(outlets=list(RECORDS.values())).expand(batch=plan_file_batches())
                case Step.QUALITY_CONTROL:
                    rerun_qc.expand(batch=plan_qc_batches())
                case Step.SNAPSHOT:
                    as_of_load = cast(int, snapshot_loads())
                case Step.CALIBRATE:
                    missions = list_missions(as_of_load)
                    matchups = match_mission.partial(as_of_load=as_of_load).expand(mission=missions)
                    years = plan_crossover_batches(as_of_load)
                    crossovers = search_crossovers.partial(as_of_load=as_of_load).expand(span=years)
                    [matchups, crossovers] >> calibrate_altimeters(as_of_load)
                case Step.CORRECT:
                    nodes = plan_node_batches(as_of_load)
                    fitted = correct_nodes.partial(as_of_load=as_of_load).expand(span=nodes)
                    fitted >> correct_from_neighbours.partial(as_of_load=as_of_load).expand(span=nodes)
                case Step.SPATIAL:
                    calibrate_climate.partial(as_of_load=as_of_load).expand(
                        hindcast=list_climates(as_of_load)
                    )
                case Step.DOWNSCALE:
                    cases = plan_case_batches(as_of_load)
                    propagated = propagate_cases.partial(as_of_load=as_of_load).expand(batch=cases)
                    studies = propagated >> list_studies()
                    downscale_study.partial(as_of_load=as_of_load).expand(study=studies)
                case Step.RELEASE:
                    release_id = cast(int, gate_candidate(as_of_load))
                    parts = plan_release_parts(release_id)
                    written = write_release_parts.partial(release_id=release_id).expand(span=parts)
                    written >> publish_release(release_id)
                case _:
                    assert_never(step)
        groups.append(group)
    return groups


def chain_and_finish(groups: list[TaskGroup]) -> None:
    """Run the groups one after another, and then the task that sends alerts, however they ended."""
    for earlier, later in pairwise(groups):
        earlier >> later
    groups[-1] >> finish_run().as_teardown(on_failure_fail_dagrun=True)


def make_dag(dag_id: str, description: str, params: dict[str, Any]) -> DAG:
    """Make an empty DAG with its schedule, and swellmark's rules for retries, time-outs and alerts."""
    schedule = SCHEDULES[dag_id]
    return DAG(
        dag_id,
        description=description,
        schedule=None if schedule == NEVER else schedule,
        start_date=datetime(1985, 1, 1, tzinfo=UTC),  # Geosat's year, as no backfill can start earlier
        catchup=False,
        max_active_runs=1,
        params=params,
        default_args={
            "retries": 3,
            # Named here, as the scheduler does not itself read this setting.
            "retry_delay": timedelta(seconds=conf.getint("core", "default_task_retry_delay")),
            "retry_exponential_backoff": 2,
            "max_retry_delay": timedelta(minutes=20),  # an idle run loses the update lock after 30
            "execution_timeout": timedelta(hours=24),  # or a task that hangs would block every later run
            "on_failure_callback": report_failure,
            # A task mapped over nothing is skipped, and the run must go on.
            "trigger_rule": "none_failed",
            # Files that are dropped in a folder do not wait behind an update's many tasks.
            "priority_weight": FOLDERS_PRIORITY if dag_id == INGEST_FOLDERS else 1,
        },
        tags={"swellmark"},
    )


def optional_param(json_type: str, description: str, **schema: Any) -> Param:
    """Make a DAG parameter that may be left empty."""
    return Param(None, description=description, type=["null", json_type], **schema)


def make_ingest_dag(feed: "Feed") -> DAG:
    """Make the DAG that keeps one kind of data current between updates."""
    params = {
        "sources": optional_param("array", "Only these sources, by name."),
        "since": optional_param("string", "In place of each source's `since`.", format="date"),
        "until": optional_param("string", "In place of each source's `until`.", format="date"),
    }
    with make_dag(f"ingest_{feed}", f"Fetch and ingest the sources whose feed is `{feed}`.", params) as dag:
        with group_for(Step.FETCH) as fetch:
            fetch_source.expand(source=list_sources([feed]))
        with group_for(Step.INGEST) as ingest:
            ingest_batch.override(outlets=[RECORDS[feed]]).expand(batch=plan_file_batches())
        groups = [fetch, ingest]
        if feed != "hindcast":  # a hindcast has no quality flags
            with group_for(Step.QUALITY_CONTROL) as quality_control:
                rerun_qc.expand(batch=plan_qc_batches())
            groups.append(quality_control)
        chain_and_finish(groups)
    return dag


def make_folders_dag() -> DAG:
    """Make the DAG that takes in the files of the folder sources, whatever their kind of data."""
    params = {"sources": optional_param("array", "Only these sources, by name.")}
    description = "Ingest the folder sources. `swellmark up` starts it when files arrive."
    with make_dag(INGEST_FOLDERS, description, params) as dag:
        with group_for(Step.FETCH) as fetch:
            fetch_source.expand(source=list_sources(cast("list[Feed]", list(RECORDS))))
        with group_for(Step.INGEST) as ingest:
            ingest_batch.override(outlets=list(RECORDS.values())).expand(batch=plan_file_batches())
        chain_and_finish([fetch, ingest])
    return dag


def make_update_dag() -> DAG:
    """Make the DAG that does what `swellmark update` does."""
    params = {
        "fetch": Param(True, description="Fetch the sources first.", type="boolean"),
        "version": optional_param("string", "The release's name. Default: YYYY.N."),
        "force": optional_param("string", "A reason to publish though the gate objects."),
        "min_offshore_km": optional_param("number", "Use buoys at least this far from the coast."),
        "radius_km": optional_param("number", "Match the altimeter records within this distance of a buoy."),
        "min_matchups": optional_param("integer", "The fewest matchups to which a calibration is fitted."),
        "min_stations": optional_param("integer", "The fewest buoy stations that a calibration needs."),
    }
    description = "Rerun QC, recalibrate, refit the corrections, downscale, and publish a release."
    with make_dag(UPDATE, description, params) as dag:
        chain_and_finish(add_update_steps())
        # Fetching goes on after a failure, so the fits need their own link to the lock.
        dag.get_task("take_turn") >> dag.get_task("pin")
    return dag


ingest_buoys = make_ingest_dag("buoys")
ingest_altimeter = make_ingest_dag("altimeter")
ingest_hindcast = make_ingest_dag("hindcast")
ingest_folders = make_folders_dag()
six_monthly_update = make_update_dag()
