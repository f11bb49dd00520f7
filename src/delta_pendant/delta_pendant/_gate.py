"""What every request and websocket must pass before NiceGUI sees it."""

import hmac
import ipaddress
import re
import socket

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from delta_jobs.reading import LARGEST_FILE
from delta_pendant.address import Address

_LARGEST_BODY = LARGEST_FILE + 64 * 1024  # With a form's own lines.
_HEADERS = {
    # NiceGUI needs its inline scripts. Nothing may come from elsewhere, nor frame the page.
    "content-security-policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class Gate:
    def __init__(self, app: ASGIApp, address: Address) -> None:
        self._app = app
        self._address = address
        self._cookie = f"delta_{address.port}"  # Cookies know no ports.
        own = socket.gethostname().lower()
        self._names = {"localhost"}
        if address.is_open:
            self._names |= {own, f"{own}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = None if scope["type"] == "lifespan" else self._answer(HTTPConnection(scope))
        if answer and scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await (answer or self._app)(scope, receive, send_with_headers)

    def _is_own_host(self, host: str) -> bool:
        """Anyone can point a name of theirs at this computer, but not a number."""
        parts = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", host)
        if parts is None:
            return False
        try:
            return ipaddress.ip_address(parts[1] or parts[2]).is_loopback or self._address.is_open
        except ValueError:
            return parts[2] in self._names

    def _is_token(self, text: str) -> bool:
        return hmac.compare_digest(text.encode(errors="replace"), self._address.token.encode())

    def _answer(self, request: HTTPConnection) -> Response | None:
        """Nothing, if the request may pass."""
        headers = request.headers
        host = request.headers.get("host", "").lower()
        if not self._is_own_host(host):
            return PlainTextResponse("Open the pendant by the address that delta printed.", 403)
        is_link = (
            headers.get("sec-fetch-dest") == "document" and request.scope.get("method") == "GET"
        )
        if headers.get("origin", f"http://{host}").lower() != f"http://{host}" or (
            headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link
        ):
            return PlainTextResponse("The pendant takes no requests from other pages.", 403)
        if token := self._address.token:
            if self._is_token(request.query_params.get("token", "")):
                # So the token leaves the address bar, and the websocket gets it too.
                welcome = RedirectResponse("/", 303)
                welcome.set_cookie(self._cookie, token, httponly=True, samesite="lax")
                return welcome
            if not self._is_token(request.cookies.get(self._cookie, "")):
                return PlainTextResponse(
                    "Open the whole address that delta printed, with its token.", 401
                )
        if "transfer-encoding" in headers:
            return PlainTextResponse("An upload must say how long it is.", 411)
        if int(headers.get("content-length", 0)) > _LARGEST_BODY:
            return PlainTextResponse(f"An upload may have {LARGEST_FILE >> 20} MB at most.", 413)
        return None
