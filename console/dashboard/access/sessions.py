"""Browsers' sessions, as a storage for aiohttp-session. The cookie is a random number, and all else stays here."""

import secrets
import time

import msgspec
from aiohttp import web
from aiohttp_session import AbstractStorage, Session, SessionData

from console.accounts.credentials import digest
from console.dashboard.access.memory import Memory

_MOST_FOR_ONE_NAME = 500


class Sessions(AbstractStorage):
    """The library's own storages would not do: a cookie that holds the session cannot be ended, and Redis can fail."""

    def __init__(self, memory: Memory, port: int, seconds: int) -> None:
        # A browser sends a host's cookies to all of its ports, and another dashboard may listen on the next one.
        # `Lax` lets a link from a mail arrive signed in.
        super().__init__(cookie_name=f"windwarden_{port}", max_age=seconds, httponly=True, samesite="Lax")
        self._memory, self._seconds = memory, seconds
        self._open: dict[str, SessionData] = {key: msgspec.json.decode(own) for key, own in memory.sessions().items()}

    async def new_session(self) -> Session:
        session = await super().new_session()
        session.set_new_identity(secrets.token_urlsafe(32))
        return session

    async def load_session(self, request: web.Request) -> Session:
        """It is empty if the cookie is missing, unknown or too old."""
        cookie = self.load_cookie(request) or ""
        return Session(cookie, data=self._open.get(digest(cookie)), new=False, max_age=self.max_age)

    async def save_session(self, request: web.Request, response: web.StreamResponse, session: Session) -> None:
        """It takes the place of the session that the request came with. An empty one signs the browser out."""
        self._end([digest(self.load_cookie(request) or ""), *self._surplus(session.get("name"))])
        if session.empty:
            self.save_cookie(response, "")
            return
        key = digest(str(session.identity))
        self._open[key] = self._get_session_data(session)
        self._memory.keep_session(key, msgspec.json.encode(self._open[key]))
        self.save_cookie(response, str(session.identity), max_age=self.max_age)
        response.cookies[self.cookie_name]["secure"] = _came_by_https(request)

    def _surplus(self, name: str | None) -> list[str]:
        """Those that have expired, and the oldest of a name that never stops signing in."""
        expired = [key for key, data in self._open.items() if data["created"] < time.time() - self._seconds]
        own = [key for key, data in self._open.items() if data["session"]["name"] == name]
        return [*expired, *own[:-_MOST_FOR_ONE_NAME]]

    def _end(self, keys: list[str]) -> None:
        self._memory.forget_sessions([key for key in keys if self._open.pop(key, None)])


def _came_by_https(request: web.Request) -> bool:
    """Behind any TLS proxy, the browser's own `Origin` tells. A false header only tightens the sender's cookie."""
    forwarded = [request.headers.get("X-Forwarded-Proto", ""), *(hop.get("proto", "") for hop in request.forwarded)]
    schemes = [request.scheme, request.headers.get("Origin", ""), *forwarded]
    return any(scheme.lower().startswith("https") for scheme in schemes)
