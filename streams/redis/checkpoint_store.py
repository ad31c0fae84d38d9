"""An agent's progress in Redis: its position in each partition, its turbines' states, its unsent output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, compress
from typing import NamedTuple

import msgspec

from streams.messages.envelopes import Outgoing
from streams.redis.connection import Client, check_format
from streams.settings import Services, TopicKind

# Writes all or nothing, and only if nobody has written the partition or one of the turbines since the caller read. A
# former owner of the partition, however long it was paused, therefore cannot overwrite its successor; nor can two
# partitions that both carry a turbine overwrite each other. The one that wrote last owns it.
_COMMIT = """
local format, position, summaries, stamps = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local read, revision, offset, outbox, stamp = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local last = tonumber(ARGV[6])
if not redis.call('GET', format) then return 0 end
if (redis.call('HGET', position, 'revision') or '') ~= read then return 0 end
for i = 7, last, 6 do
    local key, replaced = ARGV[i], ARGV[i + 1]
    if (redis.call('HGET', stamps, key) or '') ~= replaced then return 0 end
end
redis.call('HSET', position, 'revision', revision, 'offset', offset, 'outbox', outbox)
if outbox == '' then redis.call('HDEL', position, 'outbox') end
for i = 7, last, 6 do
    local key, _, states, turbine, state, summary = unpack(ARGV, i, i + 5)
    redis.call('HSET', KEYS[tonumber(states)], turbine, state)
    redis.call('HSET', summaries, key, summary)
    redis.call('HSET', stamps, key, stamp)
end
for i = last + 1, #ARGV, 4 do
    local command, hash, field, value = ARGV[i], KEYS[tonumber(ARGV[i + 1])], ARGV[i + 2], ARGV[i + 3]
    if command == 'HSET' then redis.call('HSET', hash, field, value)
    elseif command == 'HDEL' then redis.call('HDEL', hash, field)
    else redis.call('UNLINK', hash) end
end
return 1
"""
_DROP_MOVED = """
local summaries, stamps, partition = KEYS[1], KEYS[2], ARGV[1]
for _, key in ipairs(redis.call('HKEYS', summaries)) do
    local stamp = redis.call('HGET', stamps, key)
    if stamp and string.match(stamp, '^%d+') ~= partition then redis.call('HDEL', summaries, key) end
end
"""
_OPEN_DAY = """
if tonumber(redis.call('HGET', KEYS[1], ARGV[1]) or 0) < tonumber(ARGV[2]) then
    redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
end
"""
_MARK_SENT = "if redis.call('HGET', KEYS[1], 'revision') == ARGV[1] then redis.call('HDEL', KEYS[1], 'outbox') end"


class RedisEmptied(Exception):
    """Redis has lost Windwarden's keys, and the masks with them."""


@dataclass(frozen=True)
class SavedState:
    """A turbine as Redis holds it."""

    state: bytes | None
    stamp: bytes  # `<partition>:<revision>` of the commit that wrote it; empty if none has, or only release 0.1.0

    @property
    def owner(self) -> int | None:
        return int(self.stamp.partition(b":")[0]) if self.stamp else None


@dataclass(frozen=True)
class StateUpdate:
    replaces: SavedState
    state: bytes
    summary: bytes  # for the metrics
    doubted: bool = False  # whether earlier messages may still wait in another partition


class Write(NamedTuple):
    """To a further hash, in the same step as the states. With no value it deletes, and with no field the whole hash."""

    hash: tuple[str | int, ...]
    field: str | None = None
    value: bytes | None = None


@dataclass(frozen=True)
class Position:
    offset: int  # of the next message to process
    revision: bytes
    outbox: list[Outgoing]


@dataclass(frozen=True)
class Checkpoint:
    """What is committed for a partition. It leads from the position that was `read` to the one that is `written`."""

    read: Position
    written: Position
    turbines: Mapping[str, StateUpdate]  # by `farm/turbine`
    writes: Sequence[Write] = ()


