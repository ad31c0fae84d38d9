"""The order that loses nothing, for both agents:

1. Read the partition's position from Redis, and send any output that was left unsent.
2. Compute the batch's change from the states in Redis.
3. Write the new states, the new position and the output to Redis in one step.
4. Send the output, and note that it is sent.
5. Only then does the agent acknowledge its input.

A crash before 3 repeats the computation, of which nothing was seen. A crash after 3 repeats the same
bytes. The position in Redis, not Kafka's committed offset, decides what is processed: Faust can skip
messages during a rebalance, and Redis can lose its last second, so a gap is read again from the topic.
"""

import asyncio
import os
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from streams.ledger import Change, Ledger, Position
from streams.link import Link
from streams.messages import Incoming
from streams.metrics import Metrics

Step = Callable[[Sequence[Incoming]], Awaitable[Change]]


@dataclass
class Checkpointer:
    topic: str
    ledger: Ledger
    step: Step
    link: Link
    metrics: Metrics
    busy: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def process(self, partition: int, delivered: Sequence[Incoming], end: int) -> None:
        """Bring the partition up to offset `end`, using the `delivered` messages as far as they go."""
        while True:
            async with self.busy:
                position = await self._settled(partition)
                if position.offset >= end:
                    return
                new = enumerate((m for m in delivered if m.offset >= position.offset), position.offset)
                batch = [message for _, message in takewhile(lambda pair: pair[0] == pair[1].offset, new)]
                reached = position.offset + len(batch)
                if not batch:
                    batch, reached = await self.link.read(self.topic, partition, position.offset, end)
                    self.metrics.reread.inc(len(batch))
                if await self._commit(partition, position, reached, await self.step(batch)) and reached >= end:
                    return

    async def when_caught_up(self, partition: int, end: int, step: Callable[[], Awaitable[Change]]) -> None:
        """Apply a change that no message causes, unless messages before `end` are still waiting."""
        async with self.busy:
            position = await self._settled(partition)
            if position.offset >= end and (change := await step()).turbines:
                await self._commit(partition, position, position.offset, change)

    async def rewind(self, partition: int, expected: int) -> None:
        """Start a partition again whose topic was replaced. Hours that were already scored are skipped."""
        async with self.busy:
            position = await self._settled(partition)
            if position.offset == expected:
                await self._commit(partition, position, 0, Change())

    async def _settled(self, partition: int) -> Position:
        position = await self.ledger.position(partition)
        await self._send(partition, position)
        return position

    async def _commit(self, partition: int, read: Position, offset: int, change: Change) -> bool:
        # A random revision, not a count: after Redis has lost writes, a count would come round again.
        written = Position(offset, os.urandom(8), change.outbox)
        if not await self.ledger.commit(partition, read, written, change):
            return False
        self.metrics.count(change.counts)
        await self._send(partition, written)
        return True

    async def _send(self, partition: int, position: Position) -> None:
        if position.outbox:
            await self.link.send(position.outbox)
            await self.ledger.mark_sent(partition, position)
