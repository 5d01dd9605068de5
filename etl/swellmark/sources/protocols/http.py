"""HTTP, with time-outs and manners. Logins come from ~/.netrc."""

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

_BLOCK = 1 << 20


@dataclass
class HttpClient:
    retry: RetryPolicy
    session: requests.Session = field(default_factory=requests.Session)
    pause_s: float = 0
    _last: float = field(default=0, init=False)
    _queue: threading.Lock = field(default_factory=threading.Lock, init=False)

    def _request(self, method: str, url: str, **options: Any) -> requests.Response:
        with self._queue:
            time.sleep(max(self._last + self.pause_s - time.monotonic(), 0))
            self._last = time.monotonic()
        headers = {"User-Agent": f"swellmark/{software_version()}"} | options.pop("headers", {})
        timeout = self.retry.settings.timeout_s
        response = self.session.request(method, url, headers=headers, timeout=timeout, **options)
        if not response.ok:
            response.close()
            raise error_for_response(response)
        return response

    def get(self, url: str) -> requests.Response:
        return self.retry.run(partial(self._request, "GET", url))

    def get_parsed(self, url: str, parse: Callable[[requests.Response], Result]) -> Result:
        """If `parse` raises a fault that can pass, the page is asked for again."""
        return self.retry.run(lambda: parse(self._request("GET", url)))

    def get_xml(self, url: str, root_name: str) -> tuple[Element, bytes]:
        def parse(response: requests.Response) -> tuple[Element, bytes]:
            content = response.content
            try:
                root = ElementTree.fromstring(content)
            except (ParseError, DefusedXmlException):
                root = Element("")
            if root.tag.rpartition("}")[2] != root_name:
                raise TransientSourceError(
                    f"{url} gave something other than its listing, perhaps an error page"
                )
            return root, content

        return self.get_parsed(url, parse)

    def remote_file(self, key: str, url: str, **known: Any) -> RemoteFile:
        return RemoteFile(key, download=partial(self.download, url), **known)

    def probe(self, key: str, url: str) -> RemoteFile:
        """Of a file that no listing describes."""
        try:
            headers = self.retry.run(partial(self._request, "HEAD", url, headers=_AS_STORED)).headers
        except (NotFoundError, TransientSourceError):
            raise
        except SourceError:  # some servers allow no HEAD, and the download will tell of anything worse
            return self.remote_file(key, url, version=None)
        stamp, size = headers.get("ETag") or headers.get("Last-Modified"), headers.get("Content-Length", "")
        version = f"{stamp} {size}" if stamp else None
        return self.remote_file(key, url, version=version, size=int(size) if size.isdecimal() else None)

    def download(self, url: str, target: Path, **options: Any) -> None:
        """The library raises an error if the body is shorter than announced."""
        with (
            self._request("GET", url, stream=True, headers=_AS_STORED, **options) as response,
            target.open("wb") as file,
        ):
            # Some servers call a .gz file's own compression an encoding.
            for block in response.raw.stream(_BLOCK, decode_content=not url.endswith(".gz")):
                file.write(block)


_AS_STORED = {"Accept-Encoding": "identity"}
