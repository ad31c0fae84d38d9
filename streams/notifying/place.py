"""A receiver's place in the topics. A consumer group of its own keeps it, and the notifier remembers a copy."""

import logging
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, TopicAuthorizationFailedError

from scada.times import DAY
from streams.kafka import connections
from streams.kafka.topics import ensure_optional_topics, ensure_topics, may_not_read
from streams.notifying.memory import Place
from streams.settings import Services, TopicKind

# Nothing is fetched while a receiver that is down has a full outbox, and that may be for days.
_PATIENCE_MS = 2**31 - 1
_SESSION_MS = 10_000
_OPTIONAL: dict[TopicKind, str] = {"fleet": "Farm-wide changes", "production": "Lasting losses"}
# Workers may be upgraded, or get their ACLs, before the notifier. What they have found meanwhile is still news.
_NEW_TOPIC_DAYS = 7
log = logging.getLogger("windwarden")

Offsets = dict[TopicPartition, int]


@dataclass(frozen=True, kw_only=True)
class Start:
    cluster: str
    offsets: Offsets
    oldest: Offsets  # beyond `offsets` where retention has deleted unread messages
    is_empty: bool  # whether the topics have never had a message
    awaited: list[TopicKind]  # the optional topics that are missing, or that the account may not see


@asynccontextmanager
async def member_of(
    services: Services, group: str, remembered: Place | None
) -> AsyncIterator[tuple[AIOKafkaConsumer, Start]]:
    """A partition that is added later is read from its beginning."""
    async with connections.admin(services) as admin:
        counts = await ensure_topics(admin, services, ["alerts"])
        allowed, refusals = await ensure_optional_topics(admin, services, list(_OPTIONAL))
        cluster = (await admin.describe_cluster())["cluster_id"]
    counts |= allowed
    awaited = list(refusals)
    optional = {services.topic(kind): kind for kind in _OPTIONAL}
    async with connections.consumer(services, group_id=group) as consumer:
        partitions = [TopicPartition(topic, number) for topic, count in counts.items() for number in range(count)]
        consumer.assign(partitions)
        ends, oldest = await consumer.end_offsets(partitions), await consumer.beginning_offsets(partitions)
        committed = {where: offset for where in partitions if (offset := await consumer.committed(where)) is not None}
        offsets = dict.fromkeys(partitions, 0) | committed
        placed_topics = {where.topic for where in committed}
        for topic in [topic for topic in counts if topic not in placed_topics]:
            first = {where: end for where, end in ends.items() if where.topic == topic}  # for a new receiver
            if remembered and topic in remembered.offsets:
                first = {where: _recalled(where, end, cluster, remembered) for where, end in first.items()}
            elif remembered or committed:
                first = await _recent(consumer, first)
            offsets |= first
            try:
                await consumer.commit(first)
            except CommitFailedError:
                # Another notifier is in the group. One of an earlier release will never place this topic.
                if not committed:
                    raise
            except TopicAuthorizationFailedError:
                if topic not in optional:
                    raise
                refusals[optional[topic]] = may_not_read(topic)
                offsets = {where: offset for where, offset in offsets.items() if where.topic != topic}
    for kind, refusal in refusals.items():
        log.error("%s are not sent: %s", _OPTIONAL[kind], refusal)
    start = Start(cluster=cluster, offsets=offsets, oldest=oldest, is_empty=not any(ends.values()), awaited=awaited)
    options = {"max_poll_interval_ms": _PATIENCE_MS, "session_timeout_ms": _SESSION_MS}
    metadata_ms = connections.METADATA_SECONDS * 1000
    async with connections.consumer(services, group_id=group, metadata_max_age_ms=metadata_ms, **options) as consumer:
        consumer.subscribe(list({where.topic for where in offsets}))
        yield consumer, start


def moved(place: Place, offsets: Mapping[TopicPartition, int]) -> Place:
    by_topic = {topic: dict(own) for topic, own in place.offsets.items()}
    for where, offset in offsets.items():
        by_topic.setdefault(where.topic, {})[where.partition] = offset
    return Place(place.cluster, by_topic)


async def _recent(consumer: AIOKafkaConsumer, ends: Offsets) -> Offsets:
    """For a topic that is new to a receiver which has read the others."""
    since_ms = int(time.time() - _NEW_TOPIC_DAYS * DAY) * 1000
    found = await consumer.offsets_for_times(dict.fromkeys(ends, since_ms))
    return ends | {where: first.offset for where, first in found.items() if first}


def _recalled(where: TopicPartition, end: int, cluster: str, remembered: Place) -> int:
    """For a group that Kafka has forgotten, or one that takes over from another."""
    offset = remembered.offsets[where.topic].get(where.partition, 0)
    # In another cluster, or in a topic that was made again, it has read nothing.
    return offset if remembered.cluster == cluster and offset <= end else 0
