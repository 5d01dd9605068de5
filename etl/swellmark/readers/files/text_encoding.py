"""Decode text files for all the readers, whatever their encoding and line endings."""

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


_HEAD_BYTES = 4096
# In UTF-16 every other byte of ASCII text is zero, which is nearly half of all.
_MIN_UTF16_ZERO_SHARE = 0.45
_DOS_END_OF_FILE = "\x1a"
# The degree signs of DOS and of the Macintosh, as Windows reads them.
_OTHER_DEGREE_SIGNS = r"[ø§¡¼](?=[TN]?[)\]])"
# UTF-32 first, as its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode_text(path: Path) -> str:
    """Read a file as text, with every line ending as a line feed."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = _detect_wide_encoding(head)
    if encoding is None and b"\0" in head:
        raise UnknownFormatError(UNKNOWN_FORMAT)
    limits.enforce(path.stat().st_size, limits.MAX_TEXT_BYTES, "bytes of text")
    data = path.read_bytes()
    line_count = max(data.count(b"\n"), data.count(b"\r"))
    limits.enforce(line_count, limits.MAX_TEXT_LINES, "lines")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it is truncated or damaged {encoding.upper()} text; export it again") from None
        # Numbers and times are ASCII in every legacy code page, so a wrong guess can only garble a label.
        text = re.sub(_OTHER_DEGREE_SIGNS, "°", data.decode("cp1252", errors="replace"))
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError("it has binary data among its text, so it is damaged; fetch or export it again")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def split_lines(text: str) -> list[str]:
    """Split decoded text into lines, and refuse it if one is too long."""
    lines = text.split("\n")
    longest = max(map(len, lines))
    limits.enforce(longest, limits.MAX_LINE_CHARACTERS, "characters in a line", "check its line ends")
    return lines


def _detect_wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte order mark, or UTF-16 by its zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    min_zeros = _MIN_UTF16_ZERO_SHARE * len(head)
    if even_zeros > min_zeros and not odd_zeros:
        return "utf-16-be"
    if odd_zeros > min_zeros and not even_zeros:
        return "utf-16-le"
    return None
