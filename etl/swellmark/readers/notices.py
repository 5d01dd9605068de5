"""Find a file's own notice that its data is synthetic, so that whatever is made from it can say so too."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from swellmark.readers.files import netcdf
from swellmark.readers.files.subprocess_reader import run_in_subprocess
from swellmark.util.errors import InputError
from swellmark.util.folders import walk_files

_SYNTHETIC = re.compile(r"(?<!not )(?<!non-)\bsynthetic\b(?![ -]aperture)", re.I)
_ATTRIBUTES = ("comment", "title", "summary", "source")
_HEAD_BYTES = 4096
_MAX_NOTICE_CHARACTERS = 200


def find_synthetic_notice(texts: Iterable[object]) -> str:
    """Return the first of these texts that calls the data synthetic, or else ""."""
    notices = (text for text in texts if isinstance(text, str) and _SYNTHETIC.search(text))
    return next(notices, "").strip('#%,;" \t')[:_MAX_NOTICE_CHARACTERS]


def read_synthetic_notice(path: Path) -> str:
    """Read the notice from a file's attributes or its first lines. Of a folder, the first file is read."""
    first_file = next(iter(walk_files(path)), None)
    if first_file is None:
        return ""
    try:
        with first_file.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith(netcdf.SIGNATURES):
            read = partial(_read_attributes, first_file)
            return find_synthetic_notice(run_in_subprocess(read, first_file.stat().st_size))
    except (OSError, InputError):  # the reader of the series has told of such a file
        return ""
    return "" if b"\0" in head else find_synthetic_notice(head.decode(errors="replace").splitlines())


def _read_attributes(path: Path) -> list[str]:
    with netcdf.open_netcdf(path) as file:
        return [netcdf.get_text_attribute(file, name) for name in _ATTRIBUTES]
