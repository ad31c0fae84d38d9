"""Where a week comes from: a backtest's folder, the dashboard's history, or Kafka. The notes are in Redis."""

import asyncio
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from console.dashboard.context import Context
from console.dashboard.history.scratch import scratch_history
from console.dashboard.history.store import HistoryStore
from console.week.stakes import Prices
from console.week.standing import Source
from scada.logbook.book import Logbook
from streams.redis.connection import reaching_redis
from streams.redis.model_store import ModelStore
from streams.redis.note_store import NoteStore
from streams.settings import Services


@contextmanager
def from_folder(folder: Path, prices: Prices) -> Iterator[Source]:
    from console.dashboard.history.from_backtest import load_backtest, load_production

    with scratch_history() as history:
        farm, notes = load_backtest(folder, history)
        context = Context(live=False, farms={farm.name: farm}, notes={farm.name: notes}, problems=[], prices=prices)
        context.logbooks[farm.name] = Logbook(notes.masks, notes.events)
        if cause := load_production(folder, history):
            context.no_production[farm.name] = cause
        yield Source(history, context)


@contextmanager
def from_history(path: Path, services: Services, prices: Prices) -> Iterator[Source]:
    with closing(HistoryStore(path, read_only=True)) as history:
        yield Source(history, asyncio.run(_live_context(services, prices)))


@contextmanager
def from_kafka(services: Services, prices: Prices, farm: str | None, asked: str | None) -> Iterator[Source]:
    """It holds just what the week that is `asked` for takes."""
    from console.week.from_kafka import read_week

    context = asyncio.run(_live_context(services, prices))
    with scratch_history() as history:
        farms = [described for name, described in context.farms.items() if farm in (None, name)]
        yield Source(history, context, asyncio.run(read_week(services, history, context, farms, asked)))


async def _live_context(services: Services, prices: Prices) -> Context:
    blank = Context(live=True, farms={}, notes={}, problems=[], prices=prices)
    async with reaching_redis(services) as client:
        return await blank.with_redis(NoteStore(client, services), ModelStore(client, services))
