"""The routes by which an administrator lists, adds, changes and removes accounts."""

import asyncio
import logging

import msgspec
from aiohttp import web
from msgspec import UNSET, Struct, UnsetType

from console.accounts.administration import Administration, plain_account
from console.accounts.credentials import Credential, new_credential
from console.accounts.rights import Forbidden
from console.dashboard.access.gate import VISITOR
from console.dashboard.access.refusals import Refusal
from streams.redis.account_store import Account, AccountStore, Role, SignIn, folded

log = logging.getLogger("windwarden")


class _Named(Struct, forbid_unknown_fields=True):
    name: str


class _New(_Named):
    role: Role = "view"
    farms: list[str] | None = None
    sign_in: SignIn = "password"
    password: str | None = None


class _Change(_Named):
    role: Role | UnsetType = UNSET
    farms: list[str] | UnsetType | None = UNSET
    sign_in: SignIn | None = None
    password: str | None = None


class AccountRoutes:
    """`store` is None for a backtest, which has no accounts."""

    def __init__(self, store: AccountStore | None) -> None:
        self._store = store

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/users", self._list),
            web.post("/api/users/add", self._add),
            web.post("/api/users/change", self._change),
            web.post("/api/users/remove", self._remove),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        listed = await self._administration(request).listed()
        return web.json_response({"version": 1, "users": [plain_account(account) for account in listed]})

    async def _add(self, request: web.Request) -> web.Response:
        accounts = self._administration(request)
        given = msgspec.json.decode(await request.read(), type=_New)
        credential = await asyncio.to_thread(new_credential, given.sign_in, given.name, given.password)
        return _answer("added", await accounts.add(given.name, given.role, given.farms, credential), credential)

    async def _change(self, request: web.Request) -> web.Response:
        accounts = self._administration(request)
        given = msgspec.json.decode(await request.read(), type=_Change)
        _refuse_own(request, given.name)
        credential = None
        if given.sign_in or given.password is not None:
            sign_in = given.sign_in or "password"
            credential = await asyncio.to_thread(new_credential, sign_in, given.name, given.password)
        changed = await accounts.change(given.name, role=given.role, farms=given.farms, credential=credential)
        return _answer("changed", changed, credential)

    async def _remove(self, request: web.Request) -> web.Response:
        accounts = self._administration(request)
        given = msgspec.json.decode(await request.read(), type=_Named)
        _refuse_own(request, given.name)
        return _answer("removed", await accounts.remove(given.name))

    def _administration(self, request: web.Request) -> Administration:
        visitor = request[VISITOR]
        visitor.rights.need_role("administer")
        if visitor.trouble:
            raise Refusal(503, visitor.trouble)
        if not (self._store and visitor.name):
            raise Forbidden("Only an account can administer accounts.")
        return Administration(self._store, visitor.name, visitor.rights)


def _refuse_own(request: web.Request, name: str) -> None:
    """So an administrator always remains, and a browser left open cannot be used to take the account over."""
    if folded(name) == folded(request[VISITOR].name or ""):
        raise Forbidden("Your own account is changed by another administrator, or with `windwarden user`.")


def _answer(done: str, account: Account, credential: Credential | None = None) -> web.Response:
    log.info("%s has %s the account %s", account.by, done, account.name)
    key = {"key": credential.key} if credential and credential.key else {}
    return web.json_response(plain_account(account) | key)
