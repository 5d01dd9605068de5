"""The form of a line of tests/public_surface.txt."""

import json

from pydantic_core import to_jsonable_python


def promise(section: str, name: str = "", form: str = "") -> str:
    """Return a line. `form` is what a program may rely on besides the name: a type, a default, a position."""
    return " | ".join(filter(None, (section, name, form)))


def format_default(value: object) -> str:
    """Write a default as JSON, or as no text if there is none."""
    return "" if value is None else json.dumps(to_jsonable_python(value))
