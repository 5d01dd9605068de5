"""Check the names that users give, before they reach a path or a table, and name positions."""

import re
import unicodedata
from collections.abc import Iterable

from swellmark.util.errors import InputError

MAX_LENGTH = 80
"""The longest name of a folder, in bytes of UTF-8."""


def check_station_name(text: str) -> str:
    """Return a station's name, trimmed and in Unicode's composed form, or raise `InputError`."""
    name = unicodedata.normalize("NFC", text.strip())
    if not name or not name.isprintable():
        raise InputError(f"{text!r} cannot name a station: give some printable text")
    return name


def check_folder_name(text: str, what: str) -> str:
    """Return a name that is safe as a folder of a release, or raise `InputError`.

    `what` says in the error what is being named, such as "hindcast".
    """
    name = unicodedata.normalize("NFC", text.strip())
    if not re.fullmatch(r"\w([\w .+-]*[\w+])?", name) or len(name.encode()) > MAX_LENGTH:
        raise InputError(
            f"{text!r} cannot name a {what}, because the name becomes a folder: use up to {MAX_LENGTH} "
            "letters, digits, spaces and . _ + -, starting and ending with a letter or digit"
        )
    return name


def fold_case(name: str) -> str:
    """Return a form that names share if a disk that ignores case, as on macOS or Windows, confuses them."""
    return unicodedata.normalize("NFC", name.casefold())


def check_distinct_in_case(name: str, existing_names: Iterable[str], what: str) -> None:
    """Raise `InputError` if the name of a new folder differs only in case from one that exists."""
    for other in existing_names:
        if other != name and fold_case(other) == fold_case(name):
            raise InputError(
                f"the {what} {name!r} differs only in case from {other!r}, and on many disks their folders "
                "would be one; choose another name, or that very one if it is meant"
            )


def position_label(lat: float, lon: float) -> str:
    """Name a position, as in 43.5000N-003.7500W.

    Four decimals (11 m) absorb the noise of single-precision coordinates.
    """
    north_or_south = "S" if lat < 0 else "N"
    east_or_west = "W" if lon < 0 else "E"
    return f"{abs(lat):07.4f}{north_or_south}-{abs(lon):08.4f}{east_or_west}"
