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
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn, TypeVar, cast

import psutil

from swellmark.domain.records import Hindcast, NodeSeries, ParsedFile
from swellmark.readers.context import ReadContext
from swellmark.readers.files import limits
from swellmark.util.errors import InputError

Result = TypeVar("Result")
Opener = Callable[[ReadContext], AbstractContextManager[ParsedFile]]

_STEPS_IN_MESSAGE = 200_000
_PIECES_IN_MESSAGE = 2_000
# A fork costs several times what a pass takes to read, so a child that read one waits a little for the next.
_FILES_OF_A_CHILD = 200
_WAIT_FOR_A_FILE_S = 2.0
_waiting: list["_Child"] = []
_imported_by_children: list[str] = []


@dataclass
class _Work:
    """A child's own state."""

    patience_s: float = 0
    hindcast: Hindcast | None = None
    request: ReadContext | None = None
    files: ExitStack = field(default_factory=ExitStack)
    passes: dict[int, Iterator[NodeSeries]] = field(default_factory=dict)


_work = _Work()


class _Crashed(InputError):
    pass


def reset_stall_timer() -> None:
    """A reader that loops for long calls this, to show that it is not stuck."""
    if _work.patience_s:
        signal.setitimer(signal.ITIMER_REAL, _work.patience_s)


def run_in_subprocess(work: Callable[[], Result], size: int) -> Result:
    """For work on a file of this size that is done in one go. It must pickle."""
    with closing(_Child()) as child:
        return child.ask(work, size)


@contextmanager
def open_in_subprocess(opener: Opener, request: ReadContext) -> Iterator[ParsedFile]:
    """As `opener(request)`, which must pickle. A hindcast's pieces still come on demand."""
    size, numbers = request.path.stat().st_size, count()

    def ask(child: "_Child", work: Callable[[], tuple[Result, ReadContext]]) -> Result:
        result, theirs = child.ask(work, size)
        request.warnings[:] = dict.fromkeys([*request.warnings, *theirs.warnings])
        request.column_origins.update(theirs.column_origins)
        request.stations_in_file[:] = theirs.stations_in_file
        return result

    def pieces() -> Iterator[NodeSeries]:
        more = partial(_more, next(numbers))
        while some := ask(child, more):
            yield from some

    opening = partial(_open, opener, replace(request, path=request.path.absolute()))
    with ExitStack() as children:
        reading = None
        if request.in_batch and _waiting and (child := _waiting.pop()).parent == os.getpid():
            children.callback(child.close)
            with suppress(_Crashed):  # it may have given up waiting, or been harmed by an earlier file
                reading = ask(child, opening)
        if reading is None:
            child = children.enter_context(closing(_Child()))
            reading = ask(child, opening)
        if isinstance(reading.content, Hindcast):
            reading = replace(reading, content=replace(reading.content, pieces=pieces))
        elif request.in_batch and child.answers < _FILES_OF_A_CHILD:
            children.pop_all()
            _waiting.append(child)
        yield reading


def _open(opener: Opener, request: ReadContext) -> tuple[ParsedFile, ReadContext]:
    reading = _work.files.enter_context(opener(request))
    if not isinstance(reading.content, Hindcast):
        _work.files.close()
        return reading, request
    _work.hindcast, _work.request = reading.content, request
    return replace(reading, content=replace(reading.content, pieces=partial(iter, ()))), request


def _more(number: int) -> tuple[list[NodeSeries], ReadContext]:
    """The next pieces of that pass over the open hindcast."""
    assert _work.hindcast
    assert _work.request
    return take_batch(_work.passes.setdefault(number, _work.hindcast.pieces())), _work.request


def take_batch(pieces: Iterator[NodeSeries]) -> list[NodeSeries]:
    """A batch of bounded size, which is empty at the end."""
    some, steps = [], 0
    for piece in pieces:
        some.append(piece)
        steps += piece.time.size
        if steps >= _STEPS_IN_MESSAGE or len(some) == _PIECES_IN_MESSAGE:
            break
    return some


class _Child:
    def __init__(self) -> None:
        # What one child had to import, the next inherits.
        while _imported_by_children:
            with suppress(Exception):
                importlib.import_module(_imported_by_children.pop(0))
        self.parent, self.answers = os.getpid(), 0
        self._pipe, theirs = Pipe()
        # A bare fork, as Celery's workers may not start a `multiprocessing` child.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._pid = os.fork()
        if self._pid == 0:
            self._pipe.close()
            _serve(theirs)
        theirs.close()

    def ask(self, work: Callable[[], Result], size: int) -> Result:
        patience_s = limits.STALL_S + size * limits.STALL_S_PER_BYTE
        try:
            self._pipe.send((work, patience_s))
            result, imported = self._pipe.recv()
        except (EOFError, OSError):
            message = "the library that reads its format {}, so it is probably damaged; download it again"
            if self.close() == signal.SIGALRM:
                raise InputError(message.format(f"was stuck for {patience_s:.0f} s")) from None
            raise _Crashed(message.format("crashed")) from None
        _imported_by_children[:] = imported
        self.answers += 1
        if isinstance(result, Exception):
            raise result
        return cast(Result, result)

    def close(self) -> int:
        """Gives the signal that ended it."""
        if self._pipe.closed:
            return 0
        self._pipe.close()
        with suppress(ProcessLookupError, ChildProcessError):  # the host may reap all its children
            if (status := os.waitpid(self._pid, os.WNOHANG))[0] == 0:
                os.kill(self._pid, signal.SIGKILL)
                status = os.waitpid(self._pid, 0)
            return -os.waitstatus_to_exitcode(status[1])
        return 0


def _serve(pipe: Connection) -> NoReturn:
    """It leaves without any of the parent's cleaning up, which would close the parent's connections."""
    inherited = set(sys.modules)

    def send(result: Any) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        pipe.send_bytes(pickle.dumps((result, [one for one in sys.modules if one not in inherited]), 5))

    try:
        _confine()
        is_idle = False
        while pipe.poll(_WAIT_FOR_A_FILE_S if is_idle else None):
            work, _work.patience_s = pipe.recv()
            reset_stall_timer()
            send(work())
            is_idle = _work.hindcast is None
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


def _confine() -> None:
    """The alarm ends the process even inside a library's loop, and even if the parent has gone."""
    for number in (signal.SIGALRM, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the libraries' own complaints
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):  # a lower limit stands
        most = psutil.Process().memory_info().vms + limits.MAX_LIBRARY_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
