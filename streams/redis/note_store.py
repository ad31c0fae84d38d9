"""The logbook in Redis: written by people, and read by the scoring agent for every batch."""

import hashlib
import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import msgspec
from msgspec.structs import replace

from scada.events import Event
from scada.farm import Farm, parse_farm
from scada.handling import FollowUp, Handling
from scada.logbook.book import Logbook
from scada.logbook.entries import Note, Withdrawal
from scada.masks import Mask
from scada.messages import turbine_key
from scada.operator_notes import Notes
from streams.redis.connection import Client
from streams.settings import Services

_decode = msgspec.json.Decoder(Logbook).decode
_Fields = dict[bytes, Logbook]  # of one turbine's hash
log = logging.getLogger("windwarden")


class NoteStore:
    """One hash for each turbine, in which a field is one note. No note takes the place of another."""

    def __init__(self, redis: Client, services: Services) -> None:
        self._redis = redis
        self._services = services
        self._reported: set[tuple[str, bytes]] = set()  # the damaged notes that have been logged
        # The dashboard asks for all of them every few seconds, and they seldom change.
        self._last_read: tuple[dict[str, dict[bytes, bytes]], dict[str, Logbook]] = ({}, {})

    async def add(self, farm: str, notes: Logbook) -> None:
        await self.append(farm, {note.turbine for _, note in notes.stored()}, lambda _: notes)

    async def append(self, farm: str, turbines: Collection[str], decide: Callable[[Logbook], Logbook]) -> Logbook:
        """Adds what `decide` makes of these turbines' logbook, and returns that. Of two at once, one decides again."""
        decided = Logbook()

        def writes(stored: Mapping[str, _Fields]) -> Iterator[tuple[str, bytes, Logbook]]:
            nonlocal decided
            book = Logbook.joined(single for fields in stored.values() for single in fields.values())
            decided = decide(book)
            for name, note in dict.fromkeys(decided.without(book).stored()):
                single = Logbook.of([(name, note)])
                field = _field(name, note).encode()
                if field in stored[note.turbine]:
                    field += b":" + hashlib.sha256(msgspec.json.encode(note)).hexdigest()[:16].encode()
                stored[note.turbine][field] = single
                yield note.turbine, field, single

        await self._write(farm, turbines, writes)
        return decided

    async def follow_moved_alarms(self, farm: str, turbine: str, moved: Mapping[tuple[str, int], int]) -> None:
        """An alarm's answers name its start, which late records may move. `moved` is by component and former start."""

        def writes(stored: Mapping[str, _Fields]) -> Iterator[tuple[str, bytes, Logbook]]:
            for field, single in stored[turbine].items():
                for name, note in single.stored():
                    if isinstance(note, Handling | FollowUp) and (since := moved.get((note.component, note.since))):
                        yield turbine, field, Logbook.of([(name, replace(note, since=since))])

        await self._write(farm, [turbine], writes)

    async def _write(
        self,
        farm: str,
        turbines: Collection[str],
        writes: Callable[[Mapping[str, _Fields]], Iterator[tuple[str, bytes, Logbook]]],
    ) -> None:
        keys = {turbine: turbine_key(farm, turbine) for turbine in turbines}
        hashes = {turbine: self._services.key("notes", key) for turbine, key in keys.items()}

        async def attempt(pipeline: Client) -> None:
            stored = {
                turbine: self._undamaged(keys[turbine], await pipeline.hgetall(hashes[turbine])) for turbine in keys
            }
            pipeline.multi()
            for turbine, field, single in writes(stored):
                pipeline.hset(hashes[turbine], field, msgspec.json.encode(single))
                pipeline.sadd(self._services.key("noted"), keys[turbine])

        if keys:
            await self._redis.transaction(attempt, *hashes.values())

    async def logbooks(self, keys: Sequence[str]) -> list[Logbook]:
        """For each `farm/turbine`. A damaged note is left out and logged, so that it hides no other."""
        stored = zip(keys, await self._stored(keys), strict=True)
        return [Logbook.joined(self._undamaged(key, fields).values()) for key, fields in stored]

    async def about(self, keys: Sequence[str]) -> list[Notes]:
        return [book.notes for book in await self.logbooks(keys)]

    async def readable(self, keys: Sequence[str]) -> tuple[dict[str, Notes], dict[str, Exception]]:
        """By `farm/turbine`: its notes, or why they cannot be read."""
        notes: dict[str, Notes] = {}
        errors: dict[str, Exception] = {}
        for key, stored in zip(keys, await self._stored(keys), strict=True):
            try:
                notes[key] = Logbook.joined(map(_decode, stored.values())).notes if stored else Notes()
            except msgspec.MsgspecError as error:
                errors[key] = error
        return notes, errors

    async def logbooks_by_farm(self) -> dict[str, Logbook]:
        keys = sorted(key.decode() for key in await self._redis.smembers(self._services.key("noted")))
        stored = dict(zip(keys, await self._stored(keys), strict=True))
        if stored != self._last_read[0]:
            farms: dict[str, list[Logbook]] = {}
            for key, fields in stored.items():
                farms.setdefault(key.partition("/")[0], []).extend(self._undamaged(key, fields).values())
            self._last_read = stored, {farm: Logbook.joined(parts) for farm, parts in farms.items()}
        return dict(self._last_read[1])

    async def by_farm(self) -> dict[str, Notes]:
        return {farm: book.notes for farm, book in (await self.logbooks_by_farm()).items()}

    def _undamaged(self, key: str, stored: dict[bytes, bytes]) -> _Fields:
        fields = {}
        for field, content in sorted(stored.items()):
            try:
                fields[field] = _decode(content)
            except msgspec.MsgspecError as error:
                if (key, field) not in self._reported:
                    self._reported.add((key, field))
                    log.error(
                        "A note on %s is damaged, and is left out: %s. Restore a backup, or delete the field %r of %s "
                        "in Redis.",
                        key,
                        error,
                        field.decode(errors="replace"),
                        self._services.key("notes", key),
                    )
        return fields

    async def _stored(self, keys: Sequence[str]) -> list[dict[bytes, bytes]]:
        pipeline = self._redis.pipeline(transaction=False)
        for key in keys:
            pipeline.hgetall(self._services.key("notes", key))
        return await pipeline.execute()

    async def mark_restored(self) -> None:
        await self._redis.set(self._services.key("restored"), 1)

    async def was_restored(self) -> bool:
        return bool(await self._redis.exists(self._services.key("restored")))

    async def register(self, farm: Farm, farm_text: str) -> None:
        """Workers say which farms they serve, so that commands can catch a mistyped name."""
        await self._redis.hset(self._services.key("farms"), farm.name, farm_text)

    async def farms(self) -> dict[str, Farm]:
        stored = await self._redis.hgetall(self._services.key("farms"))
        return {name.decode(): parse_farm(text.decode()) for name, text in stored.items()}


def _field(name: str, note: Note) -> str:
    """Its name unless that is taken, and the one that earlier releases gave it. So `restore` mends a damaged one."""
    match note:
        case Mask():
            return f"{'trust' if name == 'trusted' else 'mask'}:{note.start}:{note.signal}"
        case Event():
            return f"{'event' if note.is_failure else note.kind}:{note.time}:{note.component}"
        case Handling() | FollowUp():
            return f"{note.kind}:{note.at}:{note.component}"
        case Withdrawal():
            return f"withdrawal:{note.at}:{note.entry}"
