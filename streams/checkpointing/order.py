"""Takes each turbine's messages in the order in which Kafka got them, even from several partitions.

A turbine changes partition when another kind of client takes over, or when partitions are added. A worker that is
behind could then meet its newer messages first, and would refuse the older ones as late. So when there is a doubt
about a turbine, the other partitions' waiting messages are searched for its key. Each is searched at most once.

A renamed turbine has several keys, which one client may send in one burst. Kafka's timestamps say nothing of the order
of a burst's batches, so between these keys the records' own times decide.

On `wind.hourly` the same holds of a whole farm, whose turbines are scored together. There is a doubt about a farm
whenever it closes a day.
"""

import time
from collections.abc import Callable, Mapping, Set
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import NamedTuple

from streams.checkpointing.renames import Renames
from streams.kafka.client import KafkaClient
from streams.messages.envelopes import Delivery, Incoming
from streams.redis.checkpoint_store import CheckpointStore

Keys = Set[bytes | None]  # of units
Unit = Callable[[bytes | None], bytes | None]  # from a message's key to that of all which must stay in order with it

# More than any fleet has, but a gateway may give each message a key of its own.
_MAX_KEYS = 100_000
# A replay goes a day at a time, and asks after each gap. So a search looks further ahead, and serves for a while.
_AHEAD_MS = 2000
_SERVES_SECONDS = 5
_TIMES_AT_ONCE = 300

_Times = list[tuple[int, int]]  # of records, each with its offset


class _Sighting(NamedTuple):
    first_timestamp: int
    first_offset: int
    last_offset: int


@dataclass
class _Backlog:
    """The keys among a partition's messages from `position`, which is the next to be processed, to `searched`."""

    position: int = 0
    searched: int = 0
    sightings: dict[bytes | None, _Sighting] = field(default_factory=dict)
    forgotten: int = 0  # before this offset, any key may wait

    def advance(self, position: int) -> None:
        if position != self.position:
            self.sightings = {key: seen for key, seen in self.sightings.items() if seen.last_offset >= position}
        self.position = position
        self.searched = max(position, self.searched)

    def note(self, found: Delivery, unit: Unit) -> None:
        for message in found.messages:
            key = unit(message.key)
            seen = self.sightings.get(key)
            first = min(seen.first_timestamp, message.timestamp) if seen else message.timestamp
            self.sightings[key] = _Sighting(first, seen.first_offset if seen else message.offset, message.offset)
        self.searched = found.end
        if len(self.sightings) > _MAX_KEYS:
            self.sightings = {}
            self.forgotten = found.end

    def may_hold(self, key: bytes | None, before: float) -> bool:
        seen = self.sightings.get(key)
        return self.forgotten > self.position or (seen is not None and seen.first_timestamp < before)


