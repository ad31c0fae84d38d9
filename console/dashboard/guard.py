"""Who may use the dashboard. It sets no cookie, so another site's request never carries credentials."""

import hmac
import ipaddress
from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Middleware
from yarl import URL

_HEADERS = {
    # Plotly styles its plots inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def failure(status: int, text: str) -> web.Response:
    return web.json_response({"error": text}, status=status)


def guard(token: str | None) -> Middleware:
    @web.middleware
    async def middleware(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        refusal = _refusal(request, token)
        response = await handler(request) if refusal is None else refusal
        response.headers.update(_HEADERS)
        return response

    return middleware


def _refusal(request: web.Request, token: str | None) -> web.Response | None:
    if token is None:
        # A site can point its own name at 127.0.0.1, and would then count as the same origin.
        if not is_loopback(_host_of(f"//{request.host}")):
            return failure(403, "Without a token, the dashboard answers only as localhost.")
    elif request.path.startswith("/api/"):
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if not hmac.compare_digest(given, f"Bearer {token}".encode()):
            return failure(401, "This needs the dashboard's token, as `Authorization: Bearer TOKEN`.")
    if request.method in ("GET", "HEAD"):
        return None
    site = request.headers.get("Sec-Fetch-Site")
    origin = request.headers.get("Origin")
    # Behind a proxy the Host may be rewritten, so the browser's own verdict counts first.
    if (site != "same-origin") if site else (origin and origin.partition("://")[2] != request.host):
        return failure(403, "Another site cannot change anything here.")
    if request.content_type != "application/json":  # which no form can send
        return failure(415, "Send the body as application/json.")
    return None


def _host_of(url: str) -> str:
    try:
        return URL(url).host or ""
    except ValueError:
        return ""
