"""Send a file from the storage, or one that is made for a single request."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from mimetypes import guess_type
from pathlib import Path

from fastapi.responses import FileResponse
from starlette.types import Receive, Scope, Send

from swellmark.util.storage import StoragePath

_MEDIA_TYPES = {".nc": "application/x-netcdf", "": "text/plain", ".csv": "text/csv"}


class _SelfCleaningResponse(FileResponse):
    """A file response that runs `cleanup` when it ends, even if the client hangs up."""

    chunk_size = 1 << 18
    cleanup: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.cleanup:
            await super().__call__(scope, receive, send)


def _respond(path: Path, cleanup: ExitStack, headers: Mapping[str, str], name: str | None) -> FileResponse:
    """Build the response, which takes over `cleanup`. With a `name`, the file is sent as an attachment."""
    media_type = _MEDIA_TYPES.get(path.suffix) or guess_type(path.name)[0]
    response = _SelfCleaningResponse(path, headers=headers, media_type=media_type, filename=name)
    response.cleanup = cleanup.pop_all()
    return response


def release_header(version: str) -> dict[str, str]:
    """Return the header that names the release which answered."""
    return {"Swellmark-Release": version}


def send_stored_file(location: StoragePath, headers: Mapping[str, str]) -> FileResponse:
    """Send a file from the storage. One in a bucket is first copied to the disk."""
    with ExitStack() as cleanup:
        path = cleanup.enter_context(location.local_copy())
        return _respond(path, cleanup, headers, None)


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
