"""What a check gives."""

from dataclasses import dataclass
from typing import Literal

from swellmark.util.errors import describe_os_error


@dataclass(frozen=True)
class Finding:
    state: Literal["ok", "warning", "fault"]
    found: str
    fix: str | None = None
    check: str = ""


def describe_error(error: Exception) -> Finding:
    """Our errors give the cause, and then the remedy."""
    message = describe_os_error(error) if isinstance(error, OSError) else str(error)
    cause, _, remedy = message.rpartition("; ")
    return (
        Finding("fault", cause, remedy) if cause else Finding("fault", remedy, "mend that, and check again")
    )
