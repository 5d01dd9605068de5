"""An HTTP client with time-outs, retries and pauses between requests. Logins come from ~/.netrc."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import requests
from defusedxml import DefusedXmlException, ElementTree

from swellmark.sources.errors import (
    NotFoundError,
    Result,
    RetryPolicy,
    SourceError,
    TransientSourceError,
    error_for_response,
)
from swellmark.sources.remote_files import RemoteFile
from swellmark.util.installation import software_version

_BLOCK_BYTES = 1 << 20
_NO_COMPRESSION = {"Accept-Encoding": "identity"}  # so that sizes and ETags are those of the file itself


@dataclass
class HttpClient:
    """One source's HTTP session, which its threads share."""

    retry: RetryPolicy
    session: requests.Session = field(default_factory=requests.Session)
    pause_s: float = 0
    """The least time between the starts of two requests."""
    _last_request_time: float = field(default=0, init=False)
    _pause_lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def get(self, url: str) -> requests.Response:
        """Get a page, with retries."""
        return self.retry.run(partial(self._request, "GET", url))

    def get_parsed(self, url: str, parse: Callable[[requests.Response], Result]) -> Result:
        """Get a page and parse it. If `parse` raises a transient error, the page is requested again."""
        return self.retry.run(lambda: parse(self._request("GET", url)))

    def get_xml(self, url: str, root_name: str) -> tuple[Element, bytes]:
        """Get an XML document, as its root element and its bytes. One with another root is tried again."""

        def parse(response: requests.Response) -> tuple[Element, bytes]:
            content = response.content
            try:
                root = ElementTree.fromstring(content)
            except (ParseError, DefusedXmlException):
                root = Element("")
            name_without_namespace = root.tag.rpartition("}")[2]
            if name_without_namespace != root_name:
                raise TransientSourceError(
                    f"{url} gave something other than its listing, perhaps an error page"
                )
            return root, content

        return self.get_parsed(url, parse)

    def remote_file(self, key: str, url: str, **fields: Any) -> RemoteFile:
        """Describe a file that this client will download. `fields` are the others of `RemoteFile`."""
        return RemoteFile(key, download=partial(self.download, url), **fields)

    def probe(self, key: str, url: str) -> RemoteFile:
        """Describe a file that no listing does, from the headers of a HEAD request."""
        try:
            response = self.retry.run(partial(self._request, "HEAD", url, headers=_NO_COMPRESSION))
        except (NotFoundError, TransientSourceError):
            raise
        except SourceError:  # some servers allow no HEAD, and the download will tell of anything worse
            return self.remote_file(key, url, version=None)
        validator = response.headers.get("ETag") or response.headers.get("Last-Modified")
        length = response.headers.get("Content-Length", "")
        version = f"{validator} {length}" if validator else None
        size = int(length) if length.isdecimal() else None
        return self.remote_file(key, url, version=version, size=size)

    def download(self, url: str, target: Path, **options: Any) -> None:
        """Make one attempt to stream a URL to a file. `options` are passed to `requests`.

        The library raises an error if the body is shorter than announced.
        """
        decode_content = not url.endswith(".gz")  # some servers call a .gz file's own compression an encoding
        with (
            self._request("GET", url, stream=True, headers=_NO_COMPRESSION, **options) as response,
            target.open("wb") as file,
        ):
            for block in response.raw.stream(_BLOCK_BYTES, decode_content=decode_content):
                file.write(block)

    def _request(self, method: str, url: str, **options: Any) -> requests.Response:
        """Make one request, and raise a `SourceError` if its status is a failure."""
        self._pause()
        headers = {"User-Agent": f"swellmark/{software_version()}"} | options.pop("headers", {})
        timeout = self.retry.settings.timeout_s
        response = self.session.request(method, url, headers=headers, timeout=timeout, **options)
        if not response.ok:
            response.close()
            raise error_for_response(response)
        return response

    def _pause(self) -> None:
        with self._pause_lock:
            next_request_time = self._last_request_time + self.pause_s
            time.sleep(max(next_request_time - time.monotonic(), 0))
            self._last_request_time = time.monotonic()
