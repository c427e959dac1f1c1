"""Stands before every route: who may ask, from where, and how much they may send."""

import hmac
import ipaddress
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from relcamp.campaign.document import MAX_BYTES

SESSION_COOKIE = "relcamp_session"
SESSION_SECONDS = 7 * 24 * 3600

_ROOM_FOR_FORM_FIELDS = 10_000
_TOO_LARGE = f"the request is larger than the limit of {MAX_BYTES:,} bytes"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def same_secret(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


def session_for(token: str, ends: str | None = None) -> str:
    """A cookie that proves the token was given, without holding it."""
    ends = ends or str(int(time.time()) + SESSION_SECONDS)
    return f"{ends}.{hmac.new(token.encode(), ends.encode(), 'sha256').hexdigest()}"


class Guard:
    def __init__(
        self, app: ASGIApp, token: str | None, login_page: Callable[[Request], Response]
    ) -> None:
        self._app = app
        self._token = token
        self._login_page = login_page

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        scope["path"] = scope["raw_path"].decode("latin-1")
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BYTES + _ROOM_FOR_FORM_FIELDS:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(Request(scope)) or self._app)(
            scope, receive_within_limit, send_with_headers
        )

    def _refusal(self, request: Request) -> Response | None:
        path, headers = request.scope["path"], request.headers
        if path == "/health":
            return None
        # A page elsewhere can point its own name at 127.0.0.1, but cannot hide that name.
        if not self._token and not is_loopback(_host_name(headers.get("host", ""))):
            return _refuse(403, "without a token, the service answers only as localhost")
        if request.method not in ("GET", "HEAD") and _is_cross_site(request):
            return _refuse(403, "a page on another site may not drive this service")
        if (
            self._token
            and (request.method, path) != ("POST", "/login")
            and not _is_signed_in(request, self._token)
        ):
            if "text/html" in headers.get("accept", ""):
                return self._login_page(request)
            return _refuse(401, "the token is missing or wrong. Give --token, or set RELCAMP_TOKEN")
        if int(headers.get("content-length", 0)) > MAX_BYTES + _ROOM_FOR_FORM_FIELDS:
            return _refuse(413, _TOO_LARGE)
        return None


def _host_name(header: str) -> str | None:
    try:
        return urlsplit(f"//{header}").hostname
    except ValueError:
        return None


def _is_cross_site(request: Request) -> bool:
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _is_signed_in(request: Request, token: str) -> bool:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return same_secret(given.strip(), token)
    session = request.cookies.get(SESSION_COOKIE, "")
    ends = session.partition(".")[0]
    return (
        ends.isdecimal()
        and same_secret(session, session_for(token, ends))
        and int(ends) > time.time()
    )


def _refuse(code: int, reason: str) -> Response:
    return JSONResponse(
        {"detail": reason}, code, {"WWW-Authenticate": "Bearer"} if code == 401 else None
    )
