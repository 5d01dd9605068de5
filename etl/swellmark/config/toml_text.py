"""Read the text of a TOML file, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path

_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def read_toml_text(file: Path) -> str:
    """Read a TOML file's text, with every line ending as a line feed."""
    return re.sub(r"\r\n?", "\n", decode_toml(file.read_bytes()))


def decode_toml(data: bytes) -> str:
    """Decode a TOML file, which should be UTF-8, but may be as an editor on Windows saved it."""
    try:
        return data.decode("utf-16" if data.startswith(_UTF16_MARKS) else "utf-8-sig")
    except UnicodeDecodeError:
        # Which legacy code page it is in does not matter, if only its comments depend on that.
        text = data.decode("cp1252", errors="replace")
        if not str(tomllib.loads(text)).isascii():
            raise
        return text
