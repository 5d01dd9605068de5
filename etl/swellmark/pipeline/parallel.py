"""Share a step's tasks among worker processes, each with its own connection to the database.

Threads would not do, because HDF5 is not safe in them.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache
from itertools import islice
from multiprocessing.context import BaseContext
from typing import TypeVar

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.db.connection import Database, disown_inherited_connections
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import ServiceError
from swellmark.util.progress import log_progress, log_to_standard_error, show_progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_AHEAD = 16  # for each worker; it bounds the results that wait in memory
_PRELOADED_MODULES = [
    "swellmark.pipeline.release.run",
    "swellmark.pipeline.ingest.run",
    "swellmark.pipeline.correction.run",
]
_workspace_arguments: list[tuple[Home, Settings, str]] = []
"""In a worker, the home, settings and database URL from which it opens its workspace."""


def run_tasks(
    work: Callable[[Workspace, Task], Result],
    workspace: Workspace,
    tasks: Sequence[Task],
    description: str,
    parallel: bool = True,
) -> Iterator[Result]:
    """Call `work` on each task, and yield the results in the tasks' order while showing progress.

    Each worker must start and connect, so a caller with little work passes `parallel=False`.
    """
    processes = min(workspace.settings.process_count, len(tasks))
    may_have_children = not multiprocessing.current_process().daemon
    if not (parallel and processes > 1 and may_have_children):
        yield from show_progress((work(workspace, task) for task in tasks), description, len(tasks))
        return

    with _open_pool(workspace, processes) as pool:
        futures = (pool.submit(_run_in_worker, work, task) for task in tasks)
        # This starts the workers, and so comes before the progress bar starts its thread.
        started = deque(islice(futures, _TASKS_AHEAD * processes))
        yield from show_progress(_wait_in_order(started, futures), description, len(tasks))


def run_subtasks(
    work: Callable[[Workspace, Task], Result],
    workspace: Workspace,
    tasks: Sequence[Task],
    description: str,
    parallel: bool,
) -> Iterator[Result]:
    """Do as `run_tasks`, for a caller that may itself be a task. Unless `parallel`, it draws no bar."""
    if parallel:
        return run_tasks(work, workspace, tasks, description)
    return (work(workspace, task) for task in log_progress(tasks, description, len(tasks)))


def _wait_in_order(started: deque[Future[Result]], unstarted: Iterator[Future[Result]]) -> Iterator[Result]:
    """Yield the results in order, and start a further task for each."""
    while started:
        started.extend(islice(unstarted, 1))
        yield started.popleft().result()


def _choose_start_method() -> BaseContext:
    """Choose a fork where it is safe, as it spares the workers a second of imports.

    It is not safe on macOS, or while another thread may hold a lock.
    """
    if sys.platform == "linux" and threading.active_count() == 1:
        return multiprocessing.get_context("fork")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED_MODULES)
    return context


@contextmanager
def _open_pool(workspace: Workspace, processes: int) -> Iterator[ProcessPoolExecutor]:
    """Yield a pool of workers. Any error stops them all."""
    worker_arguments = (workspace.home, workspace.settings, workspace.url)
    pool = ProcessPoolExecutor(processes, _choose_start_method(), _start_worker, worker_arguments)
    earlier_children = set(multiprocessing.active_children())
    try:
        yield pool
    except BaseException as error:
        for worker in set(multiprocessing.active_children()) - earlier_children:
            worker.terminate()
        if isinstance(error, BrokenProcessPool):
            raise ServiceError(
                "a worker process died, perhaps for lack of memory; what was finished is kept, so run the "
                "command again, with fewer `workers` in the settings"
            ) from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(home: Home, settings: Settings, url: str) -> None:
    """Set up a new worker process."""
    gc.freeze()  # what a fork inherits, such as a temporary folder, is the parent's to clean up
    disown_inherited_connections()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent stops the workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    log_to_standard_error()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    _workspace_arguments.append((home, settings, url))


def _die_with_parent() -> None:
    """End this worker when its parent ends, so that a killed command leaves nothing running."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@cache
def _worker_workspace() -> Workspace:
    """Open the worker's workspace. Its first task does so, because a task's errors reach the parent."""
    home, settings, url = _workspace_arguments[0]
    return Workspace(home, settings, url, Database(url))


def _run_in_worker(work: Callable[[Workspace, Task], Result], task: Task) -> Result:
    return work(_worker_workspace(), task)
