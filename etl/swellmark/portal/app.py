"""Assemble the portal's application: its routes, its error responses and its security headers."""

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
from swellmark.portal import downloads, monitoring, sites, tree
from swellmark.portal.archive import ReleaseArchive
from swellmark.portal.page import assets, buoys, calibrations, cells, contents, nodes
from swellmark.portal.parameters import refuse_repeated_parameters
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.installation import software_version
from swellmark.util.progress import log

THREADS = 200  # most of them wait, for a free extract slot or for a slow client
_STATIC = Path(__file__).with_name("static")
_LIBRARIES = {
    "leaflet": files("xstatic.pkg.leaflet") / "data",
    "swagger": files("fastapi_swagger") / "resources",
}
_SECURITY_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "object-src 'none'; base-uri 'none'; form-action 'self'"
    ),
}


def create_app(home: Home) -> FastAPI:
    """Create the application that serves a home's releases. It only reads."""
    app = FastAPI(
        title="swellmark",
        summary="Calibrated ocean-wave data",
        version=software_version(),
        docs_url=None,  # FastAPI's own page loads its scripts from another host
        redoc_url=None,
        lifespan=_enlarge_thread_pool,
    )
    releases = home.storage_root(load_settings(home.settings_file).store) / "releases"
    pool = ReadConnectionPool(access.prepare_reader_url(home))
    app.state.archive = ReleaseArchive(pool, releases)
    checks = [Depends(refuse_repeated_parameters)]
    for module in (downloads, sites, tree, monitoring):
        app.include_router(module.router, dependencies=checks)
    for module in (assets, buoys, calibrations, cells, contents, nodes):
        app.include_router(module.router, prefix="/page", dependencies=checks, include_in_schema=False)
    for route, name in (("/", "index.html"), ("/docs", "docs.html")):
        app.add_route(route, _make_page_endpoint(name), include_in_schema=False)
    for name, folder in (_LIBRARIES | {"static": _STATIC}).items():
        app.mount(f"/{name}", StaticFiles(directory=str(folder)))
    for error_type in (RequestValidationError, InputError, ServiceError):
        app.add_exception_handler(error_type, _respond_to_error)
    app.add_middleware(_SecurityHeadersMiddleware)
    return app


def _make_page_endpoint(name: str) -> Callable[[Request], Response]:
    return lambda request: FileResponse(_STATIC / name)


@asynccontextmanager
async def _enlarge_thread_pool(app: FastAPI) -> AsyncIterator[None]:
    anyio.to_thread.current_default_thread_limiter().total_tokens = THREADS
    yield


def _respond_to_error(request: Request, error: Exception) -> Response:
    """Answer bad input with 422 and its cause, and a failure of the database or the storage with 503."""
    if isinstance(error, RequestValidationError):
        problems = []
        for problem in error.errors():
            parameter = problem["loc"][-1]
            is_unknown = problem["type"] == "extra_forbidden"
            cause = "no such parameter; /docs lists them" if is_unknown else problem["msg"]
            problems.append(f"{parameter}: {cause}")
        return JSONResponse({"detail": "; ".join(problems)}, 422)
    if isinstance(error, InputError):
        return JSONResponse({"detail": str(error)}, 422)
    log.warning("%s", error)  # it may name hosts and paths, which are not the client's business
    return JSONResponse(
        {"detail": "the database or the store is not available; try again later"}, 503, {"Retry-After": "30"}
    )


class _SecurityHeadersMiddleware:
    """Middleware that adds each security header to any response that does not set its own."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _SECURITY_HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        await self._app(scope, receive, send_with_headers)
