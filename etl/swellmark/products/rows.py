"""The type of the database rows and JSON objects from which a release's files are written."""

from typing import Any

Row = dict[str, Any]
