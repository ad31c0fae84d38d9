"""The order that loses nothing, for both agents:

1. Read the partition's position from Redis, and send any output that was left unsent.
2. Compute the batch's result from the states in Redis, keeping each turbine's messages in order (`order.py`).
3. Write the new states, the new position and the output to Redis in one step.
4. Send the output, and note that it is sent.
5. Only then may the input's offset be committed to Kafka.

A crash before 3 repeats the computation, of which nothing was seen. A crash after 3 repeats the same
bytes. The position in Redis, not Kafka's committed offset, decides what is processed: Faust can skip
messages during a rebalance, and Redis can lose its last second, so a gap is read again from the topic.
"""

import asyncio
import os
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.checkpointing.order import Keys, Order
from streams.kafka.client import KafkaClient
from streams.messages.envelopes import Delivery, Incoming
from streams.metrics.collector import Metrics
from streams.redis.checkpoint_store import Checkpoint, CheckpointStore, Position

# The input of one step. Decoded it is several times larger, so this bounds the memory of a worker that is far behind.
STEP_BYTES = 6_000_000
# With this many turbines a step takes no further partition: each state is held several times over on its way.
STEP_TURBINES = 150

Step = Callable[[Sequence[Incoming]], Awaitable[BatchResults]]


@dataclass
class Checkpointer:
    """Several partitions share one computation, but each is committed on its own."""

    topic: str
    store: CheckpointStore
    step: Step
    kafka: KafkaClient
    metrics: Metrics
    busy: asyncio.Lock = field(default_factory=asyncio.Lock)

    def __post_init__(self) -> None:
        self._order = Order(self.topic, self.store, self.kafka)

    async def process(self, deliveries: Mapping[int, Delivery], doubted: Keys = frozenset()) -> None:
        """Bring each partition up to its delivery's end. `doubted` turbines may have messages in several."""
        waiting = dict(deliveries)
        while waiting:
            async with self.busy:
                positions = await self._settled(list(waiting))
                waiting = {p: delivery for p, delivery in waiting.items() if positions[p].offset < delivery.end}
                batches, needed = await self._order.cut(await self._batches(waiting, positions), doubted)
                if batches:
                    results = await self.step([message for batch in batches.values() for message in batch.messages])
                    doubts = _doubts(results) - doubted
                    if (await self._order.cut(batches, doubts))[0] != batches:
                        doubted = doubted | doubts
                        continue  # computed out of turn, and dropped
                    ends = {partition: batch.end for partition, batch in batches.items()}
                    for partition in await self._commit(read=positions, ends=ends, results=results):
                        if batches[partition].end >= waiting[partition].end:
                            del waiting[partition]
            # Whoever has those partitions may be slow or dead. Doing their work is safe, and quicker than waiting.
            in_hand = {partition: delivery.messages for partition, delivery in waiting.items()}
            await self.process({p: Delivery(in_hand.get(p, []), end) for p, end in needed.items()}, doubted)

    async def when_caught_up(self, partition: int, end: int, step: Callable[[], Awaitable[BatchResult]]) -> None:
        """Commit a result that no message causes, unless messages wait before `end`, or elsewhere for its turbines."""
        async with self.busy:
            positions = await self._settled([partition])
            offset = positions[partition].offset
            if offset < end or not (result := await step()).turbines:
                return
            if not await self._order.waits_elsewhere(partition, {key.encode() for key in result.turbines}):
                await self._commit(read=positions, ends={partition: offset}, results={partition: result})

    async def rewind(self, partition: int, expected: int) -> None:
        """Start a partition again whose topic was replaced. Hours that were already scored are skipped."""
        async with self.busy:
            positions = await self._settled([partition])
            if positions[partition].offset == expected:
                await self._commit(read=positions, ends={partition: 0}, results={partition: BatchResult()})

    async def _settled(self, partitions: Sequence[int]) -> dict[int, Position]:
        positions = await self.store.positions(partitions)
        await self._send(positions)
        return positions

    async def _batches(self, waiting: dict[int, Delivery], positions: Mapping[int, Position]) -> dict[int, Delivery]:
        """Each partition's next messages, with none left out. A delivery from a replaced topic leaves `waiting`."""
        batches = {}
        keys: set[bytes | None] = set()
        room = STEP_BYTES
        for partition, delivery in list(waiting.items()):
            start = positions[partition].offset
            new = enumerate((m for m in delivery.messages if m.offset >= start), start)
            unbroken = [message for _, message in takewhile(lambda pair: pair[0] == pair[1].offset, new)]
            batch = Delivery(unbroken, start + len(unbroken))
            if not unbroken:
                batch = await self.kafka.read(self.topic, partition, start, delivery.end)
                self.metrics.reread.inc(len(batch.messages))
            if batch.end == start:
                del waiting[partition]
                continue
            # Clients of two kinds can put one turbine in two partitions. Its state is committed with one at a time.
            if keys.isdisjoint(own := {message.key for message in batch.messages}):
                batches[partition], room = _fill(batch, room)
                keys |= own
            if room <= 0 or len(keys) >= STEP_TURBINES:
                break
        return batches

    async def _commit(
        self, *, read: Mapping[int, Position], ends: Mapping[int, int], results: Mapping[int, BatchResult]
    ) -> list[int]:
        """Move the partitions in `ends` to those offsets. Returns the ones that nobody had overtaken."""
        # What a turbine's former partition has not sent yet must not come after the output that follows on from it.
        if former := {owner for p in ends for owner in results[p].owners if owner != p}:
            await self._settled(list(former))
        checkpoints = {p: _checkpoint(read[p], end, results[p]) for p, end in ends.items()}
        committed = await self.store.commit(checkpoints)
        for partition in committed:
            self.metrics.count(results[partition].counts)
        await self._send({partition: checkpoints[partition].written for partition in committed})
        return committed

    async def _send(self, positions: Mapping[int, Position]) -> None:
        if unsent := {partition: position for partition, position in positions.items() if position.outbox}:
            await self.kafka.send([message for position in unsent.values() for message in position.outbox])
            await self.store.mark_sent(unsent)


def _doubts(results: BatchResults) -> Keys:
    """The turbines that are new to their partition, or have skipped some time."""
    return {
        key.encode()
        for partition, result in results.items()
        for key, update in result.turbines.items()
        if update.after_gap or update.replaces.owner != partition
    }


def _fill(batch: Delivery, room: int) -> tuple[Delivery, int]:
    """The batch up to the message that uses up the room, and the room that is left."""
    for count, message in enumerate(batch.messages):
        if room <= 0:
            return Delivery(batch.messages[:count], message.offset), room
        room -= message.size
    return batch, room


def _checkpoint(read: Position, offset: int, result: BatchResult) -> Checkpoint:
    # A random revision, not a count: after Redis has lost writes, a count would come round again.
    written = Position(offset=offset, revision=os.urandom(8), outbox=result.outbox)
    return Checkpoint(read=read, written=written, turbines=result.turbines)
