"""Steps that failed, and which alerts have been announced."""

from swellmark.db.connection import Database, Row


def record_failure(db: Database, job: str, run: str, step: str, message: str) -> None:
    db.execute(
        """insert into store.failure values (%(job)s, %(run)s, %(step)s, %(message)s)
        on conflict (job, run, step) do update set message = excluded.message""",
        job=job,
        run=run,
        step=step,
        message=message,
    )


def has_failed(db: Database, job: str, run: str, step: str) -> bool:
    find = "select true from store.failure where (job, run, step) = (%(job)s, %(run)s, %(step)s)"
    return bool(db.value(find, job=job, run=run, step=step))


def clear_step(db: Database, job: str, run: str, step: str) -> None:
    db.execute(
        "delete from store.failure where (job, run, step) = (%(job)s, %(run)s, %(step)s)",
        job=job,
        run=run,
        step=step,
    )


def clear_other_runs(db: Database, job: str | None, run: str) -> None:
    """None is every job."""
    db.execute(
        "delete from store.failure where job = coalesce(%(job)s, job) and run <> %(run)s", job=job, run=run
    )


def list_failures(db: Database) -> list[Row]:
    return db.rows("select job, step, message from store.failure order by job, step")


def find_unannounced(db: Database, standing: list[str]) -> set[str]:
    """Forgets those that have passed, so that one that returns is announced again."""
    db.execute("delete from store.announced where digest <> all(%(standing)s::text[])", standing=standing)
    return set(standing) - set(db.column("select digest from store.announced"))


def mark_announced(db: Database, digests: set[str]) -> None:
    db.insert("store.announced", [{"digest": one} for one in digests])