_decode_outbox = msgspec.msgpack.Decoder(list[Outgoing]).decode


def farm_key(farm: str) -> str:
    """A farm's own state is stored and guarded like a turbine's, under a key that no turbine can have."""
    return f"/{farm}"


def trial_key(farm: str, turbine: str = "") -> str:
    """So is what a candidate on trial remembers of a turbine, and with none the trial's own state."""
    return f"/{farm}/{turbine}"


def ledger_key(farm: str) -> str:
    """And so is what it takes to score a farm's last two weeks again."""
    return f"//{farm}"


def snapshots_hash(farm: str, day: int) -> tuple[str, int, str]:
    """It holds each turbine's state as of the start of that day, and under no name the farm's."""
    return ("snapshots", day, farm)


def after_leap(farm: str) -> str:
    """Turbines whose time has leapt open their days under this name, so that a wrong date opens none for the others."""
    return f"{farm}/leap"


def reopening(farm: str) -> Write:
    """Forgets the days that were opened after a leap."""
    return Write(("days",), after_leap(farm))


def trial_restart(farm: str, turbine: str | None = None) -> Write:
    """The candidate begins again from the current model's state of that turbine, or the whole trial does."""
    return Write(("states", _place(trial_key(farm))[0]), turbine)


def _place(key: str) -> tuple[str, str]:
    """The name of the hash that holds a state, and its field there. All of a farm's trial lies in one hash.

    >>> [_place(key) for key in ("north/T/1", farm_key("north"), trial_key("north", "T/1"), trial_key("north"))]
    [('north', 'T/1'), ('', 'north'), ('/north', 'T/1'), ('/north', '')]
    """
    slash = max(key.find("/", 1), 0)
    return key[:slash], key[slash + 1 :]


def _require(version: bytes | None) -> None:
    if version is None:
        raise RedisEmptied
    check_format(version)


