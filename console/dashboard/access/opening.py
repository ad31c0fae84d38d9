"""Puts a dashboard's gate together, and keeps its accounts up to date while it runs."""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path

from console.dashboard.access.gate import Gate
from console.dashboard.access.memory import Memory
from console.dashboard.access.proxy import Proxy
from console.dashboard.access.roster import Roster
from console.dashboard.access.sessions import Sessions
from console.dashboard.guard import is_loopback
from console.options.dashboard import SET_A_TOKEN, DashboardOptions
from scada.errors import InputError
from scada.times import DAY
from streams.redis.account_store import AccountStore


@asynccontextmanager
async def open_gate(page: DashboardOptions, history: Path, store: AccountStore | None) -> AsyncIterator[Gate]:
    """Before the `history` is opened. `store` is None for a backtest."""
    with closing(Memory(history)) as memory:
        roster = Roster(store, memory)
        sessions = Sessions(memory, page.port, math.ceil(page.session_days * DAY))
        proxy = Proxy(page.proxies(), page.proxy_header, page.proxy_role)
        gate = Gate(roster, sessions, proxy, page.token(), is_loopback(page.host))
        known = await roster.look()
        # With single sign-on, the first account may be added once the dashboard runs.
        if not (gate.admits_anybody(known) or (store and proxy.header)):
            raise InputError(_nobody_could_sign_in(has_store=store is not None, trouble=known.trouble))
        looking = asyncio.create_task(roster.keep_looking())
        try:
            yield gate
        finally:
            looking.cancel()
            await asyncio.gather(looking, return_exceptions=True)


def _nobody_could_sign_in(*, has_store: bool, trouble: str | None) -> str:
    cure = (
        "Or add an account with `windwarden user add`, for which `up` can first run on loopback. Or give "
        "--trusted-proxy and --proxy-header."
        if has_store
        else "Or give --trusted-proxy, --proxy-header and --proxy-role. A backtest has no accounts."
    )
    cause = "On another --host than loopback, or behind a proxy, people must sign in, and nobody could."
    return " ".join(filter(None, [cause, trouble, SET_A_TOKEN, cure]))
