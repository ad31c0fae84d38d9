"""Reading whole topics outside any consumer group, as the dashboard and `alerts` do."""

import asyncio
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Mapping, Sequence
from contextlib import aclosing
from itertools import chain

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from streams.kafka import connections
from streams.kafka.topics import ensure_topics, explaining_delays
from streams.settings import Services, TopicKind

Offsets = Mapping[tuple[str, int], int]  # by topic and partition


async def follow(
    services: Services, kinds: Sequence[TopicKind], start: Offsets | None, report: Callable[[str | None], None]
) -> AsyncGenerator[list[ConsumerRecord]]:
    """Batches of messages for ever, several a second even if empty.

    It begins at the offsets in `start`, or with None at the end. Every other partition, also one that is added later,
    is read from its beginning. Once begun it waits through outages, and tells `report` their cause, or None.
    """
    async with connections.admin(services) as admin, connections.consumer(services) as consumer:

        async def find_ends() -> dict[TopicPartition, int]:
            """This also finds an outage, through which a consumer would wait without a word."""
            counts = await ensure_topics(admin, services, kinds)
            partitions = [TopicPartition(topic, number) for topic, count in counts.items() for number in range(count)]
            async with explaining_delays(services, counts):
                return await asyncio.wait_for(consumer.end_offsets(partitions), 2 * connections.ANSWER_SECONDS)

        ends = await find_ends()
        offsets: dict[tuple[str, int], int] = dict(ends if start is None else start)
        _assign(consumer, list(ends), offsets)
        checked = time.monotonic()
        problem = None
        while True:
            batches = await consumer.getmany(timeout_ms=250, max_records=2000)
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
                checked = time.monotonic()


async def follow_alerts(
    services: Services, *, from_start: bool, idle_seconds: float | None, warn: Callable[[str], None]
) -> AsyncIterator[bytes]:
    """The messages of `wind.alerts`, until none has come for `idle_seconds`. `warn` hears of each outage once."""
    known_problem: str | None = None

    def report(problem: str | None) -> None:
        nonlocal known_problem
        if problem and not known_problem:
            warn(f"{problem} Waiting for it.")
        known_problem = problem

    batches = follow(services, ["alerts"], {} if from_start else None, report)
    async with connections.reaching_kafka(services), aclosing(batches):
        last = None
        async for messages in batches:
            for message in messages:
                yield message.value or b""
            if messages or last is None:
                last = time.monotonic()
            elif idle_seconds is not None and time.monotonic() - last >= idle_seconds:
                return


def _assign(consumer: AIOKafkaConsumer, partitions: list[TopicPartition], offsets: Offsets) -> None:
    consumer.assign(partitions)
    for partition in filter(offsets.__contains__, partitions):
        consumer.seek(partition, offsets[partition])
