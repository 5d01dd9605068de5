"""Recognise the files that lie beside data and are none: READMEs, logs, pictures and what desktops leave.

Only a file that was found in a folder or an archive is ever left out. The tests are narrow, as a damaged data
file must be rejected, and not passed over.
"""

import re
from pathlib import Path, PurePosixPath

from swellmark.readers.files.text_encoding import UnknownFormatError, decode_text
from swellmark.util.errors import InputError

_README = r"read[ _-]?me|l[eé]e?[ _-]?me|l[eé]ame|lisez[ _-]?moi|lees[ _-]?mij|lies[ _-]?mich|leia[ _-]?me"
_KINDS_BY_NAME = {
    "a README": rf"(.*[^a-z])?({_README}|leggimi|les[ _-]?meg)([^a-z].*)?",
    "a system file": r"(eh)?thumbs\.db|desktop\.ini|~\$.*|icon\r|.*\.(lnk|url)",
    "a document": r"(licen[cs]e|copying|citation|changelog|notice)(\.\w+)?"
    r"|.*\.(md|markdown|rst|pdf|docx?|odt|rtf|pptx?|odp)",
    "a picture or a map": r".*\.(png|jpe?g|gif|bmp|svg|heic|km[lz])",
    "a list of checksums": r"(md5|sha\d+)sums?(\.txt)?|.*\.(md5|sha\d+)(sum)?",
    "a script": r".*\.(py|ipynb|r|m|sh|bat|ps1)",
}
_NAME_PATTERNS = {kind: re.compile(pattern, re.I | re.S) for kind, pattern in _KINDS_BY_NAME.items()}
# A logger may write its data to such a file, so the content decides.
_NOTES_NAME = re.compile(
    r"(.*[^a-z])?(logs?|logbook|logfile|notes?|info|about|description|metadata)([^a-z].*)?", re.I
)
_TEXT_SUFFIXES = {"", ".txt", ".csv", ".tsv", ".json", ".xml", ".yml", ".yaml", ".toml", ".ini", ".cfg"}
_STATION_IN_NAME = re.compile(r"\d{5}")
_DATE = re.compile(
    r"\b(19|20)\d\d([-/.,; \t]+\d\d?){2}|\b\d\d?[-/. ]\w{1,3}[-/. ](19|20)?\d\d\b|\b\d{8,14}\b", re.A
)
_CLOCK = re.compile(r"T?\d\d?:\d\d(:\d\d([.,]\d+)?)?Z?")
_MAX_LINES_TO_JUDGE = 200
_MIN_RECORD_SHARE = 0.5


def explain_by_name(name: str) -> str | None:
    """Say why a file of this name is left out unread, or return None if it is to be read.

    A README is never read, as its example of a table would pass for data.
    """
    for kind, pattern in _NAME_PATTERNS.items():
        if pattern.fullmatch(name):
            return f"by its name it is {kind}, and no data"
    return None


def explain_by_content(path: Path, name: str, refusal: InputError) -> str | None:
    """Say why a file that the readers refused is left out, or return None if it may be faulty data."""
    suffix = PurePosixPath(name).suffix.lower()
    is_named_as_notes = _NOTES_NAME.fullmatch(name) and suffix in {*_TEXT_SUFFIXES, ".log"}
    is_unknown = isinstance(refusal, UnknownFormatError)
    if not is_named_as_notes and not (is_unknown and suffix in _TEXT_SUFFIXES):
        return None
    try:
        text = decode_text(path)
    except InputError:
        return None
    lines = [line for line in text.split("\n", _MAX_LINES_TO_JUDGE)[:-1] or [text] if line.strip()]
    record_count = sum(map(_is_record, lines))
    if is_named_as_notes:
        is_data = not is_unknown and record_count > _MIN_RECORD_SHARE * len(lines)
        return None if is_data else "it is a log or a note, with no wave data"
    # One line, or any text under a station's number, may be what a server sent in place of the data.
    if record_count or len(lines) < 2 or _STATION_IN_NAME.match(name):
        return None
    return "it is text with no records of a time and a value"


def _is_record(line: str) -> bool:
    """Tell whether a line has a date and, besides, at least as many numbers as words."""
    rest, dates = _DATE.subn(" ", line, count=1)
    fields = re.findall(r"[^\s,;|\"']+", _CLOCK.sub(" ", rest))
    numbers = sum(bool(re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", field, re.I)) for field in fields)
    return bool(dates and numbers and 2 * numbers >= len(fields))
