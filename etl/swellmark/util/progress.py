"""The logger, and the progress of long work, on standard error."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from swellmark.util.formatting import escape_unprintable

Item = TypeVar("Item")

log = logging.getLogger("swellmark")
LOG_EVERY_S = 10.0


def log_warning(message: str) -> None:
    """Log a warning that is already worded."""
    log.warning("%s", message)


def show_progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items, while showing a bar on a terminal, or else logging a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            yield from bar.track(items, total=total, description=description)
    else:
        yield from log_progress(items, description, total)


def log_progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items, and log their count now and then. With no bar, it serves in a worker or under one."""
    last_logged = time.monotonic()
    for count, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last_logged > LOG_EVERY_S:
            progress = f"{count:,} of {total:,}" if total else f"{count:,}"
            log.info("%s: %s", description, progress)
            last_logged = time.monotonic()


class _StderrHandler(logging.Handler):
    """Prints to `sys.stderr`, looked up each time, as a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + escape_unprintable(record.getMessage()), file=sys.stderr)


def log_to_standard_error() -> None:
    """Send swellmark's log to standard error alone, as the commands do."""
    log.handlers[:] = [_StderrHandler()]
    log.setLevel(logging.INFO)
    log.propagate = False
