"""What no message triggers: measuring lag, finishing a predecessor's work, closing silent hours, revising."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from streams.checkpointing.batch_result import BatchResult
from streams.checkpointing.checkpoint import Checkpointer
from streams.kafka.client import KafkaClient
from streams.messages.envelopes import Delivery
from streams.metrics.readiness import Readiness

TICK_SECONDS = 1.0
# A partition with waiting messages that Faust has not moved for this long is read directly.
STALL_SECONDS = 10.0
log = logging.getLogger("windwarden")

# For a partition, closes the hours of turbines from which nothing has arrived since a time.
CloseSilent = Callable[[int, float], Awaitable[BatchResult]]


class Deferred(Protocol):
    """Work that a step has put off until its partition is quiet."""

    async def poll(self) -> None:
        """Takes in what else may cause such work. It uses the checkpointer's client."""

    async def is_due(self, partition: int) -> bool: ...

    async def revise_due(self, partition: int) -> BatchResult: ...


@dataclass
class _Watch:
    """One partition, since this worker has had it without an outage."""

    since: float
    offset: int
    moved: float  # when it last advanced, or had nothing waiting
    silence_checked: float = 0.0


@dataclass
class Watchdog:
    checkpointer: Checkpointer
    kafka: KafkaClient
    readiness: Readiness
    assigned: Callable[[str], list[int]]
    silence: float
    close_silent: CloseSilent | None
    deferred: Deferred | None
    _watches: dict[int, _Watch] = field(default_factory=dict)

    async def run(self) -> None:
        while True:
            await self.readiness.doggedly(f"watchdog {self.checkpointer.topic}", self._tick_or_forget)
            await asyncio.sleep(TICK_SECONDS)

    async def _tick_or_forget(self) -> None:
        try:
            await self._tick()
        except Exception:
            self._keep_only([])  # an outage of ours is not a turbine's silence
            raise

    async def _tick(self) -> None:
        checkpointer = self.checkpointer
        partitions = self.assigned(checkpointer.topic)
        self._keep_only(partitions)
        await checkpointer.store.check()
        if self.deferred and partitions and not checkpointer.busy.locked():
            async with checkpointer.busy:
                await self.deferred.poll()
        # Offsets first: read later, one could pass an end that was read earlier.
        now = time.time()
        offsets = await checkpointer.store.offsets(partitions)
        ends = await self.kafka.ends(checkpointer.topic, partitions or [0])
        for partition, (offset, unsent), end in zip(partitions, offsets, ends, strict=False):
            checkpointer.metrics.lag.labels(checkpointer.topic, partition).set(max(0, end - offset))
            watch = self._watches.setdefault(partition, _Watch(since=now, offset=offset, moved=now))
            if offset != watch.offset or offset >= end or checkpointer.busy.locked():
                watch.offset = offset
                watch.moved = now
            if checkpointer.busy.locked():
                continue
            # Release 0.1.0 also read into open transactions, and so beyond `end`.
            if offset > end and offset > (await self.kafka.ends(checkpointer.topic, [partition], committed=False))[0]:
                log.warning("%s partition %d is shorter than was read; reading it again", checkpointer.topic, partition)
                await checkpointer.rewind(partition, offset)
            elif unsent or now - watch.moved > STALL_SECONDS:
                await checkpointer.process({partition: Delivery([], offset if unsent else min(end, offset + 20_000))})
                # This was no sign of life from Faust, so the next tick goes on at once.
                [(watch.offset, _)] = await checkpointer.store.offsets([partition])
            elif self.close_silent and self._is_time_to_check(watch, now):
                watch.silence_checked = now
                await checkpointer.when_caught_up(
                    partition, end, partial(self.close_silent, partition, now - self.silence)
                )
            elif self.deferred and offset >= end and await self.deferred.is_due(partition):
                await checkpointer.when_caught_up(partition, end, partial(self.deferred.revise_due, partition))

    def _is_time_to_check(self, watch: _Watch, now: float) -> bool:
        return now - watch.since >= self.silence and now - watch.silence_checked >= min(30.0, self.silence / 4)

    def _keep_only(self, partitions: list[int]) -> None:
        for partition in self._watches.keys() - set(partitions):
            del self._watches[partition]
            self.checkpointer.metrics.lag.remove(self.checkpointer.topic, partition)
