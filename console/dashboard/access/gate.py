"""Finds out who is asking: by a proxy's word, the token, a key or a session, in that order."""

import hmac
from dataclasses import dataclass
from typing import Any, Literal

from aiohttp import web

from console.accounts.credentials import digest
from console.accounts.rights import Rights
from console.dashboard.access.attempts import Attempts
from console.dashboard.access.proxy import Proxy
from console.dashboard.access.refusals import NotSignedIn, Refusal
from console.dashboard.access.roster import Known, Roster
from console.dashboard.access.sessions import Sessions
from streams.redis.account_store import Account, folded, in_use

Way = Literal["loopback", "token", "password", "key", "proxy"]
# What the token and loopback allowed before there were accounts.
_RELEASED = Rights("operate")
# Whoever may have an account that cannot be looked up sees the red banner, and no farm.
_BANNER_ONLY = Rights("view", ())


@dataclass(frozen=True)
class Visitor:
    way: Way
    rights: Rights
    name: str | None = None  # without one, an action says whose it is
    trouble: str | None = None  # why these rights cannot be confirmed just now. Until then nothing is changed

    def plain(self) -> dict[str, Any]:
        return {"name": self.name, "role": self.rights.role, "farms": self.rights.farms, "sign_in": self.way}


VISITOR = web.RequestKey("visitor", Visitor)


class Gate:
    def __init__(self, roster: Roster, sessions: Sessions, proxy: Proxy, token: str | None, is_local: bool) -> None:
        self.roster, self.sessions = roster, sessions
        self._proxy, self._token, self._is_local = proxy, token, is_local
        self._attempts = Attempts()

    def is_open(self, known: Known) -> bool:
        """Whether nobody has to sign in."""
        return self._is_local and not (self._token or self._proxy.networks or known.has_accounts)

    def admits_anybody(self, known: Known) -> bool:
        return bool(self.is_open(known) or self._token or known.has_accounts or self._proxy.role)

    async def identify(self, request: web.Request, known: Known) -> Visitor:
        if self.is_open(known):
            is_sure = known.accounts is not None
            return Visitor("loopback", _RELEASED) if is_sure else Visitor("loopback", _BANNER_ONLY, None, known.trouble)
        # A proxy may pass on its own provider's token, which is none of ours.
        name = self._proxy.name_in(request)
        if name and (visitor := self._by_proxy(name, known)):
            return visitor
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and not name:
            return self._by_secret(request, secret, known)
        if visitor := await self._by_session(request, known):
            return visitor
        if name:
            raise self._not_signed_in(f"{name} has no account here. Ask an administrator for one.", known, 403)
        raise self._not_signed_in("Sign in, or send the token or a key as `Authorization: Bearer TOKEN`.", known)

    async def check_password(self, request: web.Request, name: str, password: str) -> Account | None:
        known = await self.roster.look()
        if known.trouble:
            raise Refusal(503, known.trouble)
        account = known.named(name)
        stored = account.hash if account and account.sign_in == "password" else None
        is_right = await self._attempts.is_password(self._proxy.client_of(request), name, password, stored)
        return account if is_right else None

    def is_token(self, request: web.Request, given: str) -> bool:
        if not self._token:
            return False
        address = self._proxy.client_of(request)
        self._attempts.admit_token(address)
        if hmac.compare_digest(digest(given.strip()), digest(self._token.strip())):
            return True
        self._attempts.count_wrong_token(address, given)
        return False

    async def begin_session(self, request: web.Request, account: Account | None) -> web.Response:
        """With no account, it is the token's."""
        session = await self.sessions.new_session()
        session["name"] = account and account.name
        session["stamp"] = account.stamp if account else self._stamp_of_token(session.identity)
        visitor = _visitor(account, "password", None) if account else Visitor("token", _RELEASED)
        response = web.json_response(visitor.plain())
        await self.sessions.save_session(request, response, session)
        return response

    def _by_proxy(self, name: str, known: Known) -> Visitor | None:
        if known.accounts is None:
            return Visitor("proxy", _BANNER_ONLY, name, known.trouble)
        if account := known.named(name):
            return None if account.sign_in == "key" else _visitor(account, "proxy", known.trouble)
        # Otherwise removing an account with one farm would give its owner all farms.
        if self._proxy.role and folded(name) not in known.accounts:
            return Visitor("proxy", Rights(self._proxy.role), name, known.trouble)
        return None

    def _by_secret(self, request: web.Request, secret: str, known: Known) -> Visitor:
        """A key cannot be guessed, so no limit on attempts holds it up."""
        hashed = digest(secret.strip())
        for account in in_use(known.accounts or {}).values():
            if account.sign_in == "key" and hmac.compare_digest(account.hash.encode(), hashed.encode()):
                return _visitor(account, "key", known.trouble)
        if self.is_token(request, secret):
            return Visitor("token", _RELEASED)
        raise self._not_signed_in("This token or key is wrong.", known)

    async def _by_session(self, request: web.Request, known: Known) -> Visitor | None:
        session = await self.sessions.load_session(request)
        if session.empty:
            return None
        if session["name"] is None:
            is_current = self._token and session["stamp"] == self._stamp_of_token(session.identity)
            return Visitor("token", _RELEASED) if is_current else None
        account = known.named(session["name"])
        return _visitor(account, "password", known.trouble) if account and account.stamp == session["stamp"] else None

    def _stamp_of_token(self, cookie: object) -> str:
        """A new token ends the sessions of the former one. Without the cookie, the stamp tells nothing of either."""
        return hmac.new(str(cookie).encode(), digest(self._token or "").encode(), "sha256").hexdigest()

    def _not_signed_in(self, text: str, known: Known, status: int = 401) -> NotSignedIn:
        has_passwords = any(own.sign_in == "password" for own in in_use(known.accounts or {}).values())
        offered = {"password": has_passwords or known.accounts is None, "token": self._token}
        return NotSignedIn(text, [way for way, is_offered in offered.items() if is_offered], status)


def _visitor(account: Account, way: Way, trouble: str | None) -> Visitor:
    return Visitor(way, Rights(account.role, account.farms), account.name, trouble)
