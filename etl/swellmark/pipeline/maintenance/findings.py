"""The result of one of the doctor's checks."""

from dataclasses import dataclass
from typing import Literal

from swellmark.util.errors import describe_os_error


@dataclass(frozen=True)
class Finding:
    """One line of the doctor's report. The fields are keys of `doctor --json`."""

    state: Literal["ok", "warning", "fault"]
    found: str
    """What the check saw."""
    fix: str | None = None
    check: str = ""
    """The check's name, which the doctor fills in."""


def describe_error(error: Exception) -> Finding:
    """Turn an error into a finding. Our messages give the cause, then a semicolon and the remedy."""
    message = describe_os_error(error) if isinstance(error, OSError) else str(error)
    cause, _, last_clause = message.rpartition("; ")
    if not cause:
        return Finding("fault", last_clause, "mend that, and check again")
    return Finding("fault", cause, fix=last_clause)
