"""Who may reach the server. The gate wraps Streamlit's whole ASGI application, so no route is outside it."""

import asyncio
import hashlib
import hmac
import ipaddress
import os
import secrets
import time
from string import Template
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from saecore.ui.layout import ASSETS

PASSWORD_VARIABLE = "SAECORE_PASSWORD"
SIGNED_IN_SECONDS = 12 * 3600
FIRST_DELAY = 0.5
LONGEST_DELAY = 8.0
_FORM_BYTES = 4096

HEADERS = {
    # The browser itself then refuses to load from, or send to, any other host.
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; form-action 'self'; frame-ancestors 'self'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def configured_password() -> str:
    password = os.environ.get(PASSWORD_VARIABLE, "")
    return password if password.strip() else ""


def is_loopback(host: str | None) -> bool:
    """Judged from the name alone, with no look-up."""
    try:
        return ipaddress.ip_address((host or "").strip("[]")).is_loopback
    except ValueError:
        return (host or "").lower() == "localhost"


class Gate:
    """With a password, only signed-in browsers pass. Without one, only requests that name a loopback host do.

    The second rule stops a foreign page from reaching the server through a name that it points at this machine.
    """

    def __init__(self, app: ASGIApp, password: str = "") -> None:
        self.app = app
        self._secret = secrets.token_bytes(32)
        self._password = self._digest(password.encode()) if password else None
        self._turn = asyncio.Lock()
        self._delay = FIRST_DELAY

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                if "/media/" in scope["path"]:
                    headers["Cache-Control"] = "no-store"
            await send(message)

        connection = HTTPConnection(scope)
        if self._admits(connection):
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await (await self._refusal(Request(scope, receive)))(scope, receive, send_with_headers)

    def _admits(self, connection: HTTPConnection) -> bool:
        host = connection.headers.get("host", "")
        origin = connection.headers.get("origin")
        try:
            # Streamlit would look up this machine's public address to judge a foreign origin.
            if origin is not None and urlsplit(origin).netloc.lower() != host.lower():
                return False
            if self._password is None:
                return is_loopback(urlsplit(f"//{host}").hostname)
            token = connection.cookies.get(_cookie_name(connection), "")
            expires = int(token.partition(".")[0])
        except ValueError:
            return False
        return hmac.compare_digest(token.encode(), self._token(expires).encode()) and time.time() < expires

    async def _refusal(self, request: Request) -> Response:
        if self._password is None:
            reason = f"Open the dashboard at localhost. To serve it under another name, set {PASSWORD_VARIABLE}."
            return PlainTextResponse(reason, 403)
        if request.method != "POST":
            return _sign_in_page("")
        if not await self._is_right(await _offered(request), self._password):
            return _sign_in_page("That is not the password.")
        response = RedirectResponse(f"?{request.url.query}", 303)
        token = self._token(int(time.time()) + SIGNED_IN_SECONDS)
        response.set_cookie(_cookie_name(request), token, httponly=True, secure=request.url.scheme == "https")
        return response

    async def _is_right(self, offered: bytes, password: bytes) -> bool:
        """Attempts take turns, whoever makes them, and each wrong one holds up the rest for twice as long."""
        async with self._turn:
            if hmac.compare_digest(self._digest(offered), password):
                self._delay = FIRST_DELAY
                return True
            await asyncio.sleep(self._delay)
            self._delay = min(2 * self._delay, LONGEST_DELAY)
            return False

    def _digest(self, password: bytes) -> bytes:
        """Digests have one length, so a comparison does not reveal the password's."""
        return hmac.digest(self._secret, b"password " + password, hashlib.sha256)

    def _token(self, expires: int) -> str:
        return f"{expires}.{hmac.digest(self._secret, f'token {expires}'.encode(), hashlib.sha256).hex()}"


def _cookie_name(connection: HTTPConnection) -> str:
    """Browsers share cookies between the ports of a host, so each server has a name of its own."""
    return f"saecore_{(connection.scope.get('server') or ('', 0))[1]}"


async def _offered(request: Request) -> bytes:
    body = b""
    try:
        async for part in request.stream():
            body += part
            if len(body) > _FORM_BYTES:
                return b""
    except ClientDisconnect:
        return b""
    return parse_qs(body.decode(errors="replace")).get("password", [""])[0].encode()


def _sign_in_page(message: str) -> Response:
    page = Template((ASSETS / "sign-in.html").read_text(encoding="utf-8")).substitute(message=message)
    return HTMLResponse(page, 401, {"Cache-Control": "no-store"})
