"""Run the portal."""

import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from swellmark.config.home import Home
from swellmark.portal.app import create_app
from swellmark.util.sockets import http_url, listen

SHUTDOWN_GRACE_S = 5


def serve(home: Home, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve the portal until Ctrl-C or SIGTERM. Port 0 takes a free one, and `on_ready` is given the URL."""
    with listen(host, port, "--port") as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        config = uvicorn.Config(
            create_app(home), log_level="warning", timeout_graceful_shutdown=SHUTDOWN_GRACE_S
        )
        bound_port = listener.getsockname()[1]
        on_ready(http_url(host, bound_port))
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
