"""Names that users give, checked before they reach a path or a table."""

import re
import unicodedata

from swellmark.util.errors import InputError

MAX_LENGTH = 80


def check_station_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text.strip())
    if not name or not name.isprintable():
        raise InputError(f"{text!r} cannot name a station: give some printable text")
    return name


def check_folder_name(text: str, what: str) -> str:
    """A name that becomes a folder of a release."""
    name = unicodedata.normalize("NFC", text.strip())
    if not re.fullmatch(r"\w([\w .+-]*[\w+])?", name) or len(name.encode()) > MAX_LENGTH:
        raise InputError(
            f"{text!r} cannot name a {what}, because the name becomes a folder: use up to {MAX_LENGTH} "
            "letters, digits, spaces and . _ + -, starting and ending with a letter or digit"
        )
    return name


def position_label(lat: float, lon: float) -> str:
    """As in 43.5000N-003.7500W. Four decimals (11 m) absorb the noise of single-precision coordinates."""
    return f"{abs(lat):07.4f}{'S' if lat < 0 else 'N'}-{abs(lon):08.4f}{'W' if lon < 0 else 'E'}"
