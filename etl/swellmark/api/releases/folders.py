"""Open the files of a folder that is on a disk, on a web server or in a bucket, for reading at any offset."""

import io
import os
import re
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self, cast
from urllib.parse import quote, unquote, urlsplit

from swellmark.util.errors import InputError, ServiceError
from swellmark.util.redaction import redact_secrets

if TYPE_CHECKING:
    import requests

_TIMEOUT_S = 60
_RETRIES = 2
_BLOCK_BYTES = 1 << 20
_BUSY_STATUSES = (429, 500, 502, 503, 504)


class UnreachableError(ServiceError, ConnectionError):
    """The server or the bucket that holds a release does not answer as it should."""


@dataclass(frozen=True)
class Folder(ABC):
    """A folder, which need not exist. `/` joins names as in `pathlib`."""

    address: str

    def __str__(self) -> str:
        return redact_secrets(self.address)

    def __truediv__(self, name: str) -> Self:
        return replace(self, address=f"{self.address}/{name}")

    @property
    def name(self) -> str:
        """The last part of the address."""
        return self.address.rpartition("/")[2]

    @property
    def parent(self) -> Self:
        """The folder that holds it."""
        return replace(self, address=self.address.rpartition("/")[0])

    @abstractmethod
    def open(self, path: str) -> BinaryIO:
        """Open a file to read bytes. Raise FileNotFoundError if there is no such file."""


def find_folder(place: str | os.PathLike[str]) -> Folder:
    """Return the folder at a path or a URL."""
    address = os.fspath(place)
    if re.match("https?://", address, re.I):
        return WebFolder(re.split("[?#]", address)[0].rstrip("/"))
    if address.startswith("file://"):
        return LocalFolder(unquote(urlsplit(address).path).rstrip("/"))
    if re.match(r"[\w+]+://", address):
        return BucketFolder(address.rstrip("/"))
    return LocalFolder(str(Path(address).expanduser().absolute()))


class LocalFolder(Folder):
    """A folder on a disk of this machine."""

    def open(self, path: str) -> BinaryIO:
        try:
            return Path(self.address, path).open("rb")
        except (IsADirectoryError, NotADirectoryError):
            raise FileNotFoundError(path) from None
        except PermissionError:
            raise InputError(f"{self}/{path}: you may not read it; check its permissions") from None


class _RangeFile(io.RawIOBase):
    """A remote file, of which each `read` fetches just the bytes that it is asked for."""

    def __init__(self, size: int, fetch_range: Callable[[int, int], bytes]) -> None:
        self._size = size
        self._fetch_range = fetch_range
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def read(self, size: int = -1) -> bytes:
        stop = self._size if size < 0 else min(self._position + size, self._size)
        data = self._fetch_range(self._position, stop) if stop > self._position else b""
        self._position += len(data)
        return data


def _start_session() -> "requests.Session":
    import requests  # slow to import, and a folder on a disk does not need it
    from urllib3 import Retry

    session = requests.Session()
    session.headers["Accept-Encoding"] = "identity"  # a range must be of the file's own bytes
    retries = Retry(_RETRIES, backoff_factor=0.3, status_forcelist=_BUSY_STATUSES, raise_on_status=False)
    for scheme in ("http://", "https://"):
        session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retries))
    return session


@dataclass(frozen=True)
class WebFolder(Folder):
    """A folder at a portal, or on any web server."""

    session: "requests.Session" = field(default_factory=_start_session, compare=False)

    def open(self, path: str) -> BinaryIO:
        """Ask for the first byte, which tells the size. A server that ignores ranges sends the whole file."""
        with self._request(path, 0, 1) as response:
            if response.status_code != HTTPStatus.PARTIAL_CONTENT:
                return _save_temporarily(response)
            size = response.headers.get("Content-Range", "").rpartition("/")[2]
            if not (size.isdigit() and response.content):
                raise UnreachableError(f"{self}/{path}: the server does not say how long it is")
        return cast(BinaryIO, _RangeFile(int(size), partial(self._fetch_range, path)))

    def _fetch_range(self, path: str, start: int, stop: int) -> bytes:
        with self._request(path, start, stop) as response:
            if response.status_code != HTTPStatus.PARTIAL_CONTENT or len(response.content) != stop - start:
                raise UnreachableError(f"{self}/{path}: the server sent other bytes than were asked for")
            return response.content

    @contextmanager
    def _request(self, path: str, start: int, stop: int) -> Iterator["requests.Response"]:
        import requests

        url = f"{self.address}/{quote(path, safe='/=')}"
        headers = {"Range": f"bytes={start}-{stop - 1}"}
        try:
            with self.session.get(url, headers=headers, timeout=_TIMEOUT_S, stream=True) as response:
                answer = f"{self}/{path}: the server answers {response.status_code} {response.reason}"
                if response.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
                    raise FileNotFoundError(path)
                if response.status_code in _BUSY_STATUSES:
                    raise UnreachableError(f"{answer}; try again later, or tell its operator")
                if not response.ok:
                    raise InputError(f"{answer}; check the address, and put any login in ~/.netrc")
                yield response
        except ValueError:
            raise InputError(f"{self} is no valid address; write it as http://host:port") from None
        except requests.RequestException as error:
            raise UnreachableError(
                f"{self} cannot be reached ({type(error).__name__}); check the address and the network"
            ) from None


def _save_temporarily(response: "requests.Response") -> BinaryIO:
    file = tempfile.TemporaryFile()  # noqa: SIM115  # the caller closes it
    file.writelines(response.iter_content(_BLOCK_BYTES))
    file.seek(0)
    return file


class BucketFolder(Folder):
    """A folder at a URL that fsspec knows, such as s3://bucket/waves."""

    def open(self, path: str) -> BinaryIO:
        with self._file_system(path) as (system, name):
            info = system.info(name)
        if info["type"] != "file":
            raise FileNotFoundError(path)
        return cast(BinaryIO, _RangeFile(int(info["size"]), partial(self._fetch_range, path)))

    def _fetch_range(self, path: str, start: int, stop: int) -> bytes:
        with self._file_system(path) as (system, name):
            return bytes(system.cat_file(name, start=start, end=stop))

    @contextmanager
    def _file_system(self, path: str) -> Iterator[tuple[Any, str]]:
        import fsspec

        try:
            system_and_name = fsspec.url_to_fs(f"{self.address}/{path}", use_listings_cache=False)
        except (ImportError, ValueError):
            raise InputError(
                f"{self} needs an fsspec driver; for S3, install swellmark with the extra [s3]"
            ) from None
        try:
            yield system_and_name
        except FileNotFoundError:
            raise
        except Exception as error:  # each driver has errors of its own
            cause = redact_secrets(f"{type(error).__name__}: {error}")
            raise UnreachableError(
                f"{self}/{path} cannot be read ({cause}); check the address and the credentials"
            ) from None