class Order:
    def __init__(self, topic: str, store: CheckpointStore, kafka: KafkaClient, unit: Unit, renames: Renames) -> None:
        self._unit = unit
        self._renames = renames
        self._topic = topic
        self._checkpoints = store
        self._kafka = kafka
        self._backlogs: dict[int, _Backlog] = {}
        self._newest = 0  # timestamp; the last search found all that is older
        self._searched_at = 0.0

    async def cut(
        self, batches: Mapping[int, Delivery], doubted: Keys, held_up: Set[int]
    ) -> tuple[dict[int, Delivery], dict[int, int]]:
        """Each batch up to its first message with a `doubted` key that has to wait for another partition.

        A batch of which nothing is left is dropped. For these, the second result has the offsets that other partitions
        must reach first. By timestamps the oldest waiting message of a topic never has to wait, and by records' times
        none waits for a partition that is itself `held_up`. So there is no deadlock.
        """
        allowed = dict(batches)
        needed: dict[int, int] = {}
        if not doubted:
            return allowed, needed
        known = self._renames.known
        suspects = {
            p: [m for m in batch.messages if self._unit(known(m.key)) in doubted] for p, batch in batches.items()
        }
        if not any(suspects.values()):
            return allowed, needed
        await self._search(max(message.timestamp for own in suspects.values() for message in own))
        heads: dict[int, Incoming | None] = {}
        times: dict[tuple[int, bytes], _Times] = {}
        for partition, own in suspects.items():
            for message in own:
                ahead = await self._ahead_of(message, heads)
                earlier = await self._under_other_names(message, times, held_up)
                if ahead or earlier:
                    if before := [m for m in batches[partition].messages if m.offset < message.offset]:
                        allowed[partition] = Delivery(before, message.offset)
                    else:
                        del allowed[partition]
                        needed |= await self._reach(ahead, message.timestamp) if ahead else earlier
                    break
        return allowed, needed

    def forget(self) -> None:
        """A key that has come back to a partition is known by its first message there, even once that is processed."""
        self._backlogs = {}
        self._newest = 0

    async def waits_elsewhere(self, partition: int, keys: Keys) -> bool:
        await self._search(None)
        others = [backlog for other, backlog in self._backlogs.items() if other != partition]
        every_name = [name for key in keys for name in (key, *self._renames.others(key))]
        return any(backlog.may_hold(key, float("inf")) for backlog in others for key in every_name)

    async def _ahead_of(self, message: Incoming, heads: dict[int, Incoming | None]) -> list[Incoming]:
        """The next message of each other partition that may hold an older one with this key."""
        ahead = []
        for other, backlog in self._backlogs.items():
            if other != message.partition and backlog.may_hold(self._unit(message.key), message.timestamp):
                if other not in heads:
                    heads[other] = await self._kafka.first(self._topic, other, backlog.position, backlog.searched)
                if (head := heads[other]) and head.timestamp < message.timestamp:
                    ahead.append(head)
        return ahead

    async def _under_other_names(
        self, message: Incoming, times: dict[tuple[int, bytes], _Times], held_up: Set[int]
    ) -> dict[int, int]:
        """The offsets that other partitions must reach, for the same turbine's earlier records."""
        ends: dict[int, int] = {}
        for key in self._renames.others(message.key):
            for other, backlog in self._backlogs.items():
                if other == message.partition or other in held_up or key not in backlog.sightings:
                    continue
                if (other, key) not in times:
                    times[other, key] = await self._next_times(other, key)
                own = self._renames.time_of(message) or 0
                if earlier := [offset for moment, offset in times[other, key] if moment < own]:
                    ends[other] = max(earlier[-1] + 1, ends.get(other, 0))
        return ends

    async def _next_times(self, partition: int, key: bytes) -> _Times:
        """Of the key's next few waiting records."""
        backlog = self._backlogs[partition]
        seen = backlog.sightings[key]
        start = max(backlog.position, seen.first_offset)
        async with aclosing(self._kafka.read_all(self._topic, partition, start, seen.last_offset + 1)) as deliveries:
            async for found in deliveries:
                own = [message for message in found.messages if message.key == key][:_TIMES_AT_ONCE]
                if times := [(moment, m.offset) for m in own if (moment := self._renames.time_of(m))]:
                    return times
        return []

    async def _reach(self, heads: list[Incoming], timestamp: int) -> dict[int, int]:
        ends = await self._kafka.offsets_at(self._topic, [head.partition for head in heads], timestamp)
        # Where producers set the timestamps, they need not rise with the offset.
        return {head.partition: max(end, head.offset + 1) for head, end in zip(heads, ends, strict=True)}

    async def _search(self, timestamp: int | None) -> None:
        """Learn the keys of all waiting messages from before `timestamp`, or of all."""
        if (
            timestamp is not None
            and timestamp < self._newest
            and time.monotonic() - self._searched_at < _SERVES_SECONDS
        ):
            offsets = await self._checkpoints.offsets(list(self._backlogs))
            moved = list(zip(self._backlogs.values(), (offset for offset, _ in offsets), strict=True))
            if all(position >= backlog.position for backlog, position in moved):
                for backlog, position in moved:
                    backlog.advance(position)
                return
        until = None if timestamp is None else timestamp + _AHEAD_MS
        partitions = range(await self._kafka.count_partitions(self._topic))
        positions = await self._checkpoints.offsets(partitions)
        ends = await self._kafka.offsets_at(self._topic, partitions, until)
        newest = self._newest
        self._newest = 0  # until this search is complete
        known = self._backlogs
        self._backlogs = {}
        for partition, (position, _), end in zip(partitions, positions, ends, strict=True):
            backlog = known.get(partition, _Backlog())
            if position < backlog.position:  # the topic was replaced, or Redis has lost writes
                backlog = _Backlog()
            backlog.advance(position)
            self._backlogs[partition] = backlog
            async for found in self._kafka.read_all(self._topic, partition, backlog.searched, end):
                backlog.note(found, self._unit)
                newest = max([newest, *(message.timestamp for message in found.messages)])
        self._newest = min(newest, until or newest)
        self._searched_at = time.monotonic()
