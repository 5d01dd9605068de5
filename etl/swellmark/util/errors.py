"""The two kinds of failure that we foresee: bad input, and a failing service. Anything else is a bug."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

DISK_FULL_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(Exception):
    """A file, a series, an argument or a setting is wrong, in a way that its owner can mend.

    The message names the input, and gives the cause and the remedy. Its wording may change between releases.

    Parameters
    ----------
    *args
        The message, as for any exception.
    """


class ServiceError(Exception):
    """The machine, the database or the stored data is at fault, and not the user's input."""


@contextmanager
def name_file_if_disk_full(path: str) -> Iterator[None]:
    """Add `path` to an error that says the disk is full, as a failed write names no file by itself."""
    try:
        yield
    except OSError as error:
        if error.errno in DISK_FULL_ERRNOS and error.filename is None:
            error.filename = path
        raise


def describe_os_error(error: OSError) -> str:
    """Word an error of the operating system for the user, with the file, the cause and a remedy."""
    if error.errno in DISK_FULL_ERRNOS:
        remedy = "free some space, and run the command again"
    elif error.errno == errno.EROFS:
        remedy = "make it writable, and run the command again"
    else:
        remedy = "check the path, its permissions and the free space"
    prefix = f"{error.filename}: " if error.filename else ""
    return f"{prefix}{error.strerror or error}; {remedy}"
