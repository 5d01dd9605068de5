"""Whether a download is whole, and is data. Its reader judges the rest."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path

from swellmark.readers import netcdf
from swellmark.shared.errors import InputError

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_ERROR_PAGE = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|title|h1|error|\w*:?exception)"
    rb'|\s*\{\s*"(error|errors|message|detail|fault)"\s*:',
    re.I | re.S,
)


def is_error_page(head: bytes) -> bool:
    return _ERROR_PAGE.match(head.removeprefix(b"\xef\xbb\xbf")) is not None


def check_whole(path: Path, name: str) -> None:
    with path.open("rb") as file:
        head = file.read(2000)
    if not head:
        raise InputError("it is empty")
    if is_error_page(head):
        raise InputError("it is an error page, and no data")
    if head.startswith(netcdf.SIGNATURES):
        with netcdf.open_netcdf(path):
            return
    if not head.startswith((GZIP, ZIP)):
        if name.endswith((".nc", ".gz", ".zip")):
            raise InputError("it is not what its name says, perhaps an error message")
        return
    try:
        if head.startswith(ZIP):
            with zipfile.ZipFile(path) as archive:
                if damaged := archive.testzip():
                    raise zipfile.BadZipFile(damaged)
        else:
            with gzip.open(path) as stream:
                while stream.read(1 << 20):
                    pass
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"it is a truncated or damaged archive ({error})") from None
