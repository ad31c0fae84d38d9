"""Both ends of the stream, for the command line: publishing records and following alerts."""

import asyncio
import heapq
import math
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import aclosing

from scada.farm import Farm
from scada.hours import Records
from scada.messages import Record, encode_record, turbine_key
from streams import kafka
from streams.following import follow
from streams.settings import Services
from streams.topics import ensure_topics, explaining_delays

_IN_FLIGHT = 5000
_ACKNOWLEDGE_SECONDS = 120


def in_time_order(records: Mapping[str, Records], farm: Farm) -> Iterator[Record]:
    def of(turbine: str, own: Records) -> Iterator[Record]:
        for moment, row in zip(own.time.tolist(), own.values, strict=True):
            readings = zip(farm.names, row.tolist(), strict=True)
            yield Record(farm.name, turbine, moment, {name: v for name, v in readings if math.isfinite(v)})

    return heapq.merge(*(of(turbine, own) for turbine, own in records.items()), key=lambda record: record.time)


async def publish(
    services: Services, records: Iterator[Record], speed: float | None, sent: Callable[[int], None]
) -> None:
    """`speed` is seconds of the records' time in one real second; None is as fast as the broker takes them."""
    topic = services.topic("scada")
    async with kafka.reaching_kafka(services):
        async with kafka.admin(services) as admin:
            await ensure_topics(admin, services, ["scada"])
        async with explaining_delays(services, [topic]), kafka.producer(services) as producer:
            partition_of = await kafka.steady_partitions(producer, topic)
            deliveries: list[asyncio.Future[object]] = []

            async def acknowledge() -> None:
                await asyncio.wait_for(asyncio.gather(*deliveries), _ACKNOWLEDGE_SECONDS)
                sent(len(deliveries))
                deliveries.clear()

            began, first = time.monotonic(), None
            for record in records:
                first = first or record.time
                due = began + (record.time - first) / speed if speed else began
                if len(deliveries) >= _IN_FLIGHT or due > time.monotonic():
                    await acknowledge()
                    await asyncio.sleep(due - time.monotonic())
                key = turbine_key(record.farm, record.turbine).encode()
                deliveries.append(await producer.send(topic, encode_record(record), key, partition_of(key)))
            await acknowledge()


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
    async with kafka.reaching_kafka(services), aclosing(batches):
        last = None
        async for messages in batches:
            for message in messages:
                yield message.value or b""
            if messages or last is None:
                last = time.monotonic()
            elif idle_seconds is not None and time.monotonic() - last >= idle_seconds:
                return
