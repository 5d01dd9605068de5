"""Read binary formats in a child process, so that a library that crashes or hangs costs only that file."""

import faulthandler
import importlib
import os
import pickle
import resource
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn, TypeVar

import psutil

from swellmark.readers import limits
from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.records import Hindcast, NodeSeries, Reading

Result = TypeVar("Result")
Opener = Callable[[Request], AbstractContextManager[Reading]]

_STEPS_IN_MESSAGE = 200_000
_PIECES_IN_MESSAGE = 2_000
_imported_by_children: list[str] = []
_patience_s = 0.0


def still_working() -> None:
    """A reader that loops for long calls this, to show that it is not stuck."""
    if _patience_s:
        signal.setitimer(signal.ITIMER_REAL, _patience_s)


@contextmanager
def isolated(opener: Opener, request: Request) -> Iterator[Reading]:
    """As `opener(request)`. A hindcast's pieces still come on demand."""
    with _child(lambda: _answers(opener, request), request.path.stat().st_size) as ask:

        def answer(question: int | None) -> Any:
            result, theirs = ask(question)
            request.warnings[:] = dict.fromkeys([*request.warnings, *theirs.warnings])
            request.columns.update(theirs.columns)
            request.stations[:] = theirs.stations
            return result

        numbers = count()

        def pieces() -> Iterator[NodeSeries]:
            number = next(numbers)
            while some := answer(number):
                yield from some

        reading = answer(None)
        if isinstance(reading.content, Hindcast):
            reading = replace(reading, content=replace(reading.content, pieces=pieces))
        yield reading


def attempt(work: Callable[[], Result], size: int) -> Result:
    """For work on a file of this size that is done in one go."""

    @contextmanager
    def answers() -> Iterator[Callable[[Any], Result]]:
        yield lambda _: work()

    with _child(answers, size) as ask:
        result: Result = ask(None)
    return result


@contextmanager
def _answers(opener: Opener, request: Request) -> Iterator[Callable[[int | None], Any]]:
    """To None the reading, and to a number the next pieces of that pass over a hindcast."""
    with opener(request) as reading:
        content = reading.content
        passes: dict[int, Iterator[NodeSeries]] = {}

        def answer(number: int | None) -> Any:
            result: Any = reading
            if isinstance(content, Hindcast) and number is None:
                result = replace(reading, content=replace(content, pieces=_no_pieces))
            elif isinstance(content, Hindcast) and number is not None:
                result = next_pieces(passes.setdefault(number, content.pieces()))
            return result, request

        yield answer


def _no_pieces() -> Iterator[NodeSeries]:
    return iter(())


def next_pieces(pieces: Iterator[NodeSeries]) -> list[NodeSeries]:
    """A batch of bounded size, which is empty at the end."""
    some, steps = [], 0
    for piece in pieces:
        some.append(piece)
        steps += piece.time.size
        if steps >= _STEPS_IN_MESSAGE or len(some) == _PIECES_IN_MESSAGE:
            break
    return some


Answers = Callable[[], AbstractContextManager[Callable[[Any], Any]]]


@dataclass
class _Process:
    pid: int | None

    def end(self) -> int:
        """The signal that ended it."""
        if self.pid is None:
            return 0
        pid, self.pid = self.pid, None
        os.kill(pid, signal.SIGKILL)
        return -os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


@contextmanager
def _child(answers: Answers, size: int) -> Iterator[Callable[[Any], Any]]:
    # What one child had to import, the next inherits.
    while _imported_by_children:
        with suppress(Exception):
            importlib.import_module(_imported_by_children.pop(0))
    patience_s = limits.STALL_S + size * limits.STALL_S_PER_BYTE
    ours, theirs = Pipe()
    # A bare fork: it takes milliseconds, and Celery's workers may not start a `multiprocessing` child.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pid = os.fork()
    if pid == 0:
        ours.close()
        _serve(answers, theirs, patience_s)
    theirs.close()
    process = _Process(pid)

    def ask(question: Any) -> Any:
        try:
            ours.send(question)
            result, imported = ours.recv()
        except (EOFError, OSError):
            stuck = process.end() == signal.SIGALRM
            outcome = f"was stuck for {patience_s:.0f} s" if stuck else "crashed"
            raise InputError(
                f"the library that reads its format {outcome}, so it is probably damaged; download it again"
            ) from None
        _imported_by_children[:] = imported
        if isinstance(result, Exception):
            raise result
        return result

    try:
        yield ask
    finally:
        ours.close()
        process.end()


def _serve(answers: Answers, pipe: Connection, patience_s: float) -> NoReturn:
    """It leaves without any of the parent's cleaning up, which would close the parent's connections."""
    inherited = set(sys.modules)

    def send(result: Any) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        pipe.send_bytes(pickle.dumps((result, [one for one in sys.modules if one not in inherited]), 5))

    try:
        _confine(patience_s)
        question = pipe.recv()
        still_working()
        with answers() as answer:
            while True:
                send(answer(question))
                question = pipe.recv()
                still_working()
    except (InputError, OSError) as error:
        send(error)
    except MemoryError:
        send(InputError("reading it takes more memory than is allowed; split it into smaller files"))
    except Exception as error:
        send(InputError(unforeseen(error)))
    finally:
        os._exit(0)


def unforeseen(error: Exception) -> str:
    return (
        f"swellmark failed on it ({type(error).__name__}: {error}); if the file is sound, "
        "report this as a fault"
    )


def _confine(patience_s: float) -> None:
    """The alarm ends the process even inside a library's loop, and even if the parent has gone."""
    global _patience_s
    _patience_s = patience_s
    for number in (signal.SIGALRM, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the libraries' own complaints
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):  # a lower limit stands
        most = psutil.Process().memory_info().vms + limits.LIBRARY_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
