"""Reading whole topics outside any consumer group, as the dashboard and `alerts` do."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from itertools import chain

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from streams import kafka
from streams.settings import Services, TopicKind
from streams.topics import ensure_topics, explaining_delays

Offsets = Mapping[tuple[str, int], int]  # by topic and partition


async def follow(
    services: Services, kinds: Sequence[TopicKind], start: Offsets | None, report: Callable[[str | None], None]
) -> AsyncGenerator[list[ConsumerRecord]]:
    """Batches of messages for ever, several a second even if empty.

    It begins at the offsets in `start`, or with None at the end. Every other partition, also one that is added later,
    is read from its beginning. Once begun it waits through outages, and tells `report` their cause, or None.
    """
    async with kafka.admin(services) as admin, kafka.consumer(services) as consumer:

        async def find_ends() -> dict[TopicPartition, int]:
            """This also finds an outage, through which a consumer would wait without a word."""
            counts = await ensure_topics(admin, services, kinds)
            partitions = [TopicPartition(topic, number) for topic, count in counts.items() for number in range(count)]
            async with explaining_delays(services, counts):
                return await asyncio.wait_for(consumer.end_offsets(partitions), 2 * kafka.ANSWER_SECONDS)

        ends = await find_ends()
        offsets: dict[tuple[str, int], int] = dict(ends if start is None else start)
        _assign(consumer, list(ends), offsets)
        checked, problem = time.monotonic(), None
        while True:
            batches = await consumer.getmany(timeout_ms=250, max_records=2000)
            offsets |= {partition: batch[-1].offset + 1 for partition, batch in batches.items()}
            report(problem)
            yield list(chain(*batches.values()))
            if time.monotonic() - checked > kafka.METADATA_SECONDS:
                try:
                    ends, problem = await find_ends(), None
                except kafka.KAFKA_ERRORS as error:
                    problem = kafka.kafka_problem(services, error)
                else:
                    # A topic that has become shorter was deleted and made again.
                    replaced = {partition: 0 for partition, end in ends.items() if offsets.get(partition, 0) > end}
                    if replaced or ends.keys() != consumer.assignment():
                        offsets |= replaced
                        _assign(consumer, list(ends), offsets)
                checked = time.monotonic()


def _assign(consumer: AIOKafkaConsumer, partitions: list[TopicPartition], offsets: Offsets) -> None:
    consumer.assign(partitions)
    for partition in filter(offsets.__contains__, partitions):
        consumer.seek(partition, offsets[partition])
