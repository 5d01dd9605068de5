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
def command_turn(space: Workspace) -> Iterator[None]:
    """Waits for it. A command that has its turn may ask again."""
    said = None
    while True:
        with lock_lease.try_alone(space.db) as alone:
            run = lock_lease.leaseholder(space.db)
            if alone and run is None:
                lock_lease.give(space.db, None)
                yield
                return
        other = "another command"
        if run:
            other = f"the Airflow run {run}, or for it to be idle for {lock_lease.LEASE_MINUTES} minutes"
        if other != said:
            log.info("waiting for %s", said := other)
        time.sleep(_POLL_S)


def begin_run(space: Workspace, run: str) -> bool:
    """False if it must wait."""
    with lock_lease.try_alone(space.db) as alone:
        if free := alone and lock_lease.leaseholder(space.db) in (None, run):
            lock_lease.give(space.db, run)
        return free


@contextmanager
def task_turn(space: Workspace, run: str) -> Iterator[None]:
    with lock_lease.beside_own_tasks(space.db):
        if not lock_lease.renew(space.db, run):
            raise InputError("another update has run since this one began; trigger a new run")
        yield
        lock_lease.renew(space.db, run)
