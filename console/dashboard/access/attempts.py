"""The limit on wrong passwords and tokens. Only an address's own failures can make it wait."""

import asyncio
import ipaddress
import logging
import math
import time
from weakref import WeakValueDictionary

from limits import RateLimitItem, RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from console.accounts.credentials import digest, is_password
from console.dashboard.access.refusals import TooManyAttempts
from streams.redis.account_store import folded

_FOR_A_NAME_FROM_AN_ADDRESS = RateLimitItemPerMinute(5, 15)
# Beyond this, for one name or from one address, each name has one try from each address. To refuse even that one would
# let anybody lock a colleague out, or a whole office behind one address.
_BEFORE_SINGLE_TRIES = RateLimitItemPerMinute(30, 15)
_TOKENS_FROM_AN_ADDRESS = RateLimitItemPerMinute(10)
_ONCE = RateLimitItemPerMinute(1)
log = logging.getLogger("windwarden")


class Attempts:
    def __init__(self) -> None:
        self._failures = FixedWindowRateLimiter(MemoryStorage())
        # One hash at a time bounds the memory. An address queues for it once, so that its flood holds up no other.
        self._hashing = asyncio.Lock()
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def is_password(self, address: str, name: str, given: str, stored: str | None) -> bool:
        """A name with no account counts like any other, so that the limit does not tell them apart."""
        origin, who = _origin(address), digest(folded(name))
        own, wider = ("pair", origin, who), [("address", origin), ("name", who)]
        async with self._turns.setdefault(origin, asyncio.Lock()):
            is_pressed = not all(self._failures.test(_BEFORE_SINGLE_TRIES, *key) for key in wider)
            tries = 1 if is_pressed else _FOR_A_NAME_FROM_AN_ADDRESS.amount
            self._refuse_beyond(tries, _FOR_A_NAME_FROM_AN_ADDRESS, *own)
            async with self._hashing:
                is_right = await asyncio.to_thread(is_password, given, stored)
            if is_right:
                self._failures.clear(_FOR_A_NAME_FROM_AN_ADDRESS, *own)
                return True
            self._failures.hit(_FOR_A_NAME_FROM_AN_ADDRESS, *own)
            for key in wider:
                self._failures.hit(_BEFORE_SINGLE_TRIES, *key)
        # What is typed as a name is now and then a password.
        log.warning("a sign-in from %s failed, %s", address, f"as {name!r}" if stored else "under an unknown name")
        return False

    def admit_token(self, address: str) -> None:
        self._refuse_beyond(_TOKENS_FROM_AN_ADDRESS.amount, _TOKENS_FROM_AN_ADDRESS, "tokens", _origin(address))

    def count_wrong_token(self, address: str, given: str) -> None:
        """A program that keeps sending a former token guesses nothing, and must not shut out its neighbours."""
        if self._failures.hit(_ONCE, "token", _origin(address), digest(given)):
            self._failures.hit(_TOKENS_FROM_AN_ADDRESS, "tokens", _origin(address))
            log.warning("a wrong token or key came from %s", address)

    def _refuse_beyond(self, tries: int, limit: RateLimitItem, *key: str) -> None:
        window = self._failures.get_window_stats(limit, *key)
        if limit.amount - window.remaining >= tries:
            raise TooManyAttempts(max(1, math.ceil(window.reset_time - time.time())))


def _origin(address: str) -> str:
    """One IPv6 machine commonly has a whole /64 network to itself."""
    try:
        return str(ipaddress.IPv6Network((address, 64), strict=False))
    except ValueError:
        return address
