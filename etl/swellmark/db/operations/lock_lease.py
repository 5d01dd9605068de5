"""The SQL of the update lock, which lets one command or one scheduled run at a time change the releases.

A command holds an advisory lock. A run is many processes with pauses between them, so it also holds a lease,
which each of its tasks renews. The lease is the one row of `store.turn`.
"""

from contextlib import AbstractContextManager

from swellmark.db.connection import Database

LEASE_MINUTES = 30
"""A lease lapses this long after it was last renewed."""
_LOCK_NAME = "turn"


def try_exclusive_lock(db: Database) -> AbstractContextManager[bool]:
    """Hold the lock alone for the block, if no command or task has it. The context gives whether it did."""
    return db.try_session_lock(_LOCK_NAME)


def shared_lock(db: Database) -> AbstractContextManager[None]:
    """Hold the lock for the block, together with the other tasks of the same run."""
    return db.session_lock(_LOCK_NAME, shared=True)


def get_leaseholder(db: Database) -> str | None:
    """Return the run that holds the lease, or None if the lease has ended or lapsed."""
    run: str | None = db.value(
        "select run from store.turn where renewed_at > now() - %(minutes)s * interval '1 minute'",
        minutes=LEASE_MINUTES,
    )
    return run


def grant_lease(db: Database, run: str | None) -> None:
    """Give the lease to a run. A command passes None, so that the last run can no longer renew its lease."""
    db.execute(
        "update store.turn set run = %(run)s, renewed_at = case when %(run)s is not null then now() end",
        run=run,
    )


def renew_lease(db: Database, run: str) -> bool:
    """Renew a run's lease. Return False if a command or another run has held the lock since."""
    return db.execute("update store.turn set renewed_at = now() where run = %(run)s", run=run) == 1


def end_lease(db: Database, run: str) -> None:
    """End a run's lease. The run can still renew it, until a command or another run takes the lock."""
    db.execute("update store.turn set renewed_at = null where run = %(run)s", run=run)
