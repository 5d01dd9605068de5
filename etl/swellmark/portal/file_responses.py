"""Send files: from the store, or made for one request."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from mimetypes import guess_type
from pathlib import Path

from fastapi.responses import FileResponse
from starlette.types import Receive, Scope, Send

from swellmark.util.storage import StoragePath

_TYPES = {".nc": "application/x-netcdf", "": "text/plain", ".csv": "text/csv"}


class _Transient(FileResponse):
    """Its file is cleared away also when the client hangs up."""

    chunk_size = 1 << 18
    cleanup: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.cleanup:
            await super().__call__(scope, receive, send)


def _respond(path: Path, cleanup: ExitStack, headers: Mapping[str, str], name: str | None) -> FileResponse:
    kind = _TYPES.get(path.suffix) or guess_type(path.name)[0]
    response = _Transient(path, headers=headers, media_type=kind, filename=name)
    response.cleanup = cleanup.pop_all()
    return response


def send_stored_file(place: StoragePath, headers: Mapping[str, str]) -> FileResponse:
    with ExitStack() as cleanup:
        return _respond(cleanup.enter_context(place.local_copy()), cleanup, headers, None)


def send_generated_file(
    name: str, write: Callable[[Path], object], headers: Mapping[str, str]
) -> FileResponse:
    """Whole on the disk before its first byte is sent: a fault then gives an error, and never a short
    file.
    """
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="swellmark-"))
        write(path := Path(folder, f"extract{Path(name).suffix}"))
        return _respond(path, cleanup, headers, name)
