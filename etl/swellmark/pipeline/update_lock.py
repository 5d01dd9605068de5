"""Updates take turns, so that no release mixes the fits of two."""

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
    """Waits for it. A command that has its turn may ask again."""
    said = None
    while True:
        with lock_lease.try_exclusive_lock(workspace.db) as alone:
            run = lock_lease.get_leaseholder(workspace.db)
            if alone and run is None:
                lock_lease.grant_lease(workspace.db, None)
                yield
                return
        other = "another command"
        if run:
            other = f"the Airflow run {run}, or for it to be idle for {lock_lease.LEASE_MINUTES} minutes"
        if other != said:
            log.info("waiting for %s", said := other)
        time.sleep(_POLL_S)


def try_acquire_for_run(workspace: Workspace, run: str) -> bool:
    """False if it must wait."""
    with lock_lease.try_exclusive_lock(workspace.db) as alone:
        if free := alone and lock_lease.get_leaseholder(workspace.db) in (None, run):
            lock_lease.grant_lease(workspace.db, run)
        return free


@contextmanager
def hold_for_task(workspace: Workspace, run: str) -> Iterator[None]:
    with lock_lease.shared_lock(workspace.db):
        if not lock_lease.renew_lease(workspace.db, run):
            raise InputError("another update has run since this one began; trigger a new run")
        yield
        lock_lease.renew_lease(workspace.db, run)
