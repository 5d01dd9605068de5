"""Share a step's tasks among worker processes, each with its own connection to the database.

Threads would not do, because HDF5 is not safe in them.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from typing import TypeVar

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.db.connection import Database
from swellmark.pipeline.workspace import Workspace
from swellmark.util.errors import ServiceError
from swellmark.util.progress import log_to_standard_error, show_progress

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

    Starting the workers takes a second, so a caller with little work passes `parallel=False`.
    """
    processes = min(workspace.settings.process_count, len(tasks))
    may_have_children = not multiprocessing.current_process().daemon
    if parallel and processes > 1 and may_have_children:
        results = _run_in_pool(work, workspace, tasks, processes)
    else:
        results = (work(workspace, task) for task in tasks)
    return show_progress(results, description, len(tasks))


def _run_in_pool(
    work: Callable[[Workspace, Task], Result], workspace: Workspace, tasks: Sequence[Task], processes: int
) -> Iterator[Result]:
    """Yield the tasks' results in order from a pool of workers. Any error stops all the workers."""
    # Not a plain fork: a child would inherit our connection and the progress bar's thread.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED_MODULES)
    worker_arguments = (workspace.home, workspace.settings, workspace.url)
    pool = ProcessPoolExecutor(processes, context, _start_worker, worker_arguments)
    earlier_children = set(multiprocessing.active_children())
    futures: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            futures.append(pool.submit(_run_in_worker, work, task))
            if len(futures) > _TASKS_AHEAD * processes:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent stops the workers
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
