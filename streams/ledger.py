"""An agent's progress in Redis: its position in each partition, its turbines' states, its unsent output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import msgspec

from streams.change import Change
from streams.messages import Outgoing
from streams.redis import Client, check_format
from streams.settings import Services, TopicKind

# Writes all or nothing, and only if nobody has written since the caller read. A former owner of the
# partition, however long it was paused, therefore cannot overwrite its successor.
_COMMIT = """
if not redis.call('GET', KEYS[1]) then return 0 end
if (redis.call('HGET', KEYS[2], 'revision') or '') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[2], 'revision', ARGV[2], 'offset', ARGV[3], 'outbox', ARGV[4])
if ARGV[4] == '' then redis.call('HDEL', KEYS[2], 'outbox') end
for i = 5, #ARGV, 5 do
    redis.call('HSET', KEYS[tonumber(ARGV[i])], ARGV[i + 1], ARGV[i + 2])
    redis.call('HSET', KEYS[3], ARGV[i + 3], ARGV[i + 4])
end
return 1
"""
_MARK_SENT = "if redis.call('HGET', KEYS[1], 'revision') == ARGV[1] then redis.call('HDEL', KEYS[1], 'outbox') end"


class RedisEmptied(Exception):
    """Redis has lost Windwarden's keys, and the masks with them."""


@dataclass(frozen=True)
class Position:
    offset: int  # of the next message to process
    revision: bytes
    outbox: list[Outgoing]


@dataclass(frozen=True)
class Entry:
    """A partition's change, which leads from the position that was `read` to the one that is `written`."""

    read: Position
    written: Position
    change: Change


_decode_outbox = msgspec.msgpack.Decoder(list[Outgoing]).decode


def _require(version: bytes | None) -> None:
    if version is None:
        raise RedisEmptied
    check_format(version)


class Ledger:
    def __init__(self, redis: Client, services: Services, topic: TopicKind) -> None:
        self._redis, self._services, self._topic = redis, services, topic

    async def check(self) -> None:
        _require(await self._redis.get(self._services.key("format")))

    async def positions(self, partitions: Sequence[int]) -> dict[int, Position]:
        pipeline = self._redis.pipeline()
        pipeline.get(self._services.key("format"))
        for partition in partitions:
            pipeline.hmget(self._key("position", partition), "offset", "revision", "outbox")
        version, *stored = await pipeline.execute()
        _require(version)
        return {
            partition: Position(int(offset or 0), revision or b"", _decode_outbox(outbox) if outbox else [])
            for partition, (offset, revision, outbox) in zip(partitions, stored, strict=True)
        }

    async def offsets(self, partitions: Sequence[int]) -> list[tuple[int, bool]]:
        """Each partition's offset, and whether it has unsent output."""
        pipeline = self._redis.pipeline()
        for partition in partitions:
            pipeline.hget(self._key("position", partition), "offset").hexists(
                self._key("position", partition), "outbox"
            )
        stored = await pipeline.execute()
        return [(int(offset or 0), bool(unsent)) for offset, unsent in zip(stored[::2], stored[1::2], strict=True)]

    async def states(self, keys: Sequence[str]) -> dict[str, bytes]:
        """The states of those `farm/turbine` that have one."""
        farms: dict[str, list[str]] = {}
        for farm, _, turbine in (key.partition("/") for key in keys):
            farms.setdefault(farm, []).append(turbine)
        found: dict[str, bytes] = {}
        for farm, turbines in farms.items():
            stored = await self._redis.hmget(self._key("states", farm), turbines)
            found |= {f"{farm}/{turbine}": state for turbine, state in zip(turbines, stored, strict=True) if state}
        return found

    async def turbine_count(self, farm: str) -> int:
        return await self._redis.hlen(self._key("states", farm))

    async def turbines(self, farm: str) -> list[str]:
        return sorted(name.decode() for name in await self._redis.hkeys(self._key("states", farm)))

    async def summaries(self, partition: int) -> dict[str, bytes]:
        stored = await self._redis.hgetall(self._key("summaries", partition))
        return {key.decode(): summary for key, summary in stored.items()}

    async def commit(self, entries: Mapping[int, Entry]) -> list[int]:
        """Returns the partitions that were written. Of one whose position has moved since, nothing is."""
        pipeline = self._redis.pipeline(transaction=False)
        for partition, entry in entries.items():
            keys, values = self._arguments(partition, entry)
            pipeline.eval(_COMMIT, len(keys), *keys, *values)
        return list(compress(entries, await pipeline.execute()))

    async def mark_sent(self, positions: Mapping[int, Position]) -> None:
        pipeline = self._redis.pipeline(transaction=False)
        for partition, position in positions.items():
            pipeline.eval(_MARK_SENT, 1, self._key("position", partition), position.revision)
        await pipeline.execute()

    def _arguments(self, partition: int, entry: Entry) -> tuple[list[str], list[bytes | str | int]]:
        keys = [self._services.key("format"), self._key("position", partition), self._key("summaries", partition)]
        values: list[bytes | str | int] = [entry.read.revision, entry.written.revision, entry.written.offset]
        values.append(msgspec.msgpack.encode(entry.written.outbox) if entry.written.outbox else b"")
        for key, (state, summary) in entry.change.turbines.items():
            farm, _, turbine = key.partition("/")
            if (states := self._key("states", farm)) not in keys:
                keys.append(states)
            values += [keys.index(states) + 1, turbine, state, key, summary]
        return keys, values

    def _key(self, what: str, which: str | int) -> str:
        return self._services.key(self._topic, what, which)
