"""What every request must pass before any route sees it."""

import re
from collections.abc import Callable

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from etazero.errors import InputError
from etazero.web.config import MB, Config, is_loopback

FORM_BYTES = 2 * MB
BODY_LIMIT = "etazero.body_limit"
"""The key of the scope by which a route allows more than `FORM_BYTES`, once it knows who asks."""

_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; font-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "cache-control": "private, no-cache",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


class Guards:
    def __init__(self, app: ASGIApp, config: Config, has_accounts: Callable[[], bool]) -> None:
        self._app = app
        self._has_accounts = has_accounts
        hosts = {host.lower() for host in (config.host, *config.allowed_hosts)}
        self._hosts = hosts - {"0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if scope["path"].startswith("/static/") and scope["query_string"]:
                    headers["cache-control"] = "max-age=86400"
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app
        if refusal := self._refusal(scope["method"], Headers(scope=scope)):
            status, text = refusal
            as_json = scope["path"].startswith("/api/")
            app = (
                JSONResponse(vars(InputError(text)), status)
                if as_json
                else PlainTextResponse(text, status)
            )
        await app(scope, _limited(scope, receive), send_with_headers)

    def _refusal(self, method: str, headers: Headers) -> tuple[int, str] | None:
        host = headers.get("host", "").lower()
        match = _HOST.fullmatch(host)
        name = match[1] or match[2] if match else ""
        if not (is_loopback(name) or name in self._hosts):
            return 400, "This server does not go by that name. Start it with --allow-host NAME."
        if any(header in headers for header in _PROXY_HEADERS) and not self._has_accounts():
            return 403, "Behind a proxy, the server needs accounts. Run `etazero account add`."
        if _is_cross_site(method, headers, host):
            return 403, "This request came from another site, and was refused."
        return None


def _is_cross_site(method: str, headers: Headers, host: str) -> bool:
    """A browser names the site that made it ask. A program sends neither header."""
    reads = method in ("GET", "HEAD")
    if site := headers.get("sec-fetch-site"):
        follows_link = reads and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not follows_link
    origin = headers.get("origin")
    return origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")


def _limited(scope: Scope, receive: Receive) -> Receive:
    """Counts the body as it arrives, whatever its header promised."""
    promised = Headers(scope=scope).get("content-length", "")
    announced = int(promised) if promised.isdecimal() and len(promised) < 20 else 0
    received = 0

    def check(size: int) -> None:
        limit = scope.get(BODY_LIMIT, FORM_BYTES)
        if size > limit:
            raise HTTPException(
                413, f"That is more than the {limit / MB:g} MB that the server takes here."
            )

    async def counting() -> Message:
        nonlocal received
        if not received and scope["method"] not in ("GET", "HEAD"):
            check(announced)
        message = await receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    return counting
