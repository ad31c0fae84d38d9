"""What every request must pass. A route that is not named here needs a sign-in, and to change anything, `operate`."""

import ipaddress
import json
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from console.accounts.credentials import digest
from console.accounts.rights import Forbidden
from console.dashboard.access.gate import VISITOR, Gate, Visitor
from console.dashboard.access.refusals import Refusal

# The page itself holds no data, and has the form for signing in.
_FOR_ANYBODY = ("/", "/assets/{name}", "/api/sign-in", "/api/sign-out")
_FOR_ANY_ROLE = ("/api/password",)
_READING = ("GET", "HEAD")
_HEADERS = {
    # Plotly styles its plots inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def failure(status: int, text: str) -> web.Response:
    return web.json_response({"error": text}, status=status)


def guard(gate: Gate) -> Middleware:
    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            await _admit(request, gate)
            response = await handler(request)
        except Refusal as refusal:
            response = refusal.answer()
        except Forbidden as error:
            response = failure(403, str(error))
        response.headers.update(_HEADERS)
        if VISITOR in request:
            response.headers["Windwarden-User"] = _for_the_page(request[VISITOR])
        return response

    return middleware


async def _admit(request: web.Request, gate: Gate) -> None:
    resource = request.match_info.route.resource
    route = resource.canonical if resource else None
    is_reading = request.method in _READING
    known = gate.roster.last if route in _FOR_ANYBODY else await gate.roster.look(patiently=not is_reading)
    # A site can point its own name at 127.0.0.1, and would then count as the same origin. It gets no cookie that way.
    if gate.is_open(known) and not is_loopback(_host_of(f"//{request.host}")):
        raise Refusal(403, "With no token and no accounts, the dashboard answers only as localhost.")
    if route not in _FOR_ANYBODY:
        request[VISITOR] = await gate.identify(request, known)
    if not is_reading:
        _refuse_other_sites(request)
    if route not in _FOR_ANYBODY:
        _check_rights(request, request[VISITOR], route)


def _check_rights(request: web.Request, visitor: Visitor, route: str | None) -> None:
    farms, is_reading = request.query.getall("farm", []), request.method in _READING
    if visitor.trouble and (not is_reading or (farms and visitor.rights.farms == ())):
        raise Refusal(503, visitor.trouble if is_reading else f"This was not saved. {visitor.trouble}")
    if not is_reading and route not in _FOR_ANY_ROLE:
        visitor.rights.need_role("operate")
    for farm in farms:
        visitor.rights.need_farm(farm)


def _refuse_other_sites(request: web.Request) -> None:
    """The cookie's `SameSite` is not enough: it counts another port, or a sister domain, as the same site."""
    site = request.headers.get("Sec-Fetch-Site")
    origin = request.headers.get("Origin")
    # Behind a proxy the Host may be rewritten, so the browser's own verdict counts first.
    if (site != "same-origin") if site else (origin and origin.partition("://")[2] != request.host):
        raise Refusal(403, "Another site cannot change anything here.")
    if request.content_type != "application/json":  # which no form can send
        raise Refusal(415, "Send the body as application/json.")


def _for_the_page(visitor: Visitor) -> str:
    """So that it follows a change of user or of rights at once. A long list of farms would not fit in a header."""
    return quote(json.dumps(visitor.plain() | {"farms": digest(repr(visitor.rights.farms))[:12]}))


def _host_of(url: str) -> str:
    try:
        return URL(url).host or ""
    except ValueError:
        return ""
