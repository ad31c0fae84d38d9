"""The dashboard's accounts in Redis: one hash, in which a field is one account."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import msgspec
from msgspec import Struct

from scada.formats import Versioned, refuse_newer
from streams.redis.connection import Client
from streams.settings import Services

FORMAT_VERSION = 1
Role = Literal["view", "operate", "administer"]
SignIn = Literal["password", "key", "proxy"]


class Account(Struct, frozen=True, kw_only=True):
    """A removed account stays on record, with no secret, so that no older backup brings it back."""

    version: Literal[1] = 1
    name: str
    role: Role
    farms: tuple[str, ...] | None  # None for all
    sign_in: SignIn
    hash: str = ""  # of the password or the key
    stamp: str = ""  # changes with either, and so ends the sessions that the former one began
    removed: bool = False
    at: int = 0  # of its last change, in milliseconds since 1970
    by: str = ""


Accounts = Mapping[str, Account]  # by `folded` name


def folded(name: str) -> str:
    """Names that differ only in case are one name."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def in_use(accounts: Accounts) -> dict[str, Account]:
    return {key: account for key, account in sorted(accounts.items()) if not account.removed}


def newer(offered: Sequence[Account], present: Accounts) -> list[Account]:
    """Those of `offered` that are missing from `present`, or were changed later than they were there."""
    return [own for own in offered if (other := present.get(folded(own.name))) is None or own.at > other.at]


class AccountStore:
    def __init__(self, redis: Client, services: Services) -> None:
        self._redis = redis
        self._key = services.key("accounts")

    async def all(self) -> dict[str, Account]:
        return _decoded(await self._redis.hgetall(self._key))

    async def write(self, decide: Callable[[Accounts], Sequence[Account]]) -> Sequence[Account]:
        """Stores what `decide` makes of all accounts, and returns that. Of two at once, one decides again."""

        async def attempt(pipeline: Client) -> Sequence[Account]:
            decided = decide(_decoded(await pipeline.hgetall(self._key)))
            pipeline.multi()
            for account in decided:
                pipeline.hset(self._key, folded(account.name), msgspec.json.encode(account))
            return decided

        return await self._redis.transaction(attempt, self._key, value_from_callable=True)


def _decoded(stored: Mapping[bytes, bytes]) -> dict[str, Account]:
    fields = {field.decode(errors="replace"): content for field, content in stored.items()}
    return {name: _account(name, content) for name, content in fields.items()}


def _account(name: str, content: bytes) -> Account:
    """A damaged one may see nothing. It still counts as an account, so that the dashboard stays closed."""
    try:
        version = msgspec.json.decode(content, type=Versioned).version
        refuse_newer("An account in Redis", found=version, newest=FORMAT_VERSION)
        return msgspec.json.decode(content, type=Account)
    except (msgspec.MsgspecError, UnicodeDecodeError):
        return Account(name=name, role="view", farms=(), sign_in="proxy")
