"""Tell bad input from a bug of ours, when reading or loading a file raises an error."""

import traceback
from dataclasses import dataclass

from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark.util.redaction import redact_secrets

_OUR_PACKAGES = {"swellmark", "swellmark_models"}
# These parse a file's bytes, and raise errors of any type on damaged ones. numpy and pandas are not among
# them: they see only what our code hands them.
_FORMAT_LIBRARIES = {"cftime", "netCDF4", "pygrib", "python_calamine", "tarfile", "xarray", "zipfile"}


@dataclass(frozen=True)
class Rejection:
    """Why a file was not read or loaded."""

    reason: str
    bug_traceback: str | None = None
    """Set if the cause is a bug of ours, and None if it is bad input."""


class ReaderBugError(Exception):
    """A bug of ours in the reader's child process. The child's traceback is attached as a note."""

    @classmethod
    def from_error(cls, error: Exception) -> "ReaderBugError":
        """Describe the error in text alone, as a traceback cannot be pickled."""
        bug = cls(_summarise(error))
        bug.add_note(f"In the reader's child process:\n{format_traceback(error)}")
        return bug


def explain_rejection(error: Exception) -> Rejection:
    """Turn an error that one file raised into the reason for rejecting that file.

    An `InputError` is bad input, and so is an error from inside a library that parses the file. Any other is
    a bug of ours. The caller deals with errors of the machine and the database first.
    """
    if isinstance(error, InputError):
        return Rejection(str(error))
    summary = _summarise(error)
    if _is_from_format_library(error):
        return Rejection(
            f"the library that reads its format failed ({summary}), so it is probably damaged; download it "
            "again, and if it is sound, report this as a fault"
        )
    reason = f"swellmark failed on it ({summary}); if the file is sound, report this as a fault"
    return Rejection(reason, format_traceback(error))


def log_bug(path: str, bug_traceback: str) -> None:
    """Log the traceback of a bug that a file met."""
    log.error("%s met a bug in swellmark; please report it with this traceback", path)
    # A message is shown on one line with its control characters escaped, as it may quote the file.
    for line in bug_traceback.splitlines():
        log.info("%s", line)


def _is_from_format_library(error: Exception) -> bool:
    """Return whether the error arose inside a format's library, and not in our code that it called back."""
    # A compiled library may leave no frame, and is then known by the class of its error.
    if _package_of(type(error).__module__) in _FORMAT_LIBRARIES:
        return True
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in reversed(frames):
        # A Cython frame has no globals, but the name of its function starts with its module's.
        package = _package_of(frame.f_globals.get("__name__", frame.f_code.co_name))
        if package in _FORMAT_LIBRARIES:
            return True
        if package in _OUR_PACKAGES:
            return False
    return False


def _package_of(module: str) -> str:
    return module.partition(".")[0]


def _summarise(error: Exception) -> str:
    if isinstance(error, ReaderBugError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def format_traceback(error: Exception) -> str:
    """Return the traceback as Python prints it, with any note and without secrets."""
    return redact_secrets("".join(traceback.format_exception(error)).rstrip())
