"""The type of the database rows and JSON objects from which figures and pages are made."""

from typing import Any

Row = dict[str, Any]
