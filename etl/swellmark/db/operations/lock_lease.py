"""Who may change the candidate and the releases: one command, or one run of the scheduler, at a time.

A command holds a lock. A run is many processes with pauses between, so it also holds a lease, which each of
its tasks renews.
"""

from contextlib import AbstractContextManager

from swellmark.db.connection import Database

LEASE_MINUTES = 30
_LOCK = "turn"


def try_exclusive_lock(db: Database) -> AbstractContextManager[bool]:
    return db.try_session_lock(_LOCK)


def shared_lock(db: Database) -> AbstractContextManager[None]:
    return db.session_lock(_LOCK, shared=True)


def get_leaseholder(db: Database) -> str | None:
    run: str | None = db.value(
        "select run from store.turn where renewed_at > now() - %(minutes)s * interval '1 minute'",
        minutes=LEASE_MINUTES,
    )
    return run


def grant_lease(db: Database, run: str | None) -> None:
    """None is a command."""
    db.execute(
        "update store.turn set run = %(run)s, renewed_at = case when %(run)s is not null then now() end",
        run=run,
    )


def renew_lease(db: Database, run: str) -> bool:
    """False if another has had a turn since."""
    return db.execute("update store.turn set renewed_at = now() where run = %(run)s", run=run) == 1


def end_lease(db: Database, run: str) -> None:
    db.execute("update store.turn set renewed_at = null where run = %(run)s", run=run)
