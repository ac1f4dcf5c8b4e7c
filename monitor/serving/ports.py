"""Listening sockets."""

import socket

from models import InputError


def listen(host: str, wanted: int | None, usual: int, flag: str) -> socket.socket:
    """Listen on the port asked for. If none was, take the usual one or, when that is taken, any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    problem = None
    for port in (usual, 0) if wanted is None else (wanted,):
        try:
            listener = socket.create_server((host, port), family=family, backlog=512)
            # Connections inherit this. Without it, each reply on a kept-alive one waits some 40 ms.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
        except OSError as error:
            problem = error.strerror
    raise InputError(
        f"cannot listen on {host}:{wanted or usual} ({problem}). Choose another with {flag}, or check --host."
    )


def own_address(host: str) -> str:
    """The name by which this machine reaches a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
