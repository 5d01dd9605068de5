"""Send a file from the storage, or one that is made for a single request."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from mimetypes import guess_type
from pathlib import Path

from fastapi import Request, Response
from fastapi.responses import FileResponse, StreamingResponse
from starlette.types import Receive, Scope, Send

from swellmark.util.storage import LocalStoragePath, StoragePath

REPORT_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'"
}
"""The headers of a report, which has its own styles and no script."""
_BUCKET_BLOCK_BYTES = 1 << 22
_MEDIA_TYPES = {
    ".nc": "application/x-netcdf",
    ".parquet": "application/vnd.apache.parquet",
    "": "text/plain",
    ".csv": "text/csv",
}


class _SelfCleaningResponse(FileResponse):
    """A file response that runs `cleanup` when it ends, even if the client hangs up."""

    chunk_size = 1 << 18
    cleanup: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.cleanup:
            await super().__call__(scope, receive, send)


def _guess_media_type(name: str) -> str:
    return _MEDIA_TYPES.get(Path(name).suffix) or guess_type(name)[0] or "application/octet-stream"


def _respond(path: Path, cleanup: ExitStack, headers: Mapping[str, str], name: str | None) -> FileResponse:
    """Build the response, which takes over `cleanup`. With a `name`, the file is sent as an attachment."""
    if name is not None:
        # The library would write a name with a plus as `filename*`, which curl does not read.
        headers = {**headers, "Content-Disposition": f'attachment; filename="{name}"'}
    response = _SelfCleaningResponse(path, headers=headers, media_type=_guess_media_type(path.name))
    response.cleanup = cleanup.pop_all()
    return response


def client_has(request: Request, etag: str) -> bool:
    """Tell whether the client says that it has the content with this ETag."""
    tags = [tag.strip().removeprefix("W/") for tag in request.headers.get("If-None-Match", "").split(",")]
    return etag in tags or "*" in tags


def release_header(version: str) -> dict[str, str]:
    """Return the header that names the release which answered."""
    return {"Swellmark-Release": version}


def send_stored_file(request: Request, location: StoragePath, size: int, headers: dict[str, str]) -> Response:
    """Send a file from the storage.

    One in a bucket is first copied to the disk, unless only its headers or one range of it are asked for.
    """
    if not isinstance(location, LocalStoragePath):
        media_type = _guess_media_type(location.name)
        headers = headers | {"Accept-Ranges": "bytes"}
        if request.method == "HEAD":
            return Response(None, 200, headers | {"Content-Length": str(size)}, media_type)
        if span := _find_single_range(request, size, headers["ETag"]):
            headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
            headers["Content-Length"] = str(len(span))
            return StreamingResponse(_stream_range(location, span), 206, headers, media_type)
    with ExitStack() as cleanup:
        path = cleanup.enter_context(location.local_copy())
        return _respond(path, cleanup, headers, None)


def _find_single_range(request: Request, size: int, etag: str) -> range | None:
    """Find the bytes that a request asks for, if they are one range within this version of the file."""
    match = re.fullmatch(r"bytes=(\d{0,18})-(\d{0,18})", request.headers.get("Range", ""), re.ASCII)
    if not match or request.headers.get("If-Range", etag) != etag:
        return None
    first, last = match.groups()
    if not first:  # the number is then of the bytes at the file's end
        return range(max(size - int(last or 0), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)


def _stream_range(location: StoragePath, span: range) -> Iterator[bytes]:
    for start in span[::_BUCKET_BLOCK_BYTES]:
        yield location.read_range(start, min(_BUCKET_BLOCK_BYTES, span.stop - start))


def send_generated_file(
    name: str, write: Callable[[Path], object], headers: Mapping[str, str]
) -> FileResponse:
    """Send, as an attachment, the file that `write` writes to the path that it is given.

    It is whole on the disk before its first byte is sent, so a failure gives an error and never a short file.
    """
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="swellmark-"))
        path = Path(folder, f"extract{Path(name).suffix}")
        write(path)
        return _respond(path, cleanup, headers, name)
