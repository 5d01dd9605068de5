"""Listen on an address, and tell clients how to reach it."""

import socket

from swellmark.util.errors import InputError

LOOPBACK = "127.0.0.1"
_LOOPBACK_FOR_ALL_INTERFACES = {"0.0.0.0": LOOPBACK, "::": "::1"}


def listen(host: str, port: int, flag: str) -> socket.socket:
    """Open a listening socket. If that fails, the error tells the user to change the option `flag`."""
    family = socket.AF_INET6 if _is_ipv6(host) else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]  # what follows repeats the address
        raise InputError(f"cannot listen on {host} port {port} ({cause}); choose another {flag}") from None


def connectable_host(host: str) -> str:
    """Return the address at which to connect to a server on `host`, which may mean every interface."""
    return _LOOPBACK_FOR_ALL_INTERFACES.get(host, host)


def http_url(host: str, port: int) -> str:
    """Return the URL at which this machine reaches a server that listens on `host` and `port`."""
    address = connectable_host(host)
    return f"http://[{address}]:{port}" if _is_ipv6(host) else f"http://{address}:{port}"


def _is_ipv6(host: str) -> bool:
    return ":" in host
