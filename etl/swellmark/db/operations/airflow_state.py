"""Read the scheduler's heartbeat and the DAGs' runs, from the database of the Airflow that `up` runs."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime

from psycopg2.extensions import make_dsn

from swellmark.db.connection import Database

DATABASE_SUFFIX = "airflow"
_MAX_SILENCE_S = 90  # a scheduler beats every five seconds, and later on a busy machine
_RUN_COLUMNS = "dag_id, run_id, state, start_date as started_at, end_date as ended_at"


@dataclass(frozen=True)
class DagRun:
    """One run of a DAG."""

    dag_id: str
    run_id: str
    state: str
    """Airflow's word: queued, running, success or failed."""
    started_at: datetime | None
    ended_at: datetime | None

    @property
    def has_ended(self) -> bool:
        """Whether it has succeeded or failed."""
        return self.state in ("success", "failed")


@contextmanager
def open_airflow_database(db: Database, url: str) -> Iterator[Database | None]:
    """Connect to Airflow's database beside `db`, whose URL is `url`. Yield None if there is none yet."""
    name = f"{db.value('select current_database()')}_{DATABASE_SUFFIX}"
    if not db.value("select true from pg_database where datname = %(name)s", name=name):
        yield None
        return
    with closing(Database(make_dsn(url, dbname=name))) as airflow_db:
        is_migrated = airflow_db.value(
            "select count(to_regclass(name)) = count(*) from unnest('{job,dag,dag_run}'::text[]) as name"
        )
        yield airflow_db if is_migrated else None


def is_scheduler_alive(airflow_db: Database) -> bool:
    """Tell whether a scheduler has a recent heartbeat. One that was killed has also lost its connections."""
    is_alive = airflow_db.value(
        """select exists (
            select from job
            where job_type = 'SchedulerJob' and state = 'running'
            and latest_heartbeat > now() - %(seconds)s * interval '1 second'
        ) and exists (
            select from pg_stat_activity
            where datname = current_database() and usename = current_user and application_name <> 'swellmark'
        )""",
        seconds=_MAX_SILENCE_S,
    )
    return bool(is_alive)


def list_paused_dags(airflow_db: Database) -> list[str]:
    """List the DAGs that an operator has switched off in Airflow's pages."""
    return airflow_db.column("select dag_id from dag where is_paused")


def list_latest_runs(airflow_db: Database) -> list[DagRun]:
    """List the last run of each DAG that has begun."""
    rows = airflow_db.rows(
        f"""select distinct on (dag_id) {_RUN_COLUMNS}
        from dag_run
        where start_date is not null
        order by dag_id, start_date desc"""
    )
    return [DagRun(**row) for row in rows]


def list_runs_since(airflow_db: Database, since: datetime) -> list[DagRun]:
    """List the runs that had not ended by a time, oldest first."""
    rows = airflow_db.rows(
        f"""select {_RUN_COLUMNS}
        from dag_run
        where state in ('queued', 'running') or end_date >= %(since)s
        order by id""",
        since=since,
    )
    return [DagRun(**row) for row in rows]


def read_task_result(airflow_db: Database, run: DagRun, task_id: str) -> object:
    """Return what one of a run's tasks returned, or None if it has not succeeded."""
    return airflow_db.value(
        """select value
        from xcom
        where (dag_id, run_id, task_id, key) = (%(dag_id)s, %(run_id)s, %(task_id)s, 'return_value')""",
        dag_id=run.dag_id,
        run_id=run.run_id,
        task_id=task_id,
    )
