"""Follows which events and masks have been withdrawn, without reading a logbook that has not grown."""

import time
from collections import defaultdict
from collections.abc import Mapping

from scada.events import Event
from scada.logbook.book import Logbook
from scada.logbook.entries import Entry
from scada.masks import Mask
from streams.redis.connection import Client
from streams.redis.note_store import NoteStore
from streams.settings import Services

# So a fleet with very many logbooks spends at most this share of its time on counting their entries.
_RESTS_PER_LOOK = 100
_LONGEST_REST_SECONDS = 10

ByTurbine = Mapping[str, list[Entry]]


class WithdrawnEntries:
    def __init__(self, redis: Client, services: Services) -> None:
        self._redis = redis
        self._services = services
        self._notes = NoteStore(redis, services)
        self._sizes: dict[str, int] = {}  # by `farm/turbine`, as is the next
        self._withdrawn: dict[str, list[Entry]] = {}
        self._by_farm: Mapping[str, ByTurbine] = {}
        self._rests_until = 0.0

    def of(self, farm: str) -> ByTurbine:
        """As of the last `poll`. Only turbines that have any are in it."""
        return self._by_farm.get(farm, {})

    async def poll(self) -> None:
        began = time.monotonic()
        if began < self._rests_until:
            return
        keys = [key.decode() for key in await self._redis.smembers(self._services.key("noted"))]
        pipeline = self._redis.pipeline(transaction=False)
        for key in keys:
            pipeline.hlen(self._services.key("notes", key))
        sizes = dict(zip(keys, await pipeline.execute(), strict=True))
        rest = min(_RESTS_PER_LOOK * (time.monotonic() - began), _LONGEST_REST_SECONDS)
        if grown := [key for key, size in sizes.items() if size != self._sizes.get(key)]:
            self._take(dict(zip(grown, await self._notes.logbooks(grown), strict=True)))
        self._sizes = sizes
        self._rests_until = began + rest

    def _take(self, books: Mapping[str, Logbook]) -> None:
        for key, book in books.items():
            entries = book.entries if book.withdrawals else []
            self._withdrawn[key] = [own for own in entries if own.withdrawal and isinstance(own.note, Event | Mask)]
        by_farm = defaultdict[str, dict[str, list[Entry]]](dict)
        for key, entries in self._withdrawn.items():
            if entries:
                farm, _, turbine = key.partition("/")
                by_farm[farm][turbine] = entries
        self._by_farm = by_farm
