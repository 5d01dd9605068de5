"""Progress of long work, on standard error."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from swellmark.util.formatting import escape_unprintable

Item = TypeVar("Item")

log = logging.getLogger("swellmark")
LOG_EVERY_S = 10.0


def show_progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """A bar on a terminal, and a line now and then in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            yield from bar.track(items, total=total, description=description)
    else:
        yield from log_progress(items, description, total)


def log_progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Lines only, so it also serves inside a worker or under a bar."""
    last = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last > LOG_EVERY_S:
            log.info("%s: %s", description, f"{done:,} of {total:,}" if total else f"{done:,}")
            last = time.monotonic()


class _StandardError(logging.Handler):
    """Looks the stream up each time, as a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + escape_unprintable(record.getMessage()), file=sys.stderr)


def log_to_standard_error() -> None:
    log.handlers[:] = [_StandardError()]
    log.setLevel(logging.INFO)
    log.propagate = False
