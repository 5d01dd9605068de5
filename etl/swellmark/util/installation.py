"""The version of this installation, and where it keeps its SQL and DAGs."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


@cache
def software_version() -> str:
    """Return the installed version of swellmark."""
    from importlib.metadata import version  # slow to import

    return version("swellmark")


def shipped_folder(name: str) -> Path:
    """Return the folder `sql` or `dags`. It is inside the package in a wheel, and atop a checkout."""
    in_package = _PACKAGE / name
    return in_package if in_package.is_dir() else _PACKAGE.parents[1] / name
