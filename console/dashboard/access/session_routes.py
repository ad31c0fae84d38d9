"""The routes for signing in and out, and for one's own password."""

import asyncio
import logging
from functools import partial

import msgspec
from aiohttp import web
from msgspec import Struct

from console.accounts.administration import change_own_password
from console.accounts.credentials import new_credential
from console.accounts.rights import Forbidden
from console.dashboard.access.gate import VISITOR, Gate
from console.dashboard.access.refusals import Refusal
from scada.errors import InputError

log = logging.getLogger("windwarden")


class _SignIn(Struct, forbid_unknown_fields=True):
    name: str | None = None
    password: str | None = None
    token: str | None = None


class _NewPassword(Struct, forbid_unknown_fields=True):
    current: str
    new: str


def session_routes(gate: Gate) -> list[web.RouteDef]:
    return [
        web.get("/api/session", _session),
        web.post("/api/sign-in", partial(_sign_in, gate)),
        web.post("/api/sign-out", partial(_sign_out, gate)),
        web.post("/api/password", partial(_change_password, gate)),
    ]


async def _session(request: web.Request) -> web.Response:
    return web.json_response(request[VISITOR].plain())


async def _sign_in(gate: Gate, request: web.Request) -> web.Response:
    given = msgspec.json.decode(await request.read(), type=_SignIn)
    if given.token is not None and given.name is given.password is None:
        if not gate.is_token(request, given.token):
            hint = "" if given.token.isascii() else " It holds a character that a mail program may have changed."
            raise Refusal(401, f"This token is wrong.{hint}")
        return await gate.begin_session(request, None)
    if given.token is not None or given.name is None or given.password is None:
        raise InputError("Give `name` and `password`, or else `token`.")
    if not (account := await gate.check_password(request, given.name, given.password)):
        raise Refusal(401, "The name or the password is wrong.")
    log.info("%s has signed in", account.name)
    return await gate.begin_session(request, account)


async def _sign_out(gate: Gate, request: web.Request) -> web.Response:
    session, response = await gate.sessions.load_session(request), web.json_response({})
    session.invalidate()
    await gate.sessions.save_session(request, response, session)
    return response


async def _change_password(gate: Gate, request: web.Request) -> web.Response:
    """It ends the account's other sessions, and gives this browser a new one."""
    visitor = request[VISITOR]
    if not (visitor.way == "password" and visitor.name and gate.roster.store):
        raise Forbidden("You have not signed in with a password, so there is none to change.")
    given = msgspec.json.decode(await request.read(), type=_NewPassword)
    if not (account := await gate.check_password(request, visitor.name, given.current)):
        raise InputError("The current password is wrong.")
    credential = await asyncio.to_thread(new_credential, "password", account.name, given.new)
    changed = await change_own_password(gate.roster.store, account, credential)
    log.info("%s has changed their password", account.name)
    return await gate.begin_session(request, changed)
