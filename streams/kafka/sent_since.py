"""Reads the end of a large topic, without going through all that lies before."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from aiokafka import ConsumerRecord, TopicPartition

from scada.errors import InputError
from streams.kafka import connections
from streams.kafka.following import follow
from streams.kafka.topics import ensure_topics
from streams.settings import Services, TopicKind


async def read_sent_since(services: Services, kind: TopicKind, since: float) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches of the messages that were sent from that time until now. It is for topics that workers write."""

    def give_up(problem: str | None) -> None:
        if problem:
            raise InputError(problem)

    async with connections.reaching_kafka(services):
        async with connections.admin(services) as admin, connections.consumer(services) as consumer:
            [(topic, count)] = (await ensure_topics(admin, services, [kind])).items()
            partitions = [TopicPartition(topic, number) for number in range(count)]
            firsts = await consumer.offsets_for_times(dict.fromkeys(partitions, max(int(since * 1000), 0)))
            ends = await consumer.end_offsets(partitions)
        starts = ends | {partition: first.offset for partition, first in firsts.items() if first}
        unread = {partition.partition: end for partition, end in ends.items() if starts[partition] < end}
        if not unread:
            return
        async with aclosing(follow(services, [kind], starts, give_up)) as batches:
            async for messages in batches:
                yield messages
                for message in messages:
                    if message.offset + 1 >= unread.get(message.partition, 0):
                        unread.pop(message.partition, None)
                if not unread:
                    return
