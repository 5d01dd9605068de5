"""Read binary formats in a child process, so that a library that crashes or hangs costs only that file.

The protocol
------------
The parent forks a child, and they take turns on one pipe:

1. The parent sends `(work, timeout_s)`, where `work` is a function without arguments that pickles.
2. The child sets an alarm for `timeout_s`, calls `work`, and answers `(result, modules)`. `modules` names
   what it had to import. The parent imports those before its next fork, so later children start with them.

If `work` raises, the result is an exception, which the parent raises, and the child exits. It is an
`InputError` for bad input, an `OSError` as it was raised, or a `ReaderBugError` with the child's traceback.
If the pipe closes with no answer, the alarm or a crash has ended the child, and the file is taken as damaged.

`run_in_subprocess` makes one such exchange. `open_in_subprocess` first sends `_open_file`, whose result is
the parsed file and the child's copy of the `ReadContext`, with the warnings so far. What follows depends on
the content:

- A hindcast can be far larger than memory, so it comes without its pieces, and the child keeps the file open.
  The parent sends `_read_pieces` until a batch comes back empty, and kills the child when its block ends.
  After each answer the child reads the next batch, while the parent stores the last.
- Anything else comes whole. If more files are likely, the child is kept in `_idle_children` for the next, as
  a fork costs several times what a pass takes to read. It exits by itself after `_IDLE_TIMEOUT_S`. If a child
  that was kept turns out dead, the file gets a fresh one, so no file is blamed for an earlier one's harm.
"""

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
from swellmark.readers.files.rejection import ReaderBugError, explain_rejection
from swellmark.util.errors import InputError

Result = TypeVar("Result")
Opener = Callable[[ReadContext], AbstractContextManager[ParsedFile]]

_MAX_STEPS_IN_BATCH = 200_000
_MAX_PIECES_IN_BATCH = 2_000
_MAX_FILES_PER_CHILD = 200
_IDLE_TIMEOUT_S = 2.0
_STANDARD_ERROR = 2

# The parent's state.
_idle_children: list["_Child"] = []
_imported_by_children: list[str] = []


@dataclass
class _ChildState:
    """What a child remembers between messages. In the parent it stays empty."""

    timeout_s: float = 0
    hindcast: Hindcast | None = None
    context: ReadContext | None = None
    open_files: ExitStack = field(default_factory=ExitStack)
    iterations: dict[int, Iterator[NodeSeries]] = field(default_factory=dict)
    """The iterations over the hindcast that have begun, by number: the parent may read it more than once."""
    next_batches: dict[int, list[NodeSeries] | Exception] = field(default_factory=dict)
    """What each iteration will answer next, if that has been read ahead."""
    unfinished_iteration: int | None = None
    """The iteration that the last answer came from, unless that was its end."""


_child_state = _ChildState()


class _ChildCrashedError(InputError):
    """The child ended without an answer, and not by its alarm."""


def reset_stall_timer() -> None:
    """Restart the child's alarm. A reader that loops for long calls this, to show that it is not stuck."""
    if _child_state.timeout_s:
        signal.setitimer(signal.ITIMER_REAL, _child_state.timeout_s)


def run_in_subprocess(work: Callable[[], Result], size: int) -> Result:
    """Call `work` in a new child, and return its result. Both must pickle.

    `size` is the file's size in bytes, which sets how long the work may take.
    """
    with closing(_Child()) as child:
        return child.call(work, size)


@contextmanager
def open_in_subprocess(opener: Opener, context: ReadContext) -> Iterator[ParsedFile]:
    """Enter `opener(context)` in a child, and yield the parsed file. The opener must pickle.

    A hindcast's pieces are still read on demand, and only inside the block.
    """
    size = context.path.stat().st_size
    iteration_numbers = count()

    def call(child: "_Child", work: Callable[[], tuple[Result, ReadContext]]) -> Result:
        result, child_context = child.call(work, size)
        _copy_findings(child_context, context)
        return result

    def pieces() -> Iterator[NodeSeries]:
        read_pieces = partial(_read_pieces, next(iteration_numbers))
        while batch := call(child, read_pieces):
            yield from batch

    # An idle child may have been forked in another working directory.
    open_file = partial(_open_file, opener, replace(context, path=context.path.absolute()))
    with ExitStack() as children:
        parsed = None
        idle_child = _take_idle_child() if context.in_batch else None
        if idle_child:
            child = children.enter_context(closing(idle_child))
            # It may have given up waiting, or been harmed by an earlier file.
            with suppress(_ChildCrashedError):
                parsed = call(child, open_file)
        if parsed is None:
            child = children.enter_context(closing(_Child()))
            parsed = call(child, open_file)

        if isinstance(parsed.content, Hindcast):
            parsed = replace(parsed, content=replace(parsed.content, pieces=pieces))
        elif context.in_batch and child.answers < _MAX_FILES_PER_CHILD:
            children.pop_all()  # so that it outlives the block
            _idle_children.append(child)
        yield parsed


def take_batch(pieces: Iterator[NodeSeries]) -> list[NodeSeries]:
    """Take the next batch of a hindcast's pieces. It is of bounded size, and empty at the end."""
    batch = []
    steps = 0
    for piece in pieces:
        batch.append(piece)
        steps += piece.time.size
        if steps >= _MAX_STEPS_IN_BATCH or len(batch) == _MAX_PIECES_IN_BATCH:
            break
    return batch


def _take_idle_child() -> "_Child | None":
    if not _idle_children:
        return None
    child = _idle_children.pop()
    # A process that was itself forked inherits the list, but not the children.
    return child if child.parent_pid == os.getpid() else None


