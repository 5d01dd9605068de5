"""The two kinds of failure that we foresee. Anything else is a bug."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

DISK_FULL_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(Exception):
    """The user's file, option or setting is wrong. The message gives the cause and the remedy."""


class ServiceError(Exception):
    """The machine, the database or the stored data is at fault."""


@contextmanager
def name_file_if_disk_full(place: str) -> Iterator[None]:
    """A write that fails for lack of room names no file by itself."""
    try:
        yield
    except OSError as error:
        if error.errno in DISK_FULL_ERRNOS and error.filename is None:
            error.filename = place
        raise


def describe_os_error(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    remedy = "check the path, its permissions and the free space"
    if error.errno in DISK_FULL_ERRNOS:
        remedy = "free some space, and run the command again"
    elif error.errno == errno.EROFS:
        remedy = "make it writable, and run the command again"
    return f"{place}{error.strerror or error}; {remedy}"
