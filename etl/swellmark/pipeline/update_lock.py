"""The update lock lets one update run at a time, so that no release mixes the fits of two.

A command holds it for as long as it runs. An Airflow run is many processes, so it holds a lease instead,
which each of its tasks renews.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from swellmark.db.operations import lock_lease
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import InputError
from swellmark.util.progress import log

_POLL_S = 0.25


@contextmanager
def hold_for_command(workspace: Workspace) -> Iterator[None]:
    """Wait for the update lock, and hold it during the block. A command that holds it may ask again."""
    last_awaited = None
    while True:
        with lock_lease.try_exclusive_lock(workspace.db) as is_exclusive:
            leaseholder = lock_lease.get_leaseholder(workspace.db)
            if is_exclusive and leaseholder is None:
                # This takes an expired lease from its run, which can then no longer renew it.
                lock_lease.grant_lease(workspace.db, None)
                yield
                return
        awaited = _describe_holder(leaseholder)
        if awaited != last_awaited:
            log.info("waiting for %s", awaited)
            last_awaited = awaited
        time.sleep(_POLL_S)


def _describe_holder(run_id: str | None) -> str:
    if not run_id:
        return "another command"
    return f"the Airflow run {run_id}, or for it to be idle for {lock_lease.LEASE_MINUTES} minutes"


def try_acquire_for_run(workspace: Workspace, run_id: str) -> bool:
    """Take the update lock for an Airflow run, without waiting.

    Return False if a command or another run holds it.
    """
    with lock_lease.try_exclusive_lock(workspace.db) as is_exclusive:
        is_free = is_exclusive and lock_lease.get_leaseholder(workspace.db) in (None, run_id)
        if is_free:
            lock_lease.grant_lease(workspace.db, run_id)
        return is_free


@contextmanager
def hold_for_task(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Hold the update lock for one task, beside the other tasks of its run, and renew the run's lease."""
    with lock_lease.shared_lock(workspace.db):
        if not lock_lease.renew_lease(workspace.db, run_id):
            raise InputError("another update has run since this one began; trigger a new run")
        yield
        lock_lease.renew_lease(workspace.db, run_id)
