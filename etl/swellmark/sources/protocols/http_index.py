"""Any web server's index of a folder, or one file's URL."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from html.parser import HTMLParser
from typing import Literal, NamedTuple
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

import requests

from swellmark.config.sources import HttpSource, Source
from swellmark.sources.errors import FailureTracker, NotFoundError, SourceError, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile

MAX_FOLDER_DEPTH = 12  # a link that leads back up would otherwise be followed for ever
_TIME_AND_SIZE = re.compile(
    r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d\S*|\d\d-\w{3}-\d{4} \d\d:\d\d\S*)"
    r"\s+(?P<size>\d+(?:\.\d+)?)(?P<unit>[KMG]?)\b"
)
_BYTES_PER_UNIT = {"": 1, "K": 1024, "M": 1024**2, "G": 1024**3}
_VISIBLE_CHILD_NAME = re.compile(r"[^/.][^/]*/?")
_SIGNS_OF_AN_INDEX = re.compile(r"index of|directory listing|parent directory|\.\./", re.I)
_ROW_BREAK_TAGS = ("tr", "br", "hr", "li", "dt", "p", "div", "pre", "table")


@dataclass(frozen=True)
class IndexEntry:
    """A file or a folder to which an index links."""

    name: str
    """A folder's name ends in a slash."""
    url: str
    row_text: str
    """The text after the link in its row, where most servers give the time and the size."""

    def to_remote_file(self, http: HttpClient, key: str) -> RemoteFile:
        """Describe the file by the time and size in its row, or else by asking the server."""
        if match := _TIME_AND_SIZE.search(self.row_text):
            version = " ".join(match[0].split())
            size = round(float(match["size"]) * _BYTES_PER_UNIT[match["unit"]])
            return http.remote_file(key, self.url, version=version, size=size)
        with suppress(NotFoundError):
            return http.probe(key, self.url)
        return http.remote_file(key, self.url, version=None)  # the download will report that it is missing


def list_files(source: HttpSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the files below the source's URL. A URL whose last part has a dot is one file."""
    http = HttpClient(context.retry)
    last_part = unquote(urlsplit(source.url).path.rpartition("/")[2])
    if "." in last_part:
        yield http.probe(last_part, source.url)
    else:
        folder_url = f"{source.url}/" if last_part else source.url
        yield from walk_index(http, folder_url, source, context.failures, source.includes_file)


def walk_index(
    http: HttpClient, url: str, source: Source, failures: FailureTracker, is_wanted: Callable[[str], bool]
) -> Iterator[RemoteFile]:
    """Yield the files in the tree of indexes at `url` whose keys pass `is_wanted`."""

    def walk(folder: str, entries: list[IndexEntry]) -> Iterator[RemoteFile]:
        if folder.count("/") > MAX_FOLDER_DEPTH:
            raise SourceError(
                f"{folder} lies too many folders deep, as if a link led in a circle; name a lower one"
            )
        for entry in entries:
            key = folder + entry.name
            is_folder = key.endswith("/")
            if is_folder and source.includes_folder(key):
                children = []  # stays empty if the folder's index fails
                with failures.isolate(key):
                    children = read_index(http, entry.url)
                yield from walk(key, children)
            elif not is_folder and is_wanted(key):
                with failures.isolate(key):
                    yield entry.to_remote_file(http, key)

    yield from walk("", read_index(http, url))


def read_index(http: HttpClient, folder_url: str, typical_name: str = "") -> list[IndexEntry]:
    """List what lies directly in a folder, over all the pages of its index, in name order.

    A page with no name that matches the pattern `typical_name` must be blank or look like an index.
    Otherwise it is taken for an error page that came with status 200, and is requested again.
    """
    entries: dict[str, IndexEntry] = {}
    visited_urls: set[str] = set()
    base_url = None
    url: str | None = folder_url
    while url and url not in visited_urls:
        visited_urls.add(url)
        page = http.get_parsed(url, partial(_parse_page, base_url=base_url, typical_name=typical_name))
        entries |= page.entries
        base_url = page.base_url
        url = page.next_url
    return [entries[name] for name in sorted(entries)]


class _IndexPage(NamedTuple):
    entries: dict[str, IndexEntry]
    base_url: str
    """The folder's own URL: that of its first page, after any redirect."""
    next_url: str | None


def _parse_page(response: requests.Response, base_url: str | None, typical_name: str) -> _IndexPage:
    """Find the links on one page of an index that lead directly into the folder."""
    html = response.content.decode(errors="replace")
    parser = _LinkParser()
    parser.feed(html)
    base_url = base_url or urljoin(response.url, ".")

    entries = {}
    for link in parser.links:
        url = urldefrag(urljoin(response.url, link.href)).url
        name = unquote(url.removeprefix(base_url))
        if url.startswith(base_url) and not urlsplit(url).query and _VISIBLE_CHILD_NAME.fullmatch(name):
            entries[name] = IndexEntry(name, url, link.row_text)  # the last link wins: an icon may come first
    has_typical_name = any(re.search(typical_name, name) for name in entries)
    if not has_typical_name and _looks_like_error_page(html):
        raise TransientSourceError(
            f"{response.url} gave something other than an index, perhaps an error page"
        )

    next_href = parser.next_href or response.links.get("next", {}).get("url")
    next_url = urljoin(response.url, next_href) if next_href else None
    return _IndexPage(entries, base_url, next_url)


def _looks_like_error_page(html: str) -> bool:
    text = re.sub(r"<[^>]*>", "", html).strip()
    return bool(text) and not _SIGNS_OF_AN_INDEX.search(text)


@dataclass
class _Link:
    href: str
    row_text: str = ""


class _LinkParser(HTMLParser):
    """Collects a page's links, each with the rest of its row, and the link to the next page.

    After a link, its row runs to the end of the line, or in a table over the cells that follow.
    """

    def __init__(self) -> None:
        super().__init__()
        self.links: list[_Link] = []
        self.next_href: str | None = None
        self._state: Literal["link", "line", "cells", "elsewhere"] = "elsewhere"

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag in ("a", "link") and attributes.get("rel") == "next":
            self.next_href = attributes.get("href")
        elif tag == "a":
            self.links.append(_Link(attributes.get("href") or ""))
            self._state = "link"
        elif tag in _ROW_BREAK_TAGS:
            self._state = "elsewhere"

    def handle_endtag(self, tag: str) -> None:
        if tag in _ROW_BREAK_TAGS:
            self._state = "elsewhere"
        elif tag == "a" and self._state == "link":
            self._state = "line"
        elif tag == "td" and self._state == "line":
            self._state = "cells"

    def handle_data(self, data: str) -> None:
        if self._state == "cells":
            self.links[-1].row_text += f" {data}"
        elif self._state == "line":
            line, *later_lines = re.split(r"[\r\n]", data)
            self.links[-1].row_text += f" {line}"
            if later_lines:
                self._state = "elsewhere"
