"""Any web server's index of a folder, or one file's URL."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from html.parser import HTMLParser
from typing import Literal
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

import requests

from swellmark.config.sources import HttpSource, Source
from swellmark.sources.errors import FailureTracker, NotFoundError, SourceError, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile

MAX_LEVELS = 12  # a link that leads back up would otherwise be followed for ever
_DATE_AND_SIZE = re.compile(
    r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d\S*|\d\d-\w{3}-\d{4} \d\d:\d\d\S*)\s+(\d+(?:\.\d+)?)([KMG]?)\b"
)
_SIGNS_OF_AN_INDEX = re.compile(r"index of|directory listing|parent directory|\.\./", re.I)
_ROW_BREAKS = ("tr", "br", "hr", "li", "dt", "p", "div", "pre", "table")


@dataclass(frozen=True)
class IndexEntry:
    name: str
    """A folder's ends in a slash."""
    url: str
    row_text: str
    """The rest of its row, where most servers give the time and size."""

    def to_remote_file(self, web: HttpClient, key: str) -> RemoteFile:
        if found := _DATE_AND_SIZE.search(self.row_text):
            size = round(float(found[2]) * 1024 ** " KMG".index(found[3] or " "))
            return web.remote_file(key, self.url, version=" ".join(found[0].split()), size=size)
        with suppress(NotFoundError):
            return web.probe(key, self.url)
        return web.remote_file(key, self.url, version=None)  # the download will report it


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.links: list[list[str]] = []
        self.following: str | None = None
        self._place: Literal["link", "line", "cells", "elsewhere"] = "elsewhere"
        """After a link its row runs to the end of the line, or over the cells that follow."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        named = dict(attrs)
        if tag in ("a", "link") and named.get("rel") == "next":
            self.following = named.get("href")
        elif tag == "a":
            self.links.append([named.get("href") or "", ""])
            self._place = "link"
        elif tag in _ROW_BREAKS:
            self._place = "elsewhere"

    def handle_endtag(self, tag: str) -> None:
        if tag in _ROW_BREAKS:
            self._place = "elsewhere"
        elif (tag, self._place) == ("a", "link"):
            self._place = "line"
        elif (tag, self._place) == ("td", "line"):
            self._place = "cells"

    def handle_data(self, data: str) -> None:
        if self._place == "cells":
            self.links[-1][1] += f" {data}"
        elif self._place == "line":
            line, *later = re.split(r"[\r\n]", data)
            self.links[-1][1] += f" {line}"
            self._place = "elsewhere" if later else "line"


def read_index(web: HttpClient, folder_url: str, typical: str = "") -> list[IndexEntry]:
    """What lies directly in the folder, over all its pages, by name.

    A page with no name that matches `typical` must be blank or look like an index.
    """
    bases: list[str] = []

    def parse(response: requests.Response) -> tuple[dict[str, IndexEntry], str]:
        text, page, listed = response.content.decode(errors="replace"), _Page(), {}
        page.feed(text)
        base = bases[0] if bases else urljoin(response.url, ".")
        for href, beside in page.links:
            link = urldefrag(urljoin(response.url, href)).url
            name = unquote(link.removeprefix(base))
            if link.startswith(base) and not urlsplit(link).query and re.fullmatch(r"[^/.][^/]*/?", name):
                listed[name] = IndexEntry(name, link, beside)  # an icon may link to it first
        if not any(re.search(typical, name) for name in listed):
            words = re.sub(r"<[^>]*>", "", text).strip()
            if words and not _SIGNS_OF_AN_INDEX.search(words):
                raise TransientSourceError(
                    f"{response.url} gave something other than an index, perhaps an error page"
                )
        bases.append(base)
        following = page.following or response.links.get("next", {}).get("url")
        return listed, urljoin(response.url, following) if following else ""

    found: dict[str, IndexEntry] = {}
    seen: set[str] = set()
    url = folder_url
    while url and url not in seen:
        seen.add(url)
        listed, url = web.get_parsed(url, parse)
        found |= listed
    return [found[name] for name in sorted(found)]


def walk_index(
    web: HttpClient, url: str, source: Source, setbacks: FailureTracker, wanted: Callable[[str], bool]
) -> Iterator[RemoteFile]:
    def below(prefix: str, listed: list[IndexEntry]) -> Iterator[RemoteFile]:
        if prefix.count("/") > MAX_LEVELS:
            raise SourceError(
                f"{prefix} lies too many folders deep, as if a link led in a circle; name a lower one"
            )
        for one in listed:
            key, inside = prefix + one.name, []
            if not key.endswith("/"):
                if wanted(key):
                    with setbacks.isolate(key):
                        yield one.to_remote_file(web, key)
            elif source.includes_folder(key):
                with setbacks.isolate(key):
                    inside = read_index(web, one.url)
                yield from below(key, inside)

    yield from below("", read_index(web, url))


def list_files(source: HttpSource, visit: FetchContext) -> Iterator[RemoteFile]:
    web, name = HttpClient(visit.retry), unquote(urlsplit(source.url).path.rpartition("/")[2])
    if "." in name:
        yield web.probe(name, source.url)
    else:
        yield from walk_index(
            web, source.url + "/" * bool(name), source, visit.failures, source.includes_file
        )
