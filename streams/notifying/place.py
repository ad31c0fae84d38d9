"""A receiver's place in the topics, kept by a consumer group of its own."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition

from streams.kafka import connections
from streams.kafka.topics import ensure_topics
from streams.settings import Services

# A receiver may be down for days, and nothing is fetched meanwhile.
_PATIENCE_MS = 2**31 - 1
_SESSION_MS = 10_000
log = logging.getLogger("windwarden")


@asynccontextmanager
async def member_of(services: Services, group: str) -> AsyncIterator[AIOKafkaConsumer]:
    """A new group begins at the topics' ends. A partition that is added later is read from its beginning."""
    async with connections.admin(services) as admin:
        counts = await ensure_topics(admin, services, ["alerts"])
        try:
            counts |= await ensure_topics(admin, services, ["fleet"])
        except connections.TopicForbidden as error:
            log.error("Farm-wide changes are not sent: %s", error)
    async with connections.consumer(services, group_id=group) as consumer:
        for topic, count in counts.items():
            partitions = [TopicPartition(topic, number) for number in range(count)]
            consumer.assign(partitions)
            if all([await consumer.committed(partition) is None for partition in partitions]):
                await consumer.commit(await consumer.end_offsets(partitions))
    options = {"max_poll_interval_ms": _PATIENCE_MS, "session_timeout_ms": _SESSION_MS}
    metadata_ms = connections.METADATA_SECONDS * 1000
    async with connections.consumer(services, group_id=group, metadata_max_age_ms=metadata_ms, **options) as consumer:
        consumer.subscribe(list(counts))
        yield consumer
