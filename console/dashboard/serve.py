"""Runs the dashboard until it is told to stop: on a backtest's folder, or on the running system."""

import asyncio
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from aiohttp import web
from redis.exceptions import RedisError

from console.dashboard.access.opening import open_gate
from console.dashboard.context import Context
from console.dashboard.history.from_stream import follow
from console.dashboard.history.store import HistoryStore
from console.dashboard.server import Dashboard
from console.options.dashboard import DashboardOptions
from console.output.terminal import say
from console.week.sources import from_folder
from console.week.stakes import Prices
from scada.farm import Farm
from streams.metrics.readiness import Readiness
from streams.metrics.summaries import decode_arrival
from streams.metrics.web import serving
from streams.redis.account_store import AccountStore
from streams.redis.checkpoint_store import CheckpointStore
from streams.redis.connection import connect
from streams.redis.model_store import ModelStore
from streams.redis.operator_actions import OperatorActions
from streams.settings import Services
from streams.stopping import until_stopped, wait_for
from streams.watching.options import WatchOptions
from streams.watching.watch import Watch

# Well within the time that the page waits for an answer.
_REDIS_SECONDS = 4


async def serve_backtest(folder: Path, page: DashboardOptions, prices: Prices) -> None:
    with from_folder(folder, prices) as source, tempfile.TemporaryDirectory(prefix="windwarden-") as scratch:

        async def context() -> Context:
            return source.context

        async with open_gate(page, Path(scratch, "history"), None) as gate:
            await _serve(Dashboard(source.history, context, None).app(gate), page, asyncio.Event().wait)


async def serve_live(
    services: Services, path: Path, retention_days: int, page: DashboardOptions, prices: Prices, watched: WatchOptions
) -> None:
    client = connect(services)
    watch = Watch(services, watched)
    readiness = Readiness(services)
    known = Context(live=True, farms={}, notes={}, problems=[], overdue=watched.overdue, prices=prices)
    actions = OperatorActions(client, services)
    readiness.report("start", None)

    async def context() -> Context:
        """While Redis is away, the last notes stand."""
        nonlocal known
        try:
            async with asyncio.timeout(_REDIS_SECONDS):
                arrivals = await CheckpointStore(client, services, "scada").all_summaries()
                intervals = {key: decode_arrival(summary).interval for key, summary in arrivals.items()}
                known = replace(
                    await known.with_redis(actions.notes, ModelStore(client, services)), intervals=intervals
                )
            readiness.report("notes", None)
        except (RedisError, TimeoutError) as error:
            readiness.report("notes", readiness.explain(RedisError(str(error) or "no answer.")))
        return replace(known, problems=readiness.problems, watched=watch.problems)

    async def farms() -> dict[str, Farm]:
        """The feed must not wait long for Redis."""
        try:
            return await wait_for(actions.notes.farms(), 1)
        except (RedisError, TimeoutError):
            return known.farms

    async def feed(history: HistoryStore) -> None:
        watching = asyncio.create_task(watch.run())
        try:
            await follow(services, history, retention_days, readiness, missing=known.missing, described_farms=farms)
        finally:
            watching.cancel()
            await asyncio.gather(watching, return_exceptions=True)

    try:
        async with open_gate(page, path, AccountStore(client, services)) as gate:
            with closing(HistoryStore(path)) as history:
                await _serve(Dashboard(history, context, actions).app(gate), page, partial(feed, history))
    finally:
        await client.aclose()


async def _serve(app: web.Application, page: DashboardOptions, feed: Callable[[], Awaitable[object]]) -> None:
    async def serve() -> None:
        async with serving(app, page.host, page.port, "--port"):
            say(f"The dashboard is on {page.address()} . Ctrl-C stops it.")
            await feed()

    await until_stopped(serve())
