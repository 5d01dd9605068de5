"""Write a user's output whole or not at all."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from swellmark.util.errors import InputError


def check_output_path(path: Path, others: Iterable[object] = ()) -> None:
    """Before the work, so that none is wasted and no input is overwritten."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"{path}: it is a folder, or its folder does not exist; name a file in a folder that does"
        )
    if any(
        isinstance(other, str | os.PathLike) and Path(other).resolve() == path.resolve() for other in others
    ):
        raise InputError(f"{path}: it is named twice, and would be overwritten; choose another output")


def check_series_output_path(path: Path, others: Iterable[object]) -> None:
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"{path}: its ending chooses the format; end it in .csv or .nc")
    check_output_path(path, others)


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    check_output_path(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        write(path)
        return
    path = path.resolve()
    aside = path.with_name(f".{os.getpid()}.part")
    try:
        write(aside)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
