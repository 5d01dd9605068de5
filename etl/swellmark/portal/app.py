"""The portal: its routes, its errors and its headers."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path

import anyio.to_thread
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from swellmark.config.home import Home
from swellmark.config.settings import load_settings
from swellmark.db import access
from swellmark.db.releases.portal_queries import ReadConnectionPool
from swellmark.portal import downloads, monitoring, page, tree
from swellmark.portal.archive import ReleaseArchive
from swellmark.portal.parameters import refuse_repeated_parameters
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.installation import software_version
from swellmark.util.progress import log

THREADS = 200  # most of them wait, for a turn at an extract or for a slow client
_STATIC = Path(__file__).with_name("static")
_LIBRARIES = {
    "leaflet": files("xstatic.pkg.leaflet") / "data",
    "swagger": files("fastapi_swagger") / "resources",
}
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'",
}


def create_app(home: Home) -> FastAPI:
    app = FastAPI(
        title="swellmark",
        summary="Calibrated ocean-wave data",
        version=software_version(),
        docs_url=None,  # FastAPI's own page loads its scripts from another host
        redoc_url=None,
        lifespan=_with_more_threads,
    )
    releases = home.storage_root(load_settings(home.settings_file).store) / "releases"
    app.state.archive = ReleaseArchive(ReadConnectionPool(access.prepare_reader_url(home)), releases)
    for module in (downloads, tree, monitoring, page):
        app.include_router(module.router, dependencies=[Depends(refuse_repeated_parameters)])
    for route, name in (("/", "index.html"), ("/docs", "docs.html")):
        app.add_route(route, _page(name), include_in_schema=False)
    for name, folder in (_LIBRARIES | {"static": _STATIC}).items():
        app.mount(f"/{name}", StaticFiles(directory=str(folder)))
    for kind in (RequestValidationError, InputError, ServiceError):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(_Headers)
    return app


def _page(name: str) -> Callable[[Request], Response]:
    return lambda request: FileResponse(_STATIC / name)


@asynccontextmanager
async def _with_more_threads(app: FastAPI) -> AsyncIterator[None]:
    anyio.to_thread.current_default_thread_limiter().total_tokens = THREADS
    yield


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        problems = (
            f"{one['loc'][-1]}: "
            f"{'no such parameter; /docs lists them' if one['type'] == 'extra_forbidden' else one['msg']}"
            for one in error.errors()
        )
        return JSONResponse({"detail": "; ".join(problems)}, 422)
    if isinstance(error, InputError):
        return JSONResponse({"detail": str(error)}, 422)
    log.warning("%s", error)  # it may name hosts and paths, which are not the client's business
    return JSONResponse(
        {"detail": "the database or the store is not available; try again later"}, 503, {"Retry-After": "30"}
    )


class _Headers:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        await self._app(scope, receive, with_headers)
