"""Addresses to listen on."""

import socket

from swellmark.util.errors import InputError

LOOPBACK = "127.0.0.1"


def listen(host: str, port: int, flag: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise InputError(f"cannot listen on {host} port {port} ({cause}); choose another {flag}") from None


def connectable_host(host: str) -> str:
    """An address for every interface is none to connect to."""
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)


def http_url(host: str, port: int) -> str:
    return (
        f"http://[{connectable_host(host)}]:{port}"
        if ":" in host
        else f"http://{connectable_host(host)}:{port}"
    )
