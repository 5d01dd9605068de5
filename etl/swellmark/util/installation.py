"""Where this installation keeps its parts."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


@cache
def software_version() -> str:
    from importlib.metadata import version  # slow to import

    return version("swellmark")


def shipped_folder(name: str) -> Path:
    """`sql` or `dags`: inside the package in a wheel, and at the top of a checkout."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parents[1] / name
