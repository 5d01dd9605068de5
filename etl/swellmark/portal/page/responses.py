"""Answer the page with JSON, and with bodies that are compressed once and sent many times."""

import gzip
import hashlib
import json
from typing import Any, NamedTuple

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from swellmark.portal.file_responses import client_has
from swellmark.util.formatting import to_jsonable


def respond_with_json(answer: Any) -> Response:
    """Answer with JSON, in which times are ISO 8601 and NaN is null."""
    return JSONResponse(to_jsonable(answer))


class CompressedBody(NamedTuple):
    """A body that is kept compressed, for an answer that does not change."""

    gzipped: bytes
    media_type: str
    etag: str

    @classmethod
    def of_bytes(cls, content: bytes, media_type: str) -> "CompressedBody":
        """Compress a body."""
        return cls(gzip.compress(content, 6), media_type, f'"{hashlib.sha256(content).hexdigest()}"')

    @classmethod
    def of_json(cls, answer: Any) -> "CompressedBody":
        """Compress an answer as JSON."""
        text = json.dumps(to_jsonable(answer), separators=(",", ":"))
        return cls.of_bytes(text.encode(), "application/json")

    def respond(self, request: Request) -> Response:
        """Send the body in a form that the client accepts, or 304 if the client has it already."""
        headers = {"ETag": f"W/{self.etag}", "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if client_has(request, self.etag):
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            return Response(self.gzipped, 200, headers | {"Content-Encoding": "gzip"}, self.media_type)
        return Response(gzip.decompress(self.gzipped), 200, headers, self.media_type)