def _copy_findings(child_context: ReadContext, context: ReadContext) -> None:
    """Bring what the reader noted in the child's copy of the context into the parent's."""
    context.warnings[:] = dict.fromkeys([*context.warnings, *child_context.warnings])
    context.column_origins.update(child_context.column_origins)
    context.stations_in_file[:] = child_context.stations_in_file
    context.account.conventions.update(child_context.account.conventions)
    context.account.unread[:] = child_context.account.unread
    context.account.statements[:] = child_context.account.statements
    context.account.remarks[:] = child_context.account.remarks


class _Child:
    """The parent's handle on one child process."""

    def __init__(self) -> None:
        while _imported_by_children:
            with suppress(Exception):  # this only saves time: a child that needs the module imports it
                importlib.import_module(_imported_by_children.pop(0))
        self.parent_pid = os.getpid()
        self.answers = 0
        self._pipe, child_end = Pipe()
        # A bare fork, as Celery's workers may not start a `multiprocessing` child.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._pid = os.fork()
        if self._pid == 0:
            self._pipe.close()
            _serve(child_end)
        child_end.close()

    def call(self, work: Callable[[], Result], size: int) -> Result:
        """Have the child do the work on a file of `size` bytes, and return or raise what it answers."""
        timeout_s = limits.STALL_S + size * limits.STALL_S_PER_BYTE
        try:
            self._pipe.send((work, timeout_s))
            result, imported_modules = self._pipe.recv()
        except (EOFError, OSError):
            message = "the library that reads its format {}, so it is probably damaged; download it again"
            if self.close() == signal.SIGALRM:
                raise InputError(message.format(f"was stuck for {timeout_s:.0f} s")) from None
            raise _ChildCrashedError(message.format("crashed")) from None
        _imported_by_children[:] = imported_modules
        self.answers += 1
        if isinstance(result, Exception):
            raise result
        return cast(Result, result)

    def close(self) -> int:
        """End the child, and return the number of the signal that ended it, or 0 if that is unknown."""
        if self._pipe.closed:
            return 0
        self._pipe.close()
        with suppress(ProcessLookupError, ChildProcessError):  # the host may reap all its children
            ended_pid, wait_status = os.waitpid(self._pid, os.WNOHANG)
            if ended_pid == 0:
                os.kill(self._pid, signal.SIGKILL)
                _, wait_status = os.waitpid(self._pid, 0)
            return -os.waitstatus_to_exitcode(wait_status)
        return 0


# All that follows runs in the child.


def _serve(pipe: Connection) -> NoReturn:
    """Answer the parent's messages until an error, the end of the pipe or the idle timeout."""
    inherited_modules = set(sys.modules)

    def send(result: Any) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        new_modules = [name for name in sys.modules if name not in inherited_modules]
        pipe.send_bytes(pickle.dumps((result, new_modules), protocol=5))

    try:
        _limit_child()
        is_idle = False
        while pipe.poll(_IDLE_TIMEOUT_S if is_idle else None):
            work, _child_state.timeout_s = pipe.recv()
            reset_stall_timer()
            send(work())
            _read_ahead()
            is_idle = _child_state.hindcast is None
    except Exception as error:
        send(_error_for_parent(error))
    finally:
        os._exit(0)  # the cleaning up that it inherited would close the parent's connections


def _error_for_parent(error: Exception) -> Exception:
    """Return the error as the parent should raise it. Only here is its traceback still known."""
    if isinstance(error, InputError | OSError):
        return error
    if isinstance(error, MemoryError):
        return InputError("reading it takes more memory than is allowed; split it into smaller files")
    rejection = explain_rejection(error)
    if rejection.bug_traceback is None:
        return InputError(rejection.reason)
    return ReaderBugError.from_error(error)


def _limit_child() -> None:
    """Let signals end the child, silence it, and cap its memory."""
    # With no handler, the alarm ends the process even inside a library's loop, or if the parent has gone.
    for number in (signal.SIGALRM, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_ERROR)  # the libraries print their own complaints
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):  # a lower limit stands
        max_bytes = psutil.Process().memory_info().vms + limits.MAX_LIBRARY_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (max_bytes, max_bytes))


def _open_file(opener: Opener, context: ReadContext) -> tuple[ParsedFile, ReadContext]:
    """Parse the file. A hindcast stays open, and is returned without its pieces."""
    parsed = _child_state.open_files.enter_context(opener(context))
    if not isinstance(parsed.content, Hindcast):
        _child_state.open_files.close()
        return parsed, context
    _child_state.hindcast = parsed.content
    _child_state.context = context
    without_pieces = replace(parsed.content, pieces=partial(iter, ()))  # a lambda would not pickle
    return replace(parsed, content=without_pieces), context


def _read_pieces(iteration_number: int) -> tuple[list[NodeSeries], ReadContext]:
    """Read the next batch of that iteration over the open hindcast."""
    assert _child_state.hindcast
    assert _child_state.context
    pieces = _child_state.iterations.setdefault(iteration_number, _child_state.hindcast.pieces())
    batch = _child_state.next_batches.pop(iteration_number, None)
    if isinstance(batch, Exception):
        raise batch
    if batch is None:
        batch = take_batch(pieces)
    _child_state.unfinished_iteration = iteration_number if batch else None
    return batch, _child_state.context


def _read_ahead() -> None:
    """Read the batch that the parent will ask for next. An error is kept until it asks."""
    number = _child_state.unfinished_iteration
    if number is None:
        return
    reset_stall_timer()
    try:
        _child_state.next_batches[number] = take_batch(_child_state.iterations[number])
    except Exception as error:
        _child_state.next_batches[number] = error
    signal.setitimer(signal.ITIMER_REAL, 0)
