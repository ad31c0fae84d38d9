"""A worker: waits for Kafka and Redis, runs the agents, and drains when told to stop."""

import asyncio
import logging
import signal
import tempfile
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import faust
from redis.exceptions import RedisError

from models.heap import release_freed_memory
from streams.agents.app import build_app
from streams.agents.supervisor import Supervisor
from streams.agents.wiring import resample_agent, scoring_agent
from streams.checkpointing.checkpoint import Checkpointer
from streams.checkpointing.rename_watch import RenameWatch
from streams.checkpointing.watchdog import TICK_SECONDS, CloseSilent, Deferred, Watchdog
from streams.kafka.client import KafkaClient
from streams.kafka.connections import METADATA_SECONDS
from streams.kafka.retention import watch_retention
from streams.kafka.topics import OPTIONAL_TOPICS, worker_goes_without
from streams.metrics.collector import Metrics
from streams.metrics.readiness import Readiness
from streams.metrics.web import monitoring_app, serving
from streams.redis.checkpoint_store import farm_key
from streams.redis.connection import connect, establish
from streams.redis.model_store import ModelStore
from streams.redis.note_store import NoteStore
from streams.redis.renamed_notes import move_renamed_notes
from streams.redis.set_aside import SetAsideStore
from streams.served_farms import ServedFarms
from streams.settings import Services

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
        self.services = services
        self.served = served
        self.options = options
        self.redis = connect(services)
        self.notes = NoteStore(self.redis, services)
        self.models = ModelStore(self.redis, services)
        self.metrics = Metrics(served)
        self.readiness = Readiness(services, self.metrics.restarts.inc)
        self.metrics.ready.set_function(lambda: not self.readiness.problems)
        self.supervisor = Supervisor(self._build_app, self.readiness)
        self._scratch = tempfile.TemporaryDirectory(prefix="windwarden-")
        self._to_close = AsyncExitStack()

        self.set_aside = SetAsideStore(self.redis, services)
        self.resample, resampling = resample_agent(
            services, self.redis, self._new_client(), served, self.metrics, options.grace
        )
        self.score, scoring = scoring_agent(services, self.redis, self._new_client(), served, self.metrics)
        records = self.resample.store
        self.rename_watch = RenameWatch(self.resample.topic, records, self._new_client(), lambda: served.farms)
        self.watchdogs = [
            self._watchdog(self.resample, close_silent=resampling.close_silent),
            self._watchdog(self.score, deferred=scoring),
        ]

    async def run(self) -> None:
        """Until SIGTERM or SIGINT."""
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with AsyncExitStack() as stack:
            stack.enter_context(self._scratch)
            stack.push_async_callback(self.redis.aclose)
            stack.push_async_callback(self._to_close.aclose)
            web = monitoring_app(self._scrape, self.readiness)
            await stack.enter_async_context(serving(web, self.options.host, self.options.port, "--metrics-port"))
            log.info("metrics on http://%s:%d/metrics", self.options.host, self.options.port)
            for name, monitor in self.served.monitors.items():
                ids = ", ".join(model.id for model in monitor.models)
                log.info("serving %s with %s", name, ids, extra={"farm": name, "model": monitor.model.id})
                if caution := monitor.model.experience.caution:
                    log.warning("%s: %s", monitor.model.id, caution, extra={"farm": name})
            work = asyncio.create_task(self._work())
            stopped = asyncio.create_task(stop.wait())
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
            watch_retention(self.services),
            self._release_memory(),
            self.rename_watch.run(self.readiness),
            *(watchdog.run() for watchdog in self.watchdogs),
        ]
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    def _new_client(self) -> KafkaClient:
        """Each task needs its own. It is closed when the worker stops."""
        client = KafkaClient(self.services)
        self._to_close.push_async_callback(client.close)
        return client

    def _watchdog(
        self, checkpointer: Checkpointer, *, close_silent: CloseSilent | None = None, deferred: Deferred | None = None
    ) -> Watchdog:
        return Watchdog(
            checkpointer=checkpointer,
            kafka=self._new_client(),
            readiness=self.readiness,
            assigned=self.supervisor.assigned,
            silence=self.options.silence,
            close_silent=close_silent,
            deferred=deferred,
        )

    def _build_app(self) -> faust.App:
        return build_app(
            self.services,
            checkpointers={"resample": self.resample, "score": self.score},
            readiness=self.readiness,
            scratch=Path(self._scratch.name),
            session_timeout=self.options.session_timeout,
        )

    async def _prepare(self) -> None:
        await self.redis.ping()
        hourly = self.score.topic
        kafka = KafkaClient(self.services)
        try:
            partitions = (await kafka.ensure_topics())[hourly]
            for kind in OPTIONAL_TOPICS:
                if (refusal := await kafka.ensure_optional_topic(kind)) and kind != "status":  # its reader says so
                    log.error("%s", worker_goes_without(kind, refusal))
            ends = await kafka.ends(hourly, range(partitions))
        finally:
            await kafka.close()
        # With no hour ever sent, an empty Redis is a new installation and has lost nothing.
        if not any(ends):
            await establish(self.redis, self.services)
        await self.score.store.check()
        await self._register()

    async def _keep_topics(self) -> None:
        """A topic that somebody has deleted is made again."""
        kafka = self._new_client()
        while True:
            await asyncio.sleep(METADATA_SECONDS)
            await self.readiness.doggedly("topics", kafka.ensure_topics)
            for kind in OPTIONAL_TOPICS:
                await self.readiness.doggedly("topics", partial(kafka.ensure_optional_topic, kind))

    async def _register(self) -> None:
        for monitor in self.served.monitors.values():
            await self.notes.register(monitor.farm, monitor.model.farm_text)
        for name, overview in self.served.overviews.items():
            await self.models.register(name, overview)
        for farm in self.served.farms.values():
            await move_renamed_notes(self.redis, self.services, farm)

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
                summaries = await self._summaries(self.score)
                conditions = {key: summary for key, summary in summaries.items() if not key.startswith(farm_key(""))}
                farms = {name: summaries.get(farm_key(name)) for name, own in self.served.monitors.items() if own.join}
                self.metrics.farm_conditions = {name: summary for name, summary in farms.items() if summary}
                self.metrics.conditions = conditions
                self.metrics.notes = (await self.notes.readable(list(conditions)))[0]
                self.metrics.set_aside = set(await self.set_aside.all())
        return await asyncio.to_thread(self.metrics.text)

    async def _summaries(self, checkpointer: Checkpointer) -> dict[str, bytes]:
        summaries: dict[str, bytes] = {}
        for partition in self.supervisor.assigned(checkpointer.topic):
            summaries |= await checkpointer.store.summaries(partition)
        return summaries
