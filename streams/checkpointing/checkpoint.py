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
import math
import os
from bisect import bisect_left
from collections.abc import Awaitable, Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import takewhile

from streams.checkpointing.backlogs import Unit
from streams.checkpointing.batch_result import BatchResult, BatchResults, Stop
from streams.checkpointing.order import Keys, Order
from streams.checkpointing.renames import Renames
from streams.kafka.client import KafkaClient
from streams.messages.envelopes import Delivery, Incoming
from streams.metrics.collector import Metrics
from streams.redis.checkpoint_store import Checkpoint, CheckpointStore, Position

# The input of one step. Decoded it is several times larger, so this bounds the memory of a worker that is far behind.
STEP_BYTES = 6_000_000
# With this many turbines a step takes no further partition. Each state is held several times over on its way, but each
# step also waits for Redis and Kafka, and reads the networks' weights anew.
STEP_TURBINES = 500
_STEP_MESSAGES = 24_000
_LEAST_STRIDE = 64

Step = Callable[[Sequence[Incoming]], Awaitable[BatchResults]]
Stops = dict[int, Stop]  # by partition


@dataclass
class Checkpointer:
    """Several partitions share one computation, but each is committed on its own."""

    topic: str
    store: CheckpointStore
    step: Step
    kafka: KafkaClient
    metrics: Metrics
    unit: Unit = lambda key: key
    most_keys: float = math.inf  # that a step takes of one partition
    renames: Renames = field(default_factory=Renames)  # the same that the step goes by
    busy: asyncio.Lock = field(default_factory=asyncio.Lock)

    def __post_init__(self) -> None:
        self._order = Order(self.topic, self.store, self.kafka, self.unit, self.renames)
        self._strides: dict[int, int] = {}

    async def process(self, deliveries: Mapping[int, Delivery]) -> None:
        """Bring each partition up to its delivery's end."""
        await self._advance(deliveries)

    async def when_caught_up(self, partition: int, end: int, step: Callable[[], Awaitable[BatchResult]]) -> None:
        """Commit a result that no message causes, unless messages wait before `end`, or elsewhere for its turbines."""
        async with self.busy:
            self.renames.refresh()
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

    async def _advance(
        self,
        deliveries: Mapping[int, Delivery],
        doubted: Keys = frozenset(),
        *,
        expected: bool = False,
        held_up: Set[int] = frozenset(),
    ) -> Stops:
        """As far as the step goes. `doubted` units may have messages in several partitions.

        It is `expected` that messages are missing from deliveries which are not Faust's. The partitions that are
        `held_up` wait for these deliveries.
        """
        waiting = dict(deliveries)
        stops: Stops = {}
        last_stopped: Stops = {}
        while waiting:
            async with self.busy:
                self.renames.refresh()
                positions = await self._settled(list(waiting))
                waiting = {p: delivery for p, delivery in waiting.items() if positions[p].offset < delivery.end}
                offered = await self._batches(waiting, positions, expected=expected)
                batches, needed = await self._order.cut(offered, doubted, held_up)
                if batches:
                    results = await self.step([message for batch in batches.values() for message in batch.messages])
                    batches = {p: _taken(batch, results[p]) for p, batch in batches.items()}
                    doubts = {self._unit_of(key) for key in _doubts(results)} - doubted
                    if (await self._order.cut(batches, doubts, held_up))[0] != batches:
                        doubted = doubted | doubts
                        continue  # computed out of turn, and dropped
                    ends = {p: batch.end for p, batch in batches.items() if batch.end > positions[p].offset}
                    overtaken = ends.keys() - await self._commit(read=positions, ends=ends, results=results)
                    for partition in batches.keys() - overtaken:
                        if stop := results[partition].stop:
                            stops[partition] = stop
                        if stop or batches[partition].end >= waiting[partition].end:
                            del waiting[partition]
                        self._note_stride(partition, len(batches[partition].messages), stopped=bool(stop))
            # Whoever has those partitions may be slow or dead. Doing their work is safe, and quicker than waiting.
            in_hand = {partition: delivery.messages for partition, delivery in waiting.items()}
            others = {partition: Delivery(in_hand.get(partition, []), end) for partition, end in needed.items()}
            blocked = held_up | (offered.keys() - batches.keys())
            if stopped := await self._advance(others, doubted, expected=expected, held_up=blocked):
                # What was waited for may lie before those stops. Only a second look that finds no change is final.
                if stopped == last_stopped and not batches:
                    waiting = {p: delivery for p, delivery in waiting.items() if p not in offered}
                stops |= stopped
                async with self.busy:
                    self._order.forget()
            last_stopped = stopped
        return stops

    def _unit_of(self, key: bytes | None) -> bytes | None:
        return self.unit(self.renames.known(key))

    def _note_stride(self, partition: int, taken: int, *, stopped: bool) -> None:
        """A partition that stops after each day is given little more than a day, which leaves room for the others."""
        if not stopped:
            self._strides.pop(partition, None)
        elif taken:
            self._strides[partition] = max(2 * taken, self._strides.get(partition, 0) // 2, _LEAST_STRIDE)

    async def _settled(self, partitions: Sequence[int]) -> dict[int, Position]:
        positions = await self.store.positions(partitions)
        await self._send(positions)
        return positions

    async def _batches(
        self, waiting: dict[int, Delivery], positions: Mapping[int, Position], *, expected: bool
    ) -> dict[int, Delivery]:
        """Each partition's next messages, with none left out. A delivery from a replaced topic leaves `waiting`."""
        batches = {}
        keys: set[bytes | None] = set()
        room = STEP_BYTES
        for partition, delivery in list(waiting.items()):
            start = positions[partition].offset
            stride = self._strides.get(partition, _STEP_MESSAGES)
            first = bisect_left(delivery.messages, start, key=lambda message: message.offset)
            new = enumerate(delivery.messages[first : first + stride], start)
            unbroken = [message for _, message in takewhile(lambda pair: pair[0] == pair[1].offset, new)]
            batch = Delivery(unbroken, start + len(unbroken))
            if not unbroken:
                batch = await self.fetch(partition, start, delivery.end, expected=expected)
            if batch.end == start:
                del waiting[partition]
                continue
            batch, left = _fill(batch, room, stride, most_keys=self.most_keys)
            # Clients of two kinds, or a new name, can put one turbine in two partitions. Its state is committed with
            # one at a time.
            own = {message.key for message in batch.messages}
            if set(map(self._unit_of, keys)).isdisjoint(map(self._unit_of, own)):
                batches[partition] = batch
                room = left
                keys |= own
            if room <= 0 or len(keys) >= STEP_TURBINES:
                break
        return batches

    async def fetch(self, partition: int, start: int, end: int, *, expected: bool) -> Delivery:
        batch = await self.kafka.read(self.topic, partition, start, end)
        if not expected:
            self.metrics.reread.inc(len(batch.messages))
        return batch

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


def _doubts(results: BatchResults) -> set[bytes]:
    """What is new to its partition, each turbine that has skipped some time, and each farm that has closed a day."""
    return {
        key.encode()
        for partition, result in results.items()
        for key, update in result.turbines.items()
        if update.doubted or update.replaces.owner != partition
    }


def _taken(batch: Delivery, result: BatchResult) -> Delivery:
    if result.end is None:
        return batch
    return Delivery([message for message in batch.messages if message.offset < result.end], result.end)


def _fill(batch: Delivery, room: int, most: int, *, most_keys: float) -> tuple[Delivery, int]:
    """The batch up to the message that uses up the room, and the room that is left."""
    keys = set()
    for count, message in enumerate(batch.messages):
        keys.add(message.key)
        if room <= 0 or count >= most or len(keys) > most_keys:
            return Delivery(batch.messages[:count], message.offset), room
        room -= message.size
    return batch, room


def _checkpoint(read: Position, offset: int, result: BatchResult) -> Checkpoint:
    # A random revision, not a count: after Redis has lost writes, a count would come round again.
    written = Position(offset=offset, revision=os.urandom(8), outbox=result.outbox)
    return Checkpoint(read=read, written=written, turbines=result.turbines, writes=result.writes)
