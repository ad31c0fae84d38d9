"""Reading whole topics outside any consumer group, as the dashboard and `alerts` do."""

import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import aclosing
from itertools import chain

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from streams.kafka import connections
from streams.kafka.topics import CONTENTS, ensure_optional_topics, ensure_topics, explaining_delays, may_not_read
from streams.settings import Services, TopicKind
from streams.stopping import wait_for

Offsets = Mapping[tuple[str, int], int]  # by topic and partition


async def follow(
    services: Services,
    kinds: Sequence[TopicKind],
    start: Offsets | None,
    report: Callable[[str | None], None],
    optional: Sequence[TopicKind] = (),
    report_missing: Callable[[TopicKind, str | None], None] = lambda kind, problem: None,
) -> AsyncGenerator[list[ConsumerRecord]]:
    """Batches of messages for ever, several a second even if empty.

    It begins at the offsets in `start`, or with None at the end. Every other partition, also one that is added later,
    is read from its beginning. Once begun it waits through outages, and tells `report` their cause, or None.

    It reads the `optional` topics too. For each it tells `report_missing` what is missing if the account may not read
    it, or else None.
    """
    optional_topics = {services.topic(kind): kind for kind in optional}
    unreadable: dict[TopicKind, str] = {}  # from a refused read until a message comes

    def report_refusals(refusals: Mapping[TopicKind, str], among: Iterable[TopicKind]) -> None:
        for kind in among:
            report_missing(kind, f"{CONTENTS[kind]} are not shown: {refusals[kind]}." if kind in refusals else None)

    async with connections.admin(services) as admin, connections.consumer(services) as consumer:

        async def find_ends() -> dict[TopicPartition, int]:
            counts = await ensure_topics(admin, services, kinds)
            allowed, refusals = await ensure_optional_topics(admin, services, optional)
            report_refusals(unreadable | refusals, optional)
            return await _ends(consumer, services, counts | allowed)

        async def fetch() -> dict[TopicPartition, list[ConsumerRecord]]:
            """An account that may describe a topic is refused only here. The topic then rests until the next check."""
            try:
                batches = await consumer.getmany(timeout_ms=250, max_records=2000)
            except TopicAuthorizationFailedError as error:
                if not (topic := next((topic for topic in optional_topics if topic in error.args), None)):
                    raise
                consumer.pause(*(partition for partition in consumer.assignment() if partition.topic == topic))
                unreadable[optional_topics[topic]] = may_not_read(topic)
                report_refusals(unreadable, unreadable)
                return {}
            for topic in {partition.topic for partition in batches} & optional_topics.keys():
                unreadable.pop(optional_topics[topic], None)
            return batches

        ends = await find_ends()
        offsets: dict[tuple[str, int], int] = dict(ends if start is None else start)
        _assign(consumer, list(ends), offsets)
        checked = time.monotonic()
        problem = None
        while True:
            batches = await fetch()
            offsets |= {partition: batch[-1].offset + 1 for partition, batch in batches.items()}
            report(problem)
            yield list(chain(*batches.values()))
            if time.monotonic() - checked > connections.METADATA_SECONDS:
                try:
                    ends = await find_ends()
                    problem = None
                except connections.KAFKA_ERRORS as error:
                    problem = connections.kafka_problem(services, error)
                else:
                    # A topic that has become shorter was deleted and made again.
                    replaced = {partition: 0 for partition, end in ends.items() if offsets.get(partition, 0) > end}
                    if replaced or ends.keys() != consumer.assignment():
                        offsets |= replaced
                        _assign(consumer, list(ends), offsets)
                consumer.resume(*consumer.paused())
                checked = time.monotonic()


async def follow_alerts(
    services: Services,
    *,
    optional: Sequence[TopicKind],
    from_start: bool,
    idle_seconds: float | None,
    warn: Callable[[str], None],
) -> AsyncIterator[bytes]:
    """The messages of `wind.alerts`, and of the `optional` topics, until none has come for `idle_seconds`."""
    report = _once(lambda problem: warn(f"{problem} Waiting for it."))
    missing = {kind: _once(warn) for kind in optional}
    start: Offsets | None = {} if from_start else None
    batches = follow(services, ["alerts"], start, report, optional, lambda kind, problem: missing[kind](problem))
    async with connections.reaching_kafka(services), aclosing(batches):
        last = None
        async for messages in batches:
            for message in messages:
                yield message.value or b""
            if messages or last is None:
                last = time.monotonic()
            elif idle_seconds is not None and time.monotonic() - last >= idle_seconds:
                return


async def read_so_far(
    services: Services, kinds: Sequence[TopicKind], is_wanted: Callable[[bytes | None], bool]
) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches of the messages that the topics hold now, chosen by their key. Any partition may have some."""
    async with (
        connections.reaching_kafka(services),
        connections.admin(services) as admin,
        connections.consumer(services) as consumer,
    ):
        ends = await _ends(consumer, services, await ensure_topics(admin, services, kinds))
        _assign(consumer, list(ends), {})
        while unread := [partition for partition, end in ends.items() if await _position(consumer, partition) < end]:
            batches = await consumer.getmany(*unread, timeout_ms=1000, max_records=2000)
            if not batches:
                await _ends(consumer, services, await ensure_topics(admin, services, kinds))
            yield [message for message in chain(*batches.values()) if is_wanted(message.key)]


async def _ends(consumer: AIOKafkaConsumer, services: Services, counts: Mapping[str, int]) -> dict[TopicPartition, int]:
    """This also finds an outage, through which a consumer would wait without a word."""
    partitions = [TopicPartition(topic, number) for topic, count in counts.items() for number in range(count)]
    async with explaining_delays(services, counts):
        return await wait_for(consumer.end_offsets(partitions), 2 * connections.ANSWER_SECONDS)


async def _position(consumer: AIOKafkaConsumer, partition: TopicPartition) -> int:
    return await wait_for(consumer.position(partition), 2 * connections.ANSWER_SECONDS)


def _once(warn: Callable[[str], None]) -> Callable[[str | None], None]:
    """`warn` hears of each problem when it begins."""
    known: str | None = None

    def report(problem: str | None) -> None:
        nonlocal known
        if problem and not known:
            warn(problem)
        known = problem

    return report


def _assign(consumer: AIOKafkaConsumer, partitions: list[TopicPartition], offsets: Offsets) -> None:
    consumer.assign(partitions)
    for partition in filter(offsets.__contains__, partitions):
        consumer.seek(partition, offsets[partition])
