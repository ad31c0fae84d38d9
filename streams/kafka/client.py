"""A worker's own client of Kafka, beside Faust's: it sends output, and reads what Faust did not deliver."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, aclosing, asynccontextmanager, suppress
from functools import partial
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import MessageSizeTooLargeError, TopicAuthorizationFailedError

from streams.kafka import connections, topics
from streams.kafka.connections import ACL_ADVICE, ANSWER_SECONDS
from streams.messages.envelopes import Delivery, Incoming, Outgoing
from streams.messages.rejected import without_original
from streams.settings import Services, TopicKind
from streams.stopping import wait_for

_SEND_SECONDS = 30
_READ_AT_ONCE = 2000
# How long an optional topic that refused the account is left alone.
_ASK_AGAIN_SECONDS = 10
# Under the default limit of a topic that somebody else has created.
_SURELY_FITS_BYTES = 900_000
# More than a refused message's key and all of Kafka's own framing take.
_ENVELOPE_BYTES = 10_000
_CLIENTS: dict[str, Callable[[Services], AbstractAsyncContextManager[Any]]] = {
    "admin": connections.admin,
    "producer": connections.producer,
    # It fetches ahead, and a fetch that waits for messages would hold up the next question.
    "consumer": partial(connections.consumer, fetch_max_wait_ms=5),
    "uncommitted": partial(connections.consumer, isolation_level="read_uncommitted"),
}
log = logging.getLogger("windwarden")


class KafkaClient:
    """Serves one task at a time. After any failure it starts again with new clients."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._clients: dict[str, Any] = {}
        self._open = AsyncExitStack()
        self._ensured: set[TopicKind] = set()  # the optional topics that were there when the open clients first asked
        self._refusals: dict[TopicKind, str] = {}  # by optional topic: why its last messages were not sent
        self._refused_at: dict[TopicKind, float] = {}

    async def ensure_topics(self) -> dict[str, int]:
        async with self._client("admin", _SEND_SECONDS, []) as admin:
            return await topics.ensure_topics(admin, self._services, topics.NEEDED_TOPICS)

    async def ensure_optional_topic(self, kind: TopicKind) -> str | None:
        """Says why not, if the account lacks a permission. One that was set up for an earlier release does."""
        async with self._client("admin", _SEND_SECONDS, []) as admin:
            _, refusals = await topics.ensure_optional_topics(admin, self._services, [kind])
        return refusals.get(kind)

    async def count_partitions(self, topic: str) -> int:
        async with self._client("admin", ANSWER_SECONDS, []) as admin:
            return await topics.count_partitions(admin, topic)

    async def send(self, outbox: Sequence[Outgoing]) -> None:
        """Returns once the brokers have acknowledged all of it, but for an optional topic that refuses the account."""
        fitting = min(_SURELY_FITS_BYTES, connections.largest_message(self._services) - _ENVELOPE_BYTES)
        large = [m for m in outbox if m.topic == "rejected" and len(m.value) > fitting]
        await self._send([m for m in outbox if m.topic not in topics.OPTIONAL_TOPICS and m not in large])
        for kind in topics.OPTIONAL_TOPICS:
            if messages := [message for message in outbox if message.topic == kind]:
                await self._send_if_allowed(kind, messages)
        for message in large:
            try:
                await self._send([message])
            except MessageSizeTooLargeError:
                await self._send([without_original(message)])

    async def ends(self, topic: str, partitions: Sequence[int], *, committed: bool = True) -> list[int]:
        """Each partition's next offset; with `committed`, the start of a transaction that is still open."""
        async with self._client("consumer" if committed else "uncommitted", ANSWER_SECONDS, [topic]) as consumer:
            ends = await consumer.end_offsets([TopicPartition(topic, partition) for partition in partitions])
        return [ends[TopicPartition(topic, partition)] for partition in partitions]

    async def offsets_at(self, topic: str, partitions: Sequence[int], timestamp: int | None) -> list[int]:
        """Each partition's first offset that is no older than `timestamp`, or else its end."""
        ends = await self.ends(topic, partitions)
        if timestamp is None:
            return ends
        places = [TopicPartition(topic, partition) for partition in partitions]
        async with self._client("consumer", ANSWER_SECONDS, [topic]) as consumer:
            found = await consumer.offsets_for_times(dict.fromkeys(places, max(0, timestamp)))
        return [found[where].offset if found[where] else end for where, end in zip(places, ends, strict=True)]

    async def read(self, topic: str, partition: int, start: int, end: int, at_most: int = _READ_AT_ONCE) -> Delivery:
        """All messages from `start` to some offset up to `end`. That is `start` only if the partition ends there.

        Offsets may have no message: transactions leave markers and aborted messages, and retention deletes old ones.
        """
        where = TopicPartition(topic, partition)
        async with self._client("consumer", _SEND_SECONDS, [topic]) as consumer:
            consumer.assign([where])
            consumer.seek(where, start)
            while True:
                found = (await consumer.getmany(timeout_ms=100, max_records=at_most)).get(where, [])
                reached = await consumer.position(where)
                if reached != start or (await consumer.end_offsets([where]))[where] <= start:
                    break
            consumer.unsubscribe()
            if not found or found[0].offset > start:
                oldest = (await consumer.beginning_offsets([where]))[where]
                if oldest > start:
                    log.warning(
                        "%s partition %d: retention deleted offsets %d to %d", topic, partition, start, oldest - 1
                    )
        messages = [Incoming.of(record) for record in found if start <= record.offset < end]
        return Delivery(messages, max(start, min(end, reached)))

    async def read_all(
        self, topic: str, partition: int, start: int, end: int, at_most: int = _READ_AT_ONCE
    ) -> AsyncGenerator[Delivery]:
        while start < end and (found := await self.read(topic, partition, start, end, at_most)).end > start:
            yield found
            start = found.end

    async def first(self, topic: str, partition: int, start: int, end: int) -> Incoming | None:
        async with aclosing(self.read_all(topic, partition, start, end, at_most=1)) as deliveries:
            async for found in deliveries:
                if found.messages:
                    return found.messages[0]
        return None

    async def close(self) -> None:
        self._clients.clear()
        self._ensured.clear()
        with suppress(*connections.KAFKA_ERRORS):
            await wait_for(self._open.aclose(), ANSWER_SECONDS)

    async def _send_if_allowed(self, kind: TopicKind, messages: Sequence[Outgoing]) -> None:
        """Every turbine's alarms must not wait for an administrator. The log and the metrics still tell the news."""
        if kind not in self._refusals or time.monotonic() - self._refused_at[kind] >= _ASK_AGAIN_SECONDS:
            refusal = await self._try_to_send(kind, messages)
            if refusal is None:
                self._refusals.pop(kind, None)
                return
            if kind not in self._refusals:
                log.error("%s", topics.worker_goes_without(kind, refusal))
            self._refusals[kind] = refusal
            self._refused_at[kind] = time.monotonic()
        for message in messages:
            if message.type != "day":  # each turbine has one every day, of some kilobytes
                log.error("%s. Not sent: %s", self._refusals[kind], message.value.decode())

    async def _try_to_send(self, kind: TopicKind, messages: Sequence[Outgoing]) -> str | None:
        """Says why not, if the account lacks a permission."""
        if kind not in self._ensured and (refusal := await self.ensure_optional_topic(kind)):
            return refusal
        self._ensured.add(kind)
        try:
            await self._send(messages)
        except TopicAuthorizationFailedError:
            return f"the account may not write to the topic {self._services.topic(kind)}; {ACL_ADVICE}"
        return None

    async def _send(self, outbox: Sequence[Outgoing]) -> None:
        names = {kind: self._services.topic(kind) for kind in {message.topic for message in outbox}}
        async with self._client("producer", _SEND_SECONDS, names.values()) as producer:
            partition_of = {kind: await connections.steady_partitions(producer, name) for kind, name in names.items()}
            deliveries = [
                await producer.send(
                    names[message.topic],
                    message.value,
                    message.key,
                    partition_of[message.topic](message.partition_key),
                    headers=[("type", message.type.encode())] if message.type else None,
                )
                for message in outbox
            ]
            await asyncio.gather(*deliveries)

    @asynccontextmanager
    async def _client(self, kind: str, seconds: float, used_topics: Iterable[str]) -> AsyncIterator[Any]:
        try:
            async with topics.explaining_delays(self._services, used_topics), asyncio.timeout(seconds):
                if kind not in self._clients:
                    self._clients[kind] = await self._open.enter_async_context(_CLIENTS[kind](self._services))
                yield self._clients[kind]
        except connections.KAFKA_ERRORS:
            await self.close()
            raise
