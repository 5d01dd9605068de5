"""Share a step's tasks among processes, each with its own connection. HDF5 is not safe in threads."""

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

_TASKS_AHEAD = 16
_opening: list[tuple[Home, Settings, str]] = []


def run_tasks(
    work: Callable[[Workspace, Task], Result],
    workspace: Workspace,
    tasks: Sequence[Task],
    description: str,
    parallel: bool = True,
) -> Iterator[Result]:
    """Results in the order of the tasks. Starting the workers takes a second, which small jobs are spared."""
    processes = min(workspace.settings.process_count, len(tasks))
    if processes > 1 and parallel and not multiprocessing.current_process().daemon:
        results = _in_pool(work, workspace, tasks, processes)
    else:
        results = (work(workspace, task) for task in tasks)
    return show_progress(results, description, len(tasks))


def _in_pool(
    work: Callable[[Workspace, Task], Result], workspace: Workspace, tasks: Sequence[Task], processes: int
) -> Iterator[Result]:
    # Not a plain fork: a child would inherit our connection and the progress bar's thread.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [
            "swellmark.pipeline.release.run",
            "swellmark.pipeline.ingest.run",
            "swellmark.pipeline.correction.run",
        ]
    )
    pool = ProcessPoolExecutor(
        processes, context, _start_worker, (workspace.home, workspace.settings, workspace.url)
    )
    others = set(multiprocessing.active_children())
    waiting: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(_run, work, task))
            if len(waiting) > _TASKS_AHEAD * processes:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BaseException as error:
        for worker in set(multiprocessing.active_children()) - others:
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    log_to_standard_error()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    _opening.append((home, settings, url))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@cache
def _own_workspace() -> Workspace:
    """Opened in the first task, from where an error reaches the parent."""
    home, settings, url = _opening[0]
    return Workspace(home, settings, url, Database(url))


def _run(work: Callable[[Workspace, Task], Result], task: Task) -> Result:
    return work(_own_workspace(), task)
