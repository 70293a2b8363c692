"""Who may talk to the server: this computer's own page or, with the token, the room's."""

import ipaddress
import re
import secrets
import socket
from contextlib import suppress

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from operating_models.errors import InputError

_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is mistaken for another on a projector
_SHORTEST_TOKEN = 12
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_NO_TOKEN = (
    "Open the whole address that the facilitator gave you, with its token.\n"
    "Abra la dirección completa que le dio quien facilita el taller, con su clave."
)


def new_token() -> str:
    return "".join(secrets.choice(_LETTERS) for _ in range(_SHORTEST_TOKEN))


def check_token(token: str) -> None:
    if not re.fullmatch(rf"[A-Za-z0-9_-]{{{_SHORTEST_TOKEN},}}", token):
        raise InputError(f"a token is {_SHORTEST_TOKEN} or more of a-z, A-Z, 0-9, - and _")


class Guard:
    """With no `token` only loopback is served. Each answer names the `study` that it is about."""

    def __init__(self, app: ASGIApp, token: str | None, study: str) -> None:
        self.app, self.token, self.headers = app, token, _HEADERS | {"X-Study": study}
        machine = socket.gethostname().lower()
        self.names = {"localhost"} | ({machine, f"{machine}.local"} if token else set())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self.headers)
            await send(message)

        if objection := self._objection(HTTPConnection(scope)):
            await PlainTextResponse(objection, 403)(scope, receive, send)
        else:
            await self.app(scope, receive, send_marked)

    def _objection(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host", "").lower()
        if not self._is_ours(host):
            return "This workshop does not answer to that host name."
        if request.headers.get("origin", f"http://{host}").lower() != f"http://{host}":
            return "Requests from other sites are refused."
        # A link may lead to the page from anywhere, but another site's <img> sends no Origin.
        site = request.headers.get("sec-fetch-site", "none")
        if site not in ("none", "same-origin") and request.scope["path"] != "/":
            return "Requests from other sites are refused."
        given = request.query_params.get("token", "")
        if self.token and not secrets.compare_digest(given.encode(), self.token.encode()):
            return _NO_TOKEN
        return None

    def _is_ours(self, host: str) -> bool:
        """A stranger can point a name of theirs at this computer, but not a bare address."""
        name = re.sub(r":\d+\Z", "", host)
        with suppress(ValueError):
            address = ipaddress.ip_address(name.removeprefix("[").removesuffix("]"))
            return address.is_loopback or bool(self.token)
        return name in self.names
