"""The accounts as a dashboard knows them: from Redis for each request, or else as it last saw them."""

import asyncio
import logging
from dataclasses import dataclass

from redis.exceptions import RedisError

from console.dashboard.access.memory import Memory
from scada.errors import InputError
from streams.redis.account_store import Account, Accounts, AccountStore, folded

# With the time that a view waits for Redis, it stays within the time that the page waits for an answer.
_ANSWER_SECONDS = 3
_LOOK_SECONDS = 1
_AWAY = "Redis does not answer, so accounts cannot be checked."
_LOST = "Redis has lost the accounts. Run `windwarden restore FILE` with a backup, or `windwarden user add`."
log = logging.getLogger("windwarden")


@dataclass(frozen=True)
class Known:
    accounts: Accounts | None  # None if Redis has never answered
    trouble: str | None = None  # why they may be out of date

    @property
    def has_accounts(self) -> bool:
        return any(not account.removed for account in (self.accounts or {}).values())

    def named(self, name: str) -> Account | None:
        account = (self.accounts or {}).get(folded(name))
        return None if account is None or account.removed else account


class Roster:
    """`store` is None for a backtest, which has no accounts."""

    def __init__(self, store: AccountStore | None, memory: Memory) -> None:
        self.store = store
        self._memory = memory
        self.last = Known(memory.accounts(), _AWAY) if store else Known({})
        self._asked = self._answered = 0  # they number the looks, whose answers may overtake each other

    async def look(self, *, patiently: bool = True) -> Known:
        """Unless `patiently`, a Redis that has just failed to answer is not waited for again."""
        if self.store is None or (self.last.trouble == _AWAY and self.last.accounts is not None and not patiently):
            return self.last
        number = self._asked = self._asked + 1
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                found = await self.store.all()
            # No command empties the hash: a removed account stays in it.
            trouble = _LOST if not found and self.last.has_accounts else None
        except (RedisError, TimeoutError):
            found, trouble = {}, _AWAY
        except InputError as error:
            found, trouble = {}, str(error)
        if number > self._answered:
            self._answered = number
            self._note(Known(self.last.accounts, trouble) if trouble else Known(found))
        return self.last

    async def keep_looking(self) -> None:
        """So that a change is known before Redis fails, even if nobody has the page open."""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            await self.look()

    def _note(self, known: Known) -> None:
        if known.trouble == _LOST != self.last.trouble:
            log.error("%s To go on with no accounts, stop the dashboard and delete %s.", _LOST, self._memory.path)
        if known.accounts is not None and known.accounts != self.last.accounts:
            self._memory.keep_accounts(known.accounts)
        self.last = known
