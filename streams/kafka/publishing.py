"""Sending records to `wind.scada`, for `publish`."""

import asyncio
import heapq
import math
import time
from collections.abc import Callable, Iterator, Mapping

from scada.farm import Farm
from scada.hours import Records
from scada.messages import Record, encode_record, turbine_key
from streams.kafka import connections
from streams.kafka.topics import ensure_topics, explaining_delays
from streams.messages.interval import interval_header
from streams.settings import Services

_IN_FLIGHT = 5000
_ACKNOWLEDGE_SECONDS = 120


def in_time_order(records: Mapping[str, Records], farm: Farm) -> Iterator[Record]:
    def of(turbine: str, own: Records) -> Iterator[Record]:
        for moment, row in zip(own.time.tolist(), own.values, strict=True):
            readings = zip(farm.names, row.tolist(), strict=True)
            yield Record(farm.name, turbine, moment, {name: v for name, v in readings if math.isfinite(v)})

    return heapq.merge(*(of(turbine, own) for turbine, own in records.items()), key=lambda record: record.time)


async def send(
    services: Services,
    records: Iterator[Record],
    *,
    sent: Callable[[int], None],
    speed: float | None = None,
    in_flight: int = _IN_FLIGHT,
    interval: int | None = None,
) -> None:
    """`speed` is seconds of the records' time in one real second; None is as fast as the broker takes them.

    `sent` is told how many more have been acknowledged. `interval` is the seconds until the next delivery.
    """
    topic = services.topic("scada")
    headers = [interval_header(interval)] if interval else None
    async with connections.admin(services) as admin:
        await ensure_topics(admin, services, ["scada"])
    async with explaining_delays(services, [topic]), connections.producer(services) as producer:
        partition_of = await connections.steady_partitions(producer, topic)
        deliveries: list[asyncio.Future[object]] = []

        async def acknowledge() -> None:
            await asyncio.wait_for(asyncio.gather(*deliveries), _ACKNOWLEDGE_SECONDS)
            sent(len(deliveries))
            deliveries.clear()

        began = time.monotonic()
        first = None
        for record in records:
            first = first or record.time
            due = began + (record.time - first) / speed if speed else began
            if len(deliveries) >= in_flight or due > time.monotonic():
                await acknowledge()
                await asyncio.sleep(due - time.monotonic())
            key = turbine_key(record.farm, record.turbine).encode()
            value = encode_record(record)
            deliveries.append(await producer.send(topic, value, key, partition_of(key), headers=headers))
        await acknowledge()
