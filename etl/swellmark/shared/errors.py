"""The two kinds of failure that we foresee. Anything else is a bug."""

import errno

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(Exception):
    """The user's file, option or setting is wrong. The message gives the cause and the remedy."""


class EnvironmentFault(Exception):
    """The machine, the database or the stored data is at fault."""


def explained(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    remedy = "check the path, its permissions and the free space"
    if error.errno in NO_ROOM:
        remedy = "free some space, and run the command again"
    elif error.errno == errno.EROFS:
        remedy = "make it writable, and run the command again"
    return f"{place}{error.strerror or error}; {remedy}"
