"""A worker: waits for Kafka and Redis, runs the agents, and drains when told to stop."""

import asyncio
import logging
import signal
import tempfile
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import faust
from redis.exceptions import RedisError

from models.heap import release_freed_memory
from streams import redis
from streams.agents import build_app
from streams.checkpoint import Checkpointer
from streams.farms import ServedFarms
from streams.kafka import METADATA_SECONDS
from streams.ledger import Ledger
from streams.link import Link
from streams.metrics import Metrics
from streams.notes import NoteStore
from streams.readiness import Readiness
from streams.resampling import Resampling
from streams.scoring import Scoring
from streams.settings import Services
from streams.supervisor import Supervisor
from streams.upkeep import TICK_SECONDS, Upkeep
from streams.web import monitoring_app, serving

_DRAIN_SECONDS = 10
_MODEL_CHECK_SECONDS = 2
log = logging.getLogger("windwarden")


@dataclass(frozen=True)
class WorkerOptions:
    host: str
    port: int
    grace: int  # seconds, as are the next two
    silence: float
    session_timeout: float


class Worker:
    def __init__(self, services: Services, served: ServedFarms, options: WorkerOptions) -> None:
        self.services, self.served, self.options = services, served, options
        self.redis = redis.connect(services)
        self.notes, self.metrics = NoteStore(self.redis, services), Metrics(served)
        self.readiness = Readiness(services, self.metrics.restarts.inc)
        self.metrics.ready.set_function(lambda: not self.readiness.problems)
        self.links = [Link(services) for _ in range(5)]
        self.supervisor = Supervisor(self._build_app, self.readiness)
        self._scratch = tempfile.TemporaryDirectory(prefix="windwarden-")

        records, hours = Ledger(self.redis, services, "scada"), Ledger(self.redis, services, "hourly")
        resampling, scoring = (
            Resampling(records, served, options.grace),
            Scoring(hours, served, self.notes, self.metrics),
        )
        self.resample = Checkpointer(services.topic("scada"), records, resampling, self.links[0], self.metrics)
        self.score = Checkpointer(services.topic("hourly"), hours, scoring, self.links[1], self.metrics)
        assigned = self.supervisor.assigned
        self.upkeep = [
            Upkeep(self.resample, self.links[2], self.readiness, assigned, options.silence, resampling.close_silent),
            Upkeep(self.score, self.links[3], self.readiness, assigned, options.silence),
        ]

    async def run(self) -> None:
        """Until SIGTERM or SIGINT."""
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with AsyncExitStack() as stack:
            stack.enter_context(self._scratch)
            stack.push_async_callback(self.redis.aclose)
            for link in self.links:
                stack.push_async_callback(link.close)
            web = monitoring_app(self._scrape, self.readiness)
            await stack.enter_async_context(serving(web, self.options.host, self.options.port, "--metrics-port"))
            log.info("metrics on http://%s:%d/metrics", self.options.host, self.options.port)
            for name, monitor in self.served.monitors.items():
                ids = ", ".join(model.id for model in monitor.models)
                log.info("serving %s with %s", name, ids, extra={"farm": name, "model": monitor.model.id})
            work, stopped = asyncio.create_task(self._work()), asyncio.create_task(stop.wait())
            await asyncio.wait([work, stopped], return_when=asyncio.FIRST_COMPLETED)
            await self._drain()
            for task in (work, stopped):
                task.cancel()
            try:
                with suppress(asyncio.CancelledError):
                    await work
            finally:
                await self.supervisor.stop()
        log.info("stopped")

    async def _work(self) -> None:
        await self.readiness.patiently("prepare", self._prepare)
        jobs = [
            self.supervisor.run(self._prepare),
            self._follow_models(),
            self._keep_topics(),
            self._release_memory(),
            *(upkeep.run() for upkeep in self.upkeep),
        ]
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    def _build_app(self) -> faust.App:
        scratch, session = Path(self._scratch.name), self.options.session_timeout
        return build_app(self.services, self.resample, self.score, self.readiness, scratch, session)

    async def _prepare(self) -> None:
        await self.redis.ping()
        hourly, link = self.score.topic, Link(self.services)
        try:
            partitions = (await link.ensure_topics())[hourly]
            ends = await link.ends(hourly, range(partitions))
        finally:
            await link.close()
        # With no hour ever sent, an empty Redis is a new installation and has lost nothing.
        if not any(ends):
            await redis.establish(self.redis, self.services)
        await self.score.ledger.check()
        await self._register()

    async def _keep_topics(self) -> None:
        """A topic that somebody has deleted is made again."""
        while True:
            await asyncio.sleep(METADATA_SECONDS)
            await self.readiness.doggedly("topics", self.links[4].ensure_topics)

    async def _register(self) -> None:
        for monitor in self.served.monitors.values():
            await self.notes.register(monitor.farm, monitor.model.farm_text)

    async def _follow_models(self) -> None:
        while True:
            await asyncio.sleep(_MODEL_CHECK_SECONDS)
            await asyncio.to_thread(self.served.refresh)
            # As a write, this also finds out that an idle worker's server has become a replica.
            await self.readiness.doggedly("register", self._register)

    async def _release_memory(self) -> None:
        """What a backlog took goes back to the system once the worker is idle."""
        while True:
            await asyncio.sleep(TICK_SECONDS)
            if not (self.resample.busy.locked() or self.score.busy.locked()):
                release_freed_memory()

    async def _drain(self) -> None:
        """Let the batches in hand finish, and start no others."""
        self.readiness.report("stop", "stopping")
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_SECONDS):
                await asyncio.gather(self.resample.busy.acquire(), self.score.busy.acquire())

    async def _scrape(self) -> bytes:
        # While Redis is away, the last summaries stand.
        with suppress(RedisError, TimeoutError):
            async with asyncio.timeout(3):
                self.metrics.arrivals = await self._summaries(self.resample)
                self.metrics.conditions = conditions = await self._summaries(self.score)
                self.metrics.notes = dict(zip(conditions, await self.notes.about(list(conditions)), strict=True))
        return await asyncio.to_thread(self.metrics.text)

    async def _summaries(self, checkpointer: Checkpointer) -> dict[str, bytes]:
        summaries: dict[str, bytes] = {}
        for partition in self.supervisor.assigned(checkpointer.topic):
            summaries |= await checkpointer.ledger.summaries(partition)
        return summaries
