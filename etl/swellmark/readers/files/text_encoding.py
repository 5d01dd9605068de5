"""Bytes to text, in the one place that does it."""

import codecs
import re
from pathlib import Path

from swellmark.readers.files import limits
from swellmark.util.errors import InputError

UNKNOWN_FORMAT = (
    "its format is unknown; swellmark reads altimeter, buoy and hindcast files in NetCDF, GRIB, MATLAB and "
    "NDBC's formats, and tables with a header that names time and hs"
)


class UnknownFormatError(InputError):
    """The file is no data that we know, rather than faulty data."""


# Those of DOS and of the Macintosh, as Windows reads them.
_OTHER_DEGREE_SIGNS = r"[ø§¡¼](?=[TN]?[)\]])"
# UTF-32 first, as its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode_text(path: Path) -> str:
    """With every line ending as a line feed."""
    with path.open("rb") as file:
        head = file.read(4096)
    encoding = _wide_encoding(head)
    if encoding is None and b"\0" in head:
        raise UnknownFormatError(UNKNOWN_FORMAT)
    limits.enforce(path.stat().st_size, limits.MAX_TEXT_BYTES, "bytes of text")
    data = path.read_bytes()
    limits.enforce(max(data.count(b"\n"), data.count(b"\r")), limits.MAX_TEXT_LINES, "lines")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it is truncated or damaged {encoding.upper()} text; export it again") from None
        # Numbers and times are ASCII in every legacy code page, so a wrong guess can only garble a label.
        text = re.sub(_OTHER_DEGREE_SIGNS, "°", data.decode("cp1252", errors="replace"))
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    if "\0" in text:
        raise InputError("it has binary data among its text, so it is damaged; fetch or export it again")
    return re.sub(r"\r{0,2}\n|\r", "\n", text)


def split_lines(text: str) -> list[str]:
    lines = text.split("\n")
    limits.enforce(
        max(map(len, lines)), limits.MAX_LINE_CHARACTERS, "characters in a line", "check its line ends"
    )
    return lines


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.45 * len(head) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None
