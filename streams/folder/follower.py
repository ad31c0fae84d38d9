"""Follows a folder until it is told to stop, through any outage of Kafka."""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec
from prometheus_client import CollectorRegistry
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streams.folder.activity import Activity
from streams.folder.entries import Entries
from streams.folder.feed import Feed
from streams.folder.listing import Listing, printable
from streams.folder.progress import Progress
from streams.kafka import connections, publishing
from streams.kafka.topics import ensure_topics
from streams.local_files import locked
from streams.metrics.readiness import Readiness
from streams.settings import Services

_LOOK_SECONDS = 0.25
# After a kill, at most so many records are sent again.
_IN_FLIGHT = 200
_MOST_NAMED_FILES = 100
_ASK_AGAIN_SECONDS = 10  # after wind.status has refused the account
_T = TypeVar("_T")
log = logging.getLogger("windwarden")


@dataclass(frozen=True, kw_only=True)
class FollowOptions:
    folder: Path
    farm_file: Path
    farm: str
    state: Path  # a folder
    period: tuple[int | None, int | None]
    wait: float


class Follower(Collector):
    def __init__(self, services: Services, options: FollowOptions) -> None:
        self.readiness = Readiness(services)
        self.registry = CollectorRegistry()
        self._services = services
        self._options = options
        self._feed: Feed | None = None
        self._listing: Listing | None = None
        self._activity = Activity()
        self._folder_problems: list[str] = []
        self._reported: set[str] = set()
        self._sent = 0
        self._has_sent_before = False
        self._status_problem: str | None = None
        self._status_refused_until = 0.0
        self.registry.register(self)

    async def run(self) -> None:
        """Until it is cancelled."""
        options = self._options
        options.state.mkdir(parents=True, exist_ok=True)
        path = options.state / f"follow-{await self.readiness.patiently('kafka', self._destination)}.sqlite"
        taken = f"Another follower sends farm {options.farm!r} to this topic. Stop it, or give each its own --state."
        with ExitStack() as stack:
            stack.enter_context(locked(path.with_suffix(".lock"), taken))
            progress = stack.enter_context(closing(Progress(path)))
            self._has_sent_before = bool(progress.sent_until())
            opened = stack.enter_context(ExitStack())
            # The last to open: a file in hand is finished before its database closes.
            reader = stack.enter_context(ThreadPoolExecutor(1))

            def start() -> Feed:
                self._listing = listing = opened.enter_context(Listing(options.folder, self._activity))
                return Feed(
                    options.folder, options.farm_file, listing, progress, period=options.period, wait=options.wait
                )

            self._feed = feed = await self._watching(reader, start)
            log.info("following %s for farm %s; its progress is in %s", options.folder, options.farm, path)
            self.readiness.report("start", None)
            while True:
                may_send = await self._watching(reader, partial(feed.look, time.time()))
                # First, so that the worker has a log when it scores the records that came with it.
                await self._deliver_entries(progress.entries)
                if may_send:
                    await self._deliver(progress)
                elif not feed.has_files_due(time.time()):
                    await asyncio.sleep(_LOOK_SECONDS)

    def collect(self) -> Iterator[Metric]:
        farm = self._options.farm
        unreadable = sorted(self._feed.bad_files) if self._feed else []
        named = GaugeMetricFamily("windwarden_file_unreadable", "1 for each such file", labels=["farm", "file"])
        for name in unreadable[:_MOST_NAMED_FILES]:
            named.add_metric([farm, printable(name)], 1)
        yield named
        if self._feed:
            yield self._feed.unlisted.gauge({farm: self._feed.farm})
        read = self._feed.files_read if self._feed else 0
        for kind, name, text, value in (
            (GaugeMetricFamily, "files_unreadable", "Files that cannot be read or are misdated", len(unreadable)),
            (GaugeMetricFamily, "folder_problems", "Causes that may keep files unseen", len(self._folder_problems)),
            (CounterMetricFamily, "files_read", "Times that a new or changed file was read", read),
            (CounterMetricFamily, "records_published", "Records that Kafka has acknowledged", self._sent),
        ):
            family = kind(f"windwarden_{name}", text, labels=["farm"])
            family.add_metric([farm], value)
            yield family

    async def _watching(self, reader: ThreadPoolExecutor, work: Callable[[], _T]) -> _T:
        """Have `work` done, and meanwhile keep /readyz up to date, even if the folder hangs."""
        done = asyncio.get_running_loop().run_in_executor(reader, work)
        while not done.done():
            await asyncio.wait([done], timeout=_LOOK_SECONDS)
            self._report_problems()
        return done.result()

    def _report_problems(self) -> None:
        listed = self._listing.problems if self._listing else []
        self._folder_problems = [printable(text) for text in (self._activity.problem, *listed) if text]
        bad_files = self._feed.bad_files if self._feed else {}
        named = [bad_files[name] for name in sorted(bad_files)[:_MOST_NAMED_FILES]]
        problems = set(self._folder_problems[:_MOST_NAMED_FILES])
        # A bad file holds up no other, and a new folder is empty until its first file comes.
        if self._listing and self._listing.is_empty and not (self._has_sent_before or self._sent):
            named += map(printable, listed)
            problems -= set(named)
            if not self.readiness.remarks:
                log.warning("%s", named[-1])
        self.readiness.remarks = [*named, *filter(None, [self._status_problem])]
        for problem in sorted(problems - self._reported):
            self.readiness.report(problem, problem)
        for problem in self._reported - problems:
            self.readiness.report(problem, None)
        self._reported = problems

    async def _destination(self) -> str:
        """Progress holds for one cluster, topic and farm. A new cluster has had none of the records."""
        async with connections.admin(self._services) as admin:
            await ensure_topics(admin, self._services, ["scada"])
            cluster = (await admin.describe_cluster())["cluster_id"]
        subject = [cluster, self._services.topic("scada"), self._options.farm]
        return hashlib.sha256(msgspec.json.encode(subject)).hexdigest()[:16]

    async def _deliver_entries(self, entries: Entries) -> None:
        """If the account may not send them they go on waiting, and hold up no record."""
        if not entries.wait or time.monotonic() < self._status_refused_until:
            return
        count = 0

        def acknowledged(more: int) -> None:
            nonlocal count
            entries.acknowledged(more)
            count += more

        send = partial(publishing.send_status, self._services, sent=acknowledged)
        if refusal := await self.readiness.patiently("kafka", lambda: send(entries.waiting())):
            problem = f"the status log is not sent: {refusal}. Its entries wait, and the records go on"
            if problem != self._status_problem:
                log.error("%s", problem, extra={"farm": self._options.farm})
            self._status_problem, self._status_refused_until = problem, time.monotonic() + _ASK_AGAIN_SECONDS
        else:
            self._status_problem = None
            log.info("published %d status entries", count, extra={"farm": self._options.farm})

    async def _deliver(self, progress: Progress) -> None:
        count = progress.waiting
        interval = progress.begin_delivery(time.time())

        def acknowledged(records: int) -> None:
            progress.acknowledged(records)
            self._sent += records

        send = partial(publishing.send, self._services, sent=acknowledged, in_flight=_IN_FLIGHT, interval=interval)
        await self.readiness.patiently("kafka", lambda: send(progress.records(self._options.farm)))
        log.info("published %d records", count, extra={"farm": self._options.farm})
