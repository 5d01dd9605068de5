"""Record the steps that failed in scheduled runs, and which alerts have been announced."""

from swellmark.db.connection import Database, Row


def record_failure(db: Database, job: str, run: str, step: str, message: str) -> None:
    """Record that a step of a run failed. A later failure of that step replaces the message."""
    db.execute(
        """insert into store.failure values (%(job)s, %(run)s, %(step)s, %(message)s)
        on conflict (job, run, step) do update set message = excluded.message""",
        job=job,
        run=run,
        step=step,
        message=message,
    )


def has_failed(db: Database, job: str, run: str, step: str) -> bool:
    """Return whether a failure is recorded for this step of a run."""
    find_failure = "select true from store.failure where (job, run, step) = (%(job)s, %(run)s, %(step)s)"
    return bool(db.value(find_failure, job=job, run=run, step=step))


def clear_step(db: Database, job: str, run: str, step: str) -> None:
    """Forget the failure of one step of a run."""
    db.execute(
        "delete from store.failure where (job, run, step) = (%(job)s, %(run)s, %(step)s)",
        job=job,
        run=run,
        step=step,
    )


def clear_other_runs(db: Database, job: str | None, run: str) -> None:
    """Forget the failures of a job's other runs, or of every job's if `job` is None."""
    db.execute(
        "delete from store.failure where job = coalesce(%(job)s, job) and run <> %(run)s", job=job, run=run
    )


def list_failures(db: Database) -> list[Row]:
    """List the failures that have not been cleared."""
    return db.rows("select job, step, message from store.failure order by job, step")


def find_unannounced(db: Database, active_digests: list[str]) -> set[str]:
    """Return those of the active alerts' digests that have not been announced.

    This also forgets the alerts that have ended, so that one that comes back is announced again.
    """
    db.execute("delete from store.announced where digest <> all(%(active)s::text[])", active=active_digests)
    return set(active_digests) - set(db.column("select digest from store.announced"))


def mark_announced(db: Database, digests: set[str]) -> None:
    """Record that the alerts with these digests have been sent."""
    db.insert("store.announced", [{"digest": digest} for digest in digests])
