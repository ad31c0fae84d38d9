"""Adding, changing and removing accounts, from the command line and from the page alike."""

import time
from collections.abc import Callable, Collection
from typing import Any

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from console.accounts.credentials import Credential
from console.accounts.rights import Forbidden, Rights
from scada.errors import Conflict, InputError, some_of, suggest
from scada.farm import name_problem
from scada.times import iso
from streams.redis.account_store import Account, Accounts, AccountStore, Role, folded, in_use

_OF_THE_COMMAND_LINE = Rights("administer")


class Administration:
    """An administrator with only some farms sees and changes only accounts whose farms are all among them."""

    def __init__(self, store: AccountStore, by: str, rights: Rights = _OF_THE_COMMAND_LINE) -> None:
        rights.need_role("administer")
        self._store, self._by, self._rights = store, by, rights

    async def listed(self) -> list[Account]:
        return list(self._within_reach(await self._store.all()).values())

    async def find(self, name: str) -> Account:
        return self._found(await self._store.all(), name)

    async def check_new(self, name: str) -> None:
        """For a command, before it asks for a password."""
        _check_new(await self._store.all(), name)

    async def add(self, name: str, role: Role, farms: Collection[str] | None, credential: Credential) -> Account:
        def decide(accounts: Accounts) -> Account:
            _check_new(accounts, name)
            account = Account(name=name.strip(), role=role, farms=self._granted(farms), sign_in=credential.sign_in)
            return _with(account, credential)

        return await self._write(decide)

    async def change(
        self,
        name: str,
        *,
        role: Role | UnsetType = UNSET,
        farms: Collection[str] | UnsetType | None = UNSET,
        credential: Credential | None = None,
    ) -> Account:
        def decide(accounts: Accounts) -> Account:
            account = self._found(accounts, name)
            if role is not UNSET:
                account = replace(account, role=role)
            if farms is not UNSET:
                account = replace(account, farms=self._granted(farms))
            return _with(account, credential) if credential else account

        return await self._write(decide)

    async def remove(self, name: str) -> Account:
        return await self._write(lambda accounts: replace(self._found(accounts, name), removed=True, hash="", stamp=""))

    async def _write(self, decide: Callable[[Accounts], Account]) -> Account:
        [written] = await self._store.write(lambda accounts: [_dated(decide(accounts), accounts, self._by)])
        return written

    def _within_reach(self, accounts: Accounts) -> dict[str, Account]:
        return {key: own for key, own in in_use(accounts).items() if self._rights.covers(own.farms)}

    def _found(self, accounts: Accounts, name: str) -> Account:
        known = self._within_reach(accounts)
        if folded(name) in known:
            return known[folded(name)]
        if folded(name) in in_use(accounts):
            raise Forbidden(f"The account {name!r} covers farms that yours does not.")
        raise InputError(f"There is no account {name!r}. {suggest(name, (own.name for own in known.values()))}")

    def _granted(self, farms: Collection[str] | None) -> tuple[str, ...] | None:
        if not self._rights.covers(farms):
            raise Forbidden(f"You can grant only your own farms: {some_of(self._rights.farms or ())}.")
        if farms is None:
            return None
        if not farms:
            raise InputError("An account needs at least one farm, or all of them.")
        for farm in farms:
            if problem := name_problem(farm) or ("holds a slash" if "/" in farm else None):
                raise InputError(f"The farm's name {farm!r} {problem}.")
        return tuple(sorted(set(farms)))


async def change_own_password(store: AccountStore, checked: Account, credential: Credential) -> Account:
    """`checked` is the account as it was when its present password was checked."""

    def decide(accounts: Accounts) -> list[Account]:
        account = in_use(accounts).get(folded(checked.name))
        if account is None or account.stamp != checked.stamp:
            raise Conflict("Your account was changed meanwhile. Sign in again.")
        return [_dated(_with(account, credential), accounts, account.name)]

    [written] = await store.write(decide)
    return written


def plain_account(account: Account) -> dict[str, Any]:
    """For JSON, with no hash."""
    rights = {"name": account.name, "role": account.role, "farms": account.farms, "sign_in": account.sign_in}
    return rights | {"changed_at": iso(account.at // 1000), "changed_by": account.by}


def doubt_about_farms(farms: Collection[str] | None, served: Collection[str]) -> str | None:
    """An account may come before its farm, so an unknown name is only a warning."""
    unknown = [farm for farm in farms or () if served and farm not in served]
    return f"No worker serves farm {some_of(unknown)}. {suggest(unknown[0], served)}" if unknown else None


def _check_new(accounts: Accounts, name: str) -> None:
    if problem := name_problem(name) or (None if name.isprintable() else "holds an invisible character"):
        raise InputError(f"The account's name {problem}.")
    if folded(name) in in_use(accounts):
        raise Conflict(f"There is an account {name.strip()!r} already.")


def _with(account: Account, credential: Credential) -> Account:
    return replace(account, sign_in=credential.sign_in, hash=credential.hash, stamp=credential.stamp)


def _dated(account: Account, accounts: Accounts, by: str) -> Account:
    """Later than the change before, even by a clock that is behind: `restore` goes by that."""
    former = accounts.get(folded(account.name))
    return replace(account, at=max(int(time.time() * 1000), former.at + 1 if former else 0), by=by)
