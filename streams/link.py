"""A worker's own line to Kafka, beside Faust's: it sends output, and reads what Faust did not deliver."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import MessageSizeTooLargeError

from streams import kafka
from streams.messages import Delivery, Incoming, Outgoing
from streams.rejected import without_original
from streams.settings import Services

_ANSWER_SECONDS = 5
_SEND_SECONDS = 30
_READ_AT_ONCE = 2000
# Under the default limit of a topic that somebody else has created.
_SURELY_FITS_BYTES = 900_000
log = logging.getLogger("windwarden")


class Link:
    """Serves one task at a time. After any failure it starts again with new clients."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._clients: dict[str, Any] = {}
        self._open = AsyncExitStack()

    async def send(self, outbox: Sequence[Outgoing]) -> None:
        """Returns once the brokers have acknowledged all of it."""
        large = [m for m in outbox if m.topic == "rejected" and len(m.value) > _SURELY_FITS_BYTES]
        await self._send([message for message in outbox if message not in large] if large else outbox)
        for message in large:
            try:
                await self._send([message])
            except MessageSizeTooLargeError:
                await self._send([without_original(message)])

    async def ends(self, topic: str, partitions: Sequence[int]) -> list[int]:
        """Each partition's next offset."""
        async with self._client("consumer", _ANSWER_SECONDS) as consumer:
            ends = await consumer.end_offsets([TopicPartition(topic, partition) for partition in partitions])
        return [ends[TopicPartition(topic, partition)] for partition in partitions]

    async def read(self, topic: str, partition: int, start: int, end: int) -> Delivery:
        """All messages from `start` to some offset up to `end`.

        Offsets may have no message: transactions leave markers, and retention deletes old ones.
        """
        where = TopicPartition(topic, partition)
        async with self._client("consumer", _SEND_SECONDS) as consumer:
            consumer.assign([where])
            consumer.seek(where, start)
            found = (await consumer.getmany(timeout_ms=1000, max_records=_READ_AT_ONCE)).get(where, [])
            reached = min(end, await consumer.position(where))
            consumer.unsubscribe()
            if not found or found[0].offset > start:
                oldest = (await consumer.beginning_offsets([where]))[where]
                if oldest > start:
                    log.warning(
                        "%s partition %d: retention deleted offsets %d to %d", topic, partition, start, oldest - 1
                    )
        return Delivery([Incoming.of(record) for record in found if start <= record.offset < end], reached)

    async def close(self) -> None:
        self._clients.clear()
        # A producer that is closed tries to deliver what it holds, for ever if the broker is gone.
        with suppress(*kafka.KAFKA_ERRORS):
            await asyncio.wait_for(self._open.aclose(), _ANSWER_SECONDS)

    async def _send(self, outbox: Sequence[Outgoing]) -> None:
        async with self._client("producer", _SEND_SECONDS) as producer:
            deliveries = [
                await producer.send(
                    self._services.topic(message.topic),
                    message.value,
                    message.key,
                    headers=[("type", message.type.encode())] if message.type else None,
                )
                for message in outbox
            ]
            await asyncio.gather(*deliveries)

    @asynccontextmanager
    async def _client(self, kind: str, seconds: float) -> AsyncIterator[Any]:
        try:
            async with asyncio.timeout(seconds):
                if kind not in self._clients:
                    opening = kafka.producer(self._services) if kind == "producer" else kafka.consumer(self._services)
                    self._clients[kind] = await self._open.enter_async_context(opening)
                yield self._clients[kind]
        except kafka.KAFKA_ERRORS:
            await self.close()
            raise
