"""Listen on a port, and say where."""

import ipaddress
import os
import socket

import psutil
import uvicorn
from starlette.types import ASGIApp

from operating_models.errors import InputError

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"


def listen(host: str, port: int) -> socket.socket:
    if port not in range(65536):
        raise InputError(f"a port is a number from 0 to 65535, not {port}")
    try:
        return socket.create_server((host, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"cannot listen on port {port} ({cause}); choose another with --port"
        ) from None


def addresses(listener: socket.socket, token: str | None) -> list[str]:
    """This computer's own first, then any that the room can use."""
    host, port = listener.getsockname()
    hosts = [LOOPBACK]
    if host == EVERYWHERE:
        hosts += [
            found.address
            for interface in psutil.net_if_addrs().values()
            for found in interface
            if found.family == socket.AF_INET
            and not ipaddress.ip_address(found.address).is_loopback
        ]
    return [f"http://{host}:{port}/" + (f"?token={token}" if token else "") for host in hosts]


def server(app: ASGIApp) -> uvicorn.Server:
    """It keeps no log of requests, whose addresses hold the token."""
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            limit_concurrency=1000,
            timeout_graceful_shutdown=5,
        )
    )