class CheckpointStore:
    def __init__(self, redis: Client, services: Services, topic: TopicKind) -> None:
        self._redis = redis
        self._services = services
        self._topic = topic
        self._stamps = services.key(topic, "stamps")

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
            position = self._key("position", partition)
            pipeline.hget(position, "offset")
            pipeline.hexists(position, "outbox")
        stored = await pipeline.execute()
        return [(int(offset or 0), bool(unsent)) for offset, unsent in zip(stored[::2], stored[1::2], strict=True)]

    async def load(self, keys: Sequence[str]) -> dict[str, SavedState]:
        """Each `farm/turbine`, with its state and its stamp from the same instant."""
        if not keys:
            return {}
        farms: dict[str, list[str]] = {}
        for farm, turbine in map(_place, keys):
            farms.setdefault(farm, []).append(turbine)
        ordered = [f"{farm}/{turbine}" for farm, turbines in farms.items() for turbine in turbines]
        pipeline = self._redis.pipeline()
        pipeline.hmget(self._stamps, ordered)
        for farm, turbines in farms.items():
            pipeline.hmget(self._key("states", farm), turbines)
        stamps, *states = await pipeline.execute()
        found = zip(ordered, chain(*states), stamps, strict=True)
        return {key: SavedState(state or None, stamp or b"") for key, state, stamp in found}

    async def stamps(self, keys: Sequence[str]) -> dict[str, bytes | None]:
        """Each changes whenever that state is written."""
        return dict(zip(keys, await self._redis.hmget(self._stamps, keys), strict=True)) if keys else {}

    async def states(self, keys: Sequence[str]) -> dict[str, bytes]:
        """The states of those `farm/turbine` that have one."""
        return {key: saved.state for key, saved in (await self.load(keys)).items() if saved.state}

    async def snapshots(self, farm: str, day: int, names: Sequence[str]) -> dict[str, bytes]:
        """Of those that have one."""
        stored = await self._redis.hmget(self._services.key(self._topic, *snapshots_hash(farm, day)), names)
        return {name: state for name, state in zip(names, stored, strict=True) if state is not None}

    async def forget_trial(self, farm: str) -> None:
        await self._redis.delete(self._key("states", _place(trial_key(farm))[0]))

    async def turbine_count(self, farm: str) -> int:
        return await self._redis.hlen(self._key("states", farm))

    async def turbines(self, farm: str) -> list[str]:
        return sorted(name.decode() for name in await self._redis.hkeys(self._key("states", farm)))

    async def summaries(self, partition: int) -> dict[str, bytes]:
        """Of the turbines that the partition owns."""
        summaries = self._key("summaries", partition)
        pipeline = self._redis.pipeline()
        pipeline.eval(_DROP_MOVED, 2, summaries, self._stamps, partition)
        pipeline.hgetall(summaries)
        _, stored = await pipeline.execute()
        return {key.decode(): summary for key, summary in stored.items()}

    async def all_summaries(self) -> dict[str, bytes]:
        owners = {int(stamp.partition(b":")[0]) for stamp in await self._redis.hvals(self._stamps)}
        return {key: summary for owner in owners for key, summary in (await self.summaries(owner)).items()}

    async def summary(self, partition: int, key: str) -> bytes | None:
        return await self._redis.hget(self._key("summaries", partition), key)

    async def summaries_of(self, partition: int, keys: Sequence[str]) -> list[bytes | None]:
        return await self._redis.hmget(self._key("summaries", partition), keys) if keys else []

    async def open_days(self) -> dict[str, int]:
        """The last day that each farm has opened, counted from 1970."""
        stored = await self._redis.hgetall(self._services.key(self._topic, "days"))
        return {farm.decode(): int(day) for farm, day in stored.items()}

    async def open_day(self, farm: str, day: int) -> None:
        await self._redis.eval(_OPEN_DAY, 1, self._services.key(self._topic, "days"), farm, day)

    async def commit(self, checkpoints: Mapping[int, Checkpoint]) -> list[int]:
        """Returns the partitions that were written. Of one that somebody has overtaken, nothing is."""
        pipeline = self._redis.pipeline(transaction=False)
        for partition, checkpoint in checkpoints.items():
            keys, values = self._arguments(partition, checkpoint)
            pipeline.eval(_COMMIT, len(keys), *keys, *values)
        return list(compress(checkpoints, await pipeline.execute()))

    async def mark_sent(self, positions: Mapping[int, Position]) -> None:
        pipeline = self._redis.pipeline(transaction=False)
        for partition, position in positions.items():
            pipeline.eval(_MARK_SENT, 1, self._key("position", partition), position.revision)
        await pipeline.execute()

    def _arguments(self, partition: int, checkpoint: Checkpoint) -> tuple[list[str], list[bytes | str | int]]:
        keys = [self._services.key("format"), self._key("position", partition), self._key("summaries", partition)]
        keys.append(self._stamps)
        values: list[bytes | str | int] = [
            checkpoint.read.revision,
            checkpoint.written.revision,
            checkpoint.written.offset,
        ]
        values.append(msgspec.msgpack.encode(checkpoint.written.outbox) if checkpoint.written.outbox else b"")
        values.append(b"%d:%b" % (partition, checkpoint.written.revision))
        values.append(len(values) + 1 + 6 * len(checkpoint.turbines))
        for key, update in checkpoint.turbines.items():
            farm, turbine = _place(key)
            if (states := self._key("states", farm)) not in keys:
                keys.append(states)
            values += [key, update.replaces.stamp, keys.index(states) + 1, turbine, update.state, update.summary]
        for write in checkpoint.writes:
            if (name := self._services.key(self._topic, *write.hash)) not in keys:
                keys.append(name)
            command = "UNLINK" if write.field is None else "HDEL" if write.value is None else "HSET"
            values += [command, keys.index(name) + 1, write.field or "", write.value or b""]
        return keys, values

    def _key(self, what: str, which: str | int) -> str:
        return self._services.key(self._topic, what, which)
