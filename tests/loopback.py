"""A web server on this machine that serves files as Apache or S3 would, and can be made to misbehave."""

import hashlib
import json
import re
import threading
import time
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, unquote, urlsplit

PAGE = 2
"""Entries in a page of a listing, so that every listing has several."""


@dataclass
class ReceivedRequest:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes
    at: float = field(default_factory=time.monotonic)


@dataclass
class Answer:
    """A response. A dictionary or a list is sent as JSON, and a header that is None is left out."""

    body: bytes | str | dict | list = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: bool = False
    """Whether to close the connection after half the body."""
    delay_s: float = 0


def md5(content):
    return hashlib.md5(content).hexdigest()


class Loopback:
    def __init__(self):
        self.files = {}  # content by path
        self.stamps = {}  # modification time by path
        self.routes = {}  # by a pattern of the path, a function that gives an Answer, or None to pass
        self.faults = []  # what `fail` has queued
        self.asked = []  # every request received
        self.indexes = True  # whether a folder has an index page
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.loopback = self
        self._server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def put(self, path, content):
        """Add or revise a file. Each revision is stamped an hour after the one before."""
        self.files[path] = content
        self.stamps[path] = self.stamps.get(path, datetime(2026, 1, 1)) + timedelta(hours=1)  # noqa: DTZ001

    def fail(self, pattern, *answers):
        """Give these answers, one each, to the next GETs or POSTs that match.

        An answer may be a function, which changes the true answer.
        """
        self.faults += [(pattern, answer) for answer in answers]

    def gets(self, pattern):
        """List the GET requests so far whose path matches."""
        return [
            request for request in self.asked if request.method == "GET" and re.search(pattern, request.path)
        ]

    def answer(self, request):
        self.asked.append(request)
        faults = [(pattern, answer) for pattern, answer in self.faults if re.search(pattern, request.path)]
        if request.method == "HEAD" or not faults:
            return self._true_answer(request)
        self.faults.remove(faults[0])
        _, answer = faults[0]
        return answer(self._true_answer(request)) if callable(answer) else answer

    def _true_answer(self, request):
        for pattern, route in self.routes.items():
            match = re.fullmatch(pattern, request.path)
            answer = match and route(request, *match.groups())
            if answer:
                return answer
        if request.path in self.files:
            stamp = f"{self.stamps[request.path]:%a, %d %b %Y %H:%M:%S} GMT"
            return Answer(self.files[request.path], headers={"Last-Modified": stamp})
        if "prefix" in request.query:
            return self._bucket_listing(request)
        has_index = request.path.endswith("/") and self.indexes
        names = self._names_below(request.path, "/") if has_index else []
        if names:
            return self._index_page(request, names)
        return Answer("<html><body>Not found</body></html>", 404)

    def _names_below(self, prefix, delimiter):
        """List the paths under a prefix, each cut after its first delimiter if one is given."""
        names = [path.removeprefix(prefix) for path in self.files if path.startswith(prefix)]
        if delimiter:
            names = ["".join(name.partition(delimiter)[:2]) for name in names]
        return sorted(set(names))

    def _index_page(self, request, names):
        start = int(request.query.get("from", 0))
        rows = ['<a href="?C=M;O=A">Date</a> <a href="../">Parent Directory</a>']
        for name in filter(None, names[start : start + PAGE]):
            path = request.path + name
            time_and_size = "-"
            if path in self.files:
                time_and_size = f"{self.stamps[path]:%Y-%m-%d %H:%M}</td><td>{len(self.files[path])}"
            rows.append(
                f'<tr><td><a href="{quote(name)}">{escape(name)}</a></td><td>{time_and_size}</td></tr>'
            )
        if start + PAGE < len(names):
            rows.append(f'<a rel="next" href="?from={start + PAGE}">more</a>')
        return Answer(f"<html><body><table>{''.join(rows)}</table></body></html>")

    def _bucket_listing(self, request):
        root = request.path.rstrip("/") + "/"
        prefix = request.query["prefix"]
        keys = [prefix + name for name in self._names_below(root + prefix, request.query.get("delimiter"))]
        start = int(request.query.get("continuation-token") or request.query.get("marker") or 0)
        rows = []
        for key in keys[start : start + PAGE]:
            content = self.files.get(root + key)
            if content is None:
                rows.append(f"<CommonPrefixes><Prefix>{escape(key)}</Prefix></CommonPrefixes>")
            else:
                stamp = f"<LastModified>{self.stamps[root + key].isoformat()}Z</LastModified>"
                metadata = f'{stamp}<ETag>"{md5(content)}"</ETag><Size>{len(content)}</Size>'
                rows.append(f"<Contents><Key>{escape(key)}</Key>{metadata}</Contents>")
        rows.append(f"<IsTruncated>{str(start + PAGE < len(keys)).lower()}</IsTruncated>")
        rows += [f"<{name}>{start + PAGE}</{name}>" for name in ("NextContinuationToken", "NextMarker")]
        return Answer(
            f'<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{"".join(rows)}</ListBucketResult>'
        )


class _Handler(BaseHTTPRequestHandler):
    def respond(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query, keep_blank_values=True))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.loopback.answer(
            ReceivedRequest(self.command, unquote(url.path), query, self.headers, body)
        )
        time.sleep(answer.delay_s)
        content = json.dumps(answer.body) if isinstance(answer.body, dict | list) else answer.body
        content = content.encode() if isinstance(content, str) else content
        self.send_response(answer.status)
        for name, value in ({"Content-Length": len(content)} | answer.headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content[: len(content) // 2] if answer.cut else content)

    do_GET = do_HEAD = do_POST = respond

    def log_message(self, *_):
        pass
