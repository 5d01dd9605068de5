"""Check that a download is whole, and is data. Its reader judges the rest."""

import codecs
import re
from functools import partial
from pathlib import Path

from swellmark.readers.files import netcdf, subprocess_reader
from swellmark.readers.files.archives import GZIP_SIGNATURE, ZIP_SIGNATURE, unpack_members
from swellmark.util.errors import InputError

_HEAD_BYTES = 2000
# The start of a web page, or of an error in XML or JSON.
_ERROR_PAGE = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|title|h1|error|\w*:?exception)"
    rb'|\s*\{\s*"(error|errors|message|detail|fault)"\s*:',
    re.I | re.S,
)


def is_error_page(head: bytes) -> bool:
    """Return whether a file's first bytes are those of a web page or a server's error message."""
    return _ERROR_PAGE.match(head.removeprefix(codecs.BOM_UTF8)) is not None


def check_download(path: Path, name: str) -> None:
    """Raise `InputError` if the file is empty, an error page, truncated, or not what its name says."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError("it is empty")
    if is_error_page(head):
        raise InputError("it is an error page, and no data")
    if head.startswith(netcdf.SIGNATURES):
        subprocess_reader.run_in_subprocess(partial(_open_and_close, path), path.stat().st_size)
    elif head.startswith((GZIP_SIGNATURE, ZIP_SIGNATURE)):
        for member in unpack_members(path, name, open_bundle=head.startswith(ZIP_SIGNATURE)):
            if member.error:
                raise InputError(member.error)
    elif name.endswith((".nc", ".gz", ".zip")):
        raise InputError("it is not what its name says, perhaps an error message")


def _open_and_close(path: Path) -> None:
    with netcdf.open_netcdf(path):
        pass
