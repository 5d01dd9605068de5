"""Write a user's output file whole or not at all."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from swellmark.util.errors import InputError


def check_output_path(path: Path, others: Iterable[object] = ()) -> None:
    """Raise `InputError` if no file can be made at `path`, or if it is one of the `others`.

    Call it before the work, so that none is wasted and no input is overwritten. Those of the `others`
    that are not paths, such as data frames, are ignored.
    """
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"{path}: it is a folder, or its folder does not exist; name a file in a folder that does"
        )
    for other in others:
        if isinstance(other, str | os.PathLike) and Path(other).resolve() == path.resolve():
            raise InputError(f"{path}: it is named twice, and would be overwritten; choose another output")


def check_series_output_path(path: Path, others: Iterable[object]) -> None:
    """Check the output path of a time series, which must also end in .csv or .nc."""
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"{path}: its ending chooses the format; end it in .csv or .nc")
    check_output_path(path, others)


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    """Call `write` on a temporary file beside `path`, and rename that file into place."""
    check_output_path(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        write(path)
        return
    path = path.resolve()  # so that a symbolic link stays, and its target is replaced
    temporary = path.with_name(f".{os.getpid()}.part")
    try:
        write(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
