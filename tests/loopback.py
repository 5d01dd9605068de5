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
class Asked:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes
    at: float = field(default_factory=time.monotonic)


@dataclass
class Answer:
    body: bytes | str | dict | list = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: bool = False
    delay_s: float = 0


def md5(content):
    return hashlib.md5(content).hexdigest()


class Loopback:
    def __init__(self):
        self.files, self.stamps, self.routes, self.faults, self.asked = {}, {}, {}, [], []
        self.indexes = True
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.loopback, self._server.handle_error = self, lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def put(self, path, content):
        self.files[path] = content
        self.stamps[path] = self.stamps.get(path, datetime(2026, 1, 1)) + timedelta(hours=1)  # noqa: DTZ001

    def fail(self, pattern, *answers):
        """The next GETs or POSTs that match get these, one each. A function changes the true answer."""
        self.faults += [(pattern, one) for one in answers]

    def gets(self, pattern):
        return [one for one in self.asked if one.method == "GET" and re.search(pattern, one.path)]

    def answer(self, asked):
        self.asked.append(asked)
        fault = next(
            (one for one in self.faults if asked.method != "HEAD" and re.search(one[0], asked.path)), None
        )
        if fault is None:
            return self._true_answer(asked)
        self.faults.remove(fault)
        return fault[1](self._true_answer(asked)) if callable(fault[1]) else fault[1]

    def _true_answer(self, asked):
        for pattern, route in self.routes.items():
            if (found := re.fullmatch(pattern, asked.path)) and (answer := route(asked, *found.groups())):
                return answer
        if asked.path in self.files:
            stamp = f"{self.stamps[asked.path]:%a, %d %b %Y %H:%M:%S} GMT"
            return Answer(self.files[asked.path], headers={"Last-Modified": stamp})
        if "prefix" in asked.query:
            return self._bucket(asked)
        if asked.path.endswith("/") and self.indexes and (names := self._below(asked.path, "/")):
            return self._index(asked, names)
        return Answer("<html><body>Not found</body></html>", 404)

    def _below(self, prefix, delimiter):
        rest = (path.removeprefix(prefix) for path in self.files if path.startswith(prefix))
        return sorted({"".join(one.partition(delimiter)[:2]) if delimiter else one for one in rest})

    def _index(self, asked, names):
        start, rows = (
            int(asked.query.get("from", 0)),
            ['<a href="?C=M;O=A">Date</a> <a href="../">Parent Directory</a>'],
        )
        for name in filter(None, names[start : start + PAGE]):
            path = asked.path + name
            about = (
                f"{self.stamps[path]:%Y-%m-%d %H:%M}</td><td>{len(self.files[path])}"
                if path in self.files
                else "-"
            )
            rows.append(f'<tr><td><a href="{quote(name)}">{escape(name)}</a></td><td>{about}</td></tr>')
        rows += [f'<a rel="next" href="?from={start + PAGE}">more</a>'] * (start + PAGE < len(names))
        return Answer(f"<html><body><table>{''.join(rows)}</table></body></html>")

    def _bucket(self, asked):
        root, prefix = asked.path.rstrip("/") + "/", asked.query["prefix"]
        keys = [prefix + one for one in self._below(root + prefix, asked.query.get("delimiter"))]
        start, rows = int(asked.query.get("continuation-token") or asked.query.get("marker") or 0), []
        for key in keys[start : start + PAGE]:
            if (content := self.files.get(root + key)) is None:
                rows.append(f"<CommonPrefixes><Prefix>{escape(key)}</Prefix></CommonPrefixes>")
            else:
                stamp = f"<LastModified>{self.stamps[root + key].isoformat()}Z</LastModified>"
                about = f'{stamp}<ETag>"{md5(content)}"</ETag><Size>{len(content)}</Size>'
                rows.append(f"<Contents><Key>{escape(key)}</Key>{about}</Contents>")
        rows.append(f"<IsTruncated>{str(start + PAGE < len(keys)).lower()}</IsTruncated>")
        rows += [f"<{name}>{start + PAGE}</{name}>" for name in ("NextContinuationToken", "NextMarker")]
        return Answer(
            f'<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{"".join(rows)}</ListBucketResult>'
        )


class _Handler(BaseHTTPRequestHandler):
    def respond(self):
        parts, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        asked = Asked(
            self.command, unquote(parts.path), dict(parse_qsl(parts.query, True)), self.headers, body
        )
        answer = self.server.loopback.answer(asked)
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
