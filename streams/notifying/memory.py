"""What a notifier remembers beside Kafka's offsets. It is kept in a file and in Redis, since either may be away."""

import asyncio
import errno
import hashlib
import logging
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct
from redis.exceptions import RedisError

from scada.formats import Versioned, refuse_newer
from streams.local_files import write_whole
from streams.redis.connection import Client
from streams.settings import Services

_VERSION = 1
_SHARE_SECONDS = 1
_REDIS_SECONDS = 3
_LEAD_SECONDS = 15
# The file is padded, so that it can be overwritten in place once the disk is full.
_SPARE_BYTES = 32 * 1024
_LEAD = """
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
log = logging.getLogger("windwarden")


class Place(Struct):
    cluster: str
    offsets: dict[str, dict[int, int]]  # by topic and partition: of the first message that is not done


class ToldProblem(Struct):
    since: float
    title: str
    name: str = ""
    several: str = ""  # the title of its kin


class Told(Struct):
    """What one receiver has got."""

    place: Place | None = None
    sent: list[str] = []  # the newest alerts' ids
    alarms: set[str] = set()  # the subjects of those that it has heard of, and that have not ended
    problems: dict[str, ToldProblem] = {}  # likewise, by key


class Remembered(Struct):
    version: int = _VERSION
    saved: float = 0.0
    receivers: dict[str, Told] = {}  # by identity
    replaces: dict[str, float] = {}  # the memories of former lists of receivers, and when each was last saved
    began: float | None = None  # when it found wind.alerts new and empty, or learned of a restore
    restored: bool = False  # whether what is older than `began` has been scored before

    def expect_history(self) -> None:
        """All up to now is about to be scored again."""
        self.began, self.restored = time.time(), True


class Memory:
    """Of one list of receivers. Notifiers with the same list share it, and the one that `leads` tells the problems."""

    def __init__(self, services: Services, redis: Client, folder: Path, identities: Sequence[str]) -> None:
        self.state = Remembered(receivers={identity: Told() for identity in identities})
        self.leads = False
        self._redis, self._folder = redis, folder
        self._name = _digest(sorted(identities))
        self._stem = f"notifier-{_digest([services.kafka, services.prefix])}-"
        self._key, self._lead_key = services.key("notifiers"), services.key("notifier", "lead", self._name)
        self._me = uuid.uuid4().hex
        self._written = self._shared = b""
        self._has_looked = False
        self._complaint: str | None = None

    async def load(self) -> None:
        found = list(self._files())
        with suppress(RedisError, TimeoutError):
            async with asyncio.timeout(_REDIS_SECONDS):
                stored = await self._redis.hgetall(self._key)
            found += [(name.decode(), _decoded(text, f"Redis's {self._key}")) for name, text in stored.items()]
        newest = dict(sorted(((name, own) for name, own in found if own), key=lambda pair: pair[1].saved))
        self.state = _carried_on(list(self.state.receivers), newest)
        self.save()

    def save(self) -> None:
        """To the file, if anything has changed. `share` takes it to Redis."""
        if msgspec.json.encode(self.state) == self._written:
            return
        self.state.saved = time.time()
        text = msgspec.json.encode(self.state)
        self._written = text
        try:
            _write(self._folder / f"{self._stem}{self._name}.json", text)
            self._complaint = None
        except OSError as error:
            if error.strerror != self._complaint:
                log.warning("cannot write to %s: %s. Only Redis remembers what was told", self._folder, error.strerror)
            self._complaint = error.strerror

    async def share(self) -> None:
        """Until it is cancelled."""
        try:
            while True:
                await self._share(_LEAD_SECONDS * 1000)
                await asyncio.sleep(_SHARE_SECONDS)
        finally:
            await self._share(1)

    async def _share(self, lead_ms: int) -> None:
        self.save()
        try:
            async with asyncio.timeout(_REDIS_SECONDS):
                leads = bool(await self._redis.eval(_LEAD, 1, self._lead_key, self._me, lead_ms))
                stored = await self._redis.hget(self._key, self._name) if not (leads and self.leads) else None
                if stored and stored != self._shared:
                    self._follow(stored)
                elif leads and (self._written != self._shared or not await self._redis.hexists(self._key, self._name)):
                    text = self._written
                    await self._redis.hset(self._key, self._name, text)
                    self._shared = text
                self.leads, self._has_looked = leads, True
        except (RedisError, TimeoutError):
            self.leads = True  # two messages do less harm than none

    def _follow(self, stored: bytes) -> None:
        """What the leader has told meanwhile. The first look finds nothing that is newer than `load` has."""
        theirs = _decoded(stored, f"Redis's {self._key}")
        if theirs and self._has_looked:
            for identity in self.state.receivers.keys() & theirs.receivers.keys():
                self.state.receivers[identity].problems = theirs.receivers[identity].problems
        self._shared = stored

    def _files(self) -> Iterable[tuple[str, Remembered | None]]:
        with suppress(OSError):
            for path in self._folder.glob(f"{self._stem}*.json"):
                yield path.stem.removeprefix(self._stem), _decoded(path.read_bytes(), str(path))


def _carried_on(identities: Sequence[str], memories: dict[str, Remembered]) -> Remembered:
    """`memories` are by name, the oldest first. A new receiver takes over from those that have left the list."""
    replaced = dict(sorted(pair for own in memories.values() for pair in own.replaces.items()))
    known = {identity: told for own in memories.values() for identity, told in own.receivers.items()}
    # With no receiver in common, any list that has no successor yet may be the former one.
    sharing = [name for name, own in memories.items() if own.receivers.keys() & set(identities)]
    former = sharing[-1:] or [name for name, own in memories.items() if own.saved > replaced.get(name, 0)]
    left = [known[identity] for name in former for identity in memories[name].receivers if identity not in identities]
    last = memories[former[-1]] if former else Remembered()
    return Remembered(
        receivers={identity: known.get(identity) or _heir_of(left) for identity in identities},
        replaces=replaced | {name: memories[name].saved for name in former},
        began=last.began,
        restored=last.restored,
    )


def _heir_of(left: Sequence[Told]) -> Told:
    """It gets all that one of them has not got, and hears anew of the problems that are open."""
    places = [told.place for told in left if told.place]
    if not places:
        return Told()
    offsets: dict[str, dict[int, int]] = {}
    for place in (place for place in places if place.cluster == places[-1].cluster):
        for topic, own in place.offsets.items():
            least = offsets.setdefault(topic, {})
            least |= {partition: min(offset, least.get(partition, offset)) for partition, offset in own.items()}
    sent_to_all = set.intersection(*(set(told.sent) for told in left))
    return Told(
        place=Place(places[-1].cluster, offsets),
        sent=[alert for alert in left[-1].sent if alert in sent_to_all],
        alarms={subject for told in left for subject in told.alarms},
    )


def _decoded(text: bytes, source: str) -> Remembered | None:
    try:
        refuse_newer(source, found=msgspec.json.decode(text, type=Versioned).version, newest=_VERSION)
        return msgspec.json.decode(text, type=Remembered)
    except msgspec.MsgspecError as error:
        log.warning("%s is damaged, and is passed over: %s", source, error)
        return None


def _write(path: Path, text: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write_whole(path, text + b" " * _SPARE_BYTES)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        with path.open("r+b") as file:
            file.write(text.ljust(path.stat().st_size))


def _digest(parts: Sequence[str]) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:12]
